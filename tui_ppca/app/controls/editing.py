"""Open the model's file in the user's editor, and have the running lattice follow that file."""

import asyncio
import contextlib
import os
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

from tui_ppca.app.actions import Hint, Keyed, action
from tui_ppca.app.prompt import Question
from tui_ppca.app.text import sentence
from tui_ppca.app.ui_state import UiState
from tui_ppca.errors import USER_ERRORS, InputError, explain, plain, quoted
from tui_ppca.files.model_files import editable_copy, nearest_text, own_models, read_model
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.new_rule import change_rule
from tui_ppca.models.language.document import MOST_CHARACTERS
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model

LOOK_SECONDS = 0.25
# An editor may empty or move a file while it saves, so a change counts once it has lasted this long.
STEADY_SECONDS = 0.1
USUAL_EDITORS = ("nano", "vim", "vi")
# These open at the line given as +N.
_TAKE_A_LINE = {*USUAL_EDITORS, "nvim", "emacs", "emacsclient", "micro", "kak", "joe", "pico", "mg", "gedit"}


def _read_command(variable: str, text: str) -> list[str]:
    """Return the program and the options that an environment variable names."""
    if shutil.which(text):
        return [text]
    try:
        program, *options = shlex.split(text)
    except ValueError:
        raise InputError(f"${variable} has a quote that is not closed: {quoted(text)}") from None
    program = os.path.expanduser(program)
    if not shutil.which(program):
        raise InputError(f"${variable} names {quoted(program)}, which is not a program here")
    return [program, *options]


def editor_command() -> list[str]:
    """Return the user's editor with its options, or else the first usual one that is installed."""
    for variable in ("VISUAL", "EDITOR"):
        text = os.environ.get(variable, "").strip()
        if text:
            return _read_command(variable, text)
    for program in USUAL_EDITORS:
        if shutil.which(program):
            return [program]
    raise InputError("No editor was found; set $VISUAL or $EDITOR")


def _content(path: Path) -> bytes | None:
    """Return a file's bytes, or None if it cannot be read. Its time of change is too coarse to go by."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4 * MOST_CHARACTERS + 1)
    return None


def _own_copy(model: Model) -> Path:
    """Return a file of the user's that holds this very model, which is written if there is none."""
    if text := nearest_text(model):
        for path in own_models().values():
            if _content(path) == text.encode():
                return path
    return editable_copy(model)


def _warm_up(model: Model, size: Size) -> None:
    """Compile a model's kernel, by one step of a single cell under the rule for a lattice of this size."""
    model = model.sized(size)
    params = model.parameters.defaults()
    model.engine(model.lattice.blank(params)).advance(model.settings(params), 0, 0, 1, 1)


class Editing(Keyed):
    """Lends the terminal to an editor, and takes up each change of the model's file, whoever made it."""

    title = "Model file"

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        # Each file as it was last taken up, and the line of its mistake if it had one.
        self._seen: dict[Path, bytes | None] = {}
        self._faulty_lines: dict[Path, int | None] = {}
        # Nobody sees the lattice then, and a half-done rule could wipe it out.
        self._in_editor = False

    def hints(self) -> list[Hint]:
        return [("E", "edit rule")] if self.ui.frame.model.text else []

    async def _file_to_edit(self) -> Path:
        """Return the file that the run follows. If it has none, it now follows a copy of its model."""
        frame = self.ui.frame
        if frame.model_file and os.path.lexists(frame.model_file):
            return frame.model_file
        copy = _own_copy(frame.model)

        def attach(live: LiveRun) -> None:
            live.label = replace(live.label, model_file=copy)

        await self.ui.call(attach)
        return copy

    @action("E", "Edit the model in $VISUAL or $EDITOR; a shipped one is copied first", risk="always")
    async def edit(self) -> None:
        frame = self.ui.frame
        if frame.model.text or frame.model_file or not nearest_text(frame.model):
            await self._open_editor()
            return
        question = (
            f"{frame.model.name} has code of its own. Go on with the nearest model file, and edit that?"
        )
        self.ui.modes.append(Question(self.ui, question, self._open_editor))

    async def _open_editor(self) -> None:
        command = editor_command()
        path = await self._file_to_edit()
        line = self._faulty_lines.get(path)
        if line and Path(command[0]).name in _TAKE_A_LINE:
            command.append(f"+{line}")
        self._in_editor = True
        try:
            status = await self.ui.host.hand_over([*command, str(path)])
        finally:
            self._in_editor = False
        if status:
            self.ui.notices.say(f"{command[0]} ended with status {status}", warning=True)
        else:
            self.ui.notices.say(f"The lattice follows {path}")
        # What the editor showed is what runs, also if that change had been undone.
        self._seen.pop(path, None)

    async def watch(self) -> None:
        """Look at the model's file a few times a second, for as long as the app runs."""
        while True:
            await asyncio.sleep(LOOK_SECONDS)
            path = self.ui.frame.model_file
            if path and not self._in_editor:
                await self._look_at(path)

    async def _look_at(self, path: Path) -> None:
        """Take up a file if it has changed and then held still, or note why it cannot be used."""
        ui = self.ui
        content = await ui.jobs.in_thread(lambda: _content(path))
        if path in self._seen and content == self._seen[path]:
            return
        await asyncio.sleep(STEADY_SECONDS)
        if content != await ui.jobs.in_thread(lambda: _content(path)):
            return
        self._seen[path] = content
        self._faulty_lines[path] = None
        mistake = ""
        try:
            await self._take_up(path)
        except USER_ERRORS as error:
            mistake = explain(error).replace(plain(str(path)), plain(path.name))
            if isinstance(error, InputError):
                self._faulty_lines[path] = error.line
            ui.notices.clear()
        ui.notices.dismissed = ""
        await ui.call(lambda live: live.mistakes.update({path: mistake}))
        ui.host.redraw_soon()

    async def _take_up(self, path: Path) -> None:
        """Give the run the rule in a file, and show any warnings about it."""
        ui = self.ui
        model = await ui.jobs.in_thread(lambda: read_model(path))
        if ui.frame.model.text == model.text:
            return
        # The old rule runs on while the new one's kernel compiles.
        warming = ui.jobs.in_thread(lambda: _warm_up(model, ui.frame.size))
        await ui.waiting_for(warming, f"Compiling the new rule of {plain(path.name)}")

        def change(live: LiveRun) -> str:
            if live.model_file == path:
                change_rule(live, model, ui.view)
            return live.notice

        outcome = await ui.call(change)
        await ui.show()
        if outcome and model.warnings:
            ui.notices.say(" ".join(map(sentence, (outcome, *model.warnings))), warning=True)
