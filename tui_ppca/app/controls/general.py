"""Keys that lead elsewhere, and the one list of everything that has keys."""

import functools
from collections.abc import Awaitable, Callable

from tui_ppca.app.actions import Hint, Keyed, action
from tui_ppca.app.controls.capping import Capping
from tui_ppca.app.controls.comparing import Comparing
from tui_ppca.app.controls.cursors import Cursor, PaintCursor, Probing
from tui_ppca.app.controls.editing import Editing
from tui_ppca.app.controls.filing import Filing
from tui_ppca.app.controls.playback import Playback
from tui_ppca.app.controls.viewing import Panning, Viewing
from tui_ppca.app.pages.browser import Browser, open_file
from tui_ppca.app.pages.menu import Menu
from tui_ppca.app.pages.reading import Reading, account_rows, key_rows
from tui_ppca.app.pages.sweep import SweepPage
from tui_ppca.app.panes.models import ModelPanel
from tui_ppca.app.panes.parameters import ParameterPanel
from tui_ppca.app.panes.sidebar import Sidebar
from tui_ppca.app.ui_state import UiState
from tui_ppca.errors import InputError
from tui_ppca.files.library import presets
from tui_ppca.files.model_files import own_models
from tui_ppca.files.saves import Save
from tui_ppca.live.probe import default_side
from tui_ppca.models import EXAMPLES, MODELS

Command = tuple[str, str, Callable[[], Awaitable[object]]]


class General(Keyed):
    title = "General"

    def __init__(
        self, ui: UiState, sidebar: Sidebar, quit: Callable[[], object], suspend: Callable[[], object]
    ) -> None:
        super().__init__(ui)
        self._sidebar, self._quit, self._suspend = sidebar, quit, suspend
        self.sweep: SweepPage | None = None
        self.playback, self.comparing, self.filing = Playback(ui), Comparing(ui), Filing(ui)
        self.editing = Editing(ui)
        self.controls: list[Keyed] = [
            self.playback,
            self.comparing,
            self.filing,
            self.editing,
            Viewing(ui),
            Capping(ui),
            self,
        ]

    def hints(self) -> list[Hint]:
        return [
            ("w", "sweep"),
            ("e", "paint"),
            *self.editing.hints(),
            ("x", "export"),
            ("c", "chart"),
            ("f", "full screen"),
            (":", "commands"),
        ]

    @action({"tab": (1,), "shift+tab": (-1,)}, "Move between parameters, models and the lattice", "tab")
    async def next_panel(self, step: int) -> None:
        if self.ui.layout.sidebar:
            self._sidebar.cycle(step)
        self.ui.full_screen = False

    def _take_cursor(self, cursor: Cursor) -> None:
        self.ui.modes[:] = [cursor]

    @action("e", "Paint")
    async def paint(self) -> None:
        self._take_cursor(PaintCursor(self.ui))

    @action("p", "Place the probe, which charts one cell or a small patch")
    async def probe(self) -> None:
        frame = self.ui.frame
        cursor = Probing(self.ui, *(frame.probe_place or (None, default_side(frame.model))))
        self._take_cursor(cursor)
        await cursor.moved(cursor.place)

    @action("w", "Sweep the chosen parameter", risk="always")
    async def start_sweep(self) -> None:
        page = SweepPage(self.ui, self._sidebar.parameters.knob)
        if self.sweep:
            self.sweep.cancel()
        self.sweep = page
        await self.show_sweep()

    @action("W", "Go back to the last sweep")
    async def show_sweep(self) -> None:
        if self.sweep is None:
            raise InputError("There has been no sweep yet; w starts one")
        self.ui.modes[:] = [self.sweep]

    @action("i", "Read about the model and its parameters")
    async def about(self) -> None:
        name, save = self.ui.frame.label.name, self.ui.frame.recipe
        if self._sidebar.focus is self._sidebar.models:
            name, save = self._sidebar.models.target()
        self.ui.modes.append(Reading(self.ui, functools.partial(account_rows, name, save)))

    def _commands(self) -> list[Command]:
        commands: list[Command] = []
        for owner in (*self.controls, self._sidebar.parameters):
            for each in owner.actions():
                ways = {arguments: key for key, arguments in reversed(list(each.keys.items()))}
                words = each.help if owner in self.controls else f"Parameter: {each.help.lower()}"
                commands += [
                    (key, words, functools.partial(owner.press, key)) for key in [*ways.values()][::-1][:2]
                ]
        shipped = [("", Save.of_model(model)) for model in (MODELS | EXAMPLES).values()]
        for name, save in [*shipped, *presets().items()]:
            words = f"Open {name or save.model.name}: {save.note or save.model.about.summary}"
            commands.append(("", words, functools.partial(self.ui.open, name, save)))
        return commands + [
            ("", f"Open {name}: your model", functools.partial(open_file, self.ui, path, ""))
            for name, path in own_models().items()
        ]

    @action(": ctrl+p", "Search all commands, models and presets")
    async def palette(self) -> None:
        commands = self._commands()
        entries = [(key, words) for key, words, _ in commands]
        self.ui.modes.append(Menu(self.ui, "Commands", entries, lambda index: commands[index][2]()))

    @action("?", "Help: all the keys")
    async def help(self) -> None:
        self.ui.modes.append(Reading(self.ui, functools.partial(key_rows, KEY_GROUPS)))

    @action("escape", "Stop seeking, close a message, or leave full screen")
    async def dismiss(self) -> None:
        frame, notices = self.ui.frame, self.ui.notices
        if frame.paused and frame.seeking:
            await self.ui.call(lambda live: live.pause(True))
        elif frame.warning in ("", notices.dismissed):
            self.ui.full_screen = False
        notices.dismissed = frame.warning

    @action("ctrl+z", "Suspend; fg brings it back")
    async def suspend(self) -> None:
        self._suspend()

    @action("q ctrl+c", "Quit, with an autosave", risk="always")
    async def quit(self) -> None:
        self._quit()


KEY_GROUPS: tuple[type[Keyed], ...] = (
    *(Playback, General, ParameterPanel, ModelPanel, Panning, Viewing, Capping, Comparing, Filing, Editing),
    *(Browser, PaintCursor, Probing, SweepPage),
)
