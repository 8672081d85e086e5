"""The order of the passes within a step, and the choice of substeps. One kernel serves every file.

A pass never writes to the planes that it reads, nor to those with which the step began. So a substep can be
tried again, and a step that fails leaves the lattice as it was.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import Kernel, call_native, inlined
from tui_ppca.engine.splitmix import stream
from tui_ppca.models.levels.pipeline import PASS_FIELDS

# What stopped a step.
NOT_FINITE, TOO_STIFF, TOTAL_TOO_LARGE = 1, 2, 3

PROGRESS = np.dtype(
    [
        *PASS_FIELDS,
        *((name, np.int64) for name in ("seed", "step", "uses_density")),
        # Indices of planes: those with which the step began, the latest, and those being written.
        *((name, np.int64) for name in ("origin", "latest", "next")),
        # The steps made in this advance, the pass under way, and how often it has been tried in this step.
        *((name, np.int64) for name in ("steps_made", "pass_index", "tries")),
        # Whether a pass is set up. It has been made by the time that `drive` is next called.
        ("is_set_up", np.int64),
        # With `NOT_FINITE`, the culprit is the fault. Otherwise it is the index of a rate, or of a level.
        ("failure", np.int64),
        ("culprit", np.int64),
        # How much of the unit of time has been integrated: now, and when the pace was last looked at.
        *((name, np.float64) for name in ("elapsed", "elapsed_before", "tolerance")),
    ]
)
# `repeats` is 0 if the substeps are chosen, from `fewest_substeps` up, and at most `most_tries` are tried.
PASS = np.dtype(
    [(name, np.int64) for name in ("address", "repeats", "rates", "fewest_substeps", "most_tries")]
)

# A chosen substep of length h may be out by `tolerance` · max(h, `_LEAST_SHARE`) of a level's size.
TOLERANCE = 5e-7
_LEAST_SHARE = 0.005
_FIRST_SPAN = 0.25
# One this short is kept whatever its error, or a level could not leave 0 by a jump in its rate.
_SHORTEST_SPAN = 1e-12
# A level that falls below this share of its size within a step is followed no more closely.
_LEAST_SIZE = 1e-12
_NEGLIGIBLE = 1e-290
# After each so many tries, a step that is on course to need twice too many is given up.
_PACE_TRIES = 1000


class Workspace(NamedTuple):
    """The arrays of a lattice under way."""

    # One `PROGRESS`, and a `PASS` for each pass of a step.
    progress: Array
    passes: Array
    # [planes, level, row, column].
    planes: Array
    # [row, level].
    totals: Array
    densities: Array
    # By rate of the system under way: the least that its level's size is taken to be.
    least_sizes: Array
    # By band.
    reports: Array
    scratch: Array


@inlined
def note_densities(job: Any, space: Workspace) -> None:
    """Take the mean of each level. A row's padding is 0."""
    planes = space.planes[job.origin]
    for level in range(len(planes)):
        total = 0.0
        for row in planes[level]:
            if len(row) == 1:
                total += row[0]
            for at in range(0, len(row) - 3, 4):
                total += (row[at] + row[at + 1]) + (row[at + 2] + row[at + 3])
        space.densities[level] = total / (job.width * job.height)


@inlined
def _set_up(job: Any, space: Workspace) -> None:
    """Tell the next pass what to read and write, and which part of the unit of time it covers."""
    repeats = space.passes[job.pass_index].repeats
    if job.tries == 0:
        job.elapsed = job.elapsed_before = 0.0
        job.span = (
            1 / repeats if repeats else min(_FIRST_SPAN, 1 / space.passes[job.pass_index].fewest_substeps)
        )
    if job.tries == 0 and job.pass_index == 0:
        job.latest = job.origin
        job.key = stream(job.seed, job.step, 0)
        if job.uses_density:
            note_densities(job, space)
    job.next = 0
    while job.next == job.origin or job.next == job.latest:
        job.next += 1
    job.source = space.planes[job.latest].ctypes.data
    job.target = space.planes[job.next].ctypes.data
    job.time = job.step + job.elapsed
    job.tries += 1
    job.is_set_up = True


@inlined
def _peak(reports: Array, index: int) -> float:
    """Return the largest of the bands' values of one peak."""
    largest = 0.0
    for report in reports:
        largest = max(largest, report[1 + index])
    return largest


