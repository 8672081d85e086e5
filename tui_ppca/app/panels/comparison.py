"""The table and the sentence that set a twin or a theory beside the lattice."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
from rich.cells import cell_len
from rich.text import Text

from tui_ppca.analysis.fate import Fate, Outcome, Trend
from tui_ppca.app.boxes import BoxLabels, boxed
from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.layout import EDGES
from tui_ppca.app.text import fitted, side_by_side, wrapped, wrapped_within
from tui_ppca.app.tiles.findings import Judge, TileFindings
from tui_ppca.app.tiles.subjects import FIRST, THEORY, TWIN
from tui_ppca.app.tiles.words import density_in_words, differing_cells_in_words
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel
from tui_ppca.drawing.styles import Styles
from tui_ppca.engine.base import Array
from tui_ppca.errors import listed
from tui_ppca.live.changes import change_in_words
from tui_ppca.live.frames import Frame
from tui_ppca.numerals import percent, readable

# A theory's densities only approach 0.
GONE = 1e-7
# A standard deviation across the diagonals of this share of the mean is a wave.
_WAVY = 0.2
# Means that differ by less than this share agree.
_CLOSE = 0.03
# A lattice's period is known only to about this share.
_CLOSE_PERIODS = 0.1
_KEEPS_ALL = "has lost none so far"
_MOST_NAMED_CHANGES = 2
_WIDEST_NAME = 12
_NARROWEST_COLUMN = 7
_NARROWEST_SENTENCE = 30


def ratio_in_words(other: float, own: float) -> str:
    """Return how one mean compares with another that is above 0, such as "12% lower" or "2.5 times"."""
    ratio = other / own
    if abs(ratio - 1) < _CLOSE:
        return "the same" if abs(ratio - 1) < 0.005 else f"within {_CLOSE:.0%}"
    if ratio >= 2:
        return f"{readable(ratio, 2)} times"
    return f"{percent(abs(ratio - 1))} {'higher' if ratio > 1 else 'lower'}"


def _has_settled_mean(outcome: Outcome | None, species: int) -> bool:
    """Return whether a species is steady, so that its mean is one that more steps would give again."""
    if outcome is None or species >= len(outcome.courses):
        return False
    return outcome.courses[species].fate is Fate.STEADY


def _conduct(outcome: Outcome, species: Sequence[str], ever_had: Sequence[bool]) -> str:
    """Return what a lattice or a theory does, as the rest of a sentence. A lost species is named first.

    `ever_had` says of each species whether the lattice or the theory has had any of it.
    """
    courses = dict(zip(species, outcome.courses, strict=True))
    gone = [name for name, course in courses.items() if course.is_gone]
    going = [name for name, course in courses.items() if course.lasts is False and not course.is_gone]
    growing = [name for name, course in courses.items() if course.trend is Trend.UNBOUNDED]
    if growing:
        return f"lets the {listed(growing, 'and')} grow without limit"
    if going:
        return f"is losing the {listed(going, 'and')}"
    if len(gone) == len(species):
        return "has nothing left"
    lost = [name for name, had in zip(species, ever_had, strict=True) if had and name in gone]
    if lost:
        return f"has no {listed(lost, 'or')} left"
    if gone:
        return f"has no {listed(gone, 'or')}"
    if outcome.fate is Fate.TOO_EARLY:
        return _KEEPS_ALL
    if outcome.trend:
        return outcome.trend.value
    if outcome.fate is Fate.CHANGING:
        return "is still changing"
    return "cycles" if outcome.period else "is steady"


def _of_both(conduct: str) -> str:
    """Return the rest of a sentence about one of them in the plural."""
    verb, _, rest = conduct.partition(" ")
    verb = {"has": "have", "is": "are"}.get(verb, verb.removesuffix("s"))
    return f"{verb} {rest}".rstrip()


def _widest_difference(
    means: tuple[Array, Array], species: Sequence[str], written: Callable[[float], str]
) -> str:
    """Return the theory's mean and the lattice's, for the species on which they differ most."""
    own, predicted = means
    ratios = np.where(own > GONE, predicted / np.maximum(own, GONE), 1)
    worst = int(np.abs(np.log(np.maximum(ratios, GONE))).argmax())
    ratio = float(ratios[worst])
    if abs(ratio - 1) < _CLOSE:
        return f"their means agree within {_CLOSE:.0%}"
    in_theory = written(float(predicted[worst]))
    return f"{species[worst]} averages {in_theory} in theory, {written(float(own[worst]))} on the lattice"


def _differing_periods(lattice: Outcome, theory: Outcome) -> str:
    """Return the end of a sentence that gives two periods, or nothing if they are about the same."""
    if not lattice.period or not theory.period or abs(theory.period / lattice.period - 1) < _CLOSE_PERIODS:
        return ""
    return f", the theory every {theory.period_figure} steps and the lattice every {lattice.period_figure}"


def _waves(by_layer: Array | None, species: Sequence[str]) -> str:
    """Return a sentence on waves across the theory's diagonals, which its totals do not show."""
    if by_layer is None or not by_layer[0].std() > _WAVY * by_layer[0].mean() > GONE:
        return ""
    lowest = percent(by_layer[0].min())
    highest = percent(by_layer[0].max())
    return f"The theory has waves, from {lowest} to {highest} {species[0]}, which its totals hide."


