"""A square cursor on the lattice, to paint with or to place the probe."""

from textual import events

from tui_ppca.app.actions import AROUND, SHIFTED, Hint, Mode, action
from tui_ppca.app.panes.lattice import cell_under
from tui_ppca.app.ui_state import UiState
from tui_ppca.errors import InputError
from tui_ppca.runs.brush import Point, Stroke, background

SIDES = (1, 3, 5, 9, 15, 25, 51, 101)
STRIDE = 8


class Cursor(Mode):
    passes_keys = True

    def __init__(self, ui: UiState, place: Point | None = None, side: int = 3) -> None:
        super().__init__(ui)
        (left, top), (width, height) = ui.frame.viewport.corner, ui.frame.viewport.extent
        self._place, self.side = place or (left + width // 2, top + height // 2), side

    @property
    def place(self) -> Point:
        (column, row), (width, height) = self._place, self.ui.frame.size
        return max(0, min(column, width - 1)), max(0, min(row, height - 1))

    async def moved(self, start: Point) -> None:
        pass

    @action(AROUND, "Move the cursor", "arrows hjkl")
    async def move(self, right: int, down: int) -> None:
        start, viewport = self.place, self.ui.frame.viewport
        self._place = (start[0] + right * viewport.shrink, start[1] + down * viewport.shrink)
        if not all(
            0 <= at - first < seen
            for at, first, seen in zip(self.place, viewport.corner, viewport.extent, strict=True)
        ):
            self.ui.centre = self.place
        await self.moved(start)

    @action(SHIFTED, f"Move it by {STRIDE}", "HJKL")
    async def stride(self, right: int, down: int) -> None:
        await self.move(right * STRIDE, down * STRIDE)

    @action({"<": (-1,), ">": (1,)}, "Make it smaller or larger")
    async def resize(self, direction: int) -> None:
        self.side = SIDES[max(0, min(len(SIDES) - 1, SIDES.index(self.side) + direction))]
        await self.moved(self.place)

    async def point(self, event: events.MouseEvent) -> bool:
        cell = cell_under(self.ui, event.x, event.y)
        if cell is None or not isinstance(event, events.MouseDown | events.MouseMove):
            return False
        start, self._place = self.place, cell
        await self.dragged(start if isinstance(event, events.MouseMove) else None, event.button)
        return True

    async def dragged(self, start: Point | None, button: int) -> None:
        """With no start, the button has just gone down."""
        await self.moved(start or self.place)


class PaintCursor(Cursor):
    title = "Paint"
    _species: int | None = 0
    _pen_down = False

    @property
    def species(self) -> int | None:
        return None if self._species is None else min(self._species, len(self.ui.frame.species) - 1)

    def hints(self) -> list[Hint]:
        names, behind = self.ui.frame.species, background(self.ui.frame.model)
        erasing = "erase" if behind == "empty" else behind
        return [
            (f"0-{len(names)}", erasing if self.species is None else names[self.species]),
            ("enter", "dab"),
            ("d", "lift pen" if self._pen_down else "draw"),
            ("< >", f"size {self.side}"),
            ("F", "fill"),
            ("X", "clear"),
            ("u", "undo"),
            ("esc", "done"),
        ]

    async def _paint(self, stroke: Stroke, continued: bool = False) -> None:
        await self.ui.call(lambda live: live.paint(stroke, continued), "PaintCursor")

    async def moved(self, start: Point) -> None:
        if self._pen_down:
            await self._paint(Stroke(self.species, self.side, (start, self.place)), continued=True)

    async def dragged(self, start: Point | None, button: int) -> None:
        species = self.species if button == 1 else None
        await self._paint(Stroke(species, self.side, (start or self.place, self.place)), start is not None)

    @action({str(number): (number,) for number in range(9)}, "Choose a species; 0 erases", "0-8")
    async def choose(self, number: int) -> None:
        if number > len(self.ui.frame.species):
            raise InputError(f"There is no species {number}; choose 0 to {len(self.ui.frame.species)}")
        self._species = number - 1 if number else None

    @action(
        "enter",
        "Paint under the cursor; the mouse's left button paints too, and its right erases",
        risk="always",
    )
    async def dab(self) -> None:
        await self.dragged(None, 1)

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


class Probing(Cursor):
    title = "Probe"

    def hints(self) -> list[Hint]:
        return [("←↓↑→", "move"), ("< >", f"size {self.side}"), ("c", "chart"), ("enter", "done")]

    async def moved(self, start: Point) -> None:
        self.ui.probe = (self.place, self.side)
        await self.ui.show(chart=self.ui.view.chart if self.ui.view.chart.startswith("probe") else "probe")

    @action("enter escape p", "Leave the probe there")
    async def leave(self) -> None:
        self.close()
