"""The model `pursuit`: its declaration with its rule, and its theory."""
