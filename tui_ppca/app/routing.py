"""Hand each key, click and paste to whoever should have it, one at a time and in the order that they came.

Textual's own focus and bindings pass keys through several queues, in which one can overtake another.
"""

from collections.abc import Awaitable, Callable, Sequence

from textual import events

from tui_ppca.app.actions import KeyAction, Keyed
from tui_ppca.app.panels.main_view import MainView
from tui_ppca.app.prompt import EDITING_KEYS
from tui_ppca.app.ui_state import UiState
from tui_ppca.terminal.keyboard import EscapeOrAlt

# No prompt or page takes these for itself.
ALWAYS = ("ctrl+c", "ctrl+z")
# Work on an input, which returns whether the screen may have changed.
Handling = Awaitable[bool]


class InputRouter:
    """Offers a key to the top mode or else the focused panel, and then to all the `owners` of keys.

    `answer` carries out the work on one input, and draws what came of it.
    """

    def __init__(
        self,
        ui: UiState,
        main: MainView,
        owners: Sequence[Keyed],
        answer: Callable[[Handling], Awaitable[None]],
    ) -> None:
        self._ui = ui
        self._main = main
        self._owners = owners
        self._answer = answer

    async def take(self, event: events.Key | events.MouseEvent | events.Paste) -> None:
        """Answer one input."""
        if isinstance(event, EscapeOrAlt):
            await self._escape_or_alt(event.key)
        elif isinstance(event, events.Key):
            printable = event.is_printable and event.key != "space"
            key = event.character if printable and event.character else event.key
            await self._answer(self._press(key))
        elif isinstance(event, events.MouseEvent):
            await self._answer(self._point(event))
        else:
            await self._answer(self._paste(event.text))

    def _shared_action(self, key: str) -> tuple[Keyed, KeyAction] | None:
        """Return the action that a key has whichever panel is focused, if the top mode lets it through."""
        if self._ui.mode and not self._ui.mode.passes_keys and key not in ALWAYS:
            return None
        for owner in self._owners:
            found = owner.action_for(key)
            if found and not found.needs_focus:
                return owner, found
        return None

    async def _press(self, key: str) -> bool:
        self._ui.notices.clear()
        first = self._ui.mode or self._main.focused_panel
        if key not in ALWAYS and await first.press(key):
            return True
        shared = self._shared_action(key)
        if shared:
            owner, found = shared
            await found.perform(owner, key)
        return True

    def _is_risky(self, key: str) -> bool:
        """Return whether a key would now load, restart, quit or discard something."""
        first = self._ui.mode or self._main.focused_panel
        found = first.action_for(key) if isinstance(first, Keyed) else None
        shared = self._shared_action(key)
        if shared and not found:
            found = shared[1]
        if not found:
            return False
        in_the_past = self._ui.frame.time < self._ui.frame.end
        return found.risk == "always" or (found.risk == "past" and in_the_past)

    async def _escape_or_alt(self, key: str) -> None:
        """Answer bytes that mean either Alt with a key, or esc and then that key, and risk no work."""
        if self._ui.mode and self._ui.mode.takes_text and key in EDITING_KEYS:
            await self._answer(self._press(key))
            return
        bare = key.removeprefix("alt+")
        if self._is_risky("escape"):
            await self._answer(self._refuse(bare, "esc"))
            return
        await self._answer(self._press("escape"))
        if self._is_risky(bare):
            await self._answer(self._refuse(bare, bare))
        else:
            await self._answer(self._press(bare))

    async def _refuse(self, key: str, unheeded: str) -> bool:
        self._ui.notices.say(f"That may have been Alt+{key}, not esc and {key}. Press {unheeded} by itself")
        return True

    async def _point(self, event: events.MouseEvent) -> bool:
        hovering = isinstance(event, events.MouseMove) and not event.button
        if hovering or isinstance(event, events.MouseUp):
            return False
        return await (self._ui.mode or self._main).point(event)

    async def _paste(self, text: str) -> bool:
        if self._ui.mode:
            await self._ui.mode.paste(text)
        return True
