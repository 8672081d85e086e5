"""What `u` and `U` go back and forth between, and the branches that were left, in bounded memory."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tui_ppca.files.attachments import Attachment
from tui_ppca.files.view import View
from tui_ppca.live.scene import Scene
from tui_ppca.runs.timeline import Timeline

if TYPE_CHECKING:
    from tui_ppca.experiments.sweeps.live_sweep import LiveSweep

MOST_LEVELS = 100
# Shares of the rewind memory.
THEORY_SHARE = 1 / 8
UNDO_SHARE = 1 / 2


@dataclass(eq=False)
class Checkpoint:
    """The scene on one side of an action. `undo_label` names that action, as in "the fill"."""

    undo_label: str
    scene: Scene
    # How the scene was shown, if the action brought in another lattice.
    view: View | None = None
    # Whether the record after the action holds all of this scene's steps too, as it does after a nudge.
    redundant: bool = False
    # The sweep that was on show, if the action brought in another.
    sweep: "LiveSweep | None" = None
    # The checkpoint as a save holds it. It never changes, so it is packed only once.
    packed: Attachment | None = None

    @property
    def timelines(self) -> list[Timeline[Any]]:
        return self.scene.timelines

    @property
    def marks(self) -> frozenset[str]:
        return self.scene.marks

    @property
    def family(self) -> str:
        return self.scene.label.family

    def unpack(self) -> "Checkpoint":
        return self


@dataclass(frozen=True, eq=False)
class SavedCheckpoint:
    """A checkpoint from a save, which stays packed until it is wanted."""

    undo_label: str
    redundant: bool
    marks: frozenset[str]
    family: str
    packed: Attachment
    unpack: Callable[[], Checkpoint]
    timelines = ()


UndoLevel = Checkpoint | SavedCheckpoint


@dataclass
class Checkpoints:
    """The levels of undo and redo, with the nearest last, and the branches that are kept for their marks."""

    behind: list[UndoLevel] = field(default_factory=list)
    ahead: list[UndoLevel] = field(default_factory=list)
    # Those that `u` and `U` no longer reach.
    aside: list[UndoLevel] = field(default_factory=list)
    # The identities of the marks that the user has removed, and of those that a named save holds.
    removed_marks: set[str] = field(default_factory=set)
    filed_marks: set[str] = field(default_factory=set)

    @property
    def levels(self) -> list[UndoLevel]:
        """All of them, the most recently left first."""
        return [*reversed(self.ahead), *reversed(self.behind), *reversed(self.aside)]

    def add(self, other: "Checkpoints") -> None:
        """Take over all that came with a save."""
        self.behind += other.behind
        self.ahead += other.ahead
        self.aside += other.aside
        # A mark that was removed here is back, if the save still has it.
        self.removed_marks -= other.filed_marks
        self.removed_marks |= other.removed_marks
        self.filed_marks |= other.filed_marks

    def remove(self, level: UndoLevel) -> None:
        for levels in (self.behind, self.ahead, self.aside):
            if level in levels:
                levels.remove(level)

    def own_marks(self, shown: Scene) -> dict[UndoLevel, frozenset[str]]:
        """Return the levels that must never be dropped, each with the marks that would be lost with it.

        Those of another family do not count while a named save holds them.
        """
        family = shown.label.family
        safe = shown.marks | self.removed_marks
        holders = {}
        for level in sorted(self.levels, key=lambda level: (level.family != family, level.redundant)):
            marks = level.marks - safe
            if level.family != family:
                marks -= self.filed_marks
            if marks:
                holders[level] = marks
                safe |= marks
        return holders

    def _timelines(self) -> list[Timeline[Any]]:
        """Return the levels' timelines, once each. Several levels may share a gallery's base."""
        return list(dict.fromkeys(timeline for level in self.levels for timeline in level.timelines))

    @property
    def nbytes(self) -> int:
        """The memory that the levels take. Keyframes that several of them share count once."""
        timelines = self._timelines()
        keyframes = {id(snapshot): snapshot for timeline in timelines for snapshot in timeline.keyframes}
        # An engine that has stepped holds its lattice twice.
        runs = sum(2 * timeline.run.nbytes + timeline.run.history.nbytes for timeline in timelines)
        packed = sum(len(level.packed.packed) for level in self.levels if level.packed)
        return int(runs + packed + sum(snapshot.nbytes for snapshot in keyframes.values()))

    def share_memory(self, shown: Scene, budget: int) -> list[UndoLevel]:
        """Divide the memory between the levels and the runs on show. Return the levels that `_trim` does.

        Unless they hold marks, the levels never take so much that a run could not keep two keyframes.
        """
        room = int(budget * (1 - THEORY_SHARE))
        two_keyframes = 2 * sum(timeline.run.nbytes for timeline in shown.runs)
        reserved = min(room, max(room - int(budget * UNDO_SHARE), two_keyframes))
        lost = self._trim(room - reserved, shown)
        share = max(reserved, room - self.nbytes) // len(shown.runs)
        for timeline in shown.runs:
            timeline.budget = share
            timeline.shrink(share)
        return lost

    def _trim(self, budget: int, shown: Scene) -> list[UndoLevel]:
        """Keep to the budget and to MOST_LEVELS, and return the dropped levels that held a run of their own.

        Keyframes go before levels do, since they can be made again. One level each way always stays, and one
        with marks of its own is only set aside.
        """
        marked = self.own_marks(shown)
        spare = [level for level in self.aside if level not in marked]
        dropped: list[UndoLevel] = []

        def take_one(levels: list[UndoLevel]) -> None:
            level = _pop_least_needed(levels)
            (self.aside if level in marked else dropped).append(level)

        for levels in (self.behind, self.ahead):
            while len(levels) > MOST_LEVELS:
                take_one(levels)
        while self.nbytes > budget or len(spare) > MOST_LEVELS:
            crowded = [timeline for timeline in self._timelines() if len(timeline.keyframes) > 1]
            levels = max(self.behind, self.ahead, key=len)
            if spare:
                self.aside.remove(spare.pop(0))
            elif crowded:
                for timeline in crowded:
                    timeline.thin()
            elif len(levels) > 1:
                take_one(levels)
            else:
                break
        return [level for level in dropped if not level.redundant]


@dataclass(frozen=True)
class Exploration:
    """All that a save gives the app: a scene, the ways back from it, and a sweep."""

    scene: Scene
    checkpoints: Checkpoints = field(default_factory=Checkpoints)
    sweep: "LiveSweep | None" = None
    # What the user should hear on opening it.
    warnings: tuple[str, ...] = ()


def _pop_least_needed(levels: list[UndoLevel]) -> UndoLevel:
    """Remove and return the oldest redundant level, or else the oldest. The nearest one stays."""
    redundant = (index for index, level in enumerate(levels[:-1]) if level.redundant)
    return levels.pop(next(redundant, 0))
