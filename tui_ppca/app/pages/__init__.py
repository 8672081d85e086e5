"""Screens that cover the panels, while the run goes on."""
