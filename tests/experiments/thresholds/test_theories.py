import pytest

from tests.experiments.thresholds.models import ALLEE, LOGISTIC, SCALED_CONTACT, SIR, ask
from tui_ppca import Simulation
from tui_ppca.experiments.thresholds import ThresholdQuestion
from tui_ppca.experiments.thresholds.theories import theory_answer
from tui_ppca.files.library import find_target


@pytest.mark.parametrize(
    ("p", "pair", "simple"), [(-0.2, 0.1529, 0.2), (0, 0.2431, 1 / 3), (0.2, 0.3264, 7 / 15)]
)
def test_the_theories_known_answers(p, pair, simple):
    for method, known, doubt in (("pair", pair, 0.0005), ("simple", simple, 0)):
        # Varying c keeps the ratio of a to b, so that is set to what it is at the threshold.
        save = find_target("isotropic")[1].with_changes({"a": (1 - known) / 2 - p, "c": known})
        answer = theory_answer(ThresholdQuestion.of(save, "c", 0.1, 0.5), method)
        assert answer.low - doubt <= known <= answer.high + doubt
        assert answer.high - answer.low < 1e-4 * known
        assert answer.remark == ""


@pytest.mark.parametrize("k", [0.01, 5, 100])
def test_the_unit_of_time_moves_no_threshold(tmp_path, k):
    answer = theory_answer(ask(tmp_path, SCALED_CONTACT, "lambda", 0.1, 3, fixed={"k": k}), "pair")
    assert answer.low <= 4 / 3 <= answer.high < answer.low + 1e-4


def test_an_epidemic_that_burns_out_has_a_threshold(tmp_path):
    answer = theory_answer(ask(tmp_path, SIR, "c", 0.1, 0.8, species="I"), "simple")
    assert answer.low <= 0.5 <= answer.high


def test_a_species_that_lasts_only_in_a_crowd(tmp_path):
    answer = theory_answer(ask(tmp_path, ALLEE, "death", 0.05, 0.2), "simple")
    assert answer.low <= 27 / 256 <= answer.high
    assert "abrupt" in answer.remark
    # In the pair theory two empty neighbours stay empty, so any death at all is fatal, however slowly.
    answer = theory_answer(ask(tmp_path, ALLEE, "death", 0.01, 0.2), "pair")
    assert answer.words() == "no threshold in the range: it dies out at all 9 values tried"


def test_a_theory_of_levels_with_an_entry_of_an_array(tmp_path):
    # Prey alone stand at 25,000, where predators must make up a growth factor of 0.5.
    answer = theory_answer(ask(tmp_path, "migration", "matrix.1.1", 0, 5e-5), "simple")
    assert answer.low <= 0.5 / 25_000 <= answer.high
    assert not answer.dies_above


def test_levels_that_grow_when_rare_but_then_crash_do_not_last(tmp_path):
    answer = theory_answer(ask(tmp_path, "migration", "matrix.1.0", 0.3, 0.9), "simple")
    assert not answer.dies_above
    for growth, lasts in ((answer.low - 0.03, False), (answer.high + 0.01, True)):
        simulation = Simulation("migration", size=(64, 64), seed=0, params={"matrix.1.0": growth})
        assert (simulation.meanfield(20_000)["predator"][-1] > 0) == lasts


def test_an_abrupt_threshold_close_to_a_rate_of_zero_is_told_from_it(tmp_path):
    answer = theory_answer(ask(tmp_path, ALLEE, "death", 0, 100), "simple")
    assert 0.105 < answer.low <= 27 / 256 <= answer.high < 0.106


@pytest.mark.parametrize(("low", "high"), [(-0.5, 0.5), (-0.2, 0.3), (0, 0.5)])
def test_a_threshold_of_zero_is_given_as_zero(tmp_path, low, high):
    answer = theory_answer(ask(tmp_path, LOGISTIC, "r", low, high), "simple")
    assert -1e-7 < answer.low < answer.threshold == 0 < answer.high < 1e-7


@pytest.mark.parametrize(("low", "high"), [(0.1, 0.5), (0.2, 0.4), (-0.5, -0.2)])
def test_a_threshold_of_zero_beyond_the_range_is_given_as_zero(tmp_path, low, high):
    answer = theory_answer(ask(tmp_path, LOGISTIC, "r", low, high), "simple")
    assert answer.words() == "no threshold in the range; there is one near 0"
