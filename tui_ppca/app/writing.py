"""Write a file that the user has named, off the app's thread, and say how to fetch it."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from tui_ppca import values
from tui_ppca.app.prompt import Prompt, Question
from tui_ppca.app.ui_state import UiState
from tui_ppca.exports import check_output
from tui_ppca.files.backups import keep_foreign
from tui_ppca.files.library import unused
from tui_ppca.terminal.transfer import HOST_CAVEAT, scp_command

# It may return a sentence that the user should hear.
Writer = Callable[[Path], str | None]
# No table begins so, and so any file that a table replaces is kept.
UNKNOWN_COLUMNS = b"\0"


async def write_file(
    ui: UiState, path: Path, write: Writer, done: str, columns: bytes = UNKNOWN_COLUMNS
) -> None:
    """Have a file written. Replacing one needs a yes, and even then a file that is not ours is kept.

    `done` is the verb that reports it, and `columns` is the first line that a table would have.
    """

    def job() -> tuple[str, str]:
        kept = keep_foreign(path, columns if path.suffix.lower() == ".csv" else None)
        remark = write(path)
        ui.jobs.written.append(path)
        return " ".join(filter(None, (remark, kept))), scp_command(path)

    def report(outcome: tuple[str, str]) -> None:
        remarks, fetching = outcome
        if fetching:
            sentences = [f"{done} {path.name}.", remarks, HOST_CAVEAT, f"To fetch it: {fetching}"]
        else:
            sentences = [f"{done} {path}.", remarks]
        ui.notices.say(" ".join(filter(None, sentences)), lasting=bool(remarks or fetching))

    async def begin() -> None:
        ui.notices.say(f"Writing {path.name}…")
        ui.jobs.aside(job, report, writes=True)

    if os.path.lexists(path):
        ui.modes.append(Question(ui, f"{path.name} exists. Overwrite it?", begin))
    else:
        await begin()


async def export_to(ui: UiState, typed: str, allowed: Sequence[str], write: Writer, columns: bytes) -> None:
    """Write an export to a path as the user typed it, which must have one of the allowed suffixes."""
    path = Path(os.path.abspath(values.path(typed)))
    check_output(path, allowed)
    await write_file(ui, path, write, "Wrote", columns)


def ask_where(
    ui: UiState, suggestion: str, allowed: Sequence[str], write: Writer, columns: bytes = UNKNOWN_COLUMNS
) -> None:
    """Ask for the path of an export, and have it written."""

    async def accept(typed: str) -> None:
        await export_to(ui, typed, allowed, write, columns)

    advice = f"The suffix picks the format: {' '.join(allowed)}"
    ui.modes.append(Prompt(ui, "Export to:", str(unused(Path(suggestion))), accept, advice))
