import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from tests.helpers.terminal import PPCA, Terminal
from tests.helpers.waiting import lines_in, wait_for
from tui_ppca import Simulation
from tui_ppca.drawing.figures import on_white
from tui_ppca.experiments import placement
from tui_ppca.experiments.batches import run_batch
from tui_ppca.experiments.sweeps.axes import to_twelve_digits
from tui_ppca.experiments.sweeps.journal import journal
from tui_ppca.experiments.sweeps.live_sweep import LiveSweep
from tui_ppca.experiments.sweeps.plan import Sweep, plan_sweep
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.experiments.sweeps.suggestions import SweepRequest
from tui_ppca.experiments.sweeps.summary import SweepJob, next_densities
from tui_ppca.experiments.sweeps.table import sweep
from tui_ppca.files.library import find_target
from tui_ppca.models.parameters import Number

TESTS = Path(__file__).parents[2]
SMALL = "sweep anisotropic --vary a=0.3,0.9 --vary c=0.05:0.35:3 --replicates 2 "
SMALL += "--size 24x24 --steps 900 --burn-in 100 "
SLOW = "sweep isotropic --vary c=0.03:0.08:80 --size 128x128 --steps 4000 --workers 2 "


def test_each_row_is_what_ppca_run_gives(ppca):
    outcome = ppca(SMALL + "-o s.csv -o s.png")
    table = pd.read_csv("s.csv")
    measures = [name + part for name in ("prey", "predator") for part in ("", "_std", "_extinct")]
    assert list(table) == ["a", "c", "replicate", "seed", *measures, "period", "settled", "fate"]
    assert (len(table), table["seed"].nunique()) == (8, 8)
    assert "4 skipped as impossible" in outcome.err
    assert "coexist" in outcome.out
    assert table["predator_extinct"].notna().any()
    for row in table.itertuples():
        line = (
            f"run anisotropic --size 24x24 --steps 900 --seed {row.seed} --set a={row.a} --set c={row.c} -o -"
        )
        predators = pd.read_csv(io.StringIO(ppca(line).out))["predator"]
        died = (predators == 0).argmax() or np.nan
        expected = (predators[101:].mean(), predators[101:].std(ddof=0), died)
        assert (row.predator, row.predator_std, row.predator_extinct) == pytest.approx(expected, nan_ok=True)
    with Image.open("s.png") as image:
        assert on_white(None).phases[1] in {colour[:3] for _, colour in image.getcolors(10**6)}


def test_the_table_is_the_same_for_any_workers(ppca):
    ppca(SMALL + "--seed 5 --workers 1 -o one.csv")
    assert ppca(SMALL + "--seed 5 --workers 3 -o three.csv -o -").out == Path("one.csv").read_text()
    assert Path("three.csv").read_text() == Path("one.csv").read_text()


