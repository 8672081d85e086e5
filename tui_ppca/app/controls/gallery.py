"""Keys that open a gallery, choose among its tiles, and change its values."""

from collections.abc import Callable

from textual.geometry import Size

from tui_ppca.app.actions import AROUND, Hint, Keyed, action
from tui_ppca.app.controls.comparing import keep_steered
from tui_ppca.app.opening import take_up
from tui_ppca.app.pages.menu import Menu
from tui_ppca.app.panels.parameters import ParameterPanel
from tui_ppca.app.prompt import Prompt
from tui_ppca.app.text import moved
from tui_ppca.app.ui_state import UiState
from tui_ppca.errors import InputError
from tui_ppca.live import comparing
from tui_ppca.live.gallery import (
    OPENING,
    Axes,
    RangeChooser,
    Setting,
    check_room,
    most_tiles,
    read_gallery,
    settings_of,
    thinned,
)
from tui_ppca.live.live_run import LiveRun
from tui_ppca.models.parameters import Choice, Number, in_words, show

_NEW_VALUES = "the change of the gallery's values"


def _chooser(live: LiveRun) -> RangeChooser:
    """Return a chooser for the run that new tiles would start from."""
    run = ((live.gallery and live.gallery.base) or live.steered_timeline).run
    return RangeChooser(run.model, run.params)


class GalleryKeys(Keyed):
    """Steers the gallery. `grid` gives its columns and rows, and `readable_grid` those for a new one."""

    title = "Gallery"

    def __init__(
        self,
        ui: UiState,
        parameters: ParameterPanel,
        grid: Callable[[], Size],
        readable_grid: Callable[[], Size],
    ) -> None:
        super().__init__(ui)
        self._parameters = parameters
        self._grid = grid
        self._readable_grid = readable_grid

    def hints(self) -> list[Hint]:
        return [
            ("←↓↑→", "choose"),
            ("enter", "keep"),
            ("z Z", "range"),
            ("esc", "leave"),
            ("G", "more"),
            ("u", "undo"),
            ("tab", "parameters"),
            ("[ ]", "jump"),
            ("c", "chart"),
        ]

    @property
    def _axes(self) -> Axes:
        gallery = self.ui.frame.gallery
        if gallery is None:
            raise InputError("There is no gallery; G opens one")
        return gallery.axes

    @property
    def _chosen(self) -> Setting:
        return settings_of(self._axes)[self.ui.frame.steered_index]

    async def _open(self, make_axes: Callable[[LiveRun], Axes], undo_label: str) -> None:
        """Show the gallery whose axes a function gives, on the worker's thread."""
        view = self.ui.view
        chosen = self._chosen if self.ui.frame.gallery else {}
        await self.ui.call(
            lambda live: comparing.open_gallery(live, make_axes(live), chosen, undo_label, view),
            "Making the tiles",
        )
        await take_up(self.ui, None)

    @action("G", "Open a gallery of the chosen parameter's values; then add a second, or type the values")
    async def open_or_extend(self) -> None:
        if self.ui.frame.gallery:
            self._offer_more()
            return
        key = self._parameters.knob.parameter.key
        readable = self._readable_grid().area

        def first_axes(live: LiveRun) -> Axes:
            check_room(2, live.steered)
            count = min(readable, most_tiles(live.steered))
            axes = {key: _chooser(live).first_range(key, count, {})}
            if count < readable:
                live.tell(f"{readable} tiles would not fit in memory, so there are {count}")
            elif live.player.paused:
                live.tell("The tiles have the same cells and the same luck; space runs them")
            return axes

        await self._open(first_axes, OPENING)

    def _offer_more(self) -> None:
        """Offer each other parameter for the rows, and a prompt for the values."""
        across = next(iter(self._axes))
        knobs = [
            knob
            for knob in self._parameters.knobs
            if isinstance(knob.parameter, Number | Choice) and knob.parameter.key != across
        ]
        entries = [(knob.parameter.name, f"down the rows; now {in_words(knob.value)}") for knob in knobs]

        async def choose(index: int) -> None:
            if index < len(knobs):
                await self._add_rows(across, knobs[index].parameter.key)
            else:
                self._ask_for_values()

        self.ui.modes.append(
            Menu(self.ui, "A second parameter", [*entries, ("type", "the values yourself")], choose)
        )

    async def _add_rows(self, across: str, down: str) -> None:
        """Keep as many values of one parameter as there are columns, and vary another down the rows."""
        columns, rows = self._readable_grid()
        first = {across: thinned(self._axes[across], columns, self._chosen[across])}
        await self._open(
            lambda live: {**first, down: _chooser(live).first_range(down, rows, first)}, _NEW_VALUES
        )

    def _ask_for_values(self) -> None:
        frame = self.ui.frame

        async def accept(text: str) -> None:
            axes = read_gallery(text.split(), frame.model, frame.steered.params)
            await self._open(lambda live: axes, _NEW_VALUES)

        present = " ".join(
            f"{frame.model.parameters.name_of(key, frame.params)}={','.join(map(show, values))}"
            for key, values in self._axes.items()
        )
        advice = "Give one parameter or two, each as NAME=FROM:TO:COUNT or NAME=V1,V2."
        self.ui.modes.append(Prompt(self.ui, "Gallery:", present, accept, advice))

    async def leave(self) -> None:
        """Close the gallery without choosing a tile."""
        await self.ui.call(comparing.leave_gallery, "Closing the gallery")
        await take_up(self.ui, None)

    async def choose(self, index: int) -> None:
        await self.ui.call(lambda live: comparing.steer(live, index))

    @action(AROUND, "Choose a tile; so does a click", "arrows hjkl", needs_focus=True)
    async def move(self, right: int, down: int) -> None:
        frame = self.ui.frame
        columns, rows = self._grid()
        row, column = divmod(frame.steered_index, columns)
        # One parameter's values read on from the end of a row to the start of the next.
        column = column + right if len(self._axes) == 1 else moved(column, right, columns)
        await self.choose(moved(moved(row, down, rows) * columns, column, len(frame.runs)))

    @action("enter", "Go on with that one alone", risk="always", needs_focus=True)
    async def keep(self) -> None:
        await keep_steered(self.ui)

    @action(
        {"z": (True,), "Z": (False,)}, "Narrow or widen the range around it", risk="past", needs_focus=True
    )
    async def zoom(self, is_closer: bool) -> None:
        axes = self._axes
        chosen = self._chosen
        await self._open(lambda live: _chooser(live).zoomed(axes, chosen, is_closer), _NEW_VALUES)
