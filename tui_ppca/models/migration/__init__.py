"""The model `migration`: its declaration, its rule and its theory."""
