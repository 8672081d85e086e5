"""A run's changes of parameters as the screen tells of them, such as "starve 3→5"."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

from tui_ppca.errors import InputError
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params, in_words
from tui_ppca.runs.bookmarks import Bookmark
from tui_ppca.runs.edits import Edit, NewParameters, NewRule, TimedEdit
from tui_ppca.runs.ramps import Ramp, ramped_values, value_of
from tui_ppca.runs.record import Start, ramps_after
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import Change, Snapshot
from tui_ppca.runs.timeline import Timeline

# Working out the values after an edit that is still to be replayed is slow, so only so many are told of.
_MOST_EDITS_AHEAD = 200


def change_in_words(name: str, before: Any, after: Any) -> str:
    """Return a parameter's name with its two values. A list of names goes by its length."""
    if isinstance(after, tuple) and not isinstance(after[0], str):
        return f"new {name}"
    if isinstance(after, tuple):
        if before != after and len(before) == len(after):
            return f"new {name}"
        before = len(before)
        after = len(after)
    elif isinstance(before, tuple):
        before = len(before)
    if before == after:
        return f"{name} back at {in_words(after)}"
    # A fine nudge may need more digits to show.
    digits = next((digits for digits in (4, 6) if in_words(before, digits) != in_words(after, digits)), 12)
    new = in_words(after, digits)
    # A minus sign that touches the arrow would seem part of it.
    arrow = " → " if new.startswith("-") else "→"
    return f"{name} {in_words(before, digits)}{arrow}{new}"


@dataclass(frozen=True)
class NamedChange:
    """A change at a step: of one parameter with its two `values`, or else of whatever `name` says."""

    time: int
    name: str
    values: tuple[Any, Any] | None = None

    @property
    def words(self) -> str:
        return change_in_words(self.name, *self.values) if self.values else self.name


def merged(changes: Sequence[NamedChange], gap: float) -> list[NamedChange]:
    """Return one change for each burst of nudges to one parameter, in which none is more than `gap` later."""
    bursts: list[NamedChange] = []
    previous_time = 0
    for change in changes:
        last = bursts[-1] if bursts else None
        if last and last.name == change.name and change.time - previous_time <= gap:
            if last.values and change.values:
                bursts[-1] = replace(last, values=(last.values[0], change.values[1]))
        else:
            bursts.append(change)
        previous_time = change.time
    return bursts


def _named(edit: Edit, time: int, model: Model, params: Params) -> Iterator[NamedChange]:
    """Yield what an edit changes in these parameters."""
    match edit:
        case NewParameters():
            for key, value in edit.changes.items():
                with contextlib.suppress(LookupError):  # It is an entry that the same edit adds.
                    before = value_of(params, key)
                    yield NamedChange(time, model.parameters.name_of(key, params), (before, value))
        case Ramp():
            yield NamedChange(time, f"ramp of {model.parameters.name_of(edit.key, params)}")
        case _ if edit.label:
            yield NamedChange(time, f"new {edit.label}")


@dataclass(frozen=True)
class ChangeRecord:
    """A copy of all that tells how a run has been changed and marked, which any thread may read."""

    start: Start
    made: Sequence[Change]
    edits: tuple[TimedEdit, ...]
    now: int
    marks: tuple[Bookmark, ...]

    @classmethod
    def of(cls, timeline: Timeline[Run]) -> "ChangeRecord":
        run = timeline.run
        return cls(timeline.origin, run.changes, tuple(timeline.edits), run.time, timeline.marks)

    @property
    def latest_time(self) -> int:
        """The step at which the parameters last changed, or 0."""
        return self.made[-1].time if self.made else 0

    def named(self, until: float) -> list[NamedChange]:
        """Return the changes up to a step, in order. Those before the record began have no values."""
        changes = []
        if isinstance(self.start, Snapshot):
            changes = [
                NamedChange(each.time, " ".join(each.params) or "new rule") for each in self.start.changes
            ]
        with contextlib.suppress(InputError):  # The run cannot get past that edit either.
            changes.extend(self._since_start(until))
        return changes

    def _since_start(self, until: float) -> Iterator[NamedChange]:
        """Yield the changes that the edits make, keeping track of the values that each one finds."""
        made = {change.time: change.params for change in self.made}
        past = sum(time <= self.now for time, _ in self.edits)
        model = self.start.model
        params = self.start.params
        ramps = list(self.start.ramps)
        for time, group in itertools.groupby(self.edits[: past + _MOST_EDITS_AHEAD], itemgetter(0)):
            if time > until:
                return
            # A value whose ramp has ended may be dragged along by a ramp that goes on.
            for stop in sorted({min(ramp.end, time) for ramp in ramps}):
                params = model.parameters.resolve(ramped_values(ramps, stop), params)
                ramps = [ramp for ramp in ramps if ramp.end > stop]
            edits = [edit for _, edit in group]
            if len(edits) == 1 and isinstance(edits[0], NewParameters) and not ramps and time in made:
                # The run has noted the outcome, which spares working it out.
                yield from _named(edits[0], time, model, params)
                params = {**params, **made[time]}
                continue
            for edit in edits:
                yield from _named(edit, time, model, params)
                ramps = ramps_after(ramps, edit)
                if isinstance(edit, NewRule):
                    model = edit.model
                    params = edit.params
                elif isinstance(edit, NewParameters):
                    params = model.parameters.resolve(edit.changes, params)
                if ramps:
                    params = model.parameters.resolve(ramped_values(ramps, time), params)
