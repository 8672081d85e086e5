"""How things look, on a screen or in a file: themes, pictures and charts."""