def test_choices_entries_and_numbers_of_species_can_vary(ppca):
    ppca("sweep pursuit --vary crowding=off,cosine --vary predators=1,2 --size 9 --steps 9 -o s.csv -o s.png")
    assert pd.read_csv("s.csv")["predator2"].isna().tolist() == [True, False, True, False]
    ppca("sweep logistic-growth --vary matrix.0.0=1.23,3.3 --seed 2 --steps 400 -o l.csv -o l.png")
    assert pd.read_csv("l.csv")["period"].fillna(0).round().tolist() == [0, 2]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--vary c=1:0:5", "reversed"),
        ("--vary c=0.1:0.1:5", "empty"),
        ("--vary c=", "empty"),
        ("--vary c=0:1:0", "count"),
        ("--vary c=0:2:3", "from 0 to 1"),
        ("--vary cc=0,1", "did you mean c"),
        ("--vary c=0:1:9999 --vary a=0:1:9999", "limit"),
        ("--vary c=0,1 --vary c=0,1", "twice"),
        ("--vary c=0,1 --burn-in 9", "burn-in"),
        ("--vary c=0.8,0.9 --set a=0.5", "no point"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_work(ppca, options, cause):
    assert cause in ppca(f"sweep isotropic --steps 9 -o s.csv {options}", status=2).err
    assert not os.listdir()


def test_what_is_set_need_only_suit_the_varied_values(ppca):
    ppca("sweep isotropic --set start_prey=0.9 --vary start_predator=0.1,0.2 --size 9 --steps 2 -o s.csv")
    assert pd.read_csv("s.csv")["start_predator"].tolist() == [0.1]


def test_another_sweeps_file_is_refused_and_left_alone(ppca):
    ppca(SMALL + "-o s.csv")
    Path("mine.csv").write_text("my,data\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert "differs in steps" in ppca(SMALL + "--steps 901 -o s.csv", status=2).err
    assert "another file" in ppca(SMALL + "-o mine.csv", status=2).err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_after_a_kill_the_same_command_does_what_is_missing(ppca):
    with subprocess.Popen([*PPCA, *SLOW.split(), "-o", "s.csv"], stderr=subprocess.PIPE) as process:
        wait_for(lambda: lines_in("s.csv") > 4)
        process.kill()
        # Its workers share this pipe, so it closes only when they have gone too.
        process.communicate(timeout=20)
    kept = lines_in("s.csv") - 1
    with open("s.csv", "a") as file:
        file.write("0.08,0,12")
    told = ppca(SLOW + "-o s.csv").err
    assert kept < 80
    assert f"{80 - kept} runs in" in told
    ppca(SLOW + "-o whole.csv --seed", told.split("seed ")[1].split(":")[0])
    assert Path("s.csv").read_text() == Path("whole.csv").read_text()


def test_ctrl_c_leaves_a_sorted_table_and_no_traceback():
    with Terminal([*PPCA, *SLOW.split(), "-o", "s.csv"]) as terminal:
        terminal.until(lambda: lines_in("s.csv") > 4)
        terminal.send("\x03")
        assert terminal.finish() == 128 + signal.SIGINT
        assert b"still to do" in terminal.output
        assert b"Traceback" not in terminal.output
    assert pd.read_csv("s.csv")["c"].is_monotonic_increasing


def test_workers_share_their_parents_session_and_stop_with_ctrl_z():
    def workers():
        line = ["ps", "-o", "sess=,stat=", "--ppid", str(process.pid)]
        return [
            row.split() for row in subprocess.run(line, capture_output=True, text=True).stdout.splitlines()
        ]

    line = [*PPCA, *SLOW.replace(":80", ":800").split(), "-o", "s.csv"]
    with subprocess.Popen(line, stderr=subprocess.DEVNULL, process_group=0) as process:
        try:
            wait_for(lambda: lines_in("s.csv") > 4 and len(workers()) == 2)
            assert {int(session) for session, _ in workers()} == {os.getsid(0)}
            os.killpg(process.pid, signal.SIGTSTP)
            wait_for(lambda: [state[0] for _, state in workers()] == ["T", "T"])
            done = lines_in("s.csv")
            os.killpg(process.pid, signal.SIGCONT)
            wait_for(lambda: lines_in("s.csv") > done + 4)
        finally:
            os.killpg(process.pid, signal.SIGKILL)


def test_a_failing_run_is_reported_and_loses_no_other(ppca):
    line = "sweep logistic-growth --set cap=1e300 --vary matrix.0.1=-0.01,1,-0.02 --steps 200 -o s.csv"
    assert "The run at population_on_itself=1 with seed" in ppca(line, status=1).err
    assert pd.read_csv("s.csv")["population"].tolist() == pytest.approx([23, 11.5])


@pytest.mark.parametrize(
    ("model", "ranges"),
    [
        ("isotropic", [("c", "0.1,0,0.9,0.2")]),
        ("fox-rabbit", [("p", "0,0.3,1"), ("edges", "wrap,closed")]),
        ("pursuit", [("r", "1,3"), ("predators", "2,1")]),
        ("hodgepodge", [("n", "9,200"), ("size", "9,70x3")]),
        ("forest-fire", [("start_tree", "0.1,0.5")]),
        ("arid-vegetation", [("b", "0.3,0.6")]),
        ("seasons", []),
    ],
)
def test_a_run_is_the_same_whichever_run_came_before_it(model, ranges):
    size = None if "size" in dict(ranges) else "12x9"
    plan = plan_sweep(find_target(model)[1], ranges, 70, size=size, seed=1, replicates=2, measure=["moran"])
    in_turn, alone = Results(plan), Results(plan)
    in_turn.add(run_batch(SweepJob(plan), range(plan.count)))
    for index in range(plan.count):
        alone.add(run_batch(SweepJob(plan), [index]))
    assert alone.done.all()
    assert list(in_turn.lines()) == list(alone.lines())


def test_a_rule_that_goes_wrong_only_after_a_run_is_absorbed_does_not_fail_it():
    Path("m.toml").write_text('states = ["empty", "alive"]\nrules = ["alive -> empty: 0.5 + time / 100"]')
    run = find_target("m.toml")[1].open((4, 4), 1)
    assert next_densities(run, 200, threading.Event(), at_once=200)[-1] == 0


def test_an_absorbed_run_stops_early():
    table = sweep("isotropic", {"c": [0.9]}, steps=10_000_000, size=(1024, 1024), measure="error", workers=1)
    assert [table[name][0] for name in ("prey", "prey_std", "predator", "predator_std")] == [1, 0, 0, 0]


@pytest.mark.parametrize("release", ["0.1", "0.2"])
@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("grid", SMALL),
        ("save", f"sweep {TESTS}/fixtures/format-1/fox-rabbit.toml --vary p=0.1:0.6:6 --steps 200"),
        (
            "choices",
            "sweep pursuit --vary crowding=off,cosine --vary predators=1,2 --set dh=0.1 --size 16 --steps 60",
        ),
        ("levels", "sweep logistic-growth --vary matrix.0.0=1.23,2,2.9,3.3 --seed 2 --steps 400"),
    ],
)
def test_a_half_done_sweep_of_an_earlier_release_goes_on(ppca, release, name, line):
    """That release wrote these. Half of the rows were then taken out and the last cut, as by a kill."""
    shutil.copytree(TESTS / f"experiments/sweeps/release-{release}", ".", dirs_exist_ok=True)
    assert "already done" in ppca(line, "-o", f"{name}.csv").err
    assert Path(f"{name}.csv").read_text() == Path(f"{name}-whole.csv").read_text()


