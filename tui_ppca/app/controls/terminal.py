"""Keys that suit the app to its terminal: the colours, and the bytes that it sends a second."""

from tui_ppca.app.actions import Keyed, action
from tui_ppca.app.prompt import Prompt
from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.themes import load_themes
from tui_ppca.files.settings import remember
from tui_ppca.terminal.link import Link, cap_from

CAP_ADVICE = "If keys lag, type about two thirds of what the link carries. 0 is no cap."


class TerminalKeys(Keyed):
    """Changes the theme, and caps a link that the app cannot measure."""

    title = "Terminal"

    def __init__(self, ui: UiState, link: Link) -> None:
        super().__init__(ui)
        self._link = link

    @action("t", "Next theme")
    async def next_theme(self) -> None:
        ui = self.ui
        themes, complaints = load_themes()
        names = list(themes)
        name = names[0]
        if ui.styles.theme.name in names[:-1]:
            name = names[names.index(ui.styles.theme.name) + 1]
        ui.styles = Styles(themes[name], ui.styles.abilities)
        ui.notices.say(" ".join([f"Theme: {name}.", *complaints]), warning=bool(complaints))
        ui.jobs.aside(lambda: remember("theme", ui.styles.theme.name), writes=True)

    @action("B", "Cap the bytes sent a second, if keys lag behind a jump host")
    async def cap(self) -> None:
        async def accept(text: str) -> None:
            cap = cap_from(text)
            self._link.cap = cap
            self.ui.notices.say(f"Sending at most {cap / 1000:,g} kB a second" if cap else "No cap")

        self.ui.modes.append(Prompt(self.ui, "kB a second", f"{self._link.cap / 1000:g}", accept, CAP_ADVICE))
