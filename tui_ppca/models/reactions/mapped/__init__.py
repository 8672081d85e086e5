"""Reactions whose formulas read maps. No one table serves all their cells, so they are compiled."""