def test_a_half_done_sweep_of_version_0_3_goes_on_without_the_fate(ppca):
    shutil.copytree(TESTS / "experiments/sweeps/release-0.3", ".", dirs_exist_ok=True)
    line = "sweep isotropic --vary c=0.05:0.3:6 --size 24 --steps 600 --seed 3 --measure moran -o grid.csv"
    assert "3 already done" in ppca(line).err
    assert Path("grid.csv").read_text() == Path("grid-whole.csv").read_text()


def test_rows_in_which_version_0_3_missed_an_extinction_are_done_again(ppca):
    shutil.copytree(TESTS / "experiments/sweeps/release-0.3", ".", dirs_exist_ok=True)
    line = "sweep stages.toml --vary b=0.5,1,5,6 --size 16x16 --steps 400 --seed 1 -o "
    ppca(line + "stages.csv")
    ppca(line + "fresh.csv")
    table = pd.read_csv("stages.csv")
    assert table["adult_extinct"][0] > 0
    pd.testing.assert_frame_equal(table, pd.read_csv("fresh.csv").drop(columns="fate"))


def test_the_fate_is_the_same_in_a_sweep_a_run_and_a_simulation(ppca):
    table = sweep("isotropic", {"c": [0.05, 0.192, 0.4]}, steps=1500, size=(128, 128), seed=1, workers=1)
    assert table["fate"].tolist() == ["steady", "changing", "died out"]
    line = "isotropic --size 128x128 --steps 1500"
    ppca(f"sweep {line} --vary c=0.05,0.192,0.4 --seed 1 -o s.csv")
    assert "3 already done" in ppca(f"sweep {line} --vary c=0.05,0.192,0.4 -o s.csv").err
    assert pd.read_csv("s.csv")["fate"].tolist() == table["fate"].tolist()
    for c, seed, fate, period in zip(
        *(table[name].tolist() for name in ("c", "seed", "fate", "period")), strict=True
    ):
        simulation = Simulation("isotropic", (128, 128), seed, {"c": c})
        simulation.step(1500)
        assert simulation.fate() == {"fate": fate, "period": None if np.isnan(period) else period}
        said = ppca(f"run {line} --seed {seed} --set c={c} -o -")
        assert said.err.splitlines()[-1].startswith(f"Fate: {fate}")
        assert "Fate" not in said.out


def test_setting_another_parameter_to_the_same_first_point_is_another_sweep(ppca):
    line = "sweep isotropic --vary c=0.25,0.375 --size 9 --steps 5 -o s.csv --set "
    ppca(line + "a=0.5")
    assert "(it differs in parameters)" in ppca(line + "b=0.25", status=2).err


