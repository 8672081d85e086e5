"""The theory and the probes of a scene as attachments of a save, so that their past comes back with it."""

from dataclasses import replace

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, whole
from tui_ppca.files.attachments import Attachment
from tui_ppca.files.map_files import read_rasters
from tui_ppca.files.moments import unpack_moment, unpack_rows
from tui_ppca.files.packing import pack, reading_fields
from tui_ppca.files.records import read_record
from tui_ppca.files.saves import run_lines
from tui_ppca.files.text import decode, lowered
from tui_ppca.files.view import View
from tui_ppca.live.follower import MIXED_SIDE
from tui_ppca.live.probe import Probe, Square, probe_place
from tui_ppca.runs.edits import NewParameters
from tui_ppca.runs.history import MOST_ROWS
from tui_ppca.runs.ramps import Ramp
from tui_ppca.runs.record import RunRecord
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import LONGEST_SIDE, Snapshot
from tui_ppca.runs.stepper import Stepper
from tui_ppca.runs.timeline import Timeline
from tui_ppca.theory import check_theory, from_run
from tui_ppca.toml_text import parse_toml

THEORY = "theory"
PROBE = "probe"


def attach_theory(name: str, record: RunRecord) -> Attachment:
    """Return an attachment that holds a theory's record, in the packed form of a run's."""
    return Attachment.of(THEORY, b"".join(run_lines(record)), {"name": name})


def _check_belongs(record: RunRecord, fresh: Stepper) -> None:
    """Refuse a theory's record that does not keep to the rule, the species and the size of a fresh theory."""
    model = fresh.model
    moments = [record.start, record.moment, *([record.keyframe.snapshot] if record.keyframe else [])]
    is_sound = all(
        isinstance(each, Snapshot) and each.model == model and each.arrays["cells"].shape == fresh.cells.shape
        for each in moments
    )
    all_params = [each.params for each in moments]
    params = record.start.params
    for _, edit in record.edits:
        is_sound = is_sound and isinstance(edit, NewParameters | Ramp)
        if isinstance(edit, NewParameters):
            params = model.parameters.resolve(edit.changes, params)
            all_params.append(params)
    if not is_sound or any(len(model.lattice.species(each)) != len(fresh.species) for each in all_params):
        raise InputError("it does not belong with the run")


def read_theory(attachment: Attachment, run: Run, budget: int) -> tuple[str, Timeline[Stepper]]:
    """Return the name and the timeline of a theory of this run."""
    name = check_theory(run.model, str(attachment.facts.get("name")))
    fresh = from_run(name, run, MIXED_SIDE)
    like = None if name == "mixed" else fresh.engine.arrays
    document = parse_toml(decode(attachment.content()))
    held = read_rasters(document.get("rasters", []))
    moment = unpack_moment(lowered(document.get("packed"), "its moment"), run.seed, held, like)
    # It has no list of changes, so there is nothing to warn of.
    record = read_record(document.get("record"), moment, held, lambda warning: None, like)
    _check_belongs(record, fresh)
    return name, Timeline(type(fresh)(moment.copy()), budget, replace(record, marks=()))


def attach_probe(place: Square, rows: Array) -> Attachment:
    """Return an attachment that holds a probe's place, and its rows of time and densities."""
    (column, row), side = place
    return Attachment(PROBE, {"place": [column, row, side], "shape": rows.shape}, pack(rows.T).decode())


def read_probe(attachment: Attachment, run: Run) -> Probe:
    """Return the probe of this run that `attach_probe` packed."""
    with reading_fields(PROBE):
        square = tuple(whole("its place", each, 0, LONGEST_SIDE) for each in attachment.facts["place"])
        place = probe_place(View(probe=square), run)
        count, columns = attachment.facts["shape"]
        count = whole("its rows", count, 1, MOST_ROWS)
        species = whole("its species", columns - 1, len(run.species), len(run.species))
    return Probe(run, place, unpack_rows(attachment.packed, PROBE, count, species, None))
