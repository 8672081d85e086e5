"""The table and the sentence that set a theory's densities beside the lattice's."""

from collections.abc import Sequence

import numpy as np
from rich.cells import cell_len
from rich.text import Text

from tui_ppca.analysis.fate import Fate, Outcome, judge_record
from tui_ppca.app.caching import PanelCalculation, RedrawCache
from tui_ppca.app.panels import series
from tui_ppca.app.text import fitted, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel
from tui_ppca.drawing.charts import brief
from tui_ppca.drawing.styles import Styles
from tui_ppca.engine.base import Array
from tui_ppca.errors import listed
from tui_ppca.live.frames import Frame, TheoryFrame

MOST_STEPS = 2000
# A theory's densities only approach 0.
GONE = 1e-7
# A standard deviation across the layers of this share of the mean is a wave.
_WAVY = 0.2
# Means that differ by less than this share agree.
_CLOSE = 0.03


def compared_rows(lattice: Array, theory: Array, changed: int) -> tuple[Array, Array]:
    """Return the densities of each in the later two thirds of the steps since both began, or a change."""
    first = max(lattice[0, 0], theory[0, 0], changed)
    last = min(lattice[-1, 0], theory[-1, 0])
    since = max(last - (last - first) * 2 // 3, last - MOST_STEPS + 1)

    def later_part(rows: Array) -> Array:
        start = min(len(rows) - 1, int(np.searchsorted(rows[:, 0], since)))
        end = max(start + 1, int(np.searchsorted(rows[:, 0], last, "right")))
        return rows[start:end, 1:]

    return later_part(lattice), later_part(theory)


def _conduct(outcome: Outcome, species: Sequence[str]) -> str:
    """Return what a lattice or a theory does, as the rest of a sentence. A lost species is named first."""
    courses = dict(zip(species, outcome.courses, strict=True))
    gone = [name for name, course in courses.items() if course.is_gone]
    going = [name for name, course in courses.items() if course.lasts is False and not course.is_gone]
    if going:
        return f"is losing the {listed(going, 'and')}"
    if 0 < len(gone) < len(species):
        return f"has no {listed(gone, 'or')}"
    return outcome.words(species)


def _of_both(conduct: str) -> str:
    """Return the rest of a sentence about one of them in the plural."""
    verb, _, rest = conduct.partition(" ")
    verb = {"has": "have", "is": "are"}.get(verb, verb.removesuffix("s"))
    return f"{verb} {rest}"


def _widest_difference(means: tuple[Array, Array], species: Sequence[str]) -> str:
    """Return how far the theory's mean is from the lattice's, for the species on which they differ most."""
    own, predicted = means
    ratios = np.where(own > GONE, predicted / np.maximum(own, GONE), 1)
    worst = int(np.abs(np.log(np.maximum(ratios, GONE))).argmax())
    ratio = ratios[worst]
    if abs(ratio - 1) < _CLOSE:
        return f"their means agree within {_CLOSE:.0%}"
    if ratio >= 2:
        return f"the theory's {species[worst]} mean is {ratio:.1f} times the lattice's"
    side = "high" if ratio > 1 else "low"
    return f"the theory's {species[worst]} mean is {abs(ratio - 1):.0%} too {side}"


def _waves(profiles: tuple[Array, Array] | None, species: Sequence[str]) -> str:
    """Return a sentence on waves across the theory's layers, which leave its totals still, if it has any."""
    if profiles is None:
        return ""
    own, predicted = (profile[0] for profile in profiles)
    if not predicted.std() > _WAVY * predicted.mean() > GONE:
        return ""
    return (
        f"The theory has waves: {species[0]} varies by ±{predicted.std():.3f} across its layers, "
        f"±{own.std():.3f} on the lattice."
    )


def verdict(
    lattice: Outcome,
    theory: Outcome,
    means: tuple[Array, Array],
    species: Sequence[str],
    profiles: tuple[Array, Array] | None = None,
) -> str:
    """Return one sentence on both. `means` and the [species, layer] `profiles` give the lattice's first."""
    actual = _conduct(lattice, species)
    predicted = _conduct(theory, species)
    waves = _waves(profiles, species)
    if waves and theory.fate is Fate.STEADY and not theory.period:
        return waves
    if lattice.fate is theory.fate is Fate.TOO_EARLY and all(lattice.survivors + theory.survivors):
        return f"Too early to compare them: wait about {max(lattice.wait, theory.wait):,} steps."
    if actual != predicted and lattice.fate is theory.fate is Fate.STEADY and all(lattice.survivors):
        own_period = lattice.period_words or "no clear period"
        predicted_period = theory.period_words or "no clear period"
        return f"Both are steady: the theory has {predicted_period}, the lattice {own_period}."
    if actual != predicted:
        return f"The theory {predicted}, while the lattice {actual}."
    if lattice.settled and theory.settled and any(lattice.survivors):
        return f"Both {_of_both(actual)}; {_widest_difference(means, species)}."
    return f"Both {_of_both(actual)}."


_HEADS = "lattice theory off by"
_WORDY_HEADS = "lattice theory   theory is"
_NARROWEST_NAMES = 6
_WIDEST_NAMES = 11


def _number(value: float) -> str:
    if abs(value) < 10:
        return f"{value:.3f}"
    return brief(value)


def _error(own: float, predicted: float) -> dict[str, str]:
    """Return how far the theory's density is from the lattice's, as it reads under each of the headings."""
    if max(own, predicted) < GONE or abs(predicted - own) < 0.005 * own:
        return {_WORDY_HEADS: "the same", _HEADS: "0%"}
    if predicted > 999 * own:
        return {_WORDY_HEADS: "higher", _HEADS: "more"}
    ratio = predicted / own
    if ratio >= 10:
        return {_WORDY_HEADS: f"{ratio:.0f} times", _HEADS: f"×{ratio:.0f}"}
    if ratio > 1:
        return {_WORDY_HEADS: f"{ratio - 1:.0%} higher", _HEADS: f"+{ratio - 1:.0%}"}
    return {_WORDY_HEADS: f"{1 - ratio:.0%} lower", _HEADS: f"-{1 - ratio:.0%}"}


def _compared(frame: Frame, theory: TheoryFrame) -> tuple[Array, Array]:
    return compared_rows(frame.record, theory.record, max(frame.change_times, default=0))


def _form(frame: Frame, theory: TheoryFrame, width: int, height: int) -> object:
    return width, height, theory.name, frame.run_number, frame.species, frame.painter.colours


def _block(frame: Frame, styles: Styles, title: str, densities: Sequence[Array], width: int) -> list[Text]:
    """Return a heading, and a row for each species with the lattice's density and the theory's."""
    longest = 1 + max(map(cell_len, frame.species))
    heads = _HEADS
    if width > min(longest, _WIDEST_NAMES) + len(_WORDY_HEADS):
        heads = _WORDY_HEADS
    margin = max(_NARROWEST_NAMES, min(_WIDEST_NAMES, width - len(heads) + 1))
    rows = [Text.assemble((f" {title:<{margin - 2}}{heads}", styles.dim))]
    for name, colour, own, predicted in zip(frame.species, frame.painter.colours, *densities, strict=True):
        figures = f"{_number(own):>6}{_number(predicted):>7}"
        figures += _error(own, predicted)[heads].rjust(len(heads) - 1 - len(figures))
        rows.append(Text.assemble((" " + fitted(name, margin - 1), styles.ink(colour)), figures))
    return rows


def _table(frame: Frame, theory: TheoryFrame, styles: Styles, width: int, height: int) -> list[Text]:
    """Return the mean densities, and the present ones too if there is room beside or below them."""
    compared = _compared(frame, theory)
    rows = _block(frame, styles, "mean", [each.mean(axis=0) for each in compared], width)
    now = _block(frame, styles, "now", [each[-1] for each in compared], width)
    if width >= 2 * rows[0].cell_len + 3:
        rows = [left + Text("   ") + right for left, right in zip(rows, now, strict=True)]
    elif height >= 2 * len(rows):
        rows += now
    if len(rows) > height:
        return [*rows[: height - 1], Text(f" and {len(rows) - height + 1} more", styles.dim)]
    if len(rows) < height:
        rows.insert(0, Text())
    return rows


def _sentence(frame: Frame, theory: TheoryFrame) -> str:
    """Return what the lattice and the theory have done since the parameters last changed."""
    if frame.ramping:
        keys = listed((ramp.key for ramp in frame.ramping), "and")
        return f"Neither can settle while a ramp moves {keys}."
    since = max(frame.change_times, default=0)
    width, height = frame.size
    actual = judge_record(frame.record, frame.model, frame.params, width * height, since, frame.died_out)
    theory_area = width * height if theory.name == "mixed" else None
    predicted = judge_record(theory.record, frame.model, frame.params, theory_area, since)
    own, other = _compared(frame, theory)
    return verdict(actual, predicted, (own.mean(axis=0), other.mean(axis=0)), frame.species, theory.profiles)


class ComparisonTable(Panel):
    """Sets the lattice's densities beside the theory's."""

    patient = True

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)

    def draw(self, width: int, height: int) -> list[Text]:
        frame = self.ui.frame
        theory = frame.theory
        if theory is None:
            return []
        return self._cache.get(
            _form(frame, theory, width, height),
            lambda: _table(frame, theory, self.ui.styles, width, height),
            series.chart_data(frame),
        )


class VerdictLine(Panel):
    """Says in a sentence how the lattice and the theory compare."""

    patient = True

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._job: PanelCalculation[tuple[int, str]] = PanelCalculation(ui, 1.0)

    def draw(self, width: int, height: int) -> list[Text]:
        frame = self.ui.frame
        theory = frame.theory
        if theory is None:
            return []
        question = (theory.name, theory.record[0, 0], frame.run_number, frame.change_times[-1:])
        answer = self._job.result(
            question, lambda: (frame.time, _sentence(frame, theory)), series.chart_data(frame)
        )
        if answer is None:
            return []
        time, words = answer
        # After rewinding, the sentence would tell of steps that are still to come.
        if time > frame.time:
            return []
        return wrapped([words], width + 1, self.ui.styles.strong)
