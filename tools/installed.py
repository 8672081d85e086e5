"""Try each command of an installed `ppca` outside the checkout: `python -m tools.installed PATH/TO/ppca`."""

import contextlib
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.helpers.terminal import Terminal
from tui_ppca.cli.group import SUMMARIES

COMMAND_LINES = (
    "list",
    "paths",
    "new mine.toml",
    "new fire.toml --from forest-fire",
    "run kunis-p1 --steps 9 --theme papers -o a.png -o a.gif -o a.toml --figure a.pdf",
    "run mine.toml --steps 9",
    "run fire.toml --steps 9 --measure moran,patches",
    "run rock-paper-scissors-spirals --steps 9",
    "info a.toml --script",
    "meanfield isotropic --steps 50 --rest --figure b.svg",
    "equilibria isotropic --vary c=0.05:0.4:8 -o c.png",
    "sweep isotropic --vary c=0.05,0.3 --size 16 --steps 60 -o d.csv -o d.png",
    "threshold isotropic --vary c=0.1:0.3 --seed 1 --steps 64 -o e.png",
    "fit cycles.csv",
    "reproduce --help",
)


def write_field_data(path):
    rows = [
        f"{year},{50 + 30 * math.cos(year / 2):.1f},{20 + 9 * math.sin(year / 2):.1f}" for year in range(40)
    ]
    path.write_text("\n".join(["year,hare,lynx", *rows]))


def try_commands(ppca):
    assert {line.split()[0] for line in COMMAND_LINES} == set(SUMMARIES)
    write_field_data(Path("cycles.csv"))
    for line in COMMAND_LINES:
        ended = subprocess.run([ppca, *line.split()], capture_output=True, text=True, check=False)
        assert ended.returncode == 0, f"ppca {line}:\n{ended.stderr}"
        assert "Warning" not in ended.stderr, f"ppca {line}:\n{ended.stderr}"


def try_app(ppca):
    with Terminal([ppca, "--theme", "light"]) as terminal:
        terminal.until(r"cycles +step [1-9]\d+ +running")
        terminal.send("q")
        assert terminal.finish() == 0


def try_installed(ppca):
    with tempfile.TemporaryDirectory() as home, contextlib.chdir(home):
        os.environ |= {f"XDG_{kind}_HOME": home for kind in ("DATA", "STATE", "CONFIG")}
        os.environ["PPCA_PRECOMPILE"] = "0"
        os.environ.pop("PYTHONPATH", None)
        assert "site-packages" in subprocess.check_output([ppca, "paths"], text=True)
        try_commands(ppca)
        try_app(ppca)
    print(f"{ppca} works")


if __name__ == "__main__":
    try_installed(os.path.abspath(sys.argv[1]))
