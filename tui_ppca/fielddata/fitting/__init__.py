"""Fit Lotka-Volterra's equations or map to populations over time."""
