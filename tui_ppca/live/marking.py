"""The commands that mark steps, remove marks, and go to a branch that was left."""

from tui_ppca.errors import InputError
from tui_ppca.files.view import View
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.scene import new_identity
from tui_ppca.live.undo import UndoLevel
from tui_ppca.runs.bookmarks import LONGEST_MARK_NOTE, MOST_MARKS, Bookmark


def mark(live: LiveRun) -> Bookmark:
    """Mark the present step in every run, unless it is marked already, and return its mark."""
    live.player.bring_in_step()
    if not live.marks_here:
        if len(live.steered_timeline.marks) >= MOST_MARKS:
            raise InputError(f"A run can have at most {MOST_MARKS} marks; ' lists them, and d removes one")
        identity = new_identity()
        for timeline in live.player.timelines:
            timeline.mark(identity, "")
        live.edits += 1
    return next(mark for mark in live.steered_timeline.marks if mark.time == live.player.time)


def name_mark(live: LiveRun, identity: str, note: str) -> None:
    """Give a mark a note. It becomes another mark, since a save or a branch may hold the old one."""
    if len(note) > LONGEST_MARK_NOTE:
        raise InputError(f"A mark's note can have at most {LONGEST_MARK_NOTE} letters")
    if not any(mark.identity == identity and mark.note != note for mark in live.steered_timeline.marks):
        return
    renamed = new_identity()
    for timeline in live.player.timelines:
        timeline.marks = tuple(
            Bookmark(renamed, note, mark.thumbnail) if mark.identity == identity else mark
            for mark in timeline.marks
        )
    live.checkpoints.removed_marks.add(identity)
    live.edits += 1


def remove_marks(live: LiveRun, identities: set[str]) -> None:
    """Remove marks for good, from the runs on show and from every branch."""
    live.checkpoints.removed_marks |= identities
    live.drop_marks(identities)
    live.edits += 1


def go_to_branch(live: LiveRun, level: UndoLevel, view: View) -> View | None:
    """Show a branch that was left, and leave the present one. Return how to show it, as `undo` does."""
    checkpoint = level.unpack()
    live.checkpoints.remove(level)
    live.replace_scene(checkpoint.scene, "the move to a branch", checkpoint.view and view)
    live.edits += 1
    live.tell("This is the other branch; u goes back")
    return checkpoint.view
