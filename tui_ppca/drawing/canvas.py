"""A grid of coloured characters, on which a plot is put together."""

from collections.abc import Iterator

import numpy as np
from rich.cells import cell_len

from tui_ppca.drawing.colours import Colour
from tui_ppca.errors import plain

# Some letters, their colour, and the colour behind them unless that is the page's own.
TextRun = tuple[str, Colour, Colour | None]


def split_into_cells(text: str) -> list[str]:
    """Return what each character cell holds. A wide letter takes two, of which the second is empty."""
    cells: list[str] = []
    for letter in plain(text):
        width = cell_len(letter)
        if width:
            cells += [letter, ""][:width]
        elif cells:
            cells[-1] += letter
    return cells


class Canvas:
    """Letters, each with an ink, its foreground colour, and a paper, its background.

    Both are indices of colours, and 0 is the usual one.
    """

    def __init__(self, width: int, height: int, ink: Colour) -> None:
        self.letters = np.full((height, width), " ", object)
        self.inks = np.zeros((height, width), int)
        self.papers = np.zeros((height, width), int)
        self._colours = [ink]

    def index(self, colour: Colour | None) -> int:
        """Return the index by which inks and papers refer to a colour."""
        if colour is None:
            return 0
        if colour not in self._colours[1:]:
            self._colours.append(colour)
        return self._colours.index(colour, 1)

    def write(self, row: int, column: int, text: str, colour: Colour | None = None) -> None:
        """Write as much of the text as fits before the right edge."""
        cells = split_into_cells(text)[: self.letters.shape[1] - column]
        if cells and cell_len(cells[-1]) > 1:
            cells[-1] = " "
        where = np.s_[row, column : column + len(cells)]
        self.letters[where] = cells
        self.inks[where] = self.index(colour)

    def rows(self) -> Iterator[list[TextRun]]:
        """Yield each row as runs of one colour."""
        # A space takes the ink of the letter before it, which saves escapes.
        columns = np.where(self.letters == " ", 0, np.arange(self.letters.shape[1]))
        inks = np.take_along_axis(self.inks, np.maximum.accumulate(columns, axis=1), axis=1)
        changes = np.diff(inks * len(self._colours) + self.papers, prepend=-1) != 0
        paper_colours = [None, *self._colours[1:]]
        for row, letters in enumerate(self.letters.tolist()):
            starts = np.flatnonzero(changes[row]).tolist()
            runs = []
            for start, end in zip(starts, [*starts[1:], None], strict=True):
                ink = self._colours[inks[row, start]]
                paper = paper_colours[self.papers[row, start]]
                runs.append(("".join(letters[start:end]), ink, paper))
            yield runs
