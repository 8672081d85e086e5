"""Published critical points, which the search by spreading must find without being told."""

import functools
from typing import NamedTuple

from tui_ppca.drawing.themes import choose_theme
from tui_ppca.experiments.reproduce.claim import Claim, Finding
from tui_ppca.experiments.thresholds import ThresholdQuestion, ThresholdSearch
from tui_ppca.files.saves import Save
from tui_ppca.models.reactions.model import ReactionModel

_CONTACT = """
states = ["empty", "alive"]
update = "sequential"
rules = ["empty -> alive: lambda * alive / 4", "alive -> empty: 1"]
params = { lambda = 2 }
"""
_CONTACT_ON_A_LINE = """
states = ["empty", "alive"]
update = "sequential"
neighbours = [[0, -1], [0, 1]]
rules = ["empty -> alive: lambda * alive / 2", "alive -> empty: 1"]
params = { lambda = 4 }
"""
_DIRECTED_BONDS = """
states = ["empty", "alive"]
neighbours = [[0, -1], [0, 1]]
rules = ["empty -> alive: 1 - (1 - p) ^ alive", "alive -> empty: (1 - p) ^ alive"]
params = { p = { default = 0.7, max = 1 } }
"""
_EPIDEMIC = """
states = ["S", "I", "R"]
update = "sequential"
rules = ["S -> I: (1 - c) * I / 4", "I -> R: c"]
params = { c = { default = 0.15, max = 1 } }
start = { I = 0.01 }
"""
_FIRE = """
states = ["tree", "fire", "ash"]
rules = ["tree -> fire: 1 - (1 - p) ^ fire", "fire -> ash: 1"]
params = { p = { default = 0.55, max = 1 } }
start = { fire = 0.001 }
"""


class KnownThreshold(NamedTuple):
    """A model file, the range in which to search, and the answer from the literature."""

    source: str
    description: str
    text: str
    key: str
    span: tuple[float, float]
    value: float

    def save(self) -> Save:
        return Save.of_model(ReactionModel("model", self.text))


KNOWN_THRESHOLDS = {
    "contact": KnownThreshold("Dickman 1999", "The contact process", _CONTACT, "lambda", (1.2, 2.4), 1.64877),
    "contact-line": KnownThreshold(
        "Jensen and Dickman 1993",
        "The contact process on a line",
        _CONTACT_ON_A_LINE,
        "lambda",
        (2, 5),
        3.297848,
    ),
    "directed-bonds": KnownThreshold(
        "Jensen 1999", "Directed bond percolation on a line", _DIRECTED_BONDS, "p", (0.3, 0.9), 0.6447
    ),
    "epidemic": KnownThreshold(
        "Tomé and Ziff 2010", "The SIR epidemic", _EPIDEMIC, "c", (0.1, 0.3), 0.1765005
    ),
    "fire": KnownThreshold("Kesten 1980", "Bond percolation, as a fire,", _FIRE, "p", (0.2, 0.9), 0.5),
}
# Runs this long give an interval about 1% wide, in a second or two.
_STEPS = 128
# A control claims a threshold this much too high.
_WRONG_FACTOR = 1.03


@functools.cache
def _search(name: str) -> ThresholdSearch:
    """Make a short search for a known threshold, and return it once it has ended."""
    known = KNOWN_THRESHOLDS[name]
    question = ThresholdQuestion.of(known.save(), known.key, *known.span, seed=1, steps=_STEPS)
    search = ThresholdSearch(question, lambda: None, with_theories=False)
    try:
        search.wait()
    finally:
        search.cancel()
    if search.error:
        raise search.error
    return search


def is_critical_at(name: str, value: float) -> Finding:
    """Check that the interval which a search finds holds a value."""
    search = _search(name)
    answer = search.answers[0]
    assert search.stage is not None
    chart = search.stage.charts(choose_theme()[0])[-1]
    table = {"time": chart.series[0].x} | {series.name: series.y for series in chart.series}
    holds = answer.low is not None and answer.high is not None and answer.low <= value <= answer.high
    return Finding(holds, answer.words(), table, chart.y_label, is_log_log=True)


CLAIMS = tuple(
    Claim(
        f"critical-{name}",
        known.source,
        f"{known.description} is critical at {known.key} {known.value}",
        is_critical_at,
        setting={"name": name, "value": known.value},
        control={"value": _WRONG_FACTOR * known.value},
    )
    for name, known in KNOWN_THRESHOLDS.items()
)
