"""Moved to tui_ppca.fitting; this goes once nothing imports it."""

import importlib

assign_roles = importlib.import_module("tui_ppca.fitting.roles").assign_roles
