"""Write a command's outputs so that one that fails costs one line, and harms no other."""

import contextlib
import itertools
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from tui_ppca.cli.console import drop_standard_output, say
from tui_ppca.cli.inputs import STANDARD_OUTPUT, protect
from tui_ppca.errors import InputError, explain, plain
from tui_ppca.files.atomic import replacing


class OutputGuard:
    """Reports the outputs of one command that fail, and keeps the exit status that they call for."""

    def __init__(self) -> None:
        self.failed: set[Path] = set()
        self.status = 0

    @contextlib.contextmanager
    def writing(self, path: Path) -> Iterator[None]:
        """Guard a block that writes to one file, or to `STANDARD_OUTPUT`, and go on after it if it fails."""
        try:
            yield
            if path == STANDARD_OUTPUT:
                sys.stdout.flush()
        except (OSError, MemoryError, InputError) as error:
            self.report(path, error)

    def report(self, path: Path, error: Exception) -> None:
        """Say that an output has failed, unless that has been said.

        A pipe whose reader has left, as `head` does, joins `failed` but is no fault.
        """
        if path in self.failed:
            return
        self.failed.add(path)
        if path == STANDARD_OUTPUT:
            drop_standard_output()
            if isinstance(error, BrokenPipeError):
                return
        say(f"ppca: {_complaint(path, error)}")
        self.status = 1

    def exit_status(self, heard: list[int]) -> int:
        """Return the command's exit status, given the signals that stopped it."""
        return 128 + heard[0] if heard else self.status


def write_csv(path: Path, heading: bytes, rows: bytes | Iterable[bytes]) -> None:
    """Write a whole table to `STANDARD_OUTPUT`, or to a file, keeping any other kind of file of that name."""
    parts = itertools.chain([heading], [rows] if isinstance(rows, bytes) else rows)
    if path == STANDARD_OUTPUT:
        sys.stdout.buffer.writelines(parts)
        return
    protect(path, heading)
    with replacing(path) as file:
        file.writelines(parts)


def _complaint(path: Path, error: Exception) -> str:
    """Say on one line what could not be written, and why."""
    if isinstance(error, InputError):
        return str(error)
    name = "standard output" if path == STANDARD_OUTPUT else plain(os.fspath(path))
    cause = error.strerror if isinstance(error, OSError) and error.strerror else explain(error)
    return f"cannot write {name}: {cause}"
