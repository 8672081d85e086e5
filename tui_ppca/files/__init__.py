"""Reading and writing: saves, patterns, tables and pictures, and the folders they live in."""
