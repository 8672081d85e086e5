"""`ppca threshold --along`."""

from pathlib import Path

import pytest

from tests.experiments.test_replicates import interrupted, table
from tui_ppca import __version__
from tui_ppca.errors import InputError
from tui_ppca.experiments.thresholds import spreading

CONTACT = """
states = ["empty", "alive"]
update = "sequential"
rules = ["empty -> alive: lambda * alive / 4", "alive -> empty: low"]
params = { lambda = 2, low = 1 }
"""
SEARCH = "threshold m.toml --vary lambda=0.4:5 --steps 64 --seed 1"


@pytest.fixture(autouse=True)
def model(home):
    Path("m.toml").write_text(CONTACT)


def test_the_contact_process_has_its_known_lines(ppca):
    outcome = ppca(f"{SEARCH} --along low=0.5:2:3:log -o a.csv -o a.svg")
    found = table(Path("a.csv").read_text())
    assert list(found) == ["low", "method", "threshold", "run_low", "high"]
    assert list(found["low"]) == [0.5] * 3 + [1] * 3 + [2] * 3
    known = found["low"] * found["method"].map({"lattice": 1.64877, "pair": 4 / 3, "simple": 1})
    assert ((found["run_low"] <= known) & (known <= found["high"])).all()
    assert list(found["threshold"]) == pytest.approx(list(known), rel=0.03)
    for text in (outcome.out, Path("a.svg").read_text()):
        assert all(words in text for words in ("threshold of lambda", "with its interval", "pair theory"))
    assert all(words in text for words in ("seed 1", "dies out below the line", f"(ppca {__version__})"))
    alone = ppca(f"{SEARCH} --set low=2 -o -").out.splitlines()[1:]
    assert [f"2.0,{row}" for row in alone] == Path("a.csv").read_text().splitlines()[-3:]


def test_it_goes_on_after_an_interrupt_and_says_where_there_is_no_threshold(ppca, monkeypatch):
    line = f"{SEARCH} --along low=1,4 --theory none -o a.csv -o a.svg"
    interrupted(ppca, monkeypatch, line)
    first = Path("a.csv").read_text()
    assert len(first.splitlines()) == 2
    outcome = ppca(line)
    assert "which has 1 of 2" in outcome.err
    assert "low = 4\n  lattice  cannot tell" in outcome.out
    assert Path("a.csv").read_text() == first + "4.0,lattice,,,\n"
    assert "no answer at low = 4" in Path("a.svg").read_text()


def test_the_theories_finish_however_short_the_time(ppca):
    outcome = ppca("threshold m.toml --vary lambda=0.4:5 --along low=1,2 --seconds 1e-9 --theory Simple -o -")
    found = table(outcome.out)
    assert list(found["method"]) == ["lattice", "simple"] * 2
    assert list(found["threshold"].fillna(0)) == pytest.approx([0, 1, 0, 2], rel=1e-5)


def test_a_search_that_fails_costs_only_its_own_point(ppca, monkeypatch):
    def fail(runner):
        raise InputError("no luck")

    monkeypatch.setattr(spreading, "stages", fail)
    outcome = ppca(f"{SEARCH} --along low=1,2 --theory simple", status=1)
    assert (outcome.out.count("failed: no luck"), outcome.out.count("simple   below")) == (2, 2)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("isotropic --vary c=0.1:0.4 --along a", "KEY=FROM:TO:COUNT"),
        ("isotropic --vary c=0.1:0.4 --along C=0.1,0.2", "c is given twice"),
        ("isotropic --vary c=0.1:0.4 --along a=0.1,0.2 --set a=0.3", "a is given twice"),
        ("isotropic --vary c=0.1:0.4 --along a=0.1,0.7", "with a = 0.7, at c = "),
        ("isotropic --vary c=0.1:0.4 --along a=0:0.5:201", "at most 200 values"),
        ("isotropic --vary c=0.1:0.4 --along size=8,16", "unknown isotropic parameter"),
        ("pursuit --vary dh=0.2:0.6 --along dh2=0.1,0.2", "dh2 has no effect"),
        ("isotropic --vary c=0.1:0.4 --theory mixed", "choose pair, simple or none"),
        ("isotropic --vary c=0.1:0.4 --scheduler dask.json", "--scheduler needs --along"),
    ],
)
def test_bad_input_names_its_cause(ppca, line, cause):
    assert cause in ppca(f"threshold {line}", status=2).err
