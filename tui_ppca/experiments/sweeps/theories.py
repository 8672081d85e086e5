"""What a mean-field theory says over a sweep's ranges: a curve, or the boundaries between its phases."""

import functools
import itertools
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any

import numpy as np

from tui_ppca.analysis.fate import Trend, judge
from tui_ppca.engine import stopping
from tui_ppca.engine.base import Array
from tui_ppca.errors import Cancelled
from tui_ppca.experiments.runner import run_all
from tui_ppca.experiments.sweeps.plan import Sweep
from tui_ppca.experiments.sweeps.plane import Plane
from tui_ppca.experiments.sweeps.summary import next_densities
from tui_ppca.models.model import Model
from tui_ppca.runs.stepper import Stepper
from tui_ppca.theory import from_run, from_save
from tui_ppca.theory.invasion import LongRun, long_run

MOST_CURVE_POINTS = 101
# A boundary is sought on a grid with so many lines, and then narrowed by halving.
GRID_LINES = 17
HALVINGS = 4
# The share of a side, at each end, in which no boundary is drawn.
RIM = 0.01
PHASE_STEPS = 4096
# So many steps suit rules whose mean waits lie between these. Slower ones need more, and faster cost more.
_SHORTEST_WAIT = 0.01
_LONGEST_WAIT = 200

# A position in the plot, counted in cells along each side.
Place = tuple[float, ...]
# Which side of a boundary a place is on, or None where the question does not arise.
SideOf = Callable[[Place], bool | None]


@dataclass(frozen=True)
class Prediction:
    """What one theory expects of a sweep."""

    theory: str
    # Positions along the one parameter, and [position, species] mean densities.
    curve: tuple[Array, Array] | None = None
    # The [segment, end, side] places of each boundary, by what happens beyond it.
    boundaries: dict[str, Array] = field(default_factory=dict)
    # The predictions for each size of the plot, if the size matters to the theory.
    by_size: tuple["Prediction", ...] = ()

    def at_size(self, size: int) -> "Prediction":
        return self.by_size[size] if self.by_size else self


def closest_theory(model: Model) -> str:
    """Return the name of the model's theory that comes nearest to its lattice."""
    return next(name for name in ("pair", "simple", "mixed") if name in model.meanfield.theories)


def _crossing(side_of: SideOf, one: Place, other: Place, halvings: int) -> Place:
    """Return where a boundary passes between two places, which lie on either side of it."""
    middle = ((one[0] + other[0]) / 2, (one[1] + other[1]) / 2)
    if not halvings:
        return middle
    if side_of(middle) == side_of(one):
        return _crossing(side_of, middle, other, halvings - 1)
    return _crossing(side_of, one, middle, halvings - 1)


def _contour(side_of: SideOf, lines: list[list[float]], halvings: int) -> Array:
    """Return the [segment, end, side] places of a boundary, found by marching squares."""
    segments: list[tuple[Place, Place]] = []
    for (left, right), (low, high) in itertools.product(*map(itertools.pairwise, lines)):
        corners = [(left, low), (right, low), (right, high), (left, high), (left, low)]
        crossed = [edge for edge in itertools.pairwise(corners) if set(map(side_of, edge)) == {True, False}]
        found = [_crossing(side_of, min(edge), max(edge), halvings) for edge in crossed]
        segments += zip(found[::2], found[1::2], strict=False)
    ends = np.array(segments).reshape(-1, 2, 2)
    # A rate of exactly 0 is often a phase of its own, which would only put a line along the frame.
    shares = ends / np.maximum(1, [side[-1] for side in lines])
    along_frame = (shares < RIM).all(axis=1) | (shares > 1 - RIM).all(axis=1)
    return np.asarray(ends[~along_frame.any(axis=1)])


