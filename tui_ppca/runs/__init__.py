"""A model under way: its state, its record, and going back along it."""
