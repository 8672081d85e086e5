"""The model `migration`: its declaration and its kernel."""