@inlined
def _error_ratio(job: Any, space: Workspace) -> float:
    """Return the largest ratio of a level's error to what is allowed, and make its rate the culprit."""
    worst = 0.0
    for rate in range(space.passes[job.pass_index].rates):
        size = _peak(space.reports, 2 * rate + 1)
        if job.elapsed == 0:
            space.least_sizes[rate] = max(_LEAST_SIZE * size, _NEGLIGIBLE)
        allowed = job.tolerance * max(job.span, _LEAST_SHARE) * max(size, space.least_sizes[rate])
        ratio = _peak(space.reports, 2 * rate) / allowed
        if ratio > worst:
            worst = ratio
            job.culprit = rate
    return worst


@inlined
def _is_too_slow(job: Any, most_tries: int) -> bool:
    """Return whether the unit of time has taken too many substeps, or is on course to."""
    if job.tries % _PACE_TRIES == 0:
        pace = (job.elapsed - job.elapsed_before) / _PACE_TRIES
        job.elapsed_before = job.elapsed
        if 1 - job.elapsed > 2 * most_tries * pace:
            return True
    return bool(job.tries >= most_tries)


@inlined
def _judge_substep(job: Any, space: Workspace, is_finite: bool) -> bool:
    """Keep a chosen substep or not, choose the next, and return whether the unit of time is done.

    With r for its error over what is allowed, the next is 0.9 / r^(1/4) times as long, within 1/8 to 4.
    """
    ratio = _error_ratio(job, space) if is_finite else math.inf
    if ratio <= 1 or job.span <= _SHORTEST_SPAN:
        job.latest = job.next
        if job.span >= 1 - job.elapsed:
            return True
        job.elapsed += job.span
    longest = job.span * min(4.0, max(0.125, 0.9 / math.sqrt(math.sqrt(ratio))))
    longest = min(longest, 1 / space.passes[job.pass_index].fewest_substeps)
    left = 1 - job.elapsed
    job.span = left / np.ceil(left / max(longest, _SHORTEST_SPAN / 2))
    if _is_too_slow(job, space.passes[job.pass_index].most_tries):
        job.failure = TOO_STIFF
    return False


@inlined
def _end_step(job: Any, space: Workspace, populations: Array) -> None:
    """Add up each level, and take the latest planes as the lattice."""
    for level in range(space.totals.shape[1]):
        total = 0.0
        for row in space.totals:
            total += row[level]
        if not math.isfinite(total):
            job.failure = TOTAL_TOO_LARGE
            job.culprit = level
            return
        populations[job.steps_made, level] = total
    job.origin = job.latest
    job.pass_index = 0
    job.steps_made += 1
    job.step += 1


@inlined
def _take_up(job: Any, space: Workspace, populations: Array) -> None:
    """Act on the reports of the pass that has just been made."""
    job.is_set_up = False
    repeats = space.passes[job.pass_index].repeats
    fault = math.inf
    for report in space.reports:
        fault = min(fault, report[0])
    if fault < math.inf and (repeats or job.span <= _SHORTEST_SPAN):
        job.failure = NOT_FINITE
        job.culprit = np.int64(fault)
        return
    if repeats:
        job.latest = job.next
        job.elapsed = job.tries / repeats
        is_done = job.tries == repeats
    else:
        is_done = _judge_substep(job, space, fault == math.inf)
    if is_done:
        job.tries = 0
        job.pass_index += 1
        if job.pass_index == len(space.passes):
            _end_step(job, space, populations)


@inlined
def make_passes(space: Workspace, populations: Array, most_passes: int) -> int:
    """Do what `drive` does, and return how many passes that took."""
    job = space.progress[0]
    for passes_made in range(most_passes + 1):
        if job.is_set_up:
            _take_up(job, space, populations)
        if job.failure or job.steps_made == len(populations):
            return passes_made
        _set_up(job, space)
        if passes_made < most_passes:
            call_native(
                (
                    space.passes[job.pass_index].address,
                    np.int64(space.progress.ctypes.data),
                    np.int64(0),
                    job.height,
                    np.int64(space.scratch.ctypes.data),
                    np.int64(space.reports.ctypes.data),
                )
            )
    return most_passes


@Kernel
def drive(space: Workspace, populations: Array, most_passes: int) -> None:
    """Step on until each row of [step, level] populations is filled, or a step fails.

    After so many passes it returns early, with one more set up for the caller to make.
    """
    make_passes(space, populations, most_passes)


@Kernel
def step_each(space: Workspace, points: Array, results: Array) -> None:
    """Make a step of one cell from each of [point, level] levels. The result is NaN where it fails."""
    job = space.progress[0]
    for point in range(len(points)):
        job.failure = job.steps_made = job.pass_index = job.tries = job.step = 0
        for level in range(points.shape[1]):
            space.planes[job.origin, level, 0, 0] = points[point, level]
        make_passes(space, results[point : point + 1], 2**62)
        for level in range(points.shape[1] if job.failure else 0):
            results[point, level] = math.nan
