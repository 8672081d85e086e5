import csv
import os
import signal
from pathlib import Path

import pytest
from PIL import Image

from tui_ppca.experiments.thresholds import BackgroundSearch, ThresholdQuestion, lattice
from tui_ppca.experiments.thresholds.theories import theory_answers
from tui_ppca.files.library import find_target

SEARCH = "threshold isotropic --vary c=0.1:0.4 --seed 1"


def rows(text):
    table = list(csv.reader(text.splitlines()))
    assert table[0] == ["method", "threshold", "low", "high"]
    return {method: [float(each) for each in numbers if each] for method, *numbers in table[1:]}


def theory(method, target, key, low, high, **fixed):
    question = ThresholdQuestion.of(find_target(target)[1].with_changes(fixed), key, low, high)
    return list(theory_answers(question, method, lambda: None))[-1][0]


def test_the_table_the_picture_and_the_plot(ppca):
    outcome = ppca(f"{SEARCH} --steps 768 -o t.csv -o t.png")
    table = rows(Path("t.csv").read_text())
    assert list(table) == ["lattice", "pair", "simple"]
    for (threshold, low, high), known in zip(table.values(), (0.1908, 0.2431, 1 / 3), strict=True):
        assert low <= threshold <= high
        assert low - 0.0005 < known < high + 0.0005
        assert threshold == pytest.approx(known, rel=0.02)
    assert Image.open("t.png").size == (880, 550)
    for words in ("density of predator", " lasts", " dies out", "lattice  above c = 0.19"):
        assert words in outcome.out
    assert "--seed 1 --steps 768 repeats it" in outcome.err


def test_an_interrupt_gives_the_interval_so_far_and_how_to_repeat_it(ppca, monkeypatch):
    stages = lattice.stages

    def interrupted(*arguments):
        for stage, answer in stages(*arguments):
            yield stage, answer
            if stage.steps == 384:
                os.kill(os.getpid(), signal.SIGINT)

    with monkeypatch.context() as patch:
        patch.setattr(lattice, "stages", interrupted)
        stopped = ppca(f"{SEARCH} --seconds 1000 --workers 3 -o -", status=130)
    assert len(rows(stopped.out)["lattice"]) == 3
    repeat = stopped.err.split("; --seed 1 ")[1].split(" repeats")[0]
    assert ppca(f"{SEARCH} {repeat} --workers 1 -o -").out == stopped.out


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


@pytest.mark.parametrize(
    ("p", "pair", "simple"), [(-0.2, 0.1529, 0.2), (0, 0.2431, 1 / 3), (0.2, 0.3264, 7 / 15)]
)
def test_the_theories_known_answers(p, pair, simple):
    for method, known, doubt in (("pair", pair, 0.0005), ("simple", simple, 0)):
        # Varying c keeps the ratio of a to b, so that is set to what it is at the threshold.
        answer = theory(method, "isotropic", "c", 0.1, 0.5, a=(1 - known) / 2 - p, c=known)
        assert answer.low - doubt <= known <= answer.high + doubt
        assert answer.high - answer.low < 1e-3 * known
        assert answer.remark == ""


def test_a_theory_of_levels_with_an_entry_of_an_array():
    # Prey alone stand at 25,000, where predators must make up a growth factor of 0.5.
    answer = theory("simple", "migration", "matrix.1.1", 0, 5e-5)
    assert answer.low <= 0.5 / 25_000 <= answer.high
    assert not answer.dies_above


def test_cancelling_ends_the_threads():
    search = BackgroundSearch(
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
        ("isotropic --vary c=0:1 -o t.gif", "must end in .csv or .png"),
        ("fox-rabbit --vary tie=a:b", "not a number"),
        ("pursuit --vary dh2=0:1", "no effect"),
        ("hodgepodge --vary g=0:9", "can always come back"),
    ],
)
def test_bad_input_names_its_cause(ppca, line, cause):
    assert cause in ppca(f"threshold {line}", status=2).err
