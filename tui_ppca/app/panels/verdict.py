"""Words on how a theory and the lattice compare. What each of them does is judged by `analysis.fate`."""

from collections.abc import Sequence

import numpy as np

from tui_ppca.analysis.fate import Fate, Outcome, Trend
from tui_ppca.engine.base import Array
from tui_ppca.errors import listed

MOST_STEPS = 2000
# A theory's densities only approach 0.
GONE = 1e-7
# A standard deviation across the layers of this share of the mean is a wave.
_WAVY = 0.2
# Means that differ by less than this share agree.
_CLOSE = 0.03
_CYCLES = "cycles every "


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


def _names_with(chosen: Sequence[bool], species: Sequence[str], last: str) -> str:
    return listed((name for name, is_chosen in zip(species, chosen, strict=True) if is_chosen), last)


def _conduct(outcome: Outcome, species: Sequence[str]) -> str:
    """Return what a lattice or a theory does, as the rest of a sentence. A lost species is named first."""
    gone = [course.fate is Fate.DIED_OUT for course in outcome.courses]
    going = [course.trend is Trend.VANISHING for course in outcome.courses]
    if all(gone):
        return "has nothing left"
    if any(going):
        return f"is losing the {_names_with(going, species, 'and')}"
    if any(gone):
        return f"has no {_names_with(gone, species, 'or')}"
    return outcome.words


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
    if waves and theory.fate is Fate.SETTLED:
        return waves
    if lattice.fate is theory.fate is Fate.UNCLEAR and actual == predicted == lattice.words:
        return "Too few steps yet to compare them."
    if actual != predicted and actual.startswith(_CYCLES) and predicted.startswith(_CYCLES):
        own_period = actual.removeprefix(_CYCLES).removesuffix(" steps")
        predicted_period = predicted.removeprefix(_CYCLES)
        return f"Both cycle: the theory every {predicted_period}, the lattice every {own_period}."
    if actual != predicted:
        return f"The theory {predicted}, while the lattice {actual}."
    if lattice.settled and theory.settled and any(lattice.survivors):
        return f"Both {_of_both(actual)}; {_widest_difference(means, species)}."
    return f"Both {_of_both(actual)}."
