"""The summary of a sweep's replicates, against algebra and against its own table of runs."""

import io
import re
import threading
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.helpers.pilot import opened
from tui_ppca import Simulation, sweep
from tui_ppca.drawing.themes import choose_theme
from tui_ppca.experiments.batches import Batch, run_batch
from tui_ppca.experiments.sweeps import plan, point_table, results
from tui_ppca.experiments.sweeps.curve import curve
from tui_ppca.experiments.sweeps.diagram import diagram
from tui_ppca.experiments.sweeps.live_sweep import LiveSweep
from tui_ppca.experiments.sweeps.plane import Plane
from tui_ppca.experiments.sweeps.quantities import LIFETIME, RISK
from tui_ppca.experiments.sweeps.suggestions import SweepRequest
from tui_ppca.experiments.sweeps.summary import SweepJob
from tui_ppca.files.library import find_target

DEATH = """
states = ["empty", "alive"]
rules = ["alive -> empty: p"]
params = { p = 0.1 }
start = { alive = 1 }
"""
SMALL = "sweep isotropic --vary c=0.02,0.2,0.5 --size 12 --steps 80 --seed 1 "
THEME = choose_theme("default")[0]


def test_the_risk_and_the_lifetime_are_those_of_algebra():
    """Each of n cells dies with chance p in a step, so all are dead by step t with (1 − (1 − p)^t)^n."""
    Path("death.toml").write_text(DEATH)
    vary = {"p": [0.08, 0.15], "size": [2, (4, 3)]}
    table = pd.DataFrame(sweep("death.toml", vary, steps=24, replicates=300, seed=1, summary=True, workers=1))
    for row, cells in zip(table.itertuples(), [4, 12, 4, 12], strict=True):
        risks = (1 - (1 - row.p) ** np.arange(25)) ** cells
        assert stats.binomtest(round(row.risk * 300), 300, risks[-1]).pvalue > 0.001
        assert row.lifetime == pytest.approx((1 - risks[:-1]).sum(), abs=3.3 * row.lifetime_se)
        assert (row.alive_risk, row.alive_lifetime) == (row.risk, row.lifetime)


def test_the_summary_follows_from_the_table(ppca):
    ppca(SMALL + "--replicates 12 -o runs.csv --summary s.csv")
    runs, summary = pd.read_csv("runs.csv"), pd.read_csv("s.csv")
    risks = ["risk", "risk_low", "risk_high", "lifetime", "lifetime_se"]
    by_species = [
        name + part for name in ("prey", "predator") for part in ("", "_se", *(f"_{each}" for each in risks))
    ]
    assert list(summary) == ["c", "runs", *by_species, *risks]
    runs["extinct"] = runs[["prey_extinct", "predator_extinct"]].min(axis=1)
    assert {0, 1} < set(summary[["prey_risk", "risk"]].to_numpy().flat)
    for (_, point), (_, row) in zip(runs.groupby("c"), summary.iterrows(), strict=True):
        assert row[["runs", "prey", "prey_se"]].tolist() == pytest.approx(
            [12, point.prey.mean(), point.prey.sem()]
        )
        for prefix in ("prey_", "predator_", ""):
            steps = point[prefix + "extinct"]
            interval = stats.binomtest(int(steps.count()), 12).proportion_ci(method="wilson")
            expected = [steps.count() / 12, *interval, steps.fillna(80).mean(), steps.fillna(80).sem()]
            assert row[[prefix + name for name in risks]].tolist() == pytest.approx(expected)
    settings = {"size": (12, 12), "steps": 80, "seed": 1, "replicates": 12, "summary": True}
    pd.testing.assert_frame_equal(
        pd.DataFrame(sweep("isotropic", {"c": [0.02, 0.2, 0.5]}, **settings)), summary
    )


def test_a_species_that_was_never_there_is_not_the_first_to_be_lost():
    table = sweep("isotropic", {"start_predator": [0]}, size=(9, 9), steps=9, replicates=2, summary=True)
    assert [table[name][0] for name in ("predator_risk", "predator_lifetime", "risk", "lifetime")] == [
        1,
        0,
        0,
        9,
    ]