def verdict(
    lattice: Outcome,
    theory: Outcome,
    means: tuple[Array, Array],
    species: Sequence[str],
    by_layer: Array | None = None,
    written: Callable[[float], str] = percent,
) -> str:
    """Return one sentence on both. `means` has the lattice's first, and `by_layer` is the theory's."""
    pairs = zip(lattice.courses, theory.courses, strict=True)
    ever_had = [own.was_present or other.was_present for own, other in pairs]
    actual = _conduct(lattice, species, ever_had)
    predicted = _conduct(theory, species, ever_had)
    waves = _waves(by_layer, species)
    if waves and predicted not in (_KEEPS_ALL, "cycles") and all(lattice.survivors + theory.survivors):
        return waves
    is_bounded = not lattice.growth_words(species) and not theory.growth_words(species)
    if _KEEPS_ALL in (actual, predicted) and all(lattice.survivors + theory.survivors) and is_bounded:
        if shortfall := max(lattice.shortfall, theory.shortfall):
            return f"It is too early to compare them: wait about {shortfall:,} steps."
        unsure = "lattice" if actual == _KEEPS_ALL else "theory"
        return f"It is too early to compare them, since the {unsure} may not have settled."
    if {actual, predicted} == {"cycles", "is steady"}:
        cycling = "lattice" if actual == "cycles" else "theory"
        return f"Both are steady, but only the {cycling} has a clear cycle."
    if actual != predicted:
        return f"The theory {predicted}, while the lattice {actual}."
    both = f"Both {_of_both(actual)}"
    if actual == "cycles":
        both += _differing_periods(lattice, theory)
    if lattice.settled and theory.settled and any(lattice.survivors):
        return f"{both}; {_widest_difference(means, species, written)}."
    return f"{both}."


def beside_a_twin(words: str) -> str:
    """Return a verdict in words that cannot be taken to speak of the twin."""
    if words.startswith("Both "):
        words = f"The lattice and the theory {words.removeprefix('Both ')}"
    return words.replace("he lattice", "he first run")


def _twin_sentence(frame: Frame) -> str:
    changes = [change_in_words(key, *values) for key, values in frame.differing_values.items()]
    cells = differing_cells_in_words(frame)
    if not changes:
        return f"The twin has the same parameters{', and ' if cells else ''}{cells}."
    if len(changes) > _MOST_NAMED_CHANGES + 1:
        changes[_MOST_NAMED_CHANGES:] = [f"{len(changes) - _MOST_NAMED_CHANGES} more"]
    return f"The twin has {listed(changes, 'and')}{'; ' if cells else ''}{cells}."


def _sentence(frame: Frame, findings: TileFindings | None) -> str:
    """Return how the theory compares with the lattice, or with no theory how the twin does."""
    if frame.theory is None:
        return _twin_sentence(frame)
    if frame.ramping:
        return "Neither the lattice nor the theory can settle while the ramp goes on."
    if findings is None or frame.theory_waits:
        return ""
    means = (findings.means[FIRST], findings.means[THEORY])
    outcomes = findings.outcomes
    written = functools.partial(density_in_words, model=frame.model)
    words = verdict(outcomes[FIRST], outcomes[THEORY], means, frame.species, frame.theory.waves, written)
    return beside_a_twin(words) if frame.twin else words


