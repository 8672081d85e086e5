import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers.terminal import PPCA, Terminal
from tests.helpers.waiting import lines_in, wait_for
from tui_ppca import Simulation, __version__
from tui_ppca.files import folders
from tui_ppca.files.library import presets
from tui_ppca.models import MODELS


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "ppca run"),
        ("wattor", "did you mean wator"),
        ("swep", "did you mean sweep"),
        ("run wator", "--steps"),
        ("run wator --steps -1", "--steps must be"),
        ("run wator --steps x", "not a whole number"),
        ("run wator --steps 1 --size 99999x2", "32,768"),
        ("run wator --steps 1 --size 3by4", "such as 200x100"),
        ("run wator --steps 1 --set starve", "KEY=VALUE"),
        ("run pursuit --steps 1 --set bp=nan", "from 0 to 1"),
        ("run wator --steps 1 --every 0", "--every must be"),
        ("run wator --steps 1 --theme lite", "did you mean light"),
        ("run wator --steps 999999999 -o no/a.csv", "folder does not exist"),
        ("run wator --steps 999999999 -o a.jpg", "must end in .png"),
        ("run migration --steps 1 -o a.rle", "must end in"),
        ("run gone.toml --steps 1", "No such file"),
        ("run migration --steps 999 --size 4x4 --set matrix=[[9,1]] --set rates=[1,1]", "as many"),
        ("meanfield wator --steps 1 --theory pair", "it has mixed"),
        ("meanfield pursuit --steps 1 --layers 9", "anisotropic"),
        ("fit gone.csv", "No such file"),
        ("info wator --set starv=1", "did you mean starve"),
    ],
)
def test_bad_input_exits_2_with_one_line(ppca, line, cause):
    outcome = ppca(line, status=2)
    assert cause in outcome.err
    assert (outcome.out, outcome.err.count("\n"), os.listdir()) == ("", 1, [])


def test_a_history_goes_to_standard_output_and_a_summary_to_standard_error(ppca):
    outcome, simulation = ppca("run wator --size 9x7 --seed 4 --steps 3 -o -"), Simulation("wator", (9, 7), 4)
    simulation.step(3)
    lines = outcome.out.splitlines()
    assert (lines[0], len(lines)) == ("time,fish,shark", 5)
    assert lines[-1] == "3,{fish},{shark}".format(**simulation.densities())
    assert outcome.err.startswith("wator 9x7, seed 4, time 3: fish")


def test_the_summary_says_who_died_and_what_to_try(ppca):
    told = ppca("run carvalho-absorbing --size 20x20 --seed 1 --steps 900 -o a.csv").err
    history = pd.read_csv("a.csv")
    assert f"predator died out at step {(history['predator'] == 0).argmax()}." in told
    assert f"From step {(history['prey'] == 1).argmax()} on, the lattice is full of prey." in told
    assert "lower c" in told


def test_a_blow_up_leaves_sound_files(ppca):
    told = ppca(
        "run migration --steps 99 --size 4x4 --set matrix=[[9,1]] --set cap=1e300 -o a.csv -o a.toml",
        status=2,
    ).err
    assert "no positive fixed point" in told
    assert f"blew up at step {Simulation.load('a.toml').time + 1}" in told
    assert pd.read_csv("a.csv")["prey"].max() < 1e101


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_run_writes_what_it_has_and_can_go_on(number):
    line = "run isotropic --size 300x300 --seed 1 --steps 999999999 -o a.csv -o a.toml"
    # A shell's background jobs inherit an ignored SIGINT.
    with subprocess.Popen(
        [*PPCA, *line.split()], preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
    ) as process:
        wait_for(lambda: lines_in("a.csv") > 10)
        process.send_signal(number)
    stopped, whole = Simulation.load("a.toml"), Simulation("isotropic", (300, 300), 1)
    whole.step(stopped.time)
    assert (process.returncode, lines_in("a.csv")) == (128 + number, stopped.time + 2)
    assert (stopped.cells == whole.cells).all()


def test_one_output_that_fails_loses_neither_the_old_file_nor_the_others(ppca):
    ppca("run wator --size 9x9 --steps 1 -o a.toml")
    before = Path("a.toml").read_bytes()
    line = "run wator --size 300x300 --steps 3 -o a.toml -o a.csv"
    ended = subprocess.run(
        [*PPCA, *line.split()],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)),
    )
    assert (ended.returncode, Path("a.toml").read_bytes(), lines_in("a.csv")) == (1, before, 5)
    assert "a.toml: File too large" in ended.stderr


def test_a_closed_pipe_ends_the_run_quietly():
    command = [*PPCA, "run", "wator", "--steps", "999999999", "-o", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 128 + signal.SIGPIPE


def test_a_long_run_shows_a_progress_bar():
    with Terminal([*PPCA, "run", "wator", "--steps", "999999999"]) as terminal:
        assert terminal.until(r"wator .*0%.*/999999999")


def test_listings(ppca):
    folders.saves().mkdir(parents=True)
    Simulation("wator", (3, 3)).save(folders.saves() / "mine.toml", "[bold]\x1b[2Jnote")
    (folders.saves() / "torn.toml").write_text("format = ")
    listing = ppca("list").out
    assert all(
        name in listing for name in (*MODELS, *presets(), "mine", "[bold]?[2Jnote", "Broken", "papers")
    )
    assert "[bold]?[2Jnote" in ppca("info mine").out
    assert "The fixed point is prey 50." in ppca("info migration --set matrix=[[1.5,-.01]]").out
    assert str(folders.saves()) in ppca("paths").out
    assert ppca("--version").out == f"ppca {__version__}\n"


def test_shipped_presets_and_themes_are_read_without_chardet():
    command = [sys.executable, "-X", "importtime", *PPCA[1:], "run", "welcome", "--steps", "0", "-o", "a.png"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True)
    assert " numpy\n" in loaded.stderr
    assert " chardet\n" not in loaded.stderr


def test_help_loads_nothing_heavy():
    loaded = subprocess.run(
        [sys.executable, "-X", "importtime", *PPCA[1:], "--help"], capture_output=True, text=True
    )
    assert "--paused" in loaded.stdout
    assert not any(f" {name}\n" in loaded.stderr for name in ("numpy", "numba", "textual", "rich", "scipy"))


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("sw", "sweep"),
        ("wat", "wator"),
        ("run kunis-p1", "kunis-p1"),
        ("--pau", "--paused"),
        ("run wator --ev", "--every"),
    ],
)
def test_shell_completion(words, expected):
    env = {
        "_PPCA_COMPLETE": "bash_complete",
        "COMP_WORDS": f"ppca {words}",
        "COMP_CWORD": str(len(words.split())),
    }
    assert f"plain,{expected}\n" in subprocess.check_output(PPCA, env=os.environ | env, text=True)


def test_a_damaged_cache_only_means_compiling_again(home):
    def history():
        command = [*PPCA, *["run", "isotropic", "--size", "9x9", "--seed", "1", "--steps", "3", "-o", "-"]]
        return subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": str(home / "cache")})

    expected, cached = history(), list((home / "cache").rglob("*.nbc"))
    assert cached
    for path in cached:
        path.write_bytes(path.read_bytes()[:-99])
    assert history() == expected


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="this system has no CPU affinity")
def test_threads_keep_to_the_affinity():
    code = "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]);"
    code += "from tui_ppca import Simulation as S;"
    assert subprocess.check_output([sys.executable, "-c", code + "print(S('wator')._run.threads)"]) == b"1\n"
