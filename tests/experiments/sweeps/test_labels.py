"""What a table's side file records, and `ppca info` on a table."""

import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tui_ppca import __version__
from tui_ppca.cli import sweep as command
from tui_ppca.experiments.sweeps.journal import journal
from tui_ppca.experiments.sweeps.plan import plan_sweep
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.files.library import find_target

HERE = Path(__file__).parent
GRASS = """
states = ["bare", "grass"]  # [bold] stays as it is
rules = ["bare -> grass: grow * grass / 4", "grass -> bare: 0.3"]
params = { grow = 0.8 }
"""
LINE = "sweep grass.toml --vary grow=0.2:0.8:3:log --size 8 --steps 40 "


@pytest.fixture(autouse=True)
def grass(home):
    Path("grass.toml").write_text(GRASS)


def test_info_gives_the_version_the_model_and_commands_that_make_the_table_again(ppca):
    for replicates in (2, 3):
        ppca(LINE + f"--workers 1 --replicates {replicates} --summary s.csv -o", "my runs.csv")
    tables = {path: path.read_text() for path in Path().glob("*.csv")}
    told = ppca("info s.csv").out
    assert told == ppca("info", "my runs.csv").out
    assert f"ppca {__version__}" in told
    assert told.endswith(GRASS)
    for path in Path().glob("*.csv*"):
        path.unlink()
    for line in told.splitlines():
        if line.startswith("  ppca "):
            ppca("", *shlex.split(line)[1:])
    assert {path: path.read_text() for path in Path().glob("*.csv")} == tables


@pytest.mark.parametrize("release", ["0.1", "0.2", "0.3"])
def test_info_says_what_an_earlier_release_recorded(ppca, release):
    told = ppca("info", HERE / f"release-{release}/grid.csv").out
    assert "recorded neither" in told
    assert "24x24" in told


@pytest.mark.parametrize("table", ["s.csv", "s.runs.csv"])
def test_info_knows_a_table_that_a_spreadsheet_saved_again(ppca, table):
    ppca(LINE + "--summary s.csv")
    told = ppca("info", table).out
    Path(table).write_text("My table\n\n" + Path(table).read_text().title().replace(",", ";"))
    assert ppca("info", table).out == told


def test_info_refuses_a_table_that_no_sweep_made(ppca):
    assert "cannot read" in ppca("info s.csv", status=2).err
    ppca(LINE + "-o s.csv")
    ppca("run grass.toml --steps 1 --size 4 -o s.csv -o other.csv")
    assert "no table of a sweep" in ppca("info s.csv", status=2).err
    assert "no sound other.csv.sweep" in ppca("info other.csv", status=2).err


@pytest.mark.parametrize(
    "first_line", ["", "[]", "{}", '{"replicates": 1}', '{"replicates": "1"}', '{"format": 9}']
)
def test_a_damaged_side_file_is_refused(ppca, first_line):
    ppca(LINE + "-o s.csv")
    Path("s.csv.sweep").write_text(first_line + "\n")
    ppca("info s.csv", status=2)
    assert "write to another file" in ppca(LINE + "-o s.csv", status=2).err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_that_windows_saved_again_goes_on(ppca, encoding):
    ppca(LINE + "-o s.csv")
    whole = Path("s.csv").read_text()
    Path("s.csv").write_text("".join(whole.splitlines(keepends=True)[:3]), encoding, newline="\r\n")
    assert "ppca sweep grass.toml" in ppca("info s.csv").out
    assert "2 already done" in ppca(LINE + "-o s.csv").err
    assert Path("s.csv").read_text() == whole


def test_comments_and_prose_do_not_stop_a_sweep_but_a_new_rule_does(ppca):
    ppca(LINE + "-o s.csv")
    Path("grass.toml").write_text('# Mine.\nabout = "Grass."\n' + GRASS.replace(", ", ",  # why\n", 2))
    assert "3 already done" in ppca(LINE + "-o s.csv").err
    Path("grass.toml").write_text(GRASS.replace("0.3", "0.31"))
    assert "before its file was edited" in ppca(LINE + "-o s.csv", status=2).err


def test_a_sweep_of_an_earlier_release_takes_more_replicates_and_then_a_comment(ppca):
    shutil.copytree(HERE / "release-0.3", ".", dirs_exist_ok=True)
    line = "sweep stages.toml --vary b=0.5,1,5,6 --size 16x16 --steps 400 --seed 1 -o stages.csv"
    ppca(line)
    before = pd.read_csv("stages.csv")
    with open("stages.toml", "a") as file:
        file.write("# A comment.\n")
    assert "4 already done" in ppca(line, "--replicates", 2).err
    pd.testing.assert_frame_equal(pd.read_csv("stages.csv")[::2].reset_index(drop=True), before)


def test_an_earlier_release_s_runs_that_were_dying_out_are_done_again_only_once(ppca):
    """Version 0.3 made all four runs. Two had not lost their last cell by the end."""
    shutil.copytree(HERE / "release-0.3", ".", dirs_exist_ok=True)
    line = "sweep dying.toml --vary p=0.01,0.02,0.3,0.5 --size 8 --steps 50 -o dying.csv"
    whole = Path("dying.csv").read_text()
    assert ", 2 already done" in ppca(line).err
    assert Path("dying.csv").read_text() == whole
    assert ", 4 already done" in ppca(line, "--replicates", 2).err


def test_a_half_done_sweep_with_added_replicates_goes_on(ppca):
    """It had 1 replicate and then 3. Half of the rows were taken out, and both files cut, as by a kill."""
    shutil.copytree(HERE / "format-3", ".", dirs_exist_ok=True)
    line = "sweep isotropic --vary c=0.05,0.3 --vary size=8,12x6 --steps 60 --replicates 3 -o more.csv"
    assert "6 already done" in ppca(line).err
    assert Path("more.csv").read_text() == Path("more-whole.csv").read_text()
    assert all(
        len(note.split()) == 4 for note in Path("more.csv.sweep").read_text().splitlines() if note[0] != "{"
    )


def test_side_notes_stay_with_their_runs_when_replicates_are_added(ppca):
    line = "sweep isotropic --vary c=0.05,0.1 --vary a=0.4 --theory none --size 24 --steps 99 "
    rhythms = []
    for replicates in (2, 5):
        ppca(
            line + "--seed 1 -o s.csv --replicates",
            replicates,
        )
        settings = {"size": "24", "seed": 1, "replicates": replicates, "earlier_replicates": [2]}
        results = Results(
            plan_sweep(find_target("isotropic")[1], [("c", "0.05,0.1"), ("a", "0.4")], 99, **settings)
        )
        with journal(Path("s.csv"), results):
            rhythms.append(results.whole().rhythm.reshape(2, replicates))
    assert (rhythms[1][:, :2] == rhythms[0]).all()
    assert len(set(rhythms[1].flat)) == 10


def test_a_file_waits_for_the_theory_that_is_asked_for(ppca, monkeypatch):
    monkeypatch.setattr(command, "THEORY_SECONDS", 0)
    monkeypatch.setattr(command, "perf_counter", lambda: 0)
    assert "goes without the pair theory" in ppca(LINE).err
    for options, theory in (("", "pair"), ("--theory Simple", "simple"), ("--theory mixed", "mixed")):
        ppca(LINE + options + " -o s.svg")
        assert f"grass, {theory} theory" in Path("s.svg").read_text()
    ppca(LINE + "--theory none -o s.svg")
    assert "theory" not in Path("s.svg").read_text()