def test_a_point_that_lacks_a_species_or_is_impossible_has_nothing_for_it():
    table = sweep("pursuit", {"predators": [1, 2]}, size=(9, 9), steps=3, summary=True)
    assert np.isnan([table["predator2_risk"], table["predator2_risk_high"]]).tolist() == [[True, False]] * 2
    assert np.isnan(table["prey_se"]).all()
    with pytest.warns(UserWarning, match="Skipped"):
        table = sweep("isotropic", {"c": [0.9, 0.1]}, params={"a": 0.5}, size=(4, 4), steps=3, summary=True)
    assert table["c"].tolist() == [0.1]


def test_a_lifetime_from_a_save_counts_from_the_saved_step():
    Path("death.toml").write_text(DEATH)
    simulation = Simulation("death.toml", (4, 4), 1, {"p": 0})
    simulation.step(500)
    simulation.save("late.toml")
    assert sweep("late.toml", {"p": [0, 1]}, steps=7, summary=True)["lifetime"].tolist() == [7, 1]


def test_a_users_names_win_in_the_summary(ppca):
    Path("m.toml").write_text(
        DEATH.replace("alive", "risk").replace(": p", ": runs").replace("p =", "runs =")
    )
    table = pd.read_csv(io.StringIO(ppca("sweep m.toml --vary runs=1 --size 4 --steps 4 --summary -").out))
    assert table.loc[0, ["runs", "run_runs", "risk", "risk_risk", "run_risk"]].tolist() == [1, 1, 0, 1, 1]


def test_nothing_need_vary(ppca):
    line = "sweep isotropic --set c=0.5 --size 8 --steps 60 --replicates 5 --summary s.csv -o s.png"
    assert "5 of 5 runs lost a species" in ppca(line).err
    assert Path("s.runs.csv").read_text().startswith("replicate,seed,prey,")
    assert "5 already done" in ppca(line, "--plot", "extinction").err
    assert pd.read_csv("s.csv")[["runs", "risk"]].to_numpy().tolist() == [[5, 1]]
    assert "--replicates" in ppca("sweep isotropic --steps 9", status=2).err
    assert "both name" in ppca(line, "-o", "s.csv", status=2).err


def test_more_replicates_make_only_the_new_runs(ppca):
    tables = []
    for replicates, made in ((2, "6 runs"), (3, "3 runs"), (7, "12 runs"), (7, ": 0 runs")):
        assert made in ppca(SMALL + f"--replicates {replicates} -o s.csv").err
        tables.append(pd.read_csv("s.csv"))
    last = tables[-1]
    assert (last["replicate"].tolist(), last["seed"].nunique()) == ([*range(7)] * 3, 21)
    for table in tables:
        assert last[last.replicate <= table.replicate.max()].reset_index(drop=True).equals(table)
    row = last.iloc[12]
    simulation = Simulation("isotropic", (12, 12), int(row.seed), {"c": row.c})
    simulation.step(80)
    assert simulation.history()["prey"][41:].mean() == pytest.approx(row.prey)
    whole = Path("s.csv").read_text()
    assert "holds 7 replicates" in ppca(SMALL + "--replicates 3 -o s.csv", status=2).err
    Path("s.csv").write_text("".join(whole.splitlines(keepends=True)[::2]))
    ppca(SMALL + "--replicates 7 -o s.csv")
    assert Path("s.csv").read_text() == whole


def finished(line):
    base = find_target("isotropic")[1]
    job = LiveSweep(SweepRequest.read(line, base), base, 3)
    job.results.add(run_batch(SweepJob(job.sweep), job.results.missing()))
    return job


def test_a_sweep_of_the_app_keeps_its_runs_when_it_gets_more_replicates():
    few = finished("c=0.05,0.1 size=8 steps=20 replicates=2")
    more = few.followed_by(SweepRequest(few.request.ranges, "8", "20", "5"))
    assert list(more.results.missing()) == [2, 3, 4, 7, 8, 9]
    assert list(LiveSweep.from_data(more.as_data()).results.lines()) == list(few.results.lines())
    assert not few.followed_by(SweepRequest(few.request.ranges, "8", "21", "5")).revision


def test_plots_mark_the_lifetimes_that_are_lower_bounds():
    job = finished("c=0.1:0.8:4:log size=12 steps=60 replicates=6")
    summary = point_table.summary_arrays(job.results)
    risk, lifetime = (curve(job.results, job.plane, THEME, shown=each) for each in (RISK, LIFETIME))
    assert risk.x_log
    assert risk.series[-1].y.tolist() == summary["risk"].tolist()
    assert risk.series[-1].band[0].tolist() == summary["risk_low"].tolist()
    assert lifetime.series[-1].y.tolist() == summary["lifetime"].tolist()
    assert lifetime.series[-1].is_lower_bound.tolist() == [True, True, False, False]
    job = finished("c=0.1,0.6 a=0.3,0.35 size=12 steps=60 replicates=3")
    bounds = diagram(job.results, job.plane, THEME, shown=LIFETIME).lower_bounds
    assert bounds.tolist() == [[True, True], [False, False]]


