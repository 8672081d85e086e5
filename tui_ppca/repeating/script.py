"""Plain Python that repeats a run through the public names, and leaves it in `sim`."""

import keyword
from collections.abc import Iterator, Sequence
from pathlib import Path

from tui_ppca.errors import listed
from tui_ppca.files.saves import Save
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.repeating.starts import opens_by_name, params_to_give
from tui_ppca.runs.brush import Stroke
from tui_ppca.runs.edits import Edit, NewParameters, NewRule, NewSeed
from tui_ppca.runs.masks import MaskPaint
from tui_ppca.runs.ramps import Ramp
from tui_ppca.runs.record import RandomStart, RunRecord, ramps_after
from tui_ppca.version import VERSION

_EDITED = '''

def edited(sim, **keys):
    """Return the run as it goes on from a save in which these keys were changed."""
    path = Path(scratch.name, "so-far.save")
    sim.save(path)
    save = tomli.loads(path.read_text("utf-8"))
    path.write_text(tomli_w.dumps(save | keys), "utf-8")
    return Simulation.load(path)

'''
_MASK = '''

def mask(bits):
    """Return the [row, column] booleans that these packed bits stand for."""
    width, height = sim.size
    content = np.frombuffer(zlib.decompress(base64.b64decode(bits)), np.uint8)
    return np.unpackbits(content, count=width * height).reshape(height, width) == 1

'''


def _text_literal(text: str) -> str:
    """Return text as a Python string that keeps its lines."""
    # With a double quote added, `repr` always uses single quotes, and so escapes those in the line.
    lines = (repr(line + '"')[1:-2] for line in text.split("\n"))
    return "'''\\\n" + "\n".join(lines) + "'''"


def _keywords(values: dict[str, str]) -> str:
    """Return the arguments that pass these expressions by name, also where a name is not one of Python's."""
    if all(key.isascii() and key.isidentifier() and not keyword.iskeyword(key) for key in values):
        return ", ".join(f"{key}={value}" for key, value in values.items())
    return "**{" + ", ".join(f"{key!r}: {value}" for key, value in values.items()) + "}"


def _set_line(changes: Params) -> str:
    return f"sim.set({_keywords({key: repr(value) for key, value in changes.items()})})"


def _ramp_line(ramps: Sequence[Ramp]) -> str:
    """Return the line that gives the ramped parameters their values for the present step."""
    values = {}
    for ramp in ramps:
        time = f"sim.time - {ramp.start}" if ramp.start else "sim.time"
        value = f"np.interp({time}, np.linspace(0, {ramp.steps}, {len(ramp.values)}), {list(ramp.values)})"
        values[ramp.key] = f"round({value})" if ramp.is_whole else value
    return f"sim.set({_keywords(values)})"


def _step_lines(first: int, last: int, ramps: Sequence[Ramp]) -> Iterator[str]:
    """Yield the lines that step from one time to another, under the ramps that are under way at the first."""
    for stop in sorted({last, *(ramp.end for ramp in ramps if ramp.end < last)}):
        moving = [ramp for ramp in ramps if ramp.end > first]
        if stop > first and moving:
            yield f"while sim.time < {stop}:"
            yield "    sim.step()"
            yield f"    {_ramp_line(moving)}"
        elif stop > first:
            yield f"sim.step({stop - first})"
        first = stop


def _rule_lines(edit: NewRule, before: Model) -> Iterator[str]:
    """Yield the lines that change the rule. A save takes other states only along with another name."""
    model = edit.model
    if model.name.lower() == before.name.lower() and model.cell_names != before.cell_names:
        yield f"sim = edited(sim, model={'old-' + before.name!r})"
    yield f"rule = {_text_literal(model.text)}"
    yield f"sim = edited(sim, model={model.name!r}, model_file=rule, params={dict(edit.params)!r})"


