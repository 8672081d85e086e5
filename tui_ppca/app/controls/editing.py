"""Open the model's file in the user's editor, and have the running lattice follow that file."""

import asyncio
import contextlib
import os
import re
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

from tui_ppca.app.actions import Hint, Keyed, action
from tui_ppca.app.jobs import ERRORS_TO_REPORT
from tui_ppca.app.ui_state import UiState
from tui_ppca.errors import InputError, explain, plain, quoted
from tui_ppca.files.model_files import editable_copy, own_models, read_model
from tui_ppca.files.saves import Save
from tui_ppca.live.live_run import LiveRun
from tui_ppca.models.model import Model
from tui_ppca.models.reactions.document import MOST_CHARACTERS
from tui_ppca.models.reactions.model import ReactionModel

LOOK_SECONDS = 0.25
# An editor may empty or move a file while it saves, so a change counts once it has lasted this long.
STEADY_SECONDS = 0.1
USUAL_EDITORS = ("nano", "vim", "vi")
# These open at the line given as +N.
_TAKE_A_LINE = {*USUAL_EDITORS, "nvim", "emacs", "emacsclient", "micro", "kak", "joe", "pico", "mg", "gedit"}


def editor_command() -> list[str]:
    for variable in ("VISUAL", "EDITOR"):
        if text := os.environ.get(variable, "").strip():
            try:
                program, *options = [text] if shutil.which(text) else shlex.split(text)
            except ValueError:
                raise InputError(f"${variable} has a quote that is not closed: {quoted(text)}") from None
            if not shutil.which(program := os.path.expanduser(program)):
                raise InputError(f"${variable} names {quoted(program)}, which is not a program here")
            return [program, *options]
    if program := next(filter(shutil.which, USUAL_EDITORS), ""):
        return [program]
    raise InputError("No editor was found; set $VISUAL or $EDITOR")


def _content(path: Path) -> bytes | None:
    """Times of change are too coarse to go by, and on a network they lag."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4 * MOST_CHARACTERS + 1)
    return None


def _own_copy(model: Model) -> Path:
    """A file of the user's that holds this very text, or else a new one."""
    text = model.text.encode() if isinstance(model, ReactionModel) else b""
    same = (path for path in own_models().values() if text and _content(path) == text)
    return next(same, None) or editable_copy(model)


class Editing(Keyed):
    title = "Model file"

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        # Each file as it was last taken up.
        self._seen: dict[Path, bytes | None] = {}
        # Nobody sees the lattice then, and a half-done rule could wipe it out.
        self._in_editor = False

    def hints(self) -> list[Hint]:
        return [("E", "edit rule")] if isinstance(self.ui.frame.model, ReactionModel) else []

    @action("E", "Edit the model in $VISUAL or $EDITOR; a shipped one is copied first", risk="always")
    async def edit(self) -> None:
        ui, frame, command = self.ui, self.ui.frame, editor_command()
        path = frame.model_file
        if path is None or not os.path.lexists(path):
            path = copied = _own_copy(frame.model)

            def attach(live: LiveRun) -> None:
                live.label = replace(live.label, model_file=copied)

            await ui.call(attach)
        elif (line := re.search(r"\bline (\d+)", frame.mistake)) and Path(command[0]).name in _TAKE_A_LINE:
            command.append(f"+{line[1]}")
        self._in_editor = True
        try:
            status = await ui.host.hand_over([*command, str(path)])
        finally:
            self._in_editor = False
        ui.notices.say(f"The lattice follows {path}")
        if status:
            ui.notices.say(f"{command[0]} ended with status {status}", warning=True)
        # What the editor showed is what runs, also if that change had been undone.
        self._seen.pop(path, None)

    async def watch(self) -> None:
        ui = self.ui
        while True:
            await asyncio.sleep(LOOK_SECONDS)
            if (path := ui.frame.model_file) and not self._in_editor:
                await self._look_at(path)

    async def _look_at(self, path: Path) -> None:
        ui = self.ui
        content = await ui.jobs.in_thread(lambda: _content(path))
        if path in self._seen and content == self._seen[path]:
            return
        await asyncio.sleep(STEADY_SECONDS)
        if content != await ui.jobs.in_thread(lambda: _content(path)):
            return
        self._seen[path] = content
        mistake = ""
        try:
            await self._take_up(path)
        except ERRORS_TO_REPORT as error:
            mistake = explain(error).replace(plain(str(path)), plain(path.name))
            ui.notices.clear()
        ui.notices.dismissed = ""
        await ui.call(lambda live: live.mistakes.update({path: mistake}))
        ui.host.redraw_soon()

    async def _take_up(self, path: Path) -> None:
        ui = self.ui
        model = await ui.jobs.in_thread(lambda: read_model(path))
        if getattr(ui.frame.model, "text", None) == model.text:
            return
        # The old rule runs on while the new one's kernel compiles.
        warming = ui.jobs.in_thread(lambda: Save.of_model(model).open((1, 1), 1).warm_up())
        await ui.waiting_for(warming, f"Compiling the new rule of {plain(path.name)}")

        def change(live: LiveRun) -> None:
            if live.model_file == path:
                live.change_rule(model, ui.view)

        await ui.call(change)
        await ui.show()
