"""A whole run as plain data: where it began, every edit, how far it went, and the moment on show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.bookmarks import Bookmark, Thumbnail
from tui_ppca.runs.edits import Edit, NewParameters, NewRule, TimedEdit
from tui_ppca.runs.ramps import Ramp, ramped_values, value_of
from tui_ppca.runs.snapshot import Snapshot, first_snapshot


@dataclass(frozen=True)
class RandomStart:
    """A start whose cells need not be kept, since the seed gives them again."""

    model: Model
    params: Params
    size: Size
    seed: int
    time = 0
    ramps = ()

    def copy(self) -> Snapshot:
        """Return the start with new cells of its own, as `Snapshot.copy` does."""
        return first_snapshot(self.model, self.params, self.size, self.seed)


Start = RandomStart | Snapshot


@dataclass(frozen=True)
class Keyframe:
    """A moment to replay from, and how many of the edits had been made by then."""

    snapshot: Snapshot
    edits_done: int

    @property
    def time(self) -> int:
        return self.snapshot.time


@dataclass(frozen=True)
class RunRecord:
    """All that is needed to show one moment of a run at once, and to replay any other."""

    # With its history, and after all the edits of its step.
    moment: Snapshot
    start: Start
    edits: tuple[TimedEdit, ...]
    # The furthest step that was reached.
    end: int
    # The rows of the history after the moment, if that is not the end.
    future: Array | None = None
    # A keyframe shortly before the moment, if a replay from the start would be slow.
    keyframe: Keyframe | None = None
    # Whole rows of the history that tell more than the moment's and the future's: see `History.rows_beyond`.
    more_rows: Array | None = None
    marks: tuple[Bookmark, ...] = ()
    # The furthest step, if the run has been rewound from there.
    end_thumbnail: Thumbnail | None = None

    @classmethod
    def of(cls, moment: Snapshot) -> "RunRecord":
        """Return a record that begins and ends at this moment."""
        return cls(moment, moment, (), moment.time)

    @property
    def past_edits(self) -> list[TimedEdit]:
        """The edits that led to the moment."""
        return [(time, edit) for time, edit in self.edits if time <= self.moment.time]

    @property
    def models(self) -> list[Model]:
        """Every rule that the run has had."""
        edited = (edit.model for _, edit in self.edits if isinstance(edit, NewRule))
        return [self.start.model, *edited, self.moment.model]

    def model_at(self, time: int) -> Model:
        """Return the rule that the run has after the edits of a step."""
        rules = [edit.model for step, edit in self.edits if step <= time and isinstance(edit, NewRule)]
        return rules[-1] if rules else self.start.model

    def tracks(self) -> dict[str, Array]:
        """Return rows of time and value for each parameter that was ramped on the way to the moment."""
        return ramp_tracks(self.start, self.past_edits, self.moment.time)


def ramps_after(ramps: Sequence[Ramp], edit: Edit) -> list[Ramp]:
    """Return the ramps that are under way after an edit, given those before it."""
    match edit:
        case Ramp():
            return [*(ramp for ramp in ramps if ramp.key != edit.key), edit]
        case NewParameters():
            return [ramp for ramp in ramps if not ramp.is_ended_by(edit.changes)]
        case NewRule():
            return []
    return list(ramps)


def ramp_tracks(start: Start, edits: Sequence[TimedEdit], end: int) -> dict[str, Array]:
    """Return rows of time and value, up to `end`, for each parameter that a ramp moves.

    Straight lines join the rows, and a jump has two rows at one time.
    """
    all_ramps = [*start.ramps, *(edit for _, edit in edits if isinstance(edit, Ramp))]
    if not all_ramps:
        return {}
    turns = {start.time, end}.union(*(ramp.turning_times() for ramp in all_ramps))
    events: list[tuple[int, Edit | None]] = [(time, None) for time in turns if start.time <= time <= end]
    for time, edit in edits:
        if edit.label:
            events += [(time, None), (time, edit)]
    events.sort(key=lambda event: event[0])

    tracks: dict[str, list[tuple[int, float]]] = {ramp.key: [] for ramp in all_ramps}
    model = start.model
    params = start.params
    ramps = list(start.ramps)
    for time, event in events:
        try:
            if isinstance(event, NewRule):
                model = event.model
                params = event.params
            elif isinstance(event, NewParameters):
                params = model.parameters.resolve(event.changes, params)
            if event is not None:
                ramps = ramps_after(ramps, event)
            params = model.parameters.resolve(ramped_values(ramps, time), params)
        except InputError:  # The run cannot get here either.
            break
        ramps = [ramp for ramp in ramps if ramp.end > time]
        for key, rows in tracks.items():
            _add_row(rows, time, params, key)
    return {key: _without_false_start(rows) for key, rows in tracks.items() if rows}


def _add_row(rows: list[tuple[int, float]], time: int, params: Params, key: str) -> None:
    """Add a parameter's value to its track, unless it is there already or the model now lacks it."""
    try:
        row = (time, value_of(params, key))
    except LookupError:
        return
    if row not in rows[-1:]:
        rows.append(row)


def _without_false_start(rows: list[tuple[int, float]]) -> Array:
    """Return a track without the values that were replaced before its first step was made."""
    replaced = sum(time == rows[0][0] for time, _ in rows) - 1
    return np.array(rows[replaced:], float)
