"""What `u` and `U` go back and forth between, in bounded memory."""

from dataclasses import dataclass
from pathlib import Path

from tui_ppca.engine.base import Array
from tui_ppca.files.view import View
from tui_ppca.live.probe import Probe
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import Stepper
from tui_ppca.runs.timeline import Timeline

MOST_LEVELS = 100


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


@dataclass(frozen=True)
class Checkpoint:
    """Everything as it was on one side of a deed, which is named as in "the fill"."""

    deed: str
    label: Label
    paused: bool
    timeline: Timeline[Run]
    theory_name: str
    theory: Timeline[Stepper] | None
    probe: Probe | None
    # Only if the deed brought in another lattice.
    view: View | None

    @property
    def timelines(self) -> list[Timeline[Run] | Timeline[Stepper]]:
        return [self.timeline, self.theory] if self.theory else [self.timeline]


class Checkpoints:
    def __init__(self) -> None:
        # In both, the nearest is last.
        self.behind: list[Checkpoint] = []
        self.ahead: list[Checkpoint] = []

    def _timelines(self) -> list[Timeline[Run] | Timeline[Stepper]]:
        return [timeline for each in (*self.behind, *self.ahead) for timeline in each.timelines]

    def _bare_bytes(self) -> int:
        # An engine that has stepped holds its lattice twice.
        return sum(2 * each.run.nbytes + each.run.history.nbytes for each in self._timelines())

    def _keyframe_bytes(self) -> int:
        shared = {id(snapshot): snapshot for timeline in self._timelines() for snapshot in timeline.keyframes}
        return sum(snapshot.nbytes for snapshot in shared.values())

    @property
    def nbytes(self) -> int:
        return self._bare_bytes() + self._keyframe_bytes()

    def add(self, checkpoint: Checkpoint) -> None:
        """What was undone stays within reach of redo, so that a stray key after an undo loses nothing."""
        self.behind, self.ahead = [*self.behind[1 - MOST_LEVELS :], checkpoint], self.ahead[-MOST_LEVELS:]

    def trim(self, budget: int) -> None:
        """Keyframes go before levels do, since they can be made again. One level each way always stays."""
        while self.nbytes > budget:
            if crowded := [each for each in self._timelines() if len(each.keyframes) > 1]:
                for timeline in crowded:
                    timeline.thin()
            elif len(longer := max(self.behind, self.ahead, key=len)) > 1:
                del longer[0]
            else:
                return