def _ratio_cell(findings: TileFindings, other: int, species: int) -> str:
    """Return how a mean compares with the first run's, or nothing until both have settled."""
    if not all(_has_settled_mean(findings.outcomes.get(index), species) for index in (FIRST, other)):
        return ""
    own = float(findings.means[FIRST][species])
    return ratio_in_words(float(findings.means[other][species]), own) if own > GONE else ""


def _mean_cells(frame: Frame, findings: TileFindings, subject: int) -> list[str]:
    """Return each species' mean. One that has gone says so, in place of a mean that its past holds up."""
    means = findings.means[subject].tolist()
    cells = [density_in_words(mean, frame.model) for mean in means]
    outcome = findings.outcomes.get(subject)
    for species, course in enumerate(outcome.courses if outcome else ()):
        if course.is_gone and abs(means[species]) > GONE:
            cells[species] = "gone"
    return cells


def _columns(frame: Frame, findings: TileFindings | None, species: int) -> dict[str, list[str]]:
    """Return the table's cells under their headings: each tile's means, and how the last one's compare."""
    headings = {FIRST: "first" if frame.twin else "lattice"}
    if frame.twin:
        headings[TWIN] = "twin"
    if frame.theory:
        headings[THEORY] = "theory"
    columns = {}
    for subject, heading in headings.items():
        means = _mean_cells(frame, findings, subject) if findings else []
        columns[heading] = means + [""] * (species - len(means))
    ratios = [_ratio_cell(findings, subject, index) if findings else "" for index in range(species)]
    if any(ratios):
        columns[f"{heading} is"] = ratios
    return columns


def _table(frame: Frame, findings: TileFindings | None, styles: Styles, width: int) -> tuple[str, list[Text]]:
    """Return the headings, and a row for each species, with as many columns as fit."""
    run = frame.run_with_most_species
    name_width = max(len("Means"), min(_WIDEST_NAME, max(map(cell_len, run.species))))
    names = [fitted(name, name_width) for name in run.species]
    entries = styles.entries(zip(run.painter.colours, run.painter.glyphs, names, strict=True))
    rows = [Text(" ") + entry for entry in entries]
    headings = "Means".ljust(2 + name_width)
    for heading, cells in _columns(frame, findings, len(rows)).items():
        column_width = max(_NARROWEST_COLUMN, *(2 + len(text) for text in (heading, *cells)))
        if len(headings) + column_width > width:
            break
        headings += heading.rjust(column_width)
        rows = [row + cell.rjust(column_width) for row, cell in zip(rows, cells, strict=True)]
    return headings, rows


def _sentence_rows(words: str, width: int, height: int, styles: Styles) -> list[Text]:
    """Return a sentence in so many rows, without what follows its semicolon if it would not fit."""
    if ";" in words and len(wrapped([words], width)) > height:
        words = words.partition(";")[0] + "."
    return wrapped_within([words], width, height, styles.strong)


class ComparisonPanel(Panel):
    """Shows the table in a box with the sentence beside it, or with few rows the sentence alone."""

    patient = True

    def __init__(self, ui: UiState, judge: Judge) -> None:
        super().__init__(ui)
        self._judge = judge
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)

    def _rows(self, findings: TileFindings | None, width: int, height: int) -> list[Text]:
        frame = self.ui.frame
        styles = self.ui.styles
        words = _sentence(frame, findings)
        if height <= EDGES:
            return _sentence_rows(words, width, height, styles)
        heading, table = _table(frame, findings, styles, width - EDGES - _NARROWEST_SENTENCE)
        table_width = len(heading) + 3
        beside = _sentence_rows(words, width - EDGES - table_width, height - EDGES, styles)
        remark = [f"means from step {findings.means_since:,}"] if findings else []
        return boxed(
            side_by_side([table, beside], table_width),
            BoxLabels([heading], remark),
            width,
            height,
            styles,
        )

    def draw(self, width: int, height: int) -> list[Text]:
        frame = self.ui.frame
        findings = self._judge.latest
        theory = frame.theory and (frame.theory.name, frame.theory_waits)
        form = (width, height, frame.run_number, frame.edits, frame.twin is None, theory, findings)
        return self._cache.get(form, lambda: self._rows(findings, width, height), frame.differing_share)
