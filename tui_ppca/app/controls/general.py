"""Keys that lead elsewhere, and the one list of everything that has keys."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from tui_ppca.app.actions import Hint, Keyed, action
from tui_ppca.app.controls.comparing import TheoryKeys, TwinKeys
from tui_ppca.app.controls.cursors import PaintCursor, ProbeCursor
from tui_ppca.app.controls.editing import Editing
from tui_ppca.app.controls.filing import Filing
from tui_ppca.app.controls.gallery import GalleryKeys
from tui_ppca.app.controls.lattice import LatticeView
from tui_ppca.app.controls.marking import Marking
from tui_ppca.app.controls.playback import Playback
from tui_ppca.app.controls.terminal import TerminalKeys
from tui_ppca.app.pages.browser import SaveBrowser
from tui_ppca.app.pages.marks import MarksPage
from tui_ppca.app.pages.palette import command_palette
from tui_ppca.app.pages.reading import AboutPage, HelpPage
from tui_ppca.app.panels.main_view import MainView
from tui_ppca.app.panels.models import ModelPanel
from tui_ppca.app.panels.parameters import ParameterPanel
from tui_ppca.app.tiles.charts import TileCharts
from tui_ppca.app.ui_state import UiState
from tui_ppca.errors import InputError
from tui_ppca.files.library import after_lesson, is_lesson
from tui_ppca.live.probe import usual_side
from tui_ppca.terminal.link import Link

if TYPE_CHECKING:
    from tui_ppca.app.pages.sweep import SweepPage


def _sweep_page() -> type["SweepPage"]:
    """Return the sweep's page. It is imported only when wanted, as the experiments would slow the start."""
    from tui_ppca.app.pages.sweep import SweepPage

    return SweepPage


