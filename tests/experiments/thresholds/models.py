"""Small model files, and questions about them."""

import threading

from tui_ppca.experiments.reproduce.critical_points import KNOWN_THRESHOLDS
from tui_ppca.experiments.thresholds import ThresholdQuestion
from tui_ppca.experiments.thresholds.cases import case_table
from tui_ppca.experiments.thresholds.rounds import RoundRunner
from tui_ppca.files.library import find_target

FIRE = KNOWN_THRESHOLDS["fire"].text
SPARSE_FOREST = """
states = ["empty", "tree", "fire", "ash"]
rules = ["tree -> fire: fire > 0", "fire -> ash: 1"]
start = { tree = 0.6, fire = 0.001 }
"""
SIR = KNOWN_THRESHOLDS["epidemic"].text
SCALED_CONTACT = """
states = ["empty", "alive"]
update = "sequential"
rules = ["empty -> alive: k * lambda * alive / 4", "alive -> empty: k"]
params = { k = 5, lambda = 2 }
"""
ALLEE = """
states = ["empty", "alive"]
update = "sequential"
rules = ["empty -> alive: alive == 4", "alive -> empty: death"]
params = { death = 0.09 }
start = { alive = 0.9 }
"""
LOGISTIC = """
rules = ["algae' = r * algae - algae^2"]
levels = { algae = 0.5 }
params = { r = { default = 0.2, min = -1, max = 1 } }
"""


def target(tmp_path, text):
    """A shipped model's name, or the path of a file that holds this text."""
    if "\n" not in text:
        return text
    path = tmp_path / "model.toml"
    path.write_text(text)
    return str(path)


def ask(tmp_path, text, key, low, high, **options):
    _, save = find_target(target(tmp_path, text))
    return ThresholdQuestion.of(save, key, low, high, **{"seed": 1} | options)


def maker_for(question, workers=1):
    return RoundRunner(question, case_table(question), workers, threading.Event(), lambda: None)
