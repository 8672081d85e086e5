import csv
import os
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest
from PIL import Image

from tests.experiments.thresholds.models import FIRE, ask, target
from tui_ppca.app.pages.sweep_view import describe_search
from tui_ppca.experiments.thresholds import Answer, ThresholdQuestion, ThresholdSearch, spreading
from tui_ppca.files.library import find_target

SEARCH = "threshold isotropic --vary c=0.1:0.4 --seed 1"


def rows(text):
    table = list(csv.reader(text.splitlines()))
    assert table[0] == ["method", "threshold", "low", "high"]
    return {method: [float(each) for each in numbers if each] for method, *numbers in table[1:]}


def test_the_table_the_picture_and_the_plot(ppca):
    outcome = ppca(f"{SEARCH} --steps 362 -o t.csv -o t.png")
    table = rows(Path("t.csv").read_text())
    assert list(table) == ["lattice", "pair", "simple"]
    for (threshold, low, high), known in zip(table.values(), (0.1908, 0.2431, 1 / 3), strict=True):
        assert low <= threshold <= high
        assert low - 0.0005 < known < high + 0.0005
        assert threshold == pytest.approx(known, rel=0.02)
    assert Image.open("t.png").width > 1000
    for words in (
        "mean number",
        "By spreading from one predator cell among prey",
        " lasts",
        " dies out",
        "lattice  above c = 0.19",
    ):
        assert words in outcome.out
    assert "--seed 1 --steps 362 repeats it" in outcome.err


def test_an_interrupt_gives_the_interval_so_far_and_how_to_repeat_it(ppca, monkeypatch, tmp_path):
    search = f"threshold {target(tmp_path, FIRE)} --vary p=0.3:0.7 --seed 1"
    stages = spreading.stages

    def interrupted(maker):
        for stage in stages(maker):
            yield stage
            if stage.steps == 64:
                os.kill(os.getpid(), signal.SIGINT)

    with monkeypatch.context() as patch:
        patch.setattr(spreading, "stages", interrupted)
        stopped = ppca(f"{search} --seconds 1000 --workers 3 -o -", status=130)
    assert len(rows(stopped.out)["lattice"]) == 3
    assert "where fire dies out" in stopped.err
    repeat = stopped.err.split("; --seed 1 ")[1].split(" repeats")[0]
    assert ppca(f"{search} {repeat} --workers 1 -o -").out == stopped.out


def test_a_model_that_is_no_table_is_searched_by_decay(ppca):
    outcome = ppca("threshold pursuit --vary dh=0.2:0.6 --seed 1 --steps 64")
    assert "By the decay of full lattices" in outcome.out
    assert "density of predator" in outcome.out


def test_no_time_gives_no_answer(ppca):
    outcome = ppca(f"{SEARCH} --seconds 1e-9 -o - -o t.png", status=1)
    assert rows(outcome.out) == {"lattice": [], "pair": [], "simple": []}
    assert "cannot tell" in outcome.err
    assert "no curves for t.png" in outcome.err


def test_a_range_with_no_threshold(ppca):
    outcome = ppca("threshold isotropic --vary c=0.4:0.9 -o -")
    assert rows(outcome.out) == {"lattice": [], "pair": [], "simple": []}
    assert "lattice  no threshold in the range: it dies out at all 9 values" in outcome.err
    assert "simple   no threshold in the range; there is one near 0.333\n" in outcome.err


def test_cancelling_ends_the_threads():
    search = ThresholdSearch(
        ThresholdQuestion.of(find_target("isotropic")[1], "c", 0.1, 0.3, steps=10**6), lambda: None
    )
    search.cancel()
    assert search.wait(60)
    assert (search.error, search.share) == (None, 1)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("isotropic --vary c", "KEY=FROM:TO"),
        ("isotropic --vary c=0.1:0.3:5", "KEY=FROM:TO"),
        ("isotropic --vary c=0.3:0.1", "lower to a higher"),
        ("isotropic --vary c=0:2", "from 0 to 1"),
        ("isotropic --vary c=0:nan", "from 0 to 1"),
        ("isotropic --vary c=0:1 --vary a=0:1", "give --vary once"),
        ("isotropic --vary c=0:1 --set C=0.1", "given twice"),
        ("isotropic --vary c=0:1 --set a=0.5", "at c = 0.625, a + c is 1.125"),
        ("isotropic --vary c=0:1 --set start_predator=0", "starts with no predator"),
        ("isotropic --vary c=0:1 --species predatr", "did you mean predator"),
        ("isotropic --vary c=0:1 --seconds 0", "seconds must be above 0"),
        ("isotropic --vary c=0:1 --steps 10", "steps must be"),
        ("isotropic --vary c=0:1 --steps 500 --seconds 5", "give one of them"),
        ("isotropic --vary c=0:1 --workers 0", "--workers must be"),
        ("isotropic --vary c=0:1 -o t.gif", "must end in .csv, .png"),
        ("seasons --vary start_prey=0.1:0.5", "use time, so it has no threshold"),
        ("fox-rabbit --vary tie=a:b", "not a number"),
        ("pursuit --vary dh2=0:1", "no effect"),
        ("forest-fire --vary growth=0.01:0.1", "can always come back"),
    ],
)
def test_bad_input_names_its_cause(ppca, line, cause):
    assert cause in ppca(f"threshold {line}", status=2).err


@pytest.mark.parametrize(("finished", "words"), [(False, "searching…"), (True, "cannot tell: too short")])
def test_the_sweep_page_says_cannot_tell_only_once_a_search_has_ended(tmp_path, finished, words):
    search = SimpleNamespace(
        question=ask(tmp_path, "contact", "lambda", 1, 3),
        answers=[Answer("lattice", "lambda", "cannot tell: too short"), Answer("simple", "lambda", "", 1.0)],
        stage=object(),
        share=0.5,
        finished=finished,
    )
    assert describe_search(search).endswith(f": {words} · simple theory: 1")