class General(Keyed):
    """Opens the cursors and the pages, and ends the app. It also makes the controls that have no panel."""

    title = "General"

    def __init__(
        self,
        ui: UiState,
        main: MainView,
        link: Link,
        quit: Callable[[], object],
        suspend: Callable[[], object],
    ) -> None:
        super().__init__(ui)
        self._main = main
        self._quit = quit
        self._suspend = suspend
        self.sweep: SweepPage | None = None
        self.playback = Playback(ui)
        self._marking = Marking(ui)
        self.filing = Filing(ui)
        self.editing = Editing(ui)
        self._theory = TheoryKeys(ui)
        # Everything that has keys in the main view.
        self.owners: list[Keyed] = [
            self.playback,
            self._marking,
            self._theory,
            main.twin,
            main.gallery,
            self.filing,
            self.editing,
            main.lattice,
            main.charts,
            main,
            TerminalKeys(ui, link),
            self,
            main.sidebar.parameters,
            main.sidebar.models,
        ]

    def hints(self) -> list[Hint]:
        """Return the keys of the whole main view for the footer, the most useful first."""
        pause, *other_playback = self.playback.hints()
        if self._main.focused_panel is self._main.gallery:
            return [
                pause,
                *self._main.gallery.hints(),
                *self._main.lattice.alone_hints(),
                *self._marking.hints(),
                *self.filing.hints(),
                ("x", "export"),
            ]
        arrows, *other_panel = self._main.focused_panel.hints()
        save, *other_filing = self.filing.hints()
        twin, *other_twin = self._main.twin.hints()
        theory, *other_theory = self._theory.hints()
        first = [pause, arrows]
        if self.ui.frame.paused:
            first.append(other_playback.pop(0))
        if self._main.shows_note:
            first.append(("esc", "hide note"))
        if self.ui.frame.gallery:
            return [*first, ("tab", "next panel"), save, *other_panel]
        return [
            *first,
            twin,
            *other_twin[:1],
            theory,
            *self._main.lattice.alone_hints(),
            ("tab", "models" if self._main.focused_panel is self._main.sidebar.parameters else "next panel"),
            ("G", "gallery"),
            save,
            *other_twin[1:],
            *other_theory,
            *self._marking.hints(),
            *other_filing,
            *other_panel,
            *other_playback,
            ("w", "sweep"),
            ("e", "paint"),
            *self.editing.hints(),
            ("x", "export"),
            ("c", "chart"),
            ("f", "full screen"),
            (":", "commands"),
        ]

    @action("e", "Paint")
    async def paint(self) -> None:
        self.ui.modes[:] = [PaintCursor(self.ui, self._main.lattice)]

    @action("p", "Place the probe, which charts one cell or a small patch")
    async def probe(self) -> None:
        frame = self.ui.frame
        place, side = frame.probe_place or (None, usual_side(frame.model))
        cursor = ProbeCursor(self.ui, self._main.lattice, place, side)
        self.ui.modes[:] = [cursor]
        await cursor.moved(cursor.place)

    @action("w", "Sweep the chosen parameter", risk="always")
    async def start_sweep(self) -> None:
        await self._show_sweep_page(_sweep_page().around(self.ui, self._main.sidebar.parameters.knob))

    @action("W", "Go back to the last sweep")
    async def show_sweep(self) -> None:
        job = self.ui.frame.sweep
        if job is None:
            raise InputError("There has been no sweep yet; w starts one")
        # A save or `u` may have brought in another sweep than the last page's.
        page = self.sweep
        if page is None or page.job is not job:
            page = _sweep_page()(self.ui, job)
        await self._show_sweep_page(page)

    async def _show_sweep_page(self, page: "SweepPage") -> None:
        if self.sweep and self.sweep is not page:
            self.sweep.cancel()
        self.sweep = page
        await page.go_on()
        self.ui.modes[:] = [page]

    @action("i", "Read about the model and its parameters")
    async def about(self) -> None:
        models = self._main.sidebar.models
        if self._main.focused_panel is models:
            page = AboutPage(self.ui, *models.target())
        else:
            page = AboutPage(self.ui, self.ui.frame.label.name, self.ui.frame.recipe)
        self.ui.modes.append(page)

    @action(": ctrl+p", "Search all commands, models and presets")
    async def palette(self) -> None:
        self.ui.modes.append(command_palette(self.ui, self.owners))

    @action("?", "Help: the keys")
    async def help(self) -> None:
        self.ui.modes.append(HelpPage(self.ui, key_groups()))

    @action("escape", "Stop seeking, close a message, hide the note, or leave full screen or a gallery")
    async def dismiss(self) -> None:
        frame = self.ui.frame
        if frame.paused and frame.seeking:
            await self.ui.call(lambda live: live.player.pause(True))
        elif frame.warning in ("", self.ui.notices.dismissed):
            if self._main.shows_note:
                self.ui.look(hide_note=True)
                if is_lesson(frame.label.name, frame.label.note):
                    self.ui.notices.say(after_lesson(frame.label.name))
            elif frame.gallery and not self.ui.view.full_screen:
                await self._main.gallery.leave()
            self.ui.look(full_screen=False)
        self.ui.notices.dismissed = frame.warning

    @action("ctrl+z", "Suspend; fg brings it back")
    async def suspend(self) -> None:
        self._suspend()

    @action("q ctrl+c", "Quit, with an autosave", risk="always")
    async def quit(self) -> None:
        self._quit()


_GROUPS_AT_START: tuple[type[Keyed], ...] = (
    Playback,
    Marking,
    General,
    MainView,
    ParameterPanel,
    ModelPanel,
    LatticeView,
    TileCharts,
    TwinKeys,
    GalleryKeys,
    TheoryKeys,
    Filing,
    Editing,
    TerminalKeys,
    SaveBrowser,
    MarksPage,
    PaintCursor,
    ProbeCursor,
)


def key_groups() -> tuple[type[Keyed], ...]:
    """Return everything that has keys, in the order of the help."""
    return (*_GROUPS_AT_START, _sweep_page())
