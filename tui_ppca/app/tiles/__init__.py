"""The tiles: a titled box for each run or theory, with its picture, its chart, its numbers and its words."""
