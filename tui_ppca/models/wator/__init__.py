"""The model `wator`: its declaration and its rule."""
