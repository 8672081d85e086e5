"""One sentence on how a theory and the lattice compare, from their records."""

from dataclasses import dataclass

import numpy as np

from tui_ppca.analysis.rhythm import dominant_period
from tui_ppca.engine.base import Array
from tui_ppca.errors import listed

FEWEST_STEPS = 100
MOST_STEPS = 2000
# A theory's densities only approach 0.
_GONE = 1e-7
# Standard deviations, as shares of the mean: of standing still, of a little noise, and of wide swings.
_STILL, _CALM, _WIDE = 0.005, 0.08, 0.3
# Across the layers, such a standard deviation is a wave.
_WAVY = 0.2
# Means that differ by less than this share agree.
_CLOSE = 0.03


@dataclass(frozen=True)
class _Conduct:
    # What one of them does, and what both do.
    one: str
    both: str
    detail: str = ""
    period: float | None = None

    def __str__(self) -> str:
        return f"{self.one} {self.detail}".rstrip()


_SETTLED = _Conduct("has settled", "have settled")
_CHANGING = _Conduct("is still changing", "are still changing")
_DAMPED = _Conduct("spirals in", "spiral in")
_SWINGING = _Conduct("swings widely", "swing widely")


def compared_rows(lattice: Array, theory: Array, changed: int) -> tuple[Array, Array]:
    """The densities to compare: the later steps since both began, and since the parameters last changed."""
    first, last = max(lattice[0, 0], theory[0, 0], changed), min(lattice[-1, 0], theory[-1, 0])
    since = max(last - (last - first) * 2 // 3, last - MOST_STEPS + 1)
    own, other = (
        rows[min(len(rows) - 1, np.searchsorted(rows[:, 0], since)) :, 1:] for rows in (lattice, theory)
    )
    return own, other


def _dies_away(series: Array) -> bool:
    """Every peak is lower than the one before, which noise never manages."""
    inner = series[1:-1]
    peaks = inner[(series[:-2] < inner) & (inner >= series[2:])] - series.mean()
    return bool(len(peaks) >= 3 and (np.diff(peaks) < 0).all() and peaks[-1] < 0.9 * peaks[0])


def _conduct(rows: Array, species: tuple[str, ...]) -> _Conduct:
    gone = rows[-len(rows) // 4 :].max(axis=0) < _GONE
    if gone.any():
        names = [name for name, absent in zip(species, gone, strict=True) if absent]
        lack = "nothing left" if gone.all() else f"no {listed(names)}"
        return _Conduct(f"has {lack}", f"have {lack}")
    scaled = rows / rows.mean(axis=0)
    series = scaled[:, scaled.std(axis=0).argmax()]
    early, late = np.array_split(series, 2)
    if late.std() < _STILL and abs(late.mean() - early.mean()) < _CLOSE:
        return _SETTLED
    if _dies_away(series):
        return _DAMPED
    if period := dominant_period(series):
        steps = f"every {float(f'{period:.2g}'):,.0f} steps"
        return _DAMPED if late.std() < early.std() / 3 else _Conduct("cycles", "cycle", steps, period)
    if np.count_nonzero(np.diff(series > 1)) < 4 or abs(late.mean() - early.mean()) > 2 * late.std():
        return _CHANGING
    if (spread := series.std()) > _WIDE:
        return _SWINGING
    return _Conduct("fluctuates", "fluctuate", f"by {spread:.0%}") if spread > _CALM else _SETTLED


def _gap(lattice: Array, theory: Array, species: tuple[str, ...]) -> str:
    """For the species on which they differ most."""
    own, other = lattice.mean(axis=0), theory.mean(axis=0)
    ratios = np.where(own > _GONE, other / np.maximum(own, _GONE), 1)
    worst = int(np.abs(np.log(np.maximum(ratios, _GONE))).argmax())
    ratio, name = ratios[worst], species[worst]
    if abs(ratio - 1) < _CLOSE:
        return f"their means agree within {_CLOSE:.0%}"
    if ratio >= 2:
        return f"the theory's {name} mean is {ratio:.1f} times the lattice's"
    return f"the theory's {name} mean is {abs(ratio - 1):.0%} too {'high' if ratio > 1 else 'low'}"


def verdict(
    lattice: Array, theory: Array, species: tuple[str, ...], profiles: tuple[Array, Array] | None = None
) -> str:
    """Of rows of densities, and of [species, layer] profiles, whose waves leave the totals still."""
    if min(len(lattice), len(theory)) < FEWEST_STEPS:
        return "Too few steps yet to compare them."
    actual, predicted = _conduct(lattice, species), _conduct(theory, species)
    if profiles and predicted == _SETTLED and profiles[1][0].std() > _WAVY * profiles[1][0].mean() > _GONE:
        own, other = (f"{profile[0].std():.3f}" for profile in profiles)
        return (
            f"The theory has waves: {species[0]} varies by ±{other} across its layers, ±{own} on the lattice."
        )
    if actual.one != predicted.one:
        return f"The theory {predicted}, while the lattice {actual}."
    if actual.period and predicted.period:
        periods = predicted.period, actual.period
        return "Both cycle: the theory every {:,.0f} steps, the lattice every {:,.0f}.".format(*periods)
    if not lattice[-1].any():
        return f"Both {actual.both}."
    return f"Both {actual.both}; {_gap(lattice, theory, species)}."
