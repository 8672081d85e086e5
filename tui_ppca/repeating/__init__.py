"""A run written out so that it can be made again elsewhere: as Python, or as a shell command."""
