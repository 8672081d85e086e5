"""The limit on bytes a second, for a link that the app cannot measure."""

from tui_ppca.app.actions import Keyed, action
from tui_ppca.app.prompt import Prompt
from tui_ppca.terminal.link import cap_from

ADVICE = "If keys lag, type about two thirds of what the link carries. 0 is no cap."


class Capping(Keyed):
    title = "Link"

    @action("B", "Cap the bytes sent a second, if keys lag behind a jump host")
    async def cap(self) -> None:
        ui, link = self.ui, self.ui.link

        async def accept(text: str) -> None:
            link.cap = cap_from(text)
            ui.notices.say(f"Sending at most {link.cap / 1000:,g} kB a second" if link.cap else "No cap")

        ui.modes.append(Prompt(ui, "kB a second", f"{link.cap / 1000:g}", accept, ADVICE))
