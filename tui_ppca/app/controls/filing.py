"""Keys for files: save, open, resume, export, and copy the command that repeats the run."""

from pathlib import Path

from tui_ppca import values
from tui_ppca.app.actions import Hint, Keyed, action
from tui_ppca.app.opening import open_file
from tui_ppca.app.pages.browser import SaveBrowser, open_entry
from tui_ppca.app.pages.browser_entries import Entry, name_and_note, read_ahead
from tui_ppca.app.pages.browser_order import BY_NAME, BrowserPlace
from tui_ppca.app.pages.command import CommandPage, safe_to_paste
from tui_ppca.app.pages.export import ExportMenu
from tui_ppca.app.prompt import Prompt
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.writing import write_file
from tui_ppca.errors import InputError, plain
from tui_ppca.exports import check_output
from tui_ppca.files.autosaves import all_autosaves
from tui_ppca.files.headings import read_heading
from tui_ppca.files.library import save_path, unused
from tui_ppca.live.branches import unsaved_branches_in_words
from tui_ppca.live.exhibit import Exhibit
from tui_ppca.live.saving import ExplorationCopy
from tui_ppca.repeating.command import shell_command
from tui_ppca.terminal.transfer import clipboard_sequence, copy_through_tmux


def _save_place(name: str) -> Path:
    """Return where a save goes: among the user's saves, unless its name starts from the home folder."""
    if not name.startswith("~/"):
        return save_path(name)
    file_name = save_path(name.rpartition("/")[2]).name
    path = values.path(name).with_name(file_name)
    check_output(path, [".toml"])
    return path


def _write_save(exploration: ExplorationCopy, path: Path, note: str | None = None) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    exploration.write(path, note)


def _repeating_command(exploration: ExplorationCopy) -> tuple[str, str]:
    """Return the command that repeats the steered run, and a remark on it. If it needs a save, make one."""
    record = exploration.scene.steered
    command = shell_command(record)
    if command:
        return command, "It makes the run again, and saves it under the name after -o."
    path = unused(save_path(exploration.name))
    _write_save(exploration, path)
    command = shell_command(record, path)
    assert command
    return command, "Options cannot describe this run, so it has been saved, and this opens that save."


class Filing(Keyed):
    """The keys that take a run to a file or to the clipboard, and back."""

    title = "Files"

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._offered: Path | None = None
        self._place = BrowserPlace()
        # The entry that `<` or `>` could not open, with the run that was on show, so that they can pass it.
        self._broken: tuple[Entry, int] | None = None

    def hints(self) -> list[Hint]:
        return [("s", "save"), ("o", "open")]

    def offer_resume(self) -> str:
        """Choose the autosave that `b` resumes, and return what to say of it at the start."""
        for path in all_autosaves():
            try:
                heading = read_heading(path)
            except InputError:
                continue
            self._offered = path
            return f"Press b to resume your last run: {heading.model} at step {heading.time or 0:,}."
        return ""

    @action("b", "Resume the run that was autosaved before this start", risk="always")
    async def resume(self) -> None:
        if self._offered is None:
            raise InputError("There is no autosave to resume")
        await open_file(self.ui, self._offered, "resumed", resuming=True)

    async def _copy_of_run(self) -> ExplorationCopy:
        """Return the run as it is when the key is pressed."""
        view = self.ui.view
        return await self.ui.call(
            lambda live: ExplorationCopy(live, view, with_undo=False), "Copying the lattice"
        )

    @action("s", "Save the run; a note may follow the name, after a colon")
    async def save(self) -> None:
        exploration = await self._copy_of_run()
        left_out = await self.ui.call(unsaved_branches_in_words, "Reading the branches")

        async def accept(text: str) -> None:
            name, note = name_and_note(text)
            await write_file(
                self.ui, _save_place(name), lambda path: _write_save(exploration, path, note), "Saved"
            )

        step = exploration.scene.record.moment.time
        advice = f"Enter saves the run as it was at step {step:,}; to add a note, type name: note."
        name = unused(save_path(exploration.name)).stem
        self.ui.modes.append(Prompt(self.ui, "Save as:", name, accept, f"{advice} {left_out}".strip()))

    @action("o", "Open a save, a model of yours or a preset")
    async def open(self) -> None:
        def listed_entries() -> list[Entry]:
            entries = self._place.entries()
            read_ahead(entries if self._place.words else [])
            return entries

        entries = await self.ui.waiting_for(self.ui.jobs.in_thread(listed_entries), "Listing your files")
        self.ui.modes.append(SaveBrowser(self.ui, entries, self._place))

    @action({"<": (-1,), ">": (1,)}, "Open the save before or after, in the browser's order", risk="always")
    async def open_neighbour(self, step: int) -> None:
        ui = self.ui
        frame = ui.frame
        listing = ui.jobs.in_thread(lambda: self._place.neighbours(frame.label))
        entries, index = await ui.waiting_for(listing, "Listing your files")
        if self._broken and self._broken[1] == frame.run_number and self._broken[0] in entries:
            index = entries.index(self._broken[0])
        if not entries:
            raise InputError("There are no saves yet; s makes one")
        index = 0 if index < 0 else index + step
        kind = entries[0].kind
        order = (
            ""
            if entries[0].path is None
            else " by name"
            if self._place.order == BY_NAME
            else ", newest first"
        )
        if not 0 <= index < len(entries):
            raise InputError(f"This is the {'first' if step < 0 else 'last'} {kind}{order}; o lists them all")
        entry = self._place.entry = entries[index]
        self._broken = (entry, frame.run_number)
        await open_entry(ui, entry)
        where = f"{plain(entry.name)} is {kind} {index + 1} of {len(entries)}{order}."
        ui.notices.say(f"{where} {ui.notices.text}".strip(), ui.notices.warning)

    @action("x", "Export a picture, a figure, an animation, a script, the history or the cells")
    async def export(self) -> None:
        view = self.ui.view
        exhibit = await self.ui.call(
            lambda live: Exhibit.of(live, view, self.ui.styles.original), "Copying the lattice"
        )
        self.ui.modes.append(ExportMenu(self.ui, exhibit))

    @action("Y", "Copy the command that repeats this run")
    async def copy_command(self) -> None:
        ui = self.ui
        exploration = await self._copy_of_run()
        working = ui.jobs.in_thread(lambda: _repeating_command(exploration), writes=True)
        command, remark = await ui.waiting_for(working, "Working out the command")
        copied = safe_to_paste(command)
        ui.host.send_to_terminal(await ui.jobs.in_thread(lambda: clipboard_sequence(copied)))
        ui.jobs.aside(lambda: copy_through_tmux(copied))
        scene = exploration.scene
        heading = f"To repeat {scene.steered_name} up to step {scene.steered.moment.time:,}"
        ui.modes.append(CommandPage(ui, heading, command, remark))
