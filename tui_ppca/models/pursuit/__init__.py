"""The model `pursuit`: its declaration, its rule and its theory."""
