"""A square cursor on the lattice, to paint with or to place the probe."""

from textual import events

from tui_ppca.app.actions import AROUND, SHIFTED, Hint, Mode, action
from tui_ppca.app.controls.lattice import LatticeView
from tui_ppca.app.text import moved
from tui_ppca.app.ui_state import UiState
from tui_ppca.errors import InputError
from tui_ppca.live.probe import Square
from tui_ppca.runs.brush import Point, Stroke

SIDES = (1, 3, 5, 9, 15, 25, 51, 101)
STRIDE = 8
LEFT_BUTTON = 1


class Cursor(Mode):
    """A square of cells that the arrows and the mouse move. Other keys still reach the run."""

    passes_keys = True

    def __init__(self, ui: UiState, lattice: LatticeView, place: Point | None = None, side: int = 3) -> None:
        super().__init__(ui)
        self._lattice = lattice
        self._place = place or lattice.middle
        self.side = side

    @property
    def place(self) -> Point:
        """Its middle cell, kept within a lattice that may have been replaced by a smaller one."""
        column, row = self._place
        width, height = self.ui.frame.size
        return max(0, min(column, width - 1)), max(0, min(row, height - 1))

    @property
    def square(self) -> Square:
        return self.place, self.side

    async def moved(self, start: Point) -> None:
        """Act on a move from `start` to its present place, or on a change of its size."""

    async def dragged(self, start: Point | None, button: int) -> None:
        """Act on a move of the mouse. With no `start`, the button has just gone down."""
        await self.moved(start or self.place)

    @action(AROUND, "Move the cursor", "arrows hjkl")
    async def move(self, right: int, down: int) -> None:
        start = self.place
        cells_per_dot = self.ui.frame.viewport.cells_per_dot
        self._place = (start[0] + right * cells_per_dot, start[1] + down * cells_per_dot)
        self._lattice.bring_into_view(self.place)
        await self.moved(start)

    @action(SHIFTED, f"Move it by {STRIDE}", "HJKL")
    async def stride(self, right: int, down: int) -> None:
        await self.move(right * STRIDE, down * STRIDE)

    @action({"<": (-1,), ">": (1,)}, "Make it smaller or larger")
    async def resize(self, direction: int) -> None:
        self.side = SIDES[moved(SIDES.index(self.side), direction, len(SIDES))]
        await self.moved(self.place)

    async def point(self, event: events.MouseEvent) -> bool:
        cell = self._lattice.cell_under(event.x, event.y)
        if cell is None or not isinstance(event, events.MouseDown | events.MouseMove):
            return False
        start = self.place if isinstance(event, events.MouseMove) else None
        self._place = cell
        await self.dragged(start, event.button)
        return True


class PaintCursor(Cursor):
    """Paints a species on the lattice, or erases."""

    title = "Paint"

    def __init__(self, ui: UiState, lattice: LatticeView) -> None:
        super().__init__(ui, lattice)
        self._species: int | None = 0
        self._pen_down = False

    @property
    def species(self) -> int | None:
        """The index of the species that it paints, or None if it erases."""
        if self._species is None:
            return None
        return min(self._species, len(self.ui.frame.species) - 1)

    def _paint_name(self) -> str:
        if self.species is not None:
            return self.ui.frame.species[self.species]
        state = self.ui.frame.model.lattice.background
        return "erase" if state == "empty" else state

    def hints(self) -> list[Hint]:
        return [
            (f"0-{len(self.ui.frame.species)}", self._paint_name()),
            ("enter", "dab"),
            ("d", "lift pen" if self._pen_down else "draw"),
            ("< >", f"size {self.side}"),
            ("F", "fill"),
            ("X", "clear"),
            ("u", "undo"),
            ("esc", "done"),
        ]

    async def _paint(self, stroke: Stroke, continued: bool = False) -> None:
        await self.ui.call(lambda live: live.paint(stroke, continued), "Painting")

    async def moved(self, start: Point) -> None:
        if self._pen_down:
            await self.dragged(start, LEFT_BUTTON)

    async def dragged(self, start: Point | None, button: int) -> None:
        species = self.species if button == LEFT_BUTTON else None
        stroke = Stroke(species, self.side, (start or self.place, self.place))
        await self._paint(stroke, continued=start is not None)

    @action({str(number): (number,) for number in range(9)}, "Choose a species; 0 erases", "0-8")
    async def choose(self, number: int) -> None:
        count = len(self.ui.frame.species)
        if number > count:
            raise InputError(f"There is no species {number}; choose 0 to {count}")
        self._species = number - 1 if number else None

    @action(
        "enter",
        "Paint; so does the mouse's left button, and its right erases",
        risk="always",
    )
    async def dab(self) -> None:
        await self.dragged(None, LEFT_BUTTON)

    @action("d", "Put the pen down or lift it; while down, moving draws", risk="always")
    async def pen(self) -> None:
        self._pen_down = not self._pen_down
        if self._pen_down:
            await self.dab()

    @action("F", "Fill the lattice with the species", risk="always")
    async def fill(self) -> None:
        await self._paint(Stroke(self.species))

    @action("X", "Clear the lattice", risk="always")
    async def clear(self) -> None:
        await self._paint(Stroke(None))

    @action("escape e", "Stop painting")
    async def leave(self) -> None:
        self.close()


class ProbeCursor(Cursor):
    """Places the probe, and has the chart follow it."""

    title = "Probe"

    def hints(self) -> list[Hint]:
        return [("←↓↑→", "move"), ("< >", f"size {self.side}"), ("c", "chart"), ("enter", "done")]

    async def moved(self, start: Point) -> None:
        chart = self.ui.view.chart
        await self.ui.show(
            chart=chart if chart.startswith("probe") else "probe", probe=(*self.place, self.side)
        )

    @action("enter escape p", "Leave the probe there")
    async def leave(self) -> None:
        self.close()
