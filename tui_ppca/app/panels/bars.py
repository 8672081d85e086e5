"""The header, the footer and the rows of notices. On a narrow screen they drop what matters least."""

from collections.abc import Callable
from dataclasses import dataclass

from rich.cells import cell_len
from rich.style import Style
from rich.text import Text
from textual.geometry import Region

from tui_ppca.app.actions import Hint
from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.prompt import Prompt
from tui_ppca.app.text import fitted, sentence, wrapped_within
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import NOWHERE, Panel, pin
from tui_ppca.files.view import FLAT_OUT

GAP = 2
LONGEST_NAME = 24
# The gaps are widened if this much room would still be left.
ROOM_FOR_WIDE_GAPS = 12
ALWAYS_HINTED = [("?", "help"), ("q", "quit")]


def _rounded(rate: float) -> str:
    """Return a rate to two significant digits."""
    two_digits = f"{rate:.2g}"
    return f"{float(two_digits):,.0f}" if rate >= 10 else two_digits


@dataclass(frozen=True)
class _Fact:
    """A part of the header. Those of lower rank get room first."""

    rank: int
    words: str
    style: Style | str = ""


class HeaderBar(Panel):
    """Names the run, and says where it is and how fast it goes."""

    @property
    def paper(self) -> Style:
        return self.ui.styles.bar

    def _pace(self) -> _Fact:
        """Return whether the run goes on, and how fast."""
        frame = self.ui.frame
        warning = self.ui.styles.warning
        if frame.seeking and (frame.paused or frame.compiling):
            return _Fact(0, "seeking", warning)
        if frame.paused:
            return _Fact(0, "paused", warning)
        if frame.compiling:
            return _Fact(0, "compiling", warning)
        if self.ui.view.speed == FLAT_OUT:
            return _Fact(0, f"flat out {_rounded(frame.steps_per_second)}/s")
        return _Fact(0, f"running {self.ui.view.speed:,}/s")

    def _facts(self) -> list[_Fact]:
        """Return the facts in their order on the screen."""
        frame = self.ui.frame
        styles = self.ui.styles
        facts = [_Fact(2, frame.model.name, styles.key)]
        if frame.label.name:
            facts.append(_Fact(8, fitted(frame.label.name, LONGEST_NAME).rstrip()))
        time = f"step {frame.time:,}"
        if frame.end > frame.time:
            time += f" of {frame.end:,}"
        facts.append(_Fact(1, time, styles.strong))
        facts.append(self._pace())
        if frame.gallery:
            facts.append(_Fact(4, f"tile {frame.steered_index + 1} of {len(frame.runs)}"))
        link_rate = self.ui.host.quality.frames_per_second
        if link_rate and not frame.paused:
            facts.append(_Fact(3, f"link {_rounded(link_rate)} fps", styles.warning))
        facts.append(_Fact(7, "{}×{}".format(*frame.size)))
        facts.append(_Fact(6, f"seed {frame.seed}"))
        return facts

    def draw(self, width: int, height: int) -> list[Text]:
        facts = self._facts()
        room = width - 1 + GAP
        kept = {}
        for fact in sorted(facts, key=lambda fact: fact.rank):
            if cell_len(fact.words) + GAP <= room:
                kept[fact.rank] = Text(fact.words, fact.style)
                room -= cell_len(fact.words) + GAP
        gap = GAP + 1 if room >= len(kept) + ROOM_FOR_WIDE_GAPS else GAP
        parts = (kept[fact.rank] for fact in facts if fact.rank in kept)
        return [Text(" ") + Text(" " * gap).join(parts)]


def _width_of(hint: Hint) -> int:
    key, words = hint
    return cell_len(f"{key} {words}") + GAP


class FooterBar(Panel):
    """Hints at the keys that matter now, or shows what is being typed. `main_hints` are the main view's."""

    def __init__(self, ui: UiState, main_hints: Callable[[], list[Hint]]) -> None:
        super().__init__(ui)
        self._main_hints = main_hints
        self._cache: RedrawCache[Text] = RedrawCache(ui)

    @property
    def paper(self) -> Style:
        return self.ui.styles.bar

    def _hint_row(self, hints: list[Hint], last: list[Hint], width: int) -> Text:
        """Return a row of as many `hints` as fit, and then the `last`, which are shown in any case."""
        room = width - 1 + GAP - sum(map(_width_of, last))
        kept = []
        for hint in hints:
            if _width_of(hint) <= room:
                kept.append(hint)
                room -= _width_of(hint)
        parts = (Text.assemble((f" {key}", self.ui.styles.key), f" {words}") for key, words in kept + last)
        return Text(" ").join(parts)

    def draw(self, width: int, height: int) -> list[Text]:
        mode = self.ui.mode
        if isinstance(mode, Prompt):
            return [mode.footer(width, self.ui.styles)]
        if mode:
            *hints, way_out = mode.hints()
            last = [way_out]
        else:
            hints = self._main_hints()
            last = ALWAYS_HINTED
        return [self._cache.get((hints, last, width), lambda: self._hint_row(hints, last, width))]


HEADER_ROWS = 1


class NoticeBar(Panel):
    """Shows whichever matters most: a prompt's advice, the latest notice, a wait, or the run's warning."""

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._rows: list[Text] = []

    def _message(self, on_page: bool) -> tuple[str, bool]:
        """Return the words to show, and whether they are a warning."""
        frame = self.ui.frame
        notices = self.ui.notices
        mode = self.ui.mode
        if isinstance(mode, Prompt):
            return mode.error or mode.advice, bool(mode.error)
        if on_page or (notices.text and notices.warning):
            return notices.text, notices.warning
        if frame.waiting:
            return f"{frame.waiting} {notices.text}", False
        if notices.text:
            return notices.text, False
        if frame.warning and frame.warning != notices.dismissed:
            return sentence(frame.warning), True
        return "", False

    def lie_over(self, foot: Region, on_page: bool) -> None:
        """Cover a row, and as many rows above it as the message needs."""
        text, is_warning = self._message(on_page)
        style = self.ui.styles.bar
        if is_warning:
            style += self.ui.styles.warning
        area = NOWHERE
        if text and foot:
            self._rows = wrapped_within([text], foot.width, foot.bottom - HEADER_ROWS, style)
            area = Region(foot.x, foot.bottom - len(self._rows), foot.width, len(self._rows))
        if area != self.area:
            pin(self, area)
            self.place(area)

    def draw(self, width: int, height: int) -> list[Text]:
        return self._rows