def test_values_may_be_typed_as_people_type_them(ppca):
    line = "sweep isotropic --size 9 --seed 1 -o - "
    plain = ppca(
        line + "--vary c=0.05:0.1:2 --vary a=0.25,0.5 --steps 1000 --burn-in 100 --replicates 10"
    ).out
    typed = "--vary c=0,05:10%:2e0 --vary a=1/4,50% --steps 1k --burn-in 1e2 --replicates 1_0 --workers 1e0"
    assert ppca(line + typed).out == plain


@pytest.mark.parametrize(
    "options", ["--vary c=0:1:1M --vary a=0:1:1,000,000", "--vary c=0:1:1e6 --replicates 2"]
)
def test_too_many_runs_are_refused_before_a_value_is_made(ppca, monkeypatch, options):
    checked, real = [], Number.check
    monkeypatch.setattr(Number, "check", lambda self, value: checked.append(value) or real(self, value))
    assert "the limit is 1,000,000" in ppca(f"sweep isotropic --steps 9 {options}", status=2).err
    assert len(checked) < 50


def test_measures_add_columns_and_change_no_others(ppca):
    line = "sweep isotropic --vary c=0.06,0.5 --size 32 --steps 180 --burn-in 170 --seed 3 "
    bare = pd.read_csv(io.StringIO(ppca(line + "-o -").out))
    ppca(line + "--measure moran,patches --measure error -o m.csv -o m.png")
    table = pd.read_csv("m.csv")
    added = [
        f"{name}_{part}" for name in ("prey", "predator") for part in ("moran", "patches", "largest", "error")
    ]
    assert list(table) == [*list(bare)[:-2], *added, "settled", "fate"]
    assert table[list(bare)].equals(bare)
    run, samples = Simulation("isotropic", (32, 32), int(table["seed"][0]), {"c": 0.06}), []
    run.step(170)
    for _ in range(10):
        run.step()
        prey = (run.cells == 1) - (run.cells == 1).mean()
        samples.append(np.mean([prey * np.roll(prey, 1, axis) for axis in (0, 1)]) / prey.var())
    assert table["prey_moran"][0] == pytest.approx(np.mean(samples))
    assert table.loc[1, ["prey_patches", "prey_largest", "predator_patches"]].tolist() == [1, 1, 0]
    assert np.isnan(table["prey_moran"][1])
    assert "2 already done" in ppca(line + "--measure moran,patches,error -o m.csv").err
    assert "differs in measures" in ppca(line + "-o m.csv", status=2).err


def test_a_closed_pipe_ends_only_that_output():
    line = [*PPCA, *SMALL.split(), "-o", "-", "-o", "s.csv"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"8 runs in" in process.stderr.read()
    assert (process.returncode, lines_in("s.csv")) == (0, 9)


POINTS = "sweep anisotropic --points p.csv --size 16 --steps 60 --seed 4 --replicates 2 "


def test_listed_points_run_in_order_skip_the_impossible_and_go_on(ppca):
    Path("p.csv").write_text("C;a\n0,2;0,3\n0,9;0,9\n0,05;0,5\n1,5;0,1\n0,2;0,3\n")
    told = ppca(POINTS + "-o s.csv -o s.png").err
    whole, table = Path("s.csv").read_text(), pd.read_csv("s.csv")
    assert table[["c", "a"]][::2].to_numpy().tolist() == [[0.2, 0.3], [0.05, 0.5], [0.2, 0.3]]
    assert "Skipped c=0.9 a=0.9: " in told
    assert "Skipped c=1.5 a=0.1: c must be" in told
    run = Simulation("anisotropic", (16, 16), int(table["seed"][3]), {"c": 0.05, "a": 0.5})
    run.step(30)
    assert table["prey"][3] == pytest.approx(
        np.mean([run.step() or run.densities()["prey"] for _ in range(30)])
    )
    lines = whole.splitlines(keepends=True)
    Path("s.csv").write_text(lines[0] + lines[5] + lines[2])
    assert "4 runs in" in ppca(POINTS + "-o s.csv").err
    assert Path("s.csv").read_text() == whole
    Path("p.csv").write_text("c,a\n0.2,0.3\n")
    assert "differs in points" in ppca(POINTS + "-o s.csv", status=2).err


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        ("c,a\n0.1,0.2\n0.1,\n0.2,0.3\n", "", "line 3: there is no value for a"),
        ("c,a\n0.1,0.2\n0.1,lots\n", "", "line 3: 'lots' is not a number"),
        ("c,aa\n0.1,0.2\n", "", "did you mean a"),
        ("c,a\n", "", "p.csv"),
        ("c\n0.1\n", "--set c=0.2", "twice"),
        ("c\n0.1\n", "--vary a=0.2", "either"),
    ],
)
def test_a_bad_table_of_points_is_refused(ppca, table, options, cause):
    Path("p.csv").write_text(table)
    assert cause in ppca(POINTS + options, status=2).err


