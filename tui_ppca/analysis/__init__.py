"""Say what a series or a lattice shows: its fate, its period and its pattern."""
