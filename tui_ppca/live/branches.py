"""The marks of the run on show and the branches that were left, as places that the user can go to."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

from tui_ppca.errors import InputError
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.scene import Scene
from tui_ppca.live.undo import UndoLevel
from tui_ppca.models.parameters import in_words
from tui_ppca.runs.bookmarks import Bookmark, Thumbnail
from tui_ppca.runs.record import RandomStart
from tui_ppca.runs.run import Run
from tui_ppca.runs.timeline import Timeline


@dataclass(frozen=True)
class Waypoint:
    """A mark, or with none the last step of a branch. Without a `branch`, it is in the run on show."""

    thumbnail: Thumbnail
    mark: Bookmark | None
    branch: UndoLevel | None = None
    # What sets the branch apart besides its values, such as "with a twin".
    remark: str = ""


def _is_beginning_of(part: Timeline[Run], whole: Timeline[Run]) -> bool:
    """Return whether one record holds all of another's steps, with the same edits between them."""
    count = len(part.edits)
    has_same_start = part.origin is whole.origin or (
        isinstance(part.origin, RandomStart) and part.origin == whole.origin
    )
    if not has_same_start or part.end > whole.end or part.edits != whole.edits[:count]:
        return False
    return all(time >= part.end for time, _ in whole.edits[count : count + 1])


def _remark(scene: Scene, shown: Scene) -> str:
    """Return what a branch has that its picture and its values do not show."""
    run = scene.runs[scene.steered].run
    present = shown.runs[shown.steered].run
    parts = []
    if scene.label.family != shown.label.family:
        parts.append(scene.label.name or run.model.name)
    if run.seed != present.seed:
        parts.append(f"seed {run.seed}")
    if run.size != present.size:
        parts.append("{}×{}".format(*run.size))
    if scene.gallery:
        ranges = [
            f"{run.model.parameters.name_of(key, run.params)} {in_words(values[0])} to {in_words(values[-1])}"
            for key, values in scene.gallery.axes.items()
        ]
        parts.append(f"a gallery of {' and '.join(ranges)}")
    elif len(scene.runs) > 1:
        parts.append("with a twin")
    return ", ".join(parts)


def _branch_waypoints(
    level: UndoLevel, scene: Scene, marks: frozenset[str], shown: Scene
) -> Iterator[Waypoint]:
    """Yield the end of a branch, and then these of its marks."""
    timeline = scene.runs[scene.steered]
    remark = _remark(scene, shown)
    yield Waypoint(timeline.end_thumbnail or Thumbnail.of(timeline.run), None, level, remark)
    for mark in timeline.marks:
        if mark.identity in marks:
            yield Waypoint(mark.thumbnail, mark, level, remark)


def waypoints(live: LiveRun) -> list[Waypoint]:
    """Return the marks of the run on show, and then each branch with its own marks, the latest first.

    A branch is listed if it has marks of its own, or has grown from the same start and has steps of its own.
    """
    shown = live.scene
    found = [Waypoint(mark.thumbnail, mark) for mark in live.steered_timeline.marks]
    own_marks = live.checkpoints.own_marks(shown)
    listed = list(shown.runs)
    for level in live.checkpoints.levels:
        if level not in own_marks and (level.redundant or level.family != shown.label.family):
            continue
        with contextlib.suppress(InputError):  # `u` names the damage when it gets there.
            scene = level.unpack().scene
            is_known = all(any(_is_beginning_of(run, other) for other in listed) for run in scene.runs)
            if level in own_marks or not is_known:
                found += _branch_waypoints(level, scene, own_marks.get(level, frozenset()), shown)
                listed += scene.runs
    return found


def unsaved_branches_in_words(live: LiveRun) -> str:
    """Return a sentence on the listed branches that a named save would leave out, or nothing."""
    marked = live.checkpoints.own_marks(live.scene)
    count = sum(each.branch is not None and each.branch not in marked for each in waypoints(live))
    if not count:
        return ""
    branches = "1 branch has no mark, and is" if count == 1 else f"{count:,} branches have no mark, and are"
    return f"{branches} left out; to keep one, go there with ' and mark it with M."
