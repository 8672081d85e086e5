"""Model files with [animals]: individuals that carry numbers, and take turns on a lattice of levels."""
