"""Keys for files: save, export and resume."""

import os
from collections.abc import Callable
from pathlib import Path

from tui_ppca import values
from tui_ppca.app.actions import Hint, Keyed, action
from tui_ppca.app.desk import Desk
from tui_ppca.app.pages.browser import Browser, open_file
from tui_ppca.app.pages.menu import Menu
from tui_ppca.app.pages.shelf import list_entries
from tui_ppca.app.prompt import Prompt, Question
from tui_ppca.errors import InputError
from tui_ppca.exports import APP_GIF_STEPS, FORMATS, check_output, export, suffixes
from tui_ppca.files import folders
from tui_ppca.files.backups import keep_foreign
from tui_ppca.files.histories import heading
from tui_ppca.files.library import save_path, unused
from tui_ppca.files.saves import read_summary
from tui_ppca.look.painter import Painter
from tui_ppca.runs.run import Run
from tui_ppca.runs.state import State


async def _write_file(
    desk: Desk, path: Path, write: Callable[[Path], None], done: str, columns: bytes = b""
) -> None:
    """Off the app's thread. Replacing needs a yes, and even then a file that is not ours is kept."""

    def job() -> str:
        kept = keep_foreign(path, columns if path.suffix.lower() == ".csv" else None)
        write(path)
        return f"{done} {path}. {kept}" if kept else f"{done} {path}"

    async def begin() -> None:
        desk.notices.say(f"Writing {path.name}…")
        desk.aside(job, desk.notices.say, writes=True)

    if os.path.lexists(path):
        desk.modes.append(Question(desk, f"{path.name} exists. Overwrite it?", begin))
    else:
        await begin()


def ask_where(
    desk: Desk, suggestion: str, allowed: list[str], write: Callable[[Path], None], columns: bytes = b"\0"
) -> None:
    """Ask for a path, and have the file written. `columns` is the first line that a table would have."""

    async def accept(text: str) -> None:
        path = Path(os.path.abspath(values.path(text)))
        check_output(path, allowed)
        await _write_file(desk, path, write, "Wrote", columns)

    advice = f"The suffix picks the format: {' '.join(allowed)}"
    desk.modes.append(Prompt(desk, "Export to:", str(unused(Path(suggestion))), accept, advice))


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
        await open_file(self.desk, self._offered, "resumed")

    async def _moment(self) -> tuple[State, str]:
        """The run as it is when the key is pressed, and a name for it."""
        state = await self.desk.call(lambda lab: lab.run.snapshot(), "Copying the lattice")
        return state, f"{state.model.name}-{state.seed}-t{state.time}"

    @action("s", "Save this moment; a note may follow the name, after a colon")
    async def save(self) -> None:
        desk, (state, name) = self.desk, await self._moment()
        painter, view, label = desk.frame.painter, desk.view_of(state.model), desk.frame.label

        async def accept(text: str) -> None:
            name, colon, note = text.partition(":")

            def write(path: Path) -> None:
                path.parent.mkdir(parents=True, exist_ok=True)
                export(path, Run(state), painter, note.strip() if colon else label.note, view, label.source)

            await _write_file(desk, _save_place(name.strip()), write, "Saved")

        advice = f"Step {state.time:,} is kept. Enter saves it; to add a note, type name: note."
        desk.modes.append(Prompt(desk, "Save as:", unused(save_path(name)).stem, accept, advice))

    @action("o", "Open a save, a model of yours or a preset")
    async def open(self) -> None:
        entries = await self.desk.waiting_for(self.desk.in_thread(list_entries), "Listing your files")
        self.desk.modes.append(Browser(self.desk, entries))

    @action("x", "Export a picture, an animation, the history or the cells")
    async def export(self) -> None:
        desk, (state, name) = self.desk, await self._moment()
        painter = Painter(desk.styles.original, state.model, state.params, desk.channels)
        allowed, label, species = suffixes(state.model), desk.frame.label, state.model.species(state.params)

        def write(path: Path) -> None:
            export(path, Run(state), painter, label.note, source=label.source)

        async def choose(index: int) -> None:
            ask_where(desk, name + allowed[index], allowed, write, heading("time", species))

        entries = [
            (suffix, FORMATS[suffix] + f" of the next {APP_GIF_STEPS} steps" * (suffix == ".gif"))
            for suffix in allowed
        ]
        desk.modes.append(Menu(desk, f"Export step {state.time:,}", entries, choose))
