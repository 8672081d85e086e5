"""A model under way: its snapshots, its record, and going back along it."""