class _Predictor:
    """Runs one theory at places in a sweep's plot, until it is cancelled or its time is up."""

    def __init__(
        self, sweep: Sweep, plane: Plane, theory: str, cancel: threading.Event, seconds: float
    ) -> None:
        self._sweep = sweep
        self._sides = plane.sides
        self._theory = theory
        self._is_shuffled = theory == "mixed"
        self._cancel = cancel
        self._seconds = seconds
        self._deadline: float | None = None
        self._size: dict[str, Any] = {}

    def predict(self, size: dict[str, Any], workers: int) -> Prediction:
        """Return the prediction for one of the plot's sizes."""
        self._size = size
        if len(self._sides) == 1:
            return Prediction(self._theory, curve=self._curve(workers))
        return Prediction(self._theory, boundaries=self._boundaries())

    def _start(self, place: Place) -> Stepper | None:
        """Return the theory at its start, or None if the place is impossible."""
        is_late = self._deadline is not None and perf_counter() > self._deadline
        if is_late or self._cancel.is_set():
            raise Cancelled
        sweep = self._sweep
        on_sides = zip(self._sides, place, strict=True)
        varied = self._size | {side.key: side.value(at) for side, at in on_sides if side.key}
        try:
            sweep.params_at(varied)
            if sweep.cells is None:
                size = sweep.size_at(varied)
                theory = from_save(self._theory, sweep.target, size, sweep.seed, sweep.changes_at(varied))
            else:
                theory = from_run(self._theory, sweep.open_at(varied, sweep.seed))
        except ValueError:
            return None
        if self._deadline is None:
            # The time spent compiling does not count.
            theory.warm_up()
            self._deadline = perf_counter() + self._seconds
        return theory

    def _densities(self, theory: Stepper | None, steps: int) -> Array | None:
        """Return a theory's densities at each step, or None if there is no theory or it blows up."""
        try:
            return None if theory is None else next_densities(theory, steps, self._cancel)
        except ValueError:
            return None

    def _curve(self, workers: int) -> tuple[Array, Array]:
        """Return positions along the one parameter, and the mean densities at each."""
        (side,) = self._sides
        last = len(side.values) - 1
        # A shuffled lattice costs as much as a run, but any other theory can afford to show its corners.
        if not self._is_shuffled and isinstance(side.values[0], float) and last:
            places = np.linspace(0, last, MOST_CURVE_POINTS)
        else:
            places = np.linspace(0, last, min(MOST_CURVE_POINTS, last + 1)).round()

        def means_at(index: int, _: threading.Event) -> Array:
            return self._means(float(places[index]))

        # The runner sets its event when a run fails, so it must not have the one that stops the sweep.
        means = run_all(means_at, len(places), workers)
        positions = list(map(side.value, places.tolist())) if side.numeric else places
        return np.array(positions, float), np.array(means)

    def _means(self, place: float) -> Array:
        """Return each species' mean density at a place on the curve, or NaN where the theory has none."""
        means = np.full(len(self._sweep.species), np.nan)
        densities = self._densities(self._start((place,)), self._sweep.steps)
        if densities is not None:
            means[: densities.shape[1]] = densities[self._sweep.burn_in :].mean(axis=0)
        return means

    def _needs_own_time(self, theory: Stepper) -> bool:
        """Return whether a theory can come to rest, and has rules too slow or fast for `PHASE_STEPS`."""
        scales = theory.model.time_scales(theory.params)
        if scales.fastest >= _SHORTEST_WAIT and scales.slowest <= _LONGEST_WAIT:
            return False
        is_uniform = not self._is_shuffled and theory.cells.shape[-1] == 1
        return is_uniform and not (theory.model.uses_time or theory.ramps)

    def _outcome(self, place: Place) -> LongRun | None:
        """Return what becomes of the theory at a place, if that can be told."""
        theory = self._start(place)
        if theory is None:
            return None
        if self._needs_own_time(theory):
            with stopping.when(self._cancel.is_set):
                return long_run(self._theory, theory.model, theory.params, theory.densities)
        densities = self._densities(theory, self._sweep.steps if self._is_shuffled else PHASE_STEPS)
        if densities is None:
            return None
        area = theory.area if self._is_shuffled else None
        outcome = judge(densities, theory.model, theory.params, area)
        return LongRun(outcome.survivors, outcome.cycles or outcome.trend is Trend.GROWING)

    def _boundaries(self) -> dict[str, Array]:
        """Return the lines beyond which a species dies out, and beyond which the theory cycles for ever."""
        outcome_at = functools.cache(self._outcome)

        def all_last(place: Place) -> bool | None:
            outcome = outcome_at(place)
            return None if outcome is None else all(outcome.survivors)

        def cycles(place: Place) -> bool | None:
            outcome = outcome_at(place)
            # Chance keeps a shuffled lattice swinging, so only its deaths count.
            if outcome is None or self._is_shuffled or not all(outcome.survivors):
                return None
            return outcome.cycles

        lines = [np.linspace(0, len(side.values) - 1, GRID_LINES).tolist() for side in self._sides]
        halvings = 1 if self._is_shuffled else HALVINGS
        return {
            "extinction": _contour(all_last, lines, halvings),
            "cycles": _contour(cycles, lines, halvings),
        }


def predict(
    sweep: Sweep,
    plane: Plane,
    theory: str,
    cancel: threading.Event | None = None,
    seconds: float = np.inf,
    workers: int = 1,
) -> Prediction | None:
    """Return what a theory expects of a sweep. The points of a curve are shared among the workers.

    There is no prediction if it is cancelled, if it takes longer than `seconds`, or if the plot averages
    over further parameters.
    """
    if plane.hidden:
        return None
    predictor = _Predictor(sweep, plane, theory, cancel or threading.Event(), seconds)
    # Given cells take a smaller share of a larger lattice.
    size_matters = theory == "mixed" or sweep.target.model.uses_size or sweep.cells is not None
    try:
        if not size_matters or len(plane.sizes) == 1:
            return predictor.predict(plane.sizes[0], workers)
        by_size = tuple(predictor.predict(size, workers) for size in plane.sizes)
        return replace(by_size[0], by_size=by_size)
    except Cancelled:
        return None
