"""Keys for looking: zoom, charts and colours."""

from dataclasses import replace

from textual import events

from tui_ppca.app.actions import AROUND, SHIFTED, Hint, Keyed, action
from tui_ppca.app.layout import TALL_CHART_FROM, lay_out
from tui_ppca.app.prompt import Prompt
from tui_ppca.drawing.dots import dots_per_row
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.themes import load_themes
from tui_ppca.drawing.viewport import fitting_zoom
from tui_ppca.errors import InputError, listed, unknown
from tui_ppca.files.settings import remember
from tui_ppca.files.view import CHARTS, MOST_ZOOM, OVER_TIME

_STEPS = (2, 3, 4, 6, 8, 12, MOST_ZOOM)
ZOOMS = (*(-(2**power) for power in range(14, 4, -1)), *(-step for step in reversed(_STEPS)), 1, *_STEPS)
SMOOTHING_STEPS = 5


class Viewing(Keyed):
    title = "View"

    @action("z", "Zoom in")
    async def zoom_in(self) -> None:
        await self.ui.show(
            zoom=next((zoom for zoom in ZOOMS if zoom > self.ui.frame.viewport.zoom), MOST_ZOOM)
        )

    @action("Z", "Zoom out, to an overview that blends cells")
    async def zoom_out(self) -> None:
        viewport = self.ui.frame.viewport
        widest = min(1, fitting_zoom(viewport.lattice, viewport.dots))
        await self.ui.show(zoom=max(widest, *(zoom for zoom in ZOOMS if zoom < viewport.zoom), ZOOMS[0]))

    @action("0", "Fit the whole lattice in its pane")
    async def fit(self) -> None:
        await self.ui.show(zoom=0)

    @action("f", "Full screen")
    async def full_screen(self) -> None:
        self.ui.full_screen = not self.ui.full_screen

    def _offers(self, chart: str) -> bool:
        ui = self.ui
        rows = lay_out(ui.size, False, replace(ui.view, chart=chart)).chart.height
        fits = chart in OVER_TIME or rows >= TALL_CHART_FROM
        return fits and (chart != "patches" or ui.frame.model.lattice.counts_cells)

    @action(
        "c", "Next chart: recent, whole run, portrait, probe, its portrait, correlation, patches, spectrum"
    )
    async def next_chart(self) -> None:
        after = CHARTS.index(self.ui.view.chart) + 1
        await self.ui.show(chart=next(filter(self._offers, CHARTS[after:] + CHARTS)))

    @action("F", "Make the chart large or small")
    async def big_chart(self) -> None:
        self.ui.full_screen = False
        await self.ui.show(big_chart=not self.ui.view.big_chart)

    @action("a", f"Chart a moving mean of {SMOOTHING_STEPS} steps")
    async def smooth(self) -> None:
        await self.ui.show(smooth=not self.ui.view.smooth)

    @action("C", "Choose the species drawn as red, green and blue")
    async def choose_channels(self) -> None:
        ui, frame = self.ui, self.ui.frame
        if not frame.painter.continuous:
            raise InputError(f"Each state of {frame.model.name} has a colour of its own; t changes the theme")
        names = {name.lower(): index for index, name in enumerate(frame.species)}
        names |= {str(index + 1): index for index in range(len(frame.species))}

        async def accept(text: str) -> None:
            words = text.lower().replace(",", " ").split()
            for word in (word for word in words if word not in names):
                raise unknown("species", word, frame.species)
            if not 1 <= len({names[word] for word in words}) == len(words) <= 3:
                raise InputError("Name one to three different species")
            ui.channels = tuple(names[word] for word in words)

        now = " ".join(frame.species[index] for index in frame.painter.channels)
        ui.modes.append(
            Prompt(ui, "Red, green, blue:", now, accept, f"By name or number: {listed(frame.species)}.")
        )

    @action("t", "Next theme")
    async def next_theme(self) -> None:
        ui, (themes, complaints) = self.ui, load_themes()
        names, now = list(themes), ui.styles.theme.name
        name = names[(names.index(now) + 1) % len(names) if now in names else 0]
        ui.styles = Styles(themes[name], ui.styles.abilities)
        ui.notices.say(" ".join([f"Theme: {name}.", *complaints]), warning=bool(complaints))
        ui.aside(lambda: remember("theme", ui.styles.theme.name), lambda _: None, writes=True)


class Panning(Keyed):
    title = "Lattice"
    _grip: tuple[int, int] | None = None

    def hints(self) -> list[Hint]:
        return [("←↓↑→", "pan"), ("z Z", "zoom")]

    def _shift(self, right: int, down: int) -> None:
        viewport = self.ui.frame.viewport
        (left, top), (width, height) = viewport.corner, viewport.extent
        self.ui.centre = (left + width // 2 + right, top + height // 2 + down)

    @action(AROUND, "Pan", "arrows hjkl")
    async def pan(self, right: int, down: int) -> None:
        width, height = self.ui.frame.viewport.extent
        self._shift(right * max(1, width // 8), down * max(1, height // 8))

    @action(SHIFTED, "Pan by one dot", "HJKL")
    async def pan_finely(self, right: int, down: int) -> None:
        shrink = self.ui.frame.viewport.shrink
        self._shift(right * shrink, down * shrink)

    async def point(self, event: events.MouseEvent) -> bool:
        ui, viewport = self.ui, self.ui.frame.viewport
        if not ui.layout.lattice.contains(event.x, event.y):
            return False
        if isinstance(event, events.MouseScrollUp | events.MouseScrollDown):
            await Viewing(ui).press("z" if isinstance(event, events.MouseScrollUp) else "Z")
            return True
        dots = (event.x, event.y * dots_per_row(ui.styles.abilities))
        column, row = (place * viewport.shrink // viewport.magnify for place in dots)
        if isinstance(event, events.MouseMove) and self._grip:
            self._shift(self._grip[0] - column, self._grip[1] - row)
        self._grip = (column, row)
        return True