def _course_lines(record: RunRecord) -> Iterator[str]:
    """Yield the lines that take a run from its start to its end, and back to the moment on show."""
    now = 0
    model = record.start.model
    ramps: list[Ramp] = []
    for time, edit in record.edits:
        yield from _step_lines(now, time, ramps)
        now = time
        match edit:
            case NewParameters():
                yield _set_line(edit.changes)
            case NewSeed():
                yield f"sim = edited(sim, seed={edit.seed})"
            case MaskPaint():
                yield f"sim.paint(mask({edit.bits!r}), {edit.species!r})"
            case NewRule():
                yield from _rule_lines(edit, model)
                model = edit.model
        ramps = ramps_after([ramp for ramp in ramps if ramp.end > now], edit)
        if ramps:
            yield _ramp_line(ramps)
    yield from _step_lines(now, record.end, ramps)
    if record.moment.time < record.end:
        yield f"sim.seek({record.moment.time})"


def _start_lines(model: Model, params: Params, size: Size | None, seed: int | None) -> list[str]:
    """Return the lines that make the run at step 0."""
    lines = []
    arguments = [repr(model.name)]
    if model.text and not opens_by_name(model):
        file_name = model.name.replace("/", "-") + ".toml"
        lines.append(f"model = Path(scratch.name, {file_name!r})")
        lines.append(f"rule = {_text_literal(model.text)}")
        lines.append('model.write_text(rule, "utf-8")')
        arguments = ["model"]
    given: dict[str, object] = {
        "size": size,
        "seed": seed,
        "params": dict(params_to_give(model, params)) or None,
    }
    if model.rasters:
        given["maps"] = {name: str(raster.path) for name, raster in model.rasters.items()}
        lines.append(f"# It needs a raster file for {listed(model.rasters, 'and')}.")
    arguments += [f"{key}={value!r}" for key, value in given.items() if value is not None]
    return [*lines, f"sim = Simulation({', '.join(arguments)})"]


def _replay_lines(record: RunRecord, path: Path, changes: Params) -> list[str]:
    """Return the lines that load a save, and go through its run again."""
    lines = ["# The save holds the cells that were painted, or that the run began from, and any rasters."]
    lines.append(f"sim = Simulation.load({str(path.absolute())!r})")
    if record.start.time < record.moment.time:
        lines += [f"sim.seek({record.start.time})", f"sim.seek({record.moment.time})"]
    if changes:
        lines.append(_set_line(changes))
    return lines


def _whole_script(note: str, body: list[str], edits: Sequence[Edit] = ()) -> str:
    """Return the body after the imports and helpers that it needs."""
    reopens = any(isinstance(edit, NewRule | NewSeed) for edit in edits)
    uses_files = reopens or body[0].startswith("model = ")
    has_masks = any(isinstance(edit, MaskPaint) for edit in edits)
    parts = [
        (has_masks, "import base64"),
        (has_masks, "import zlib"),
        (uses_files, "import tempfile"),
        (uses_files, "from pathlib import Path\n"),
        (has_masks or any(isinstance(edit, Ramp) for edit in edits), "import numpy as np"),
        (reopens, "import tomli"),
        (reopens, "import tomli_w"),
        (True, "from tui_ppca import Simulation\n"),
        (bool(note), f"note = {note!r}"),
        (uses_files, "scratch = tempfile.TemporaryDirectory()"),
        (reopens, _EDITED),
        (has_masks, _MASK),
    ]
    top = [text for is_needed, text in parts if is_needed]
    return "\n".join([f"# Written by ppca {VERSION}.", *top, *body, ""])


def needs_save(record: RunRecord) -> bool:
    """Return whether a script must load the run's save, for given or brushed cells, or for rasters."""
    has_strokes = any(isinstance(edit, Stroke) for _, edit in record.edits)
    rasters = record.start.model.rasters
    has_files = all(raster.path for raster in rasters.values())
    keeps_rasters = all(model.rasters == rasters for model in record.models)
    return has_strokes or not (has_files and keeps_rasters) or not isinstance(record.start, RandomStart)


def python_script(save: Save, changes: Params) -> str:
    """Return Python that repeats the run of a save, a preset or a model, with these changes at its end."""
    if save.snapshot is None:
        params = save.with_changes(changes).params
        return _whole_script(save.note, _start_lines(save.model, params, save.size, save.seed))
    record = save.timeline(0, changes=changes).to_record()
    start = record.start
    edits = [edit for _, edit in record.edits]
    if needs_save(record):
        assert save.path
        return _whole_script(save.note, _replay_lines(record, save.path, changes))
    body = _start_lines(start.model, start.params, start.size, start.seed)
    return _whole_script(save.note, [*body, *_course_lines(record)], edits)