def test_the_function_gives_the_commands_table(ppca):
    ppca(SMALL + "--seed 5 --measure length -o s.csv")
    settings = {
        "steps": 900,
        "size": (24, 24),
        "seed": 5,
        "burn_in": 100,
        "replicates": 2,
        "measure": "length",
    }
    with pytest.warns(UserWarning, match="Skipped a=0.9 c=0.2"):
        table = pd.DataFrame(
            sweep("anisotropic", {"a": np.array([0.3, 0.9]), "c": "0.05:0.35:3"}, **settings)
        )
    expected = pd.read_csv("s.csv")
    pd.testing.assert_frame_equal(table, expected, rtol=1e-12)
    design = pd.DataFrame(sweep("anisotropic", points=table[["a", "c"]][::2], **settings))
    pd.testing.assert_frame_equal(design, expected, rtol=1e-12)


@pytest.mark.parametrize("vary", [None, ["c"], {"c": 0.1}, {"c": range(10**12)}, {"c": [[0.1]]}])
def test_the_function_refuses_bad_input(vary):
    with pytest.raises(ValueError, match=r"vary|values for c|c must be|limit"):
        sweep("isotropic", vary, steps=5)


def test_a_script_needs_no_main_guard_and_gets_the_same_from_threads_and_processes():
    call = "print(sweep('isotropic', {'c': [0.1, 0.6]}, steps=40, size=(9, 9), seed=1, workers=2)['prey'])\n"
    imports = "from tui_ppca import sweep\nfrom tui_ppca.experiments import placement\n"
    Path("script.py").write_text(f"{imports}{call}placement._CELLS_WORTH_PROCESSES = 0\n{call}")
    command = [sys.executable, "-W", "error", "script.py"]
    on_threads, in_processes = subprocess.check_output(command, text=True, timeout=100).splitlines()
    assert on_threads == in_processes


GRASS = """
states = ["bare", "Grass"]
rules = ["bare -> Grass: β * Grass / 4", "Grass -> bare: K"]
params = { "β" = 0.8, K = 0.1 }
"""


def test_a_model_file_sweeps_names_impossible_points_and_is_not_resumed_once_edited(ppca):
    Path("grass.toml").write_text(GRASS)
    line = "sweep grass.toml --vary β=0.01,0.9,1.5 --set K=0.2 --size 16 --steps 200 -o s.csv -o s.png"
    assert re.search(r"Skipped β=1.5: .*bare -> Grass", ppca(line).err)
    assert pd.read_csv("s.csv")["Grass_extinct"].notna().tolist() == [True, False]
    assert "2 already done" in ppca(line).err
    Path("grass.toml").write_text(GRASS.replace(": K", ": K / 2"))
    assert "before its file was edited" in ppca(line, status=2).err


EPIDEMIC = """
states = ["healthy", "ill", "immune"]
rules = ["healthy -> ill: 1 - (1 - catch) ^ ill", "ill -> immune: 0.6", "immune -> healthy: 0.01"]
params = { catch = 0.02 }
"""
SLOW_DEATH = """
states = ["empty", "alive"]
update = "sequential"
rules = ["empty -> alive: birth * alive / 4", "alive -> empty: 0.0001"]
params = { birth = 0.00001 }
"""


def summed_up(text, key, values, steps):
    Path("model.toml").write_text(text)
    plan = plan_sweep(find_target("model.toml")[1], [(key, values)], steps, size="48x48", seed=1)
    results = Results(plan)
    results.add(run_batch(SweepJob(plan), results.missing()))
    return results.whole()


def test_a_fading_tail_does_not_count_as_lasting():
    results = summed_up(EPIDEMIC, "catch", [0.02], 300)
    assert np.isnan(results.column("immune_extinct")[0])
    assert results.lasting.tolist() == [[0, 0]]
    assert results.settled.tolist() == [0]


def test_a_run_that_has_had_no_time_to_die_has_not_settled():
    assert summed_up(SLOW_DEATH, "birth", [0.00001], 300).settled.tolist() == [0]


