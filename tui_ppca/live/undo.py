"""What `u` and `U` go back and forth between, in bounded memory."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tui_ppca.engine.base import Array
from tui_ppca.files.attachments import Attachment
from tui_ppca.files.view import View
from tui_ppca.live.probe import Probe
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import Stepper
from tui_ppca.runs.timeline import Timeline

if TYPE_CHECKING:
    from tui_ppca.experiments.sweeps.live_sweep import LiveSweep

MOST_LEVELS = 100
# Shares of the rewind memory.
THEORY_SHARE = 1 / 8
UNDO_SHARE = 1 / 2


@dataclass(frozen=True)
class Label:
    """Where a run came from."""

    name: str = ""
    note: str = ""
    source: str = ""
    # A user's cells, to restart from.
    cells: Array | None = None
    # The copy of its model that was made to be edited.
    model_file: Path | None = None
    # Whether it is the run that `ppca` shows when it is asked for nothing.
    is_demonstration: bool = False


@dataclass(frozen=True)
class Scene:
    """Everything that is on show at one time."""

    label: Label
    timeline: Timeline[Run]
    twin: Timeline[Run] | None = None
    steers_twin: bool = False
    paused: bool = False
    theory_name: str = ""
    theory: Timeline[Stepper] | None = None
    probe: Probe | None = None

    @property
    def steered_name(self) -> str:
        """What to call the run that takes changes of parameters."""
        if self.twin is None:
            return "this run"
        return "the twin" if self.steers_twin else "the first run"

    @property
    def timelines(self) -> list[Timeline[Any]]:
        return [timeline for timeline in (self.timeline, self.twin, self.theory) if timeline]

    def copy(self) -> "Scene":
        """Return a scene that stays as it is while the runs of this one go on."""
        return replace(
            self,
            timeline=self.timeline.copy(),
            twin=self.twin and self.twin.copy(),
            theory=self.theory and self.theory.copy(),
            probe=copy.deepcopy(self.probe),
        )


@dataclass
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

    def unpack(self) -> "Checkpoint":
        return self


@dataclass(frozen=True)
class SavedCheckpoint:
    """A checkpoint from a save, which stays packed until it is wanted."""

    undo_label: str
    redundant: bool
    packed: Attachment
    unpack: Callable[[], Checkpoint]
    timelines = ()


UndoLevel = Checkpoint | SavedCheckpoint


@dataclass
class Checkpoints:
    """The levels of undo and redo. In both lists the nearest is last."""

    behind: list[UndoLevel] = field(default_factory=list)
    ahead: list[UndoLevel] = field(default_factory=list)

    def _timelines(self) -> list[Timeline[Any]]:
        return [timeline for each in (*self.behind, *self.ahead) for timeline in each.timelines]

    @property
    def nbytes(self) -> int:
        """The memory that the levels take. Keyframes that several of them share count once."""
        timelines = self._timelines()
        keyframes = {id(snapshot): snapshot for timeline in timelines for snapshot in timeline.keyframes}
        # An engine that has stepped holds its lattice twice.
        runs = sum(2 * timeline.run.nbytes + timeline.run.history.nbytes for timeline in timelines)
        packed = sum(len(each.packed.packed) for each in (*self.behind, *self.ahead) if each.packed)
        return int(runs + packed + sum(snapshot.nbytes for snapshot in keyframes.values()))

    def share_memory(self, on_show: list[Timeline[Run]], budget: int) -> list[UndoLevel]:
        """Divide the memory between the levels and the runs on show. Return the levels that `trim` does.

        The levels never take so much that a run could not keep its start and one more keyframe.
        """
        room = int(budget * (1 - THEORY_SHARE))
        two_keyframes = 2 * sum(timeline.run.nbytes for timeline in on_show)
        reserved = min(room, max(room - int(budget * UNDO_SHARE), two_keyframes))
        lost = self.trim(room - reserved)
        share = max(reserved, room - self.nbytes) // len(on_show)
        for timeline in on_show:
            timeline.budget = share
            timeline.shrink(share)
        return lost

    def trim(self, budget: int) -> list[UndoLevel]:
        """Keep to the budget and to MOST_LEVELS, and return the dropped levels that held a run of their own.

        Keyframes go before levels do, since they can be made again. One level each way always stays.
        """
        dropped = []
        for levels in (self.behind, self.ahead):
            while len(levels) > MOST_LEVELS:
                dropped.append(_drop_one(levels))
        while self.nbytes > budget:
            crowded = [timeline for timeline in self._timelines() if len(timeline.keyframes) > 1]
            for timeline in crowded:
                timeline.thin()
            if crowded:
                continue
            levels = max(self.behind, self.ahead, key=len)
            if len(levels) <= 1:
                break
            dropped.append(_drop_one(levels))
        return [level for level in dropped if not level.redundant]


@dataclass(frozen=True)
class Exploration:
    """All that a save gives the app: a scene, the ways back from it, and a sweep."""

    scene: Scene
    checkpoints: Checkpoints = field(default_factory=Checkpoints)
    sweep: "LiveSweep | None" = None
    # What the user should hear on opening it.
    warnings: tuple[str, ...] = ()


def _drop_one(levels: list[UndoLevel]) -> UndoLevel:
    """Remove and return the oldest redundant level, or else the oldest. The nearest one stays."""
    redundant = (index for index, level in enumerate(levels[:-1]) if level.redundant)
    return levels.pop(next(redundant, 0))
