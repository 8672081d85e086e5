"""What each tile shows: the first run, its twin or a theory, all in one form."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tui_ppca.drawing.painter import Picture
from tui_ppca.engine.base import Array
from tui_ppca.live.frames import Frame, RunFrame

Kind = Literal["first", "twin", "theory"]
KINDS: tuple[Kind, ...] = ("first", "twin", "theory")


@dataclass(frozen=True)
class Subject:
    """A run or a theory at one frame."""

    kind: Kind
    # The run whose parameters, species and colours it has. A theory has those of the first.
    run: RunFrame
    # Rows of time and densities, up to the present and after it.
    record: Array
    future: Array
    picture: Picture
    # The number of its cells, which a theory of densities does not have.
    area: int | None

    @property
    def densities(self) -> list[float]:
        densities: list[float] = self.record[-1, 1:].tolist()
        return densities


def subjects_of(frame: Frame) -> list[Subject]:
    """Return the first run, and then any twin and any theory."""
    area = frame.size[0] * frame.size[1]
    subjects = [Subject("first", frame, frame.record, frame.future, frame.picture, area)]
    if twin := frame.twin:
        subjects.append(Subject("twin", twin, twin.record, twin.future, twin.picture, area))
    if theory := frame.theory:
        no_future = np.empty((0, theory.record.shape[1]))
        subjects.append(Subject("theory", frame, theory.record, no_future, theory.picture, theory.area))
    return subjects


def with_room(subjects: list[Subject], tiles: int, frame: Frame) -> list[Subject]:
    """Return those that get one of so many tiles. The theory goes first, and then the run not steered."""
    if tiles == 1 and frame.steers_twin:
        return subjects[1:2]
    return subjects[:tiles]
