"""Moved to tui_ppca.fitting; this goes once nothing imports it."""

import importlib

fit = importlib.import_module("tui_ppca.fitting.fits").fit
