"""No output costs the user a file."""

import os
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers.terminal import PPCA
from tests.helpers.waiting import lines_in, wait_for
from tui_ppca import Simulation
from tui_ppca.cli import recording
from tui_ppca.files.atomic import replacing


def test_a_closed_pipe_ends_only_that_output():
    line = "run isotropic --size 16x16 --steps 30000 -o - -o keep.toml -o keep.csv"
    with subprocess.Popen([*PPCA, *line.split()], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert (process.returncode, Simulation.load("keep.toml").time, lines_in("keep.csv")) == (0, 30000, 30002)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")
def test_a_full_disk_ends_only_that_output(ppca):
    os.symlink("/dev/full", "full.csv")
    told = ppca("run wator --size 9x9 --steps 50 -o full.csv -o a.csv -o a.toml", status=1).err
    assert "No space left" in told
    assert (Simulation.load("a.toml").time, lines_in("a.csv")) == (50, 52)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("field.csv", b"year,hare,lynx\n1900,30,4\n"),
        ("edited.csv", b"time,fish,shark,remarks\n0,1,1,wet\n"),
        ("pyproject.toml", b'[project]\nname = "mine"\n'),
        ("glider.rle", b"x = 3, y = 3\nbo$2bo$3o!\n"),
        ("notes.png", b"not a picture"),
    ],
)
def test_a_foreign_file_is_kept_each_time_and_our_own_is_replaced(ppca, name, content):
    line = f"run wator --size 9x9 --steps 2 -o {name}"
    for backup in (f"{name}.bak", f"{name}.bak.2"):
        Path(name).write_bytes(content)
        assert f"kept as {backup}" in ppca(line).err
        assert Path(backup).read_bytes() == content != Path(name).read_bytes()
    assert "kept as" not in ppca(line).err
    assert len(os.listdir()) == 3


@pytest.mark.parametrize("options", ["", "--every 7", "--counts"])
def test_the_whole_history_is_that_of_an_unbroken_run(ppca, options):
    ppca("run wator --size 30x30 --seed 1 --steps 20 -o a.toml")
    unbroken = ppca(f"run wator --size 30x30 --seed 1 --steps 45 {options} -o -").out
    assert ppca(f"run a.toml --steps 25 --whole-history {options} -o -").out == unbroken


def test_a_thinned_history_says_so(ppca):
    ppca("run isotropic --size 4x4 --steps 40k -o a.toml")
    assert "Before step 23,616" in ppca("run a.toml --steps 0 --whole-history -o a.csv").err


def test_each_row_is_measured_and_the_run_is_unchanged(ppca):
    line = "run isotropic --size 40x40 --seed 1 --steps 25 --every 10"
    ppca(f"{line} -o plain.csv")
    ppca(f"{line} --measure moran,patches -o measured.csv -o a.gif -o a.toml")
    plain, measured = pd.read_csv("plain.csv"), pd.read_csv("measured.csv")
    assert measured.iloc[:, :3].equals(plain)
    at_20 = ppca("run isotropic --size 40x40 --seed 1 --steps 20 --measure moran").err
    assert f"prey_moran {measured['prey_moran'][2]:.6g}" in at_20
    ppca("run a.toml --steps 2 --whole-history --measure moran -o whole.csv")
    assert pd.read_csv("whole.csv").dropna()["time"].tolist() == [25, 26, 27]


def test_saving_again_keeps_the_source(ppca):
    Path("a.toml").write_text('format = 1\nmodel = "wator"\nsize = "9x9"\nsource = "Dewdney 1984"\n')
    ppca("run a.toml --steps 1 -o b.toml")
    ppca("run b.toml --steps 1 -o b.toml")
    assert tomllib.loads(Path("b.toml").read_text())["source"] == "Dewdney 1984"


