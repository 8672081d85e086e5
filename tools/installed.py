"""Try an installed `ppca` from outside the checkout: `python -m tools.installed PATH/TO/ppca`."""

import contextlib
import os
import subprocess
import sys
import tempfile

from tests.helpers.terminal import Terminal


def try_installed(ppca):
    with tempfile.TemporaryDirectory() as home, contextlib.chdir(home):
        os.environ |= {f"XDG_{kind}_HOME": home for kind in ("DATA", "STATE", "CONFIG")}
        assert "site-packages" in subprocess.check_output([ppca, "paths"], text=True)
        subprocess.run(
            [ppca, "run", "kunis-p1", "--steps", "9", "--theme", "papers", "-o", "a.png"], check=True
        )
        subprocess.run([ppca, "new", "mine.toml"], check=True)
        subprocess.run([ppca, "new", "fire.toml", "--from", "forest-fire"], check=True)
        for target in ("mine.toml", "fire.toml", "rock-paper-scissors-spirals"):
            subprocess.run([ppca, "run", target, "--steps", "9"], check=True)
        with Terminal([ppca, "--theme", "light"]) as terminal:
            terminal.until(r"welcome +t [1-9]\d+ +running")
            terminal.send("q")
            assert terminal.finish() == 0
    print(f"{ppca} works")


if __name__ == "__main__":
    try_installed(os.path.abspath(sys.argv[1]))
