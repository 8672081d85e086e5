"""Themes, pictures and charts, for a screen or a file."""
