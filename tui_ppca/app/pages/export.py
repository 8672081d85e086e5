"""The menu of exports, in which a file's name can be typed too."""

from dataclasses import dataclass
from pathlib import Path

from tui_ppca.app.actions import Hint
from tui_ppca.app.pages.menu import Menu
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.writing import ask_where, export_to
from tui_ppca.drawing.figures import FIGURE_SUFFIXES, save_figure
from tui_ppca.drawing.painter import Painter
from tui_ppca.exports import APP_GIF_STEPS, FORMATS, export, suffixes
from tui_ppca.files.histories import heading
from tui_ppca.files.view import View
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.saving import ExplorationCopy
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import Stepper


@dataclass(frozen=True)
class Exhibit:
    """A copy of what was on show when the key was pressed."""

    exploration: ExplorationCopy
    theory: tuple[str, Stepper] | None

    @classmethod
    def of(cls, live: LiveRun, view: View) -> "Exhibit":
        """Return the copy, on the worker's thread."""
        live.player.bring_in_step()
        exploration = ExplorationCopy(live, view, with_undo=False)
        theory = live.player.follower.matching
        if theory is None:
            return cls(exploration, None)
        return cls(exploration, (live.player.theory_name, theory.copy()))


@dataclass(frozen=True)
class _Format:
    suffix: str
    words: str
    is_figure: bool = False


class ExportMenu(Menu):
    """Offers the formats. A figure and a save hold both twins, and the others the one that is steered."""

    def __init__(self, ui: UiState, exhibit: Exhibit) -> None:
        self._exhibit = exhibit
        scene = exhibit.exploration.scene
        self._record = scene.steered
        moment = self._record.moment
        self._formats = []
        for suffix in suffixes(moment.model):
            words = FORMATS[suffix]
            if suffix == ".gif":
                words += f" of the next {APP_GIF_STEPS} steps"
            if scene.twin and suffix != ".toml":
                words += f" ({scene.steered_name})"
            self._formats.append(_Format(suffix, words))
        figures = [_Format(suffix, "a figure for a paper, with curves", True) for suffix in FIGURE_SUFFIXES]
        self._formats[1:1] = figures
        entries = [(each.suffix, each.words) for each in self._formats]
        super().__init__(ui, f"Export step {moment.time:,}", entries, self._export)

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
        """Export to the name that was typed, or else ask for one."""
        chosen = self._formats[index]
        moment = self._record.moment
        columns = heading("time", moment.model.lattice.species(moment.params))
        write = self._write_figure if chosen.is_figure else self._write
        offered = [each.suffix for each in self._formats if each.is_figure or not chosen.is_figure]
        allowed = list(dict.fromkeys(offered))
        if self._formats_of_typed_name():
            await export_to(self.ui, self.typed.text.strip(), allowed, write, columns)
        else:
            ask_where(self.ui, self._exhibit.exploration.name + chosen.suffix, allowed, write, columns)

    def _write(self, path: Path) -> None:
        """Write the format that the suffix names. A `.png` is the bare lattice."""
        suffix = path.suffix.lower()
        moment = self._record.moment
        if suffix == ".toml":
            self._exhibit.exploration.write(path)
        elif suffix in FORMATS:
            channels = self.ui.frame.painter.channels
            export(
                path, self._record, Painter(self.ui.styles.original, moment.model, moment.params, channels)
            )
        else:
            self._write_figure(path)

    def _write_figure(self, path: Path) -> None:
        from tui_ppca.drawing.run_figure import run_figure

        scene = self._exhibit.exploration.scene
        first = scene.record
        figure = run_figure(
            Run(first.moment.copy()),
            self._exhibit.theory,
            twin=Run(scene.twin.moment.copy()) if scene.twin else None,
            ramps=first.tracks(),
            start=first.start,
            twin_start=scene.twin.start if scene.twin else None,
            theme=self.ui.styles.original,
            channels=self.ui.frame.painter.channels,
        )
        save_figure(path, figure)
