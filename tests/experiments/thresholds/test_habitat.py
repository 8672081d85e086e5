"""Level curves that do not show that a species lasts, and which species a question is about."""

import numpy as np
import pytest

from tests.experiments.thresholds.models import SIR, ask
from tui_ppca.errors import InputError
from tui_ppca.experiments.thresholds import ThresholdSearch
from tui_ppca.experiments.thresholds.answers import Survival
from tui_ppca.experiments.thresholds.decay import Decay, run_decay
from tui_ppca.experiments.thresholds.habitat import Habitat, habitat_of
from tui_ppca.models.reactions.model import from_text

HABITAT = """
states = ["empty", "occupied", "destroyed"]
rules = ["empty -> occupied: 0.8 * occupied / 4", "occupied -> empty: 0.1"]
start = { occupied = 0.3, destroyed = 0.25 }
"""
EIGHT = 'neighbours = "eight"' + HABITAT.replace("/ 4", "/ 8")


@pytest.mark.parametrize(
    ("text", "destroyed", "habitat"),
    [
        (HABITAT, 0, Habitat.WHOLE),
        # Sites percolate down to a share of 0.5927 among four neighbours, and of 0.4073 among eight.
        (HABITAT, 0.38, Habitat.CONNECTED),
        (HABITAT, 0.44, Habitat.FRAGMENTED),
        (EIGHT, 0.56, Habitat.CONNECTED),
        (EIGHT, 0.63, Habitat.FRAGMENTED),
        ("neighbours = [[0, -1], [0, 1]]" + HABITAT, 0.1, Habitat.FRAGMENTED),
        (HABITAT.replace("occupied / 4", "density(occupied)"), 0.6, Habitat.CONNECTED),
        (HABITAT.replace("empty: 0.1", "empty: 0.1 * empty"), 0.6, Habitat.DOUBTFUL),
    ],
)
def test_fixed_cells_cut_the_lattice_apart_where_percolation_ends(text, destroyed, habitat):
    model = from_text("habitat", text)
    assert habitat_of(model, model.parameters.resolve({"start_destroyed": destroyed}), 0) is habitat


def test_a_species_is_not_said_to_last_in_finite_fragments(tmp_path):
    question = ask(tmp_path, HABITAT, "start_destroyed", 0.42, 0.52, steps=256)
    search = ThresholdSearch(question, lambda: None, with_theories=False)
    search.wait()
    (answer,) = search.answers
    assert answer.threshold is None
    assert "finite fragments, in which it dies out in the end" in answer.remark
    assert all(curve.survival is not Survival.LASTS for curve in search.stage.curves)


def test_a_fast_rule_that_can_no_longer_act_does_not_make_a_slow_decline_look_level(tmp_path):
    rules = ["tree -> fire: 0.2 * fire", "fire -> bare: 1", "tree -> bare: death"]
    text = f'states = ["bare", "tree", "fire"]\nrules = {rules}\nparams.death = 1e-6\nstart.tree = 0.5'
    question = ask(tmp_path, text, "death", 1e-7, 1e-5, species="tree")
    runs = [run_decay(question.open(1e-6, seed=seed), 0, 256, lambda: None) for seed in range(6)]
    assert np.ptp(runs[0].means) < 0.01
    assert Decay(1e-6, 256, runs).survival is Survival.UNCLEAR


def test_the_default_species_is_the_last_that_can_die_out(tmp_path):
    assert ask(tmp_path, HABITAT, "start_destroyed", 0.1, 0.3).name == "occupied"
    assert ask(tmp_path, SIR, "c", 0.1, 0.3).name == "I"
    assert ask(tmp_path, "isotropic", "c", 0.1, 0.3).name == "predator"
    with pytest.raises(InputError, match="no rule makes or removes destroyed"):
        ask(tmp_path, HABITAT, "start_destroyed", 0.1, 0.3, species="destroyed")


def test_the_command_says_that_a_saves_cells_are_left_out(ppca):
    ppca("run contact --size 16x16 --steps 2 -o saved.toml")
    assert "cells are left out" in ppca("threshold saved.toml --vary lambda=1:3 --seconds 0.1").err
    assert "left out" not in ppca("threshold contact --vary lambda=1:3 --seconds 0.1").err