@pytest.mark.parametrize(
    ("name", "ending"), [("settled", ",run_settled,fate"), ("fate", ",settled,run_fate")]
)
def test_a_parameter_may_be_named_as_one_of_the_last_columns(ppca, name, ending):
    Path("grass.toml").write_text(GRASS.replace("K", name))
    heading = ppca(f"sweep grass.toml --vary {name}=0.1 --steps 5 --size 8 -o -").out.splitlines()[0]
    assert heading.startswith(f"{name},")
    assert heading.endswith(ending)


def test_planning_a_large_sweep_looks_at_few_points(monkeypatch):
    looked_at, real = [], Sweep.params
    monkeypatch.setattr(Sweep, "params", lambda self, index: looked_at.append(index) or real(self, index))
    ranges = [("a", "0:1:1000"), ("c", "0:1:1000")]
    plan = plan_sweep(find_target("isotropic")[1], ranges, 5)
    with journal(Path("s.csv"), Results(plan)):
        assert len(looked_at) < 100


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_standard_output_costs_one_line_and_no_other_output():
    with open("/dev/full", "w") as full:
        line = [*PPCA, *SMALL.split(), "-o", "-", "-o", "s.csv"]
        ended = subprocess.run(line, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (ended.returncode, lines_in("s.csv")) == (1, 9)
    assert ended.stderr.count("No space left") == 1
    assert "Exception" not in ended.stderr


def live_sweep(line):
    base = find_target("isotropic")[1]
    return LiveSweep(SweepRequest.read(line, base), base, 3)


def test_a_sweep_of_the_app_comes_back_from_its_data_and_goes_on():
    whole, half = (live_sweep("c=0.05,0.1,0.9 a=0.3,0.4 size=16 steps=80") for _ in range(2))
    half.results.add(run_batch(SweepJob(half.sweep), [0, 3, 5]))
    restored = LiveSweep.from_data(json.loads(json.dumps(half.as_data())))
    assert restored.revision == 3
    for each in (whole, restored):
        each.start(lambda: None)
    wait_for(lambda: whole.revision == restored.revision == 6)
    assert restored.as_data() | {"seconds": 0} == whole.as_data() | {"seconds": 0}
    with pytest.raises(ValueError, match="damaged"):
        LiveSweep.from_data(whole.as_data() | {"rows": ["1,2"]})


@pytest.fixture
def workers_started(monkeypatch):
    """Send every sweep to processes, and give the list of those that are started."""
    started = []

    def start(*arguments, popen=subprocess.Popen, **options):
        started.append(popen(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(placement, "_CELLS_WORTH_PROCESSES", 0)
    monkeypatch.setattr(subprocess, "Popen", start)
    return started


def test_a_sweep_of_the_app_is_the_same_in_processes(workers_started):
    apart, here = (live_sweep("c=0.05:0.3:6 size=16 steps=80") for _ in range(2))
    here.results.add(run_batch(SweepJob(here.sweep), range(6)))
    apart.start(lambda: None)
    wait_for(lambda: apart.revision == 6)
    assert workers_started
    assert apart.as_data() | {"seconds": 0} == here.as_data() | {"seconds": 0}


def test_stopping_a_sweep_of_the_app_ends_its_processes(workers_started):
    long = live_sweep("c=0.05:0.06:2 size=1024 steps=1000000")
    long.start(lambda: None)
    wait_for(lambda: workers_started)
    long.cancel()
    wait_for(lambda: all(worker.poll() is not None for worker in workers_started))
    assert not long.results.failures


def test_no_more_processes_start_than_the_memory_holds(workers_started, monkeypatch):
    monkeypatch.setattr(placement, "usable_memory", lambda: 300_000_000)
    table = sweep("isotropic", {"c": np.linspace(0.05, 0.3, 40)}, steps=20, size=(8, 8), workers=8)
    assert (len(table["c"]), len(workers_started)) == (40, 2)


def test_a_range_is_rounded_as_printing_rounds_it():
    random = np.random.default_rng(1)
    anywhere = random.normal(size=20_000) * 10.0 ** random.integers(-30, 30, 20_000)
    near_ties = (random.integers(10**11, 10**12, 2000) + 0.5) / 1e12
    near_powers = np.nextafter(10.0 ** np.arange(-12, 14), 0)
    numbers = np.concatenate([anywhere, near_ties, near_powers, np.linspace(-1, 1, 2001)])
    assert to_twelve_digits(numbers).tolist() == [float(f"{number:.12g}") for number in numbers]