def test_the_plot_of_extinction_is_in_the_terminal_and_in_a_white_file_with_a_caption(ppca):
    shown = ppca(SMALL + "--replicates 4 --set start_prey=0.25 --plot extinction -o s.svg").out
    for text in (shown, figure := Path("s.svg").read_text()):
        assert all(words in text for words in ("risk of extinction", "mean lifetime", "lower bound"))
    assert all(
        words in figure for words in ("4 runs at each point", "seed 1", "start_prey=0.25", "fill: #ffffff")
    )
    ppca(SMALL + "--theme default -o s.svg")
    assert "fill: #12151c" in Path("s.svg").read_text()


def test_a_diagram_of_lifetimes_marks_its_lower_bounds_in_the_terminal_and_in_a_file(ppca):
    assert "^ lower bound" in ppca(SMALL + "--vary a=0.3,0.4 --plot extinction --theory none -o s.svg").out
    assert "lower bound" in Path("s.svg").read_text()


def test_the_results_are_the_same_in_a_file_and_in_small_blocks(ppca, monkeypatch):
    line = SMALL + "--vary a=0.2,0.4 --replicates 7 --theory none --summary {0}.csv -o {0}-runs.csv"
    plot = ppca(line.format("whole")).out
    monkeypatch.setattr(results, "_MOST_BYTES_IN_MEMORY", 100)
    for module in (plan, point_table):
        monkeypatch.setattr(module, "BLOCK_RUNS", 5)
    assert ppca(line.format("parts")).out == ppca(line.format("parts")).out == plot
    for name in ("{}.csv", "{}-runs.csv"):
        assert Path(name.format("parts")).read_text() == Path(name.format("whole")).read_text()


def test_a_million_runs_take_a_few_bytes_each():
    sweep = plan.plan_sweep(
        find_target("isotropic")[1], [("c", "0.1:0.5:10")], 5, size="4", replicates=100_000
    )
    summary = SweepJob(sweep)(0, threading.Event())
    tracemalloc.start()
    found = results.Results(sweep)
    found.add(Batch(dict.fromkeys(range(0, sweep.count, 500), summary)))
    assert len(found.missing()) == 998_000
    assert Plane(sweep).groups(found).count().tolist() == [[200] * 10]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * sweep.count


async def test_the_sweep_page_shows_the_risk_and_the_lattice_under_the_cursor():
    async with opened() as user:
        await user.types("wec=0.1,0.9 size=16,24 steps=60\r")
        await user.sees(r"(?s)4 runs in.*16×16.*24×24")
        await user.sees(r"c=0.1 size=16, step 60")
        await user.types("crisk\r→↑")
        await user.sees(r"(?s)80 runs in.*risk of extinction.*c=0.9 size=24: 20 of 20 runs lost a species")
        step = int((await user.sees(r"c=0.9 size=24, step (\d+)"))[1])
        panel = user.ui.modes[-1]._lattice
        run = user.frame.sweep.sweep.open(60)
        run.step(step)
        assert np.array_equal(panel._so_far.cells, run.cells)
        await user.types("xs.csv\r")
        await user.sees("Wrote")
    assert re.search(r'"replicates": 1,.*\n.*"replicates": 20,', Path("s.csv.sweep").read_text())


def test_runs_that_never_held_a_species_are_counted_in_a_warning(ppca):
    line = "sweep isotropic --set start_predator=0.05 --size 4 --steps 9 --replicates 40 --seed 1"
    told = ppca(line, "--summary", "s.csv").err
    absent = (pd.read_csv("s.runs.csv")["predator_extinct"] == 0).sum()
    assert 0 < absent < 40
    words = f"predator was absent from the start of {absent} of 40 runs"
    assert words in told
    assert "absent" not in ppca(line.replace("0.05", "0"), "--summary", "none.csv").err
    with pytest.warns(UserWarning, match=words):
        sweep(
            "isotropic",
            params={"start_predator": 0.05},
            size=(4, 4),
            steps=9,
            replicates=40,
            seed=1,
            summary=True,
        )