def test_a_kill_in_the_middle_of_a_save_leaves_the_old_one_and_no_lasting_litter(ppca):
    ppca("run wator --size 200x200 --steps 1 -o a.toml")
    before = Path("a.toml").read_bytes()
    # Past this limit on the size of a file, the system kills the process in mid-write.
    code = "import resource, signal, tui_ppca; run = tui_ppca.Simulation.load('a.toml'); run.step(1);"
    code += "signal.signal(signal.SIGXFSZ, signal.SIG_DFL); resource.setrlimit(resource.RLIMIT_CORE, (0, 0));"
    code += "resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)); run.save('a.toml')"
    assert subprocess.run([sys.executable, "-c", code]).returncode == -signal.SIGXFSZ
    assert [draft.stat().st_size for draft in Path().glob(".ppca-*.tmp")] == [9000]
    assert Path("a.toml").read_bytes() == before
    ppca("run a.toml --steps 1 -o a.toml")
    assert (os.listdir(), Simulation.load("a.toml").time) == (["a.toml"], 2)


def test_a_draft_in_use_is_left_alone_and_an_old_one_from_elsewhere_is_not():
    old, recent = Path(".ppca-0123456789ab.tmp"), Path(".ppca-ba9876543210.tmp")
    for draft in (old, recent):
        draft.write_text("half")
    os.utime(old, (0, 0))
    with replacing(Path("slow")) as slow:
        slow.write(b"slow")
        slow.flush()
        with replacing(Path("quick")) as quick:
            quick.write(b"quick")
    assert sorted(os.listdir()) == [recent.name, "quick", "slow"]


def test_a_figure_shows_the_run_with_its_changes(ppca):
    ppca("run isotropic --size 20x20 --seed 4 --steps 20 -o a.toml")
    ppca("run a.toml --steps 30 --ramp c=0.1:0.2 -o a.toml --figure a.svg")
    assert Path("a.svg").read_bytes().startswith(b"<?xml")
    caption = Simulation.load("a.toml").figure().get_suptitle()
    assert all(part in caption for part in ("isotropic", "seed 4", "20×20", "0.2"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [("a.gif", "must end in .png, .svg or .pdf"), ("no/a.png", "folder"), ("a.png -o ./a.png", "both name")],
)
def test_a_figure_that_cannot_be_written_is_refused_at_once(ppca, options, cause):
    assert cause in ppca(f"run wator --steps 1G --figure {options}", status=2).err


def test_a_chance_that_leaves_its_range_stops_the_run_which_is_kept(ppca):
    rules = '["empty -> grass: time / 10", "grass -> empty: 0.5"]'
    Path("m.toml").write_text(f'states = ["empty", "grass"]\nrules = {rules}\n')
    told = ppca("run m.toml --size 9x9 --steps 50 -o a.csv -o a.toml", status=2).err
    assert all(part in told for part in ("line 2", "1.1", "step 11"))
    assert (Simulation.load("a.toml").time, lines_in("a.csv")) == (11, 13)


def test_an_interrupt_is_heard_within_a_long_step(ppca):
    rules = '["empty -> grass: 1e4", "grass -> empty: 1e4"]'
    Path("m.toml").write_text(f'states = ["empty", "grass"]\nupdate = "sequential"\nrules = {rules}\n')
    line = "run m.toml --size 999x999 --steps 5 -o a.csv -o a.toml"
    with subprocess.Popen([*PPCA, *line.split()], stderr=subprocess.PIPE) as process:
        try:
            wait_for(lambda: lines_in("a.csv") == 2)
            process.send_signal(signal.SIGINT)
            told = process.communicate(timeout=100)[1]
        finally:
            process.kill()
    assert (process.returncode, Simulation.load("a.toml").time) == (130, 0), told


def test_a_slow_start_is_reported(monkeypatch):
    told = []
    monkeypatch.setattr(recording, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(recording, "say", told.append)
    with recording.saying_if_slow("Preparing the lattice"):
        wait_for(lambda: told)
    assert told[0].startswith("Preparing the lattice… ")
