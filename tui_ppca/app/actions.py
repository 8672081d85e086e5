"""A key is declared once, on the method it calls. The help, the palette and the manual derive from that."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeVar

from textual.events import MouseEvent

from tui_ppca.app.ui_state import UiState
from tui_ppca.live.probe import Square

Method = TypeVar("Method", bound=Callable[..., Awaitable[None]])
# Each key, with the arguments that it passes.
Keys = Mapping[str, tuple[Any, ...]]
# A key and a word or two on what it does, for the footer.
Hint = tuple[str, str]
# When a key loads, restarts, quits or discards something: never, only in the past, or always.
Risk = Literal["", "past", "always"]

ACROSS: Keys = {"left": (-1,), "right": (1,), "h": (-1,), "l": (1,)}
ALONG: Keys = {"up": (-1,), "down": (1,), "k": (-1,), "j": (1,), "pageup": (-10,), "pagedown": (10,)}
# Left, down, up and right.
_WAYS = ((-1, 0), (0, 1), (0, -1), (1, 0))
_ARROWS = ("left", "down", "up", "right")
AROUND: Keys = dict(zip((*_ARROWS, *"hjkl"), _WAYS * 2, strict=True))
SHIFTED: Keys = dict(zip((*(f"shift+{arrow}" for arrow in _ARROWS), *"HJKL"), _WAYS * 2, strict=True))


@dataclass(frozen=True)
class KeyAction:
    """A method with its keys, as `@action` declares them."""

    keys: Keys
    shown: str
    help: str
    method: Callable[..., Awaitable[None]]
    risk: Risk
    needs_focus: bool

    async def perform(self, owner: "Keyed", key: str) -> None:
        await self.method(owner, *self.keys[key])


def action(
    keys: str | Keys, help: str, shown: str = "", risk: Risk = "", needs_focus: bool = False
) -> Callable[[Method], Method]:
    """Declare the keys that call a method.

    `shown` is how the help spells them. With `needs_focus` they work only while their panel has the focus.
    """
    table = dict.fromkeys(keys.split(), ()) if isinstance(keys, str) else keys
    shown = shown or " ".join(table).replace("escape", "esc")

    def declare(method: Method) -> Method:
        vars(method)["action"] = KeyAction(table, shown, help, method, risk, needs_focus)
        return method

    return declare


class Keyed:
    """Something that answers keys. The help lists them under its `title`."""

    title: ClassVar[str]
    _declared_actions: ClassVar[tuple[KeyAction, ...]] = ()

    def __init_subclass__(cls, **options: Any) -> None:
        """Gather the actions of a new class, after those of its bases."""
        super().__init_subclass__(**options)
        declared = (getattr(member, "action", None) for member in vars(cls).values())
        own = tuple(each for each in declared if isinstance(each, KeyAction))
        cls._declared_actions = cls._declared_actions + own

    def __init__(self, ui: UiState) -> None:
        self.ui = ui

    @classmethod
    def actions(cls) -> tuple[KeyAction, ...]:
        return cls._declared_actions

    def action_for(self, key: str) -> KeyAction | None:
        return next((each for each in self.actions() if key in each.keys), None)

    async def press(self, key: str) -> bool:
        """Answer a key, and return whether it had a meaning here."""
        found = self.action_for(key)
        if found:
            await found.perform(self, key)
        return found is not None

    async def point(self, event: MouseEvent) -> bool:
        """Answer the mouse, and return whether the screen may have changed."""
        return False

    def hints(self) -> list[Hint]:
        """Return keys for the footer, the most useful first."""
        return []


class Mode(Keyed):
    """Takes the keys first, for as long as it is the last of `ui.modes`."""

    # Whether keys that it has no use for reach the run.
    passes_keys = False
    # Whether a line is being typed, so that Alt and a key edits it.
    takes_text = False

    @property
    def square(self) -> Square | None:
        """The cells that it marks on the lattice, if any."""
        return None

    def close(self) -> None:
        if self in self.ui.modes:
            self.ui.modes.remove(self)

    async def paste(self, text: str) -> None:
        """Take text that was pasted, if there is a place for it."""
