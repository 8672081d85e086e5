"""What a mean-field theory says over a sweep's ranges: a curve, or the boundaries between its phases."""

import functools
import itertools
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import Cancelled
from tui_ppca.experiments.sweeps.measure import densities
from tui_ppca.experiments.sweeps.plan import Sweep
from tui_ppca.experiments.sweeps.plane import Plane
from tui_ppca.models.model import Model
from tui_ppca.runs.stepper import Stepper
from tui_ppca.theory import from_densities, from_run

MOST_CURVE_POINTS = 101
# A boundary is sought on a grid with so many lines, and then narrowed by halving.
GRID_LINES, HALVINGS = 17, 4
RIM = 0.01
PHASE_STEPS = 4096
DIES, RESTS, CYCLES = range(3)

Place = tuple[float, float]


@dataclass(frozen=True)
class Prediction:
    theory: str
    # Positions along the one parameter, and [position, species] mean densities.
    curve: tuple[Array, Array] | None = None
    # By what happens beyond it: [segment, end, side] places.
    boundaries: dict[str, Array] = field(default_factory=dict)


def closest_theory(model: Model) -> str:
    return next(name for name in ("pair", "simple", "mixed") if name in model.meanfield.theories)


def phase(series: Array) -> int:
    """Of a theory's [step, species] densities.

    At a threshold a density falls as 1/t, and at the onset of cycles their swing falls as 1/√t. What falls
    faster than that is on its way to nothing, however far it has still to go.
    """
    before, after = series[len(series) // 4 : len(series) // 2], series[len(series) // 2 :]
    top = after.max(axis=0)
    if not ((top > 0.01) | (top > np.maximum(1e-9, before.max(axis=0) / 2))).all():
        return DIES
    swing, crossings = np.ptp(after, axis=0), np.diff(after > after.mean(axis=0), axis=0).sum(axis=0)
    lasting = swing > np.maximum(1e-4 * top, np.ptp(before, axis=0) / np.sqrt(2))
    return CYCLES if (lasting & (crossings > 1)).any() else RESTS


def _contour(side_of: Callable[[Place], bool | None], lines: list[list[float]], halvings: int) -> Array:
    """Marching squares. `side_of` is None where the question does not arise."""

    def crossing(one: Place, other: Place, halvings: int) -> Place:
        middle = (one[0] + other[0]) / 2, (one[1] + other[1]) / 2
        if not halvings:
            return middle
        if side_of(middle) == side_of(one):
            return crossing(middle, other, halvings - 1)
        return crossing(one, middle, halvings - 1)

    segments: list[tuple[Place, Place]] = []
    for (left, right), (low, high) in itertools.product(*map(itertools.pairwise, lines)):
        corners = [(left, low), (right, low), (right, high), (left, high), (left, low)]
        edges = (edge for edge in itertools.pairwise(corners) if set(map(side_of, edge)) == {True, False})
        found = [crossing(min(edge), max(edge), halvings) for edge in edges]
        segments += zip(found[::2], found[1::2], strict=False)
    ends = np.array(segments).reshape(-1, 2, 2)
    # A rate of exactly 0 is often a phase of its own, which would only put a line along the frame.
    shares = ends / np.maximum(1, [side[-1] for side in lines])
    return np.asarray(ends[~((shares < RIM).all(axis=1) | (shares > 1 - RIM).all(axis=1)).any(axis=1)])


class _Predictor:
    def __init__(
        self, sweep: Sweep, plane: Plane, name: str, cancel: threading.Event, seconds: float
    ) -> None:
        self._sweep, self._sides, self._name = sweep, plane.sides, name
        self._cancel, self._seconds = cancel, seconds
        self._deadline: float | None = None

    def _start(self, place: tuple[float, ...]) -> Stepper:
        sweep, model = self._sweep, self._sweep.target.model
        values = {side.key: side.value(at) for side, at in zip(self._sides, place, strict=True)}
        params = sweep.params_at(values)
        start = (
            None if sweep.target.snapshot or self._name == "mixed" else model.lattice.start_densities(params)
        )
        if start is None:
            run = sweep.target.open(sweep.size, sweep.seed, {**sweep.fixed, **values})
            if self._name == "mixed":
                return from_run(self._name, run)
            start = run.densities.tolist()
        return from_densities(self._name, model, params, np.array(start)[:, None])

    def _series(self, place: tuple[float, ...], steps: int) -> Array | None:
        try:
            theory = self._start(place)
            if self._deadline is None:
                # Compiling does not count.
                theory.warm_up()
                self._deadline = perf_counter() + self._seconds
            if self._cancel.is_set() or perf_counter() > self._deadline:
                raise Cancelled
            return densities(theory, steps, self._cancel)
        except ValueError:  # The point is impossible, or the theory blows up.
            return None

    def curve(self) -> tuple[Array, Array]:
        sweep, (side,) = self._sweep, self._sides
        # A lattice is as dear when shuffled, but any other theory can afford to show its corners.
        smooth = self._name != "mixed" and isinstance(side.values[0], float) and len(side.values) > 1
        count = MOST_CURVE_POINTS if smooth else min(MOST_CURVE_POINTS, len(side.values))
        places = np.linspace(0, len(side.values) - 1, count)
        places = places if smooth else places.round()
        means = np.full((count, len(sweep.species)), np.nan)
        for row, place in zip(means, places.tolist(), strict=True):
            if (series := self._series((place,), sweep.steps)) is not None:
                row[: series.shape[1]] = series[sweep.burn_in :].mean(axis=0)
        return np.interp(places, range(len(side.values)), side.positions), means

    def boundaries(self) -> dict[str, Array]:
        shuffled = self._name == "mixed"

        @functools.cache
        def phase_at(place: Place) -> int | None:
            if (series := self._series(place, self._sweep.steps if shuffled else PHASE_STEPS)) is None:
                return None
            # Chance keeps a shuffled lattice swinging, so only its deaths count.
            return (RESTS if series[-1].all() else DIES) if shuffled else phase(series)

        def lasts(place: Place) -> bool | None:
            return {DIES: False, RESTS: True, CYCLES: True, None: None}[phase_at(place)]

        def cycles(place: Place) -> bool | None:
            return {DIES: None, RESTS: False, CYCLES: True, None: None}[phase_at(place)]

        lines = [np.linspace(0, len(side.values) - 1, GRID_LINES).tolist() for side in self._sides]
        halvings = 1 if shuffled else HALVINGS
        return {"extinction": _contour(lasts, lines, halvings), "cycles": _contour(cycles, lines, halvings)}


def predict(
    sweep: Sweep, plane: Plane, theory: str, cancel: threading.Event | None = None, seconds: float = np.inf
) -> Prediction | None:
    """None if it was cancelled, takes longer than `seconds`, or the plot averages over further parameters."""
    if len(sweep.axes) > 2:
        return None
    predictor = _Predictor(sweep, plane, theory, cancel or threading.Event(), seconds)
    try:
        if len(sweep.axes) == 1:
            return Prediction(theory, curve=predictor.curve())
        return Prediction(theory, boundaries=predictor.boundaries())
    except Cancelled:
        return None
