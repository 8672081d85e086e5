import io
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from tests.helpers.terminal import PPCA, Terminal
from tests.helpers.waiting import free_port, lines_in, wait_for
from tui_ppca.files.library import find_target
from tui_ppca.look.themes import choose_theme
from tui_ppca.models import MODELS
from tui_ppca.sweeps import measure, workers
from tui_ppca.sweeps.diagram import coarse_to_fine, diagram
from tui_ppca.sweeps.results import Results
from tui_ppca.sweeps.suggestions import can_vary, line_for, read_line

SMALL = "sweep anisotropic --vary a=0.3,0.9 --vary c=0.05:0.35:3 --replicates 2 "
SMALL += "--size 24x24 --steps 900 --burn-in 100 "
SLOW = "sweep isotropic --vary c=0.03:0.08:80 --size 200x200 --steps 5000 --workers 2 "


def test_each_row_is_what_ppca_run_gives(ppca):
    outcome = ppca(SMALL + "-o s.csv -o s.png")
    table = pd.read_csv("s.csv")
    measures = [name + part for name in ("prey", "predator") for part in ("", "_std", "_extinct")]
    assert list(table) == ["a", "c", "replicate", "seed", *measures, "period"]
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
        assert choose_theme()[0].species[0] in {colour[:3] for _, colour in image.getcolors(10**6)}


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


def test_a_failing_run_is_reported_and_loses_no_other(ppca):
    line = "sweep logistic-growth --set cap=1e300 --vary matrix.0.1=-0.01,1,-0.02 --steps 200 -o s.csv"
    assert "The run at matrix.0.1=1 with seed" in ppca(line, status=1).err
    assert pd.read_csv("s.csv")["population"].tolist() == pytest.approx([23, 11.5])


@pytest.mark.skipif(sys.platform != "linux", reason="only forked workers inherit the patch")
def test_a_run_that_kills_its_worker_loses_no_other(ppca, monkeypatch):
    real = measure.measure
    monkeypatch.setattr(
        measure, "measure", lambda sweep, index, cancel: os._exit(9) if index == 3 else real(sweep, index)
    )
    assert "process was killed" in ppca(SMALL + "-o s.csv", status=1).err
    assert lines_in("s.csv") == 8


def test_an_absorbed_run_stops_early():
    sweep = read_line("c=0.9 size=1024x1024 steps=10000000", find_target("isotropic")[1], 1)
    assert measure.measure(sweep, 0)[[0, 1, 3, 4]].tolist() == [1, 0, 0, 0]


def test_a_diagram_fills_in_from_coarse_to_fine():
    sweep = read_line("a=0.1:0.5:8 c=0.02:0.4:8 size=32x32 steps=300", find_target("isotropic")[1], 1)
    order, results, theme = coarse_to_fine(sweep), Results(sweep), choose_theme()[0]
    assert [sweep.place(index)[:2] for index in order[:4]] == [[0, 0], [0, 4], [4, 0], [4, 4]]
    results.add(measure.run_batch(sweep, order[:4]))
    assert b" " not in diagram(results, theme).picture.glyphs.tobytes()
    results.add(measure.run_batch(sweep, order[4:]))
    glyphs = diagram(results, theme).picture.glyphs
    assert (chr(glyphs[0, -1]), chr(glyphs[-2, -1]) in "#~") == ("o", True)


@pytest.mark.parametrize("model", MODELS)
def test_every_parameter_has_a_usable_suggested_range(model):
    save = find_target(model)[1]
    for knob in filter(can_vary, save.model.knobs(save.params)):
        assert read_line(line_for([knob]), save, 1).possible.sum() > 1


def test_a_cluster_that_loses_a_worker_gives_the_same_table(ppca, home):
    def dask(*words):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        options = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        return subprocess.Popen([sys.executable, "-m", "dask", *words, *options], **quiet)

    address = f"tcp://127.0.0.1:{(port := free_port())}"
    processes = [dask("scheduler", "--port", str(port), "--scheduler-file", "ready.json")]
    try:
        processes += [
            dask("worker", address, "--nthreads=1", "--no-nanny", f"--local-directory={home}")
            for _ in range(2)
        ]
        wait_for(lambda: os.path.exists("ready.json"))
        with workers.connect(address) as client:
            client.wait_for_workers(2, timeout=120)
        processes.append(
            subprocess.Popen([*PPCA, *SLOW.split(), "--seed=1", "--scheduler", address, "-o", "dask.csv"])
        )
        wait_for(lambda: lines_in("dask.csv") > 5)
        processes[1].send_signal(signal.SIGKILL)
        assert lines_in("dask.csv") < 81
        assert processes[-1].wait(180) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    ppca(SLOW + "--seed 1 -o local.csv")
    assert Path("dask.csv").read_text() == Path("local.csv").read_text()


def test_no_scheduler_and_no_extra_get_clear_messages(ppca, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.5)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        line = SMALL + f"-o s.csv --scheduler tcp://127.0.0.1:{unheard.getsockname()[1]}"
        assert "cannot reach a Dask scheduler" in ppca(line, status=2).err
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "cluster extra" in ppca(line, status=2).err
    assert not os.listdir()
