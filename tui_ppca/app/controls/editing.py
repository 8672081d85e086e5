"""Open the model's file in the user's editor, and have the running lattice follow that file."""

import asyncio
import contextlib
import os
import shlex
import shutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from tui_ppca.app.actions import Hint, Keyed, action
from tui_ppca.app.prompt import Question
from tui_ppca.app.text import sentence
from tui_ppca.app.ui_state import UiState
from tui_ppca.errors import USER_ERRORS, InputError, explain, plain, quoted
from tui_ppca.files.map_files import declared_paths, read_map, with_maps
from tui_ppca.files.model_files import editable_copy, nearest_text, own_models, read_model
from tui_ppca.live.frames import Frame
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.new_rule import change_rule
from tui_ppca.models.language.document import MOST_CHARACTERS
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


def _stamp(path: Path) -> tuple[int, ...]:
    """Return a value that differs once a file has been written again. A raster is too large to compare."""
    with contextlib.suppress(OSError):
        status = path.stat()
        return status.st_mtime_ns, status.st_size, status.st_ino
    return ()


def _with_rasters_of(model: Model, before: Model) -> Model:
    """Return an edited model with its rasters. A map that is declared as before keeps its own."""
    files, old_files = (
        {name: file.name for name, file in each.raster_files.items()} for each in (model, before)
    )
    kept = {
        name: raster
        for name, raster in before.rasters.items()
        if name in model.map_names and files.get(name) == old_files.get(name)
    }
    return with_maps(model, kept)


def _warm_up(model: Model, frame: Frame) -> None:
    """Check a model on the lattice that is on show, and compile its kernel by one step of a single cell."""
    model = model.placed(frame.size, frame.seed if frame.model.map_seed is None else frame.model.map_seed)
    params = model.parameters.carry(frame.model.parameters, frame.params)
    model.engine(model.lattice.blank(params)).advance(model.settings(params), 0, 0, 1, 1)


class Editing(Keyed):
    """Lends the terminal to an editor, and takes up each change of the model's file or of its rasters."""

    title = "Model file"

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        # Each file as it was last taken up, and the line of its mistake if it had one.
        self._seen: dict[Path, tuple[object, ...]] = {}
        self._faulty_lines: dict[Path, int | None] = {}
        # By model file: the rasters that it names, if it could not be used. Mending one may mend it.
        self._awaited: dict[Path, list[Path]] = {}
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
            for name, raster in self.ui.frame.model.rasters.items():
                if raster.path and not self._in_editor:
                    await self._look_at_raster(name, raster.path)

    async def _has_changed(self, path: Path, look: Callable[[], tuple[object, ...]]) -> bool:
        """Return whether a file has changed and then held still, and note it as seen."""
        state = await self.ui.jobs.in_thread(look)
        if path in self._seen and state == self._seen[path]:
            return False
        await asyncio.sleep(STEADY_SECONDS)
        if state != await self.ui.jobs.in_thread(look):
            return False
        self._seen[path] = state
        return True

    async def _look_at_raster(self, name: str, path: Path) -> None:
        """Give the run a raster that has changed, or say why it cannot be used."""
        ui = self.ui
        if not await self._has_changed(path, lambda: _stamp(path)):
            return
        before = ui.frame.model
        try:
            raster = await ui.jobs.in_thread(lambda: read_map(path))
            # Several maps may come from the one file.
            names = [each for each, old in before.rasters.items() if old.path == path]
            model = before.with_rasters(dict.fromkeys(names, raster))
            if names and model != before:
                await self._change_to(
                    model, f"map {name}", raster.remarks, lambda live: live.run.model == before
                )
        except USER_ERRORS as error:
            mistake = explain(error).replace(plain(str(path)), plain(path.name))
            ui.notices.say(f"{mistake.rstrip('.')}. The old map stays", warning=True)

    async def _look_at(self, path: Path) -> None:
        """Take up a file if it has changed and then held still, or note why it cannot be used."""
        ui = self.ui
        if not await self._has_changed(
            path, lambda: (_content(path), *map(_stamp, self._awaited.get(path, ())))
        ):
            return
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
        """Give the run the rule in a file."""
        ui = self.ui
        edited = await ui.jobs.in_thread(lambda: read_model(path))
        before = ui.frame.model
        if before.text == edited.text:
            return
        self._awaited[path] = list(declared_paths(edited).values())
        model = await ui.jobs.in_thread(lambda: _with_rasters_of(edited, before))
        fresh = [raster for name, raster in model.rasters.items() if raster is not before.rasters.get(name)]
        warnings = [*model.warnings, *(remark for raster in fresh for remark in raster.remarks)]
        await self._change_to(model, "rule", warnings, lambda live: live.model_file == path)
        # Otherwise a change of its rasters would bring back a rule that has been undone since.
        del self._awaited[path]
        self._seen[path] = self._seen.get(path, ())[:1]

    async def _change_to(
        self, model: Model, changed: str, warnings: Sequence[str], is_wanted: Callable[[LiveRun], bool]
    ) -> None:
        """Give the run a model, unless another has been opened meanwhile, and show any warnings about it."""
        ui = self.ui
        # The old rule runs on while the new one's kernel compiles.
        warming = ui.jobs.in_thread(lambda: _warm_up(model, ui.frame))
        await ui.waiting_for(warming, f"Compiling the new {changed} of {plain(model.name)}")

        def change(live: LiveRun) -> str:
            if is_wanted(live):
                change_rule(live, model, ui.view, changed)
            return live.notice

        outcome = await ui.call(change)
        await ui.show()
        if outcome and warnings and not await ui.call(lambda live: live.player.trouble):
            ui.notices.say(" ".join(map(sentence, (outcome, *warnings))), warning=True)
