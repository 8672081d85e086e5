"""Keys for files: save, export and resume."""

import os
from collections.abc import Callable
from pathlib import Path

from tui_ppca import values
from tui_ppca.app.actions import Hint, Keyed, action
from tui_ppca.app.pages.browser import SaveBrowser, open_file
from tui_ppca.app.pages.browser_entries import list_entries
from tui_ppca.app.pages.menu import Menu
from tui_ppca.app.prompt import Prompt, Question
from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.painter import Painter
from tui_ppca.errors import InputError
from tui_ppca.exports import APP_GIF_STEPS, FORMATS, check_output, export, suffixes
from tui_ppca.files import folders
from tui_ppca.files.backups import keep_foreign
from tui_ppca.files.histories import heading
from tui_ppca.files.library import save_path, unused
from tui_ppca.files.saves import read_summary
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import Snapshot


async def _write_file(
    ui: UiState, path: Path, write: Callable[[Path], None], done: str, columns: bytes = b""
) -> None:
    """Off the app's thread. Replacing needs a yes, and even then a file that is not ours is kept."""

    def job() -> str:
        kept = keep_foreign(path, columns if path.suffix.lower() == ".csv" else None)
        write(path)
        return f"{done} {path}. {kept}" if kept else f"{done} {path}"

    async def begin() -> None:
        ui.notices.say(f"Writing {path.name}…")
        ui.jobs.aside(job, ui.notices.say, writes=True)

    if os.path.lexists(path):
        ui.modes.append(Question(ui, f"{path.name} exists. Overwrite it?", begin))
    else:
        await begin()


def ask_where(
    ui: UiState, suggestion: str, allowed: list[str], write: Callable[[Path], None], columns: bytes = b"\0"
) -> None:
    """Ask for a path, and have the file written. `columns` is the first line that a table would have."""

    async def accept(text: str) -> None:
        path = Path(os.path.abspath(values.path(text)))
        check_output(path, allowed)
        await _write_file(ui, path, write, "Wrote", columns)

    advice = f"The suffix picks the format: {' '.join(allowed)}"
    ui.modes.append(Prompt(ui, "Export to:", str(unused(Path(suggestion))), accept, advice))


def _save_place(name: str) -> Path:
    """Among the user's saves, unless the name starts from the home folder."""
    if not name.startswith("~/"):
        return save_path(name)
    path = values.path(name)
    path = path.with_name(save_path(name.rpartition("/")[2]).name)
    check_output(path, [".toml"])
    return path


class Filing(Keyed):
    title = "Files"
    _offered: Path | None = None

    def hints(self) -> list[Hint]:
        return [("s", "save"), ("o", "open")]

    def offer_resume(self) -> str:
        """What to say at the start, if there is an autosave."""
        for path in folders.newest_first(folders.autosaves()):
            try:
                save = read_summary(path)
            except InputError:
                continue
            self._offered = path
            return f"Press b to resume your last run: {save.model.name} at step {save.time:,}."
        return ""

    @action("b", "Resume the run that was autosaved before this start", risk="always")
    async def resume(self) -> None:
        if self._offered is None:
            raise InputError("There is no autosave to resume")
        await open_file(self.ui, self._offered, "resumed")

    async def _moment(self) -> tuple[Snapshot, str]:
        """The run as it is when the key is pressed, and a name for it."""
        snapshot = await self.ui.call(lambda live: live.run.snapshot(), "Copying the lattice")
        return snapshot, f"{snapshot.model.name}-{snapshot.seed}-t{snapshot.time}"

    @action("s", "Save this moment; a note may follow the name, after a colon")
    async def save(self) -> None:
        ui, (snapshot, name) = self.ui, await self._moment()
        painter, view, label = ui.frame.painter, ui.view_of(snapshot.model), ui.frame.label

        async def accept(text: str) -> None:
            name, colon, note = text.partition(":")

            def write(path: Path) -> None:
                path.parent.mkdir(parents=True, exist_ok=True)
                export(
                    path, Run(snapshot), painter, note.strip() if colon else label.note, view, label.source
                )

            await _write_file(ui, _save_place(name.strip()), write, "Saved")

        advice = f"Step {snapshot.time:,} is kept. Enter saves it; to add a note, type name: note."
        ui.modes.append(Prompt(ui, "Save as:", unused(save_path(name)).stem, accept, advice))

    @action("o", "Open a save, a model of yours or a preset")
    async def open(self) -> None:
        entries = await self.ui.waiting_for(self.ui.jobs.in_thread(list_entries), "Listing your files")
        self.ui.modes.append(SaveBrowser(self.ui, entries))

    @action("x", "Export a picture, an animation, the history or the cells")
    async def export(self) -> None:
        ui, (snapshot, name) = self.ui, await self._moment()
        painter = Painter(ui.styles.original, snapshot.model, snapshot.params, ui.frame.painter.channels)
        allowed, label, species = (
            suffixes(snapshot.model),
            ui.frame.label,
            snapshot.model.lattice.species(snapshot.params),
        )

        def write(path: Path) -> None:
            export(path, Run(snapshot), painter, label.note, source=label.source)

        async def choose(index: int) -> None:
            ask_where(ui, name + allowed[index], allowed, write, heading("time", species))

        entries = [
            (suffix, FORMATS[suffix] + f" of the next {APP_GIF_STEPS} steps" * (suffix == ".gif"))
            for suffix in allowed
        ]
        ui.modes.append(Menu(ui, f"Export step {snapshot.time:,}", entries, choose))
