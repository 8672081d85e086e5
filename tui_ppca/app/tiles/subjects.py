"""What each tile shows: a run or a theory, all in one form."""

from dataclasses import dataclass

import numpy as np

from tui_ppca.drawing.painter import Picture
from tui_ppca.engine.base import Array
from tui_ppca.live.frames import Frame, RunFrame

# A run's subject has the run's index. These are those of the first run, a twin and the theory.
FIRST = 0
TWIN = 1
THEORY = -1


@dataclass(frozen=True)
class Subject:
    """A run or a theory at one frame."""

    index: int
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
    """Return the runs in order, and then any theory."""
    area = frame.size[0] * frame.size[1]
    subjects = [
        Subject(index, run, run.record, run.future, run.picture, area) for index, run in enumerate(frame.runs)
    ]
    if theory := frame.theory:
        no_future = np.empty((0, theory.record.shape[1]))
        subjects.append(Subject(THEORY, frame, theory.record, no_future, theory.picture, theory.area))
    return subjects
