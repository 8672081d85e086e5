"""A range worth sweeping, around a parameter's present value, and a whole sweep as one line of text."""

from collections.abc import Sequence

import numpy as np

from tui_ppca.errors import InputError
from tui_ppca.files.saves import Save
from tui_ppca.models.parameters import Choice, Knob, Number, Whole
from tui_ppca.runs.state import check_size
from tui_ppca.sweeps.plan import MOST_RUNS, MOST_STEPS, Sweep, read_axis

CURVE_POINTS, DIAGRAM_POINTS = 21, 24
SETTINGS = "size=64x64 steps=1000"
MOST_LIVE_RUNS = 20_000


def can_vary(knob: Knob) -> bool:
    return isinstance(knob.parameter, Number | Choice)


def suggested_range(knob: Knob, points: int) -> str:
    parameter, value = knob.parameter, knob.value
    if isinstance(parameter, Choice):
        return f"{parameter.key}={','.join(parameter.options)}"
    if not isinstance(parameter, Number):
        raise InputError(f"{parameter.key} cannot be swept; choose a number or a choice")
    low, high = parameter.low, min(parameter.high, 4 * value) if value > parameter.low else parameter.high
    if isinstance(parameter, Whole):
        values = np.unique(np.linspace(low, high, points).round().astype(int))
        stepped = f"{values[0]}:{values[-1]}:{len(values)}" if np.ptp(np.diff(values)) == 0 else ""
        return f"{parameter.key}={stepped or ','.join(map(str, values))}"
    if parameter.step is None:
        low, high = sorted((value / 2, value * 1.5)) if value else (-0.01, 0.01)
    return f"{parameter.key}={max(low, parameter.low):.4g}:{min(high, parameter.high):.4g}:{points}"


def line_for(knobs: Sequence[Knob]) -> str:
    points = CURVE_POINTS if len(knobs) == 1 else DIAGRAM_POINTS
    return " ".join([*(suggested_range(knob, points) for knob in knobs), SETTINGS])


def read_line(line: str, save: Save, seed: int) -> Sweep:
    """One or two ranges, then any of size=, steps= and replicates=."""
    options, ranges = {"replicates": "1"}, []
    for word in f"{SETTINGS} {line}".split():
        key, _, value = word.partition("=")
        if key in ("size", "steps", "replicates"):
            options[key] = value
        else:
            ranges.append(word)
    if not 1 <= len(ranges) <= 2:
        raise InputError("give one or two ranges, as KEY=FROM:TO:COUNT or KEY=V1,V2")
    steps = Whole("steps", "", 1, "", 1, MOST_STEPS).check(options["steps"])
    replicates = Whole("replicates", "", 1, "", 1, MOST_RUNS).check(options["replicates"])
    size = check_size(options["size"], save.model.bytes_per_cell(save.params))
    sweep = Sweep(
        save, tuple(read_axis(text, save) for text in ranges), size, steps, steps // 2, seed, replicates
    )
    if sweep.count > MOST_LIVE_RUNS:
        raise InputError(f"that is {sweep.count:,} runs; past {MOST_LIVE_RUNS:,}, use ppca sweep")
    sweep.check()
    return sweep
