"""A key is declared once, on the method it calls. The help, the palette and the manual derive from that."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeVar

from textual.events import MouseEvent
from textual.geometry import Region

from tui_ppca.app.ui_state import UiState
from tui_ppca.terminal.display import Content

Method = TypeVar("Method", bound=Callable[..., Awaitable[None]])
Keys = Mapping[str, tuple[Any, ...]]
Hint = tuple[str, str]
# When a key loads, restarts, quits or discards something: never, only in the past, or always.
Risk = Literal["", "past", "always"]

ACROSS: Keys = {"left": (-1,), "right": (1,), "h": (-1,), "l": (1,)}
ALONG: Keys = {"up": (-1,), "down": (1,), "k": (-1,), "j": (1,), "pageup": (-10,), "pagedown": (10,)}
AROUND: Keys = {"left": (-1, 0), "down": (0, 1), "up": (0, -1), "right": (1, 0)}
SHIFTED: Keys = {f"shift+{key}": way for key, way in AROUND.items()} | dict(
    zip("HJKL", AROUND.values(), strict=True)
)
AROUND = {**AROUND, **dict(zip("hjkl", AROUND.values(), strict=True))}


@dataclass(frozen=True)
class Action:
    # Each key, with the arguments that it passes.
    keys: Keys
    shown: str
    help: str
    method: Callable[..., Awaitable[None]]
    risk: Risk


def action(keys: str | Keys, help: str, shown: str = "", risk: Risk = "") -> Callable[[Method], Method]:
    def declare(method: Method) -> Method:
        table = dict.fromkeys(keys.split(), ()) if isinstance(keys, str) else keys
        vars(method)["action"] = Action(
            table, shown or " ".join(table).replace("escape", "esc"), help, method, risk
        )
        return method

    return declare


class Keyed:
    """Something that answers keys."""

    title: ClassVar[str]

    def __init__(self, ui: UiState) -> None:
        self.ui = ui

    @classmethod
    def actions(cls) -> list[Action]:
        members = {name: member for kind in reversed(cls.__mro__) for name, member in vars(kind).items()}
        return [
            member.action
            for member in members.values()
            if isinstance(getattr(member, "action", None), Action)
        ]

    async def press(self, key: str) -> bool:
        for each in self.actions():
            if key in each.keys:
                await each.method(self, *each.keys[key])
                return True
        return False

    def hints(self) -> list[Hint]:
        """For the footer, the most useful first."""
        return []

    async def point(self, event: MouseEvent) -> bool:
        return False


class Mode(Keyed):
    """Takes the keys first, until it is closed."""

    # Whether keys that it has no use for reach the run.
    passes_keys = False
    # Whether a line is being typed, so that Alt and a key edits it.
    takes_text = False

    def close(self) -> None:
        if self in self.ui.modes:
            self.ui.modes.remove(self)

    async def paste(self, text: str) -> None:
        pass


class Page(Mode):
    """Covers the panels."""

    def draw(self, body: Region) -> list[Content]:
        """Notices show at the foot of the first."""
        raise NotImplementedError
