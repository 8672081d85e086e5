"""Kept until its importers have moved."""

from tui_ppca.lab.lab import Label

__all__ = ["Label"]
