"""The runs that are on show together, and where they came from."""

import copy
import uuid
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from tui_ppca.engine.base import Array
from tui_ppca.live.gallery import Gallery, setting_in_words, values_now
from tui_ppca.live.probe import Probe
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import Stepper
from tui_ppca.runs.timeline import Timeline


def new_identity() -> str:
    return uuid.uuid4().hex[:12]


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
    # The save that it was opened from.
    path: Path | None = None
    # The same for all that has grown from one opened model, preset or save.
    family: str = field(default_factory=new_identity)


@dataclass(frozen=True)
class Scene:
    """Everything that is on show at one time: one run, a run and its twin, or the runs of a gallery."""

    label: Label
    runs: tuple[Timeline[Run], ...]
    # The index of the run that a twin's parameter keys steer, or of a gallery's chosen tile.
    steered: int = 0
    gallery: Gallery | None = None
    paused: bool = False
    theory_name: str = ""
    theory: Timeline[Stepper] | None = None
    # One for each run, or none.
    probes: tuple[Probe, ...] = ()

    @property
    def main(self) -> int:
        """The index of the run that a save gives to scripts: a gallery's chosen one, and else the first."""
        return self.steered if self.gallery else 0

    def name_of(self, index: int) -> str:
        """Return what to call one of the runs in a sentence."""
        if self.gallery:
            run = self.runs[index].run
            setting = self.gallery.settings[index]
            if run.time >= self.gallery.opened_at:
                setting = values_now(setting, run.params)
            return f"the tile with {setting_in_words(setting, run.model, run.params)}"
        if len(self.runs) == 1:
            return "this run"
        return "the twin" if index else "the first run"

    @property
    def steered_name(self) -> str:
        return self.name_of(self.steered)

    @property
    def marks(self) -> frozenset[str]:
        """The identities of its marks."""
        return frozenset(mark.identity for mark in self.runs[self.steered].marks)

    @property
    def timelines(self) -> list[Timeline[Any]]:
        """All that take memory."""
        return [each for each in (*self.runs, self.theory, self.gallery and self.gallery.base) if each]

    def copy(self) -> "Scene":
        """Return a scene that stays as it is while the runs of this one go on."""
        return replace(
            self,
            runs=tuple(timeline.copy() for timeline in self.runs),
            theory=self.theory and self.theory.copy(),
            probes=copy.deepcopy(self.probes),
        )
