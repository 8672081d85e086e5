"""The shell command that repeats a run, as one `ppca run` for each stretch between its edits."""

import contextlib
import itertools
import shlex
from dataclasses import dataclass, field
from pathlib import Path

from tui_ppca.errors import InputError
from tui_ppca.files.model_files import read_model
from tui_ppca.files.text import inline_toml
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.repeating.starts import opens_by_name, params_to_give
from tui_ppca.runs.edits import Edit, NewParameters, NewSeed, TimedEdit
from tui_ppca.runs.ramps import Ramp
from tui_ppca.runs.record import RandomStart, RunRecord

# A longer chain is no use on a command line.
MOST_STRETCHES = 12


@dataclass
class _Stretch:
    """One `ppca run`: the step at which it begins, and what it changes there."""

    time: int
    options: list[str] = field(default_factory=list)
    ramps: list[Ramp] = field(default_factory=list)


def _target(model: Model) -> str | None:
    """Return the name or the file that opens this model now, if there is one."""
    if opens_by_name(model):
        return model.name
    path = model.path
    with contextlib.suppress(InputError):
        if path and read_model(path).with_rasters(model.rasters) == model:
            return str(path)
    return None


def _set_options(changes: Params) -> list[str]:
    """Return the `--set` options that give exactly these values."""
    options = []
    for key, value in changes.items():
        typed = value if isinstance(value, str) else inline_toml(value)
        options += ["--set", f"{key}={typed}"]
    return options


def _options(edit: Edit) -> list[str] | None:
    """Return the options that make an edit as a save is opened, if any can."""
    match edit:
        case NewParameters():
            return _set_options(edit.changes)
        case NewSeed():
            return ["--seed", str(edit.seed)]
        case Ramp():
            return ["--ramp", f"{edit.key}={':'.join(map(repr, edit.values))}"]
    return None


def _stretches(edits: list[TimedEdit], end: int) -> list[_Stretch] | None:
    """Return the stretches that make these edits and reach the end, or None if options cannot say them."""
    stretches = [_Stretch(0)]
    for time, edit in edits:
        options = _options(edit)
        if options is None or not _continue_to(stretches, time, edit):
            return None
        stretches[-1].options += options
        if isinstance(edit, Ramp):
            stretches[-1].ramps.append(edit)
    last = stretches[-1]
    if last.ramps and last.ramps[0].end > end:
        return None
    if last.ramps and last.ramps[0].end < end:
        stretches.append(_Stretch(last.ramps[0].end))
    return stretches


def _continue_to(stretches: list[_Stretch], time: int, edit: Edit) -> bool:
    """Add stretches until the last can take an edit at this time, and return whether that was possible."""
    last = stretches[-1]
    if isinstance(edit, Ramp) and last.time == time:
        # `--ramp` begins after the other options have acted, and spans the steps of its command.
        return all(ramp.end == edit.end and ramp.key != edit.key for ramp in last.ramps)
    if last.ramps and last.ramps[0].end > time:
        return False
    if last.ramps and last.ramps[0].end < time:
        stretches.append(_Stretch(last.ramps[0].end))
    stretches.append(_Stretch(time))
    return True


def _chain(record: RunRecord) -> str | None:
    """Return the chain of commands that repeats a run without its save, if there is one."""
    start = record.start
    if not isinstance(start, RandomStart):
        return None
    target = _target(start.model)
    end = record.moment.time
    stretches = _stretches(record.past_edits, end)
    if target is None or stretches is None or len(stretches) > MOST_STRETCHES:
        return None
    if not all(raster.path for raster in start.model.rasters.values()):
        return None
    width, height = start.size
    opening = [target, "--size", f"{width}x{height}", "--seed", str(start.seed)]
    opening += _set_options(params_to_give(start.model, start.params))
    for name, raster in start.model.rasters.items():
        opening += ["--map", f"{name}={raster.path}"]
    result = f"again-{start.seed}.toml"
    commands = []
    for stretch, following in itertools.pairwise([*stretches, _Stretch(end)]):
        steps = str(following.time - stretch.time)
        commands.append(
            shlex.join(["ppca", "run", *opening, *stretch.options, "--steps", steps, "-o", result])
        )
        opening = [result]
    return " && ".join(commands)


def shell_command(record: RunRecord, save_path: Path | None = None) -> str | None:
    """Return a command that makes the run again up to its moment, and saves it as `again-SEED.toml`.

    Options cannot say everything, such as paint or a changed rule. Then the command opens the run's save, and
    there is none without a `save_path`.
    """
    chain = _chain(record)
    if chain is None and save_path is not None:
        return shlex.join(["ppca", str(save_path.absolute())])
    return chain
