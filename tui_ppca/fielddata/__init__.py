"""Read tables of field data, and fit Lotka-Volterra to them."""
