"""Maps: numbers that differ from place to place, and that no rule changes."""
