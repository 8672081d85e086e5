"""Getting rows to the terminal: all that leans on Textual's insides, and on the link."""
