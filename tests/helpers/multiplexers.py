"""tmux and screen servers of our own, with no configuration."""

import contextlib
import os
import subprocess
import tempfile
from pathlib import Path

from tests.helpers.terminal import environment


class Multiplexer:
    def __init__(self, *line):
        self.line = list(line)

    def __call__(self, *command, check=True):
        line = [*self.line, *map(str, command)]
        return subprocess.run(line, env=environment(), capture_output=True, text=True, check=check).stdout


@contextlib.contextmanager
def tmux():
    # A socket's path must be short.
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        server = Multiplexer("tmux", "-u", "-f", os.devnull, "-S", str(Path(folder) / "tmux"))
        try:
            yield server
        finally:
            server("kill-server", check=False)


@contextlib.contextmanager
def screen():
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        server = Multiplexer("env", f"SCREENDIR={folder}", "screen", "-U", "-c", os.devnull)
        try:
            yield server
        finally:
            server("-X", "quit", check=False)
