"""The menu of exports, in which a file's name can be typed too."""

import functools
import itertools
from dataclasses import dataclass
from pathlib import Path

from tui_ppca import values
from tui_ppca.app.actions import Hint
from tui_ppca.app.pages.menu import Menu
from tui_ppca.app.prompt import Prompt
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.writing import Writer, ask_where, export_to
from tui_ppca.drawing.figures import FIGURE_SUFFIXES
from tui_ppca.errors import InputError, plain, quoted, whole
from tui_ppca.exports import FORMATS, suffixes
from tui_ppca.files.histories import heading
from tui_ppca.live.exhibit import Exhibit
from tui_ppca.runs.bookmarks import Bookmark
from tui_ppca.runs.snapshot import LAST_TIME

NEXT_STEPS = 200
# The menu offers so many of the stretches from one mark to the next, the nearest to the present.
_MOST_STRETCHES = 8


@dataclass(frozen=True)
class _Format:
    """An entry of the menu. An animation has its first and last step, unless those are to be typed."""

    suffix: str
    words: str
    is_figure: bool = False
    steps: tuple[int, int] | None = None


def _mark_name(mark: Bookmark) -> str:
    return f"{plain(mark.note)} ({mark.time:,})" if mark.note else f"the mark at {mark.time:,}"


def _animations(exhibit: Exhibit) -> list[_Format]:
    """Return an entry for the next steps, for the whole record, for stretches between marks, and for any."""
    record = exhibit.scene.steered
    now = record.moment.time
    stretches = {(now, now + NEXT_STEPS): f"of the next {NEXT_STEPS} steps"}
    if exhibit.start < record.end:
        stretches[exhibit.start, record.end] = (
            f"of the whole record, steps {exhibit.start:,} to {record.end:,}"
        )
    pairs = sorted(itertools.pairwise(record.marks), key=lambda pair: abs(pair[0].time - now))
    for first, last in sorted(pairs[:_MOST_STRETCHES], key=lambda pair: pair[0].time):
        stretches[first.time, last.time] = f"from {_mark_name(first)} to {_mark_name(last)}"
    entries = [_Format(".gif", f"an animation {words}", steps=steps) for steps, words in stretches.items()]
    return [*entries, _Format(".gif", "an animation of steps that you type")]


def _formats(exhibit: Exhibit) -> list[_Format]:
    """Return the entries. One that holds only one of several runs says which."""
    scene = exhibit.scene
    which = f" ({scene.steered_name})" if len(scene.records) > 1 else ""
    formats = [
        _Format(suffix, FORMATS[suffix] + ("" if suffix == ".toml" else which))
        for suffix in suffixes(scene.steered.moment.model)
        if suffix != ".gif"
    ]
    figure = "a figure of the gallery" if scene.axes else "a figure for a paper"
    figures = [_Format(suffix, f"{figure}, with curves", is_figure=True) for suffix in FIGURE_SUFFIXES]
    picture, *others = formats
    return [
        picture,
        *figures,
        *_animations(exhibit),
        *others,
        _Format(".py", f"Python that repeats the run{which}"),
    ]


class ExportMenu(Menu):
    """Offers the formats. Figures, animations and saves hold every run, and the others the steered one."""

    def __init__(self, ui: UiState, exhibit: Exhibit) -> None:
        self._exhibit = exhibit
        self._formats = _formats(exhibit)
        entries = [(each.suffix, each.words) for each in self._formats]
        super().__init__(ui, f"Export step {exhibit.scene.steered.moment.time:,}", entries, self._export)

    def hints(self) -> list[Hint]:
        return [
            ("↑↓", "choose"),
            ("enter", "export"),
            ("type", "a format or a file's name"),
            ("esc", "close"),
        ]

    def _formats_of_typed_name(self) -> list[int]:
        """Return the indices of the formats that suit what was typed, if that is a file's name."""
        suffix = Path(self.typed.text.strip()).suffix.lower()
        return [index for index, each in enumerate(self._formats) if each.suffix == suffix]

    def found(self) -> list[int]:
        return self._formats_of_typed_name() or super().found()

    async def _export(self, index: int) -> None:
        chosen = self._formats[index]
        if chosen.suffix == ".gif" and chosen.steps is None:
            self._ask_for_steps()
        else:
            await self._export_as(chosen)

    def _ask_for_steps(self) -> None:
        start = self._exhibit.start
        end = self._exhibit.scene.steered.end

        async def accept(text: str) -> None:
            first, colon, last = text.partition(":")
            if not colon:
                raise InputError(f"Give the steps as FIRST:LAST, such as 100:300, not {quoted(text)}")
            first_step = whole("the first step", values.count(first.strip()), start, end)
            last_step = whole("the last step", values.count(last.strip()), first_step + 1, LAST_TIME)
            await self._export_as(_Format(".gif", "", steps=(first_step, last_step)))

        advice = f"Type FIRST:LAST. The record runs from step {start:,} to {end:,}, and LAST may be later."
        self.ui.modes.append(Prompt(self.ui, "Steps:", f"{start}:{max(end, start + 1)}", accept, advice))

    async def _export_as(self, chosen: _Format) -> None:
        """Export to the name that was typed, or else ask for one."""
        moment = self._exhibit.scene.steered.moment
        columns = heading("time", moment.model.lattice.species(moment.params))
        write: Writer = functools.partial(self._write, chosen)
        offered = [each.suffix for each in self._formats if each.is_figure or not chosen.is_figure]
        allowed = list(dict.fromkeys(offered))
        if self._formats_of_typed_name():
            await export_to(self.ui, self.typed.text.strip(), allowed, write, columns)
        else:
            name = self._exhibit.exploration.name_at(*(chosen.steps or (moment.time,)))
            ask_where(self.ui, name + chosen.suffix, allowed, write, columns)

    def _write(self, chosen: _Format, path: Path) -> str:
        """Write the format that the suffix names, and return any remark. A `.png` is as it was chosen."""
        exhibit = self._exhibit
        suffix = path.suffix.lower()
        now = exhibit.scene.steered.moment.time
        if suffix == ".py":
            return exhibit.write_script(path)
        if suffix == ".gif":
            return exhibit.write_film(path, *(chosen.steps or (now, now + NEXT_STEPS)))
        if suffix == ".toml":
            exhibit.exploration.write(path)
            return exhibit.unsaved
        if suffix in FORMATS and not chosen.is_figure:
            exhibit.write_moment(path)
        else:
            exhibit.write_figure(path)
        return ""
