"""Parameters go by the names that the panel shows, and numbers are written as people write them."""

import re
from pathlib import Path

import numpy as np
import pytest

from tui_ppca import Simulation
from tui_ppca.app.pages.browser import _aligned
from tui_ppca.app.text import sentence
from tui_ppca.drawing.colours import Depth
from tui_ppca.drawing.phase_plot import _reduced
from tui_ppca.errors import InputError
from tui_ppca.experiments.sweeps.plane import Plane
from tui_ppca.experiments.sweeps.suggestions import SweepRequest
from tui_ppca.files.saves import Save
from tui_ppca.models import MODELS

MIGRATION = MODELS["migration"]
KEY_OR_EXPONENT = re.compile(r"(matrix|rates)\.\d|\de[+-]\d")


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("info dong-cap24", 0, "16,777,215"),
        ("info forest-fire", 0, "0.00002"),
        ("run migration --steps 9 --set matrix.0.2=many", 2, "predator_on_prey must be"),
        ("run migration --steps 9 --set predator_on_pray=0", 2, "predator_on_prey"),
        ("run migration --steps 9 --ramp rates.0=0:2", 2, "prey_spread must be"),
        ("run migration --steps 50 --size 4x4 --ramp matrix.1.0=-9:-8", 0, "when predator_growth was -9"),
        ("run migration --steps 50 --size 4x4 --set matrix.1.0=-9", 0, "raise predator_growth"),
        ("sweep migration --steps 9 --vary matrix.0.1=0,0", 2, "values for prey_on_itself"),
        ("sweep migration --steps 9 --vary matrix=1,2", 2, "such as prey_growth"),
        ("sweep migration --steps 9 --vary rates.0=0,1 --set prey_spread=1", 2, "prey_spread is given twice"),
    ],
)
def test_messages_have_no_key_of_an_entry_and_no_exponent(ppca, line, status, words):
    result = ppca(line, status=status)
    told = " ".join(f"{result.out} {result.err}".split())
    assert words in told
    assert not KEY_OR_EXPONENT.search(told)


def test_a_table_keeps_the_key_of_an_entry_that_was_given_by_name(ppca):
    ppca("sweep migration --steps 9 --size 4x4 --vary prey_growth=1.4,1.5 -o s.csv")
    assert Path("s.csv").read_text().startswith("matrix.0.0,")


def test_a_sweep_is_edited_by_name_and_saved_by_key():
    save = Save.of_model(MIGRATION)
    request = SweepRequest.read("predator_on_prey=-0.0002:-0.0001:3 rates.1=0,1", save)
    assert request.typed(save).startswith("predator_on_prey=-0.0002:-0.0001:3 predator_spread=0,1 ")
    assert str(request).startswith("matrix.0.2=-0.0002:-0.0001:3 rates.1=0,1 ")
    assert SweepRequest.read(request.typed(save), save) == request
    sides = Plane(request.plan(save, 1)).sides
    assert [side.name for side in sides] == ["predator_on_prey", "predator_spread"]


def test_an_entry_that_is_set_by_name_comes_after_its_whole_array():
    params = MIGRATION.parameters.resolve({"prey_growth": 3, "matrix": [[2, -0.1]]})
    assert params["matrix"] == ((3, -0.1),)


@pytest.mark.parametrize("changes", [{"species": 3}, {"matrix": np.ones((3, 4))}])
def test_an_unknown_name_is_refused_while_the_number_of_species_changes(changes):
    with pytest.raises(InputError, match="nonsense"):
        MIGRATION.parameters.resolve({**changes, "nonsense": 1})


def test_a_name_never_stands_for_the_wrong_entry():
    params = MIGRATION.parameters.resolve({"species": ["fox", "Fox"]})
    assert MIGRATION.parameters.find("Fox_growth", params).key == "matrix.1.0"
    with pytest.raises(InputError, match=r"could be matrix\.0\.0 or matrix\.1\.0"):
        MIGRATION.parameters.find("FOX_growth", params)


# The logistic map x(g − x/100) rests at 100(g − 1), where its slope is 2 − g.
@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        ([[1.2, -0.01]], "prey 20. Without space it is stable: a small disturbance shrinks by 20% a step."),
        ([[3.5, -0.01]], "prey 250. Without space it is unstable: a small disturbance grows by 50% a step."),
        ([[3, -0.01]], "hardly grows or shrinks."),
        (
            MIGRATION.parameters.defaults()["matrix"],
            "unstable: a small disturbance swings, and grows by 3.4%",
        ),
    ],
)
def test_the_facts_say_what_a_small_disturbance_does(matrix, words):
    assert words in " ".join(MIGRATION.about.facts(MIGRATION.parameters.resolve({"matrix": matrix})))


def test_a_figure_names_the_entries_that_changed(ppca):
    simulation = Simulation("migration", size=(4, 4), seed=1)
    simulation.step(10)
    simulation.set(predator_on_prey=-0.00009)
    simulation.step(10)
    simulation.save("a.toml")
    ppca("run a.toml --steps 10 --ramp matrix.0.0=1.5:1.6 -o b.toml")
    figure = Simulation.load("b.toml").figure()
    caption = " ".join(figure.get_suptitle().split())
    curves, track, loop, _ = figure.axes
    assert "prey_growth=1.5→1.6, predator_on_prey=-0.0001 → -0.00009, matrix ends as [[1.6, " in caption
    assert not KEY_OR_EXPONENT.search(caption)
    assert [text.get_text() for text in curves.texts] == ["predator_on_prey=-0.00009", "prey_growth=1.5"]
    assert track.get_ylabel() == loop.get_xlabel() == "prey_growth"


def test_eight_colours_keep_the_phases_apart():
    greys = tuple((level,) * 3 for level in range(100, 130, 5))
    assert len({(0, 0, 0), *_reduced(greys, Depth.BASIC, (0, 0, 0))}) == 1 + len(greys)


@pytest.mark.parametrize("width", range(40, 100, 7))
def test_the_browser_leaves_out_whole_columns(width):
    row = (
        "cattaneo-exponential",
        "2027-01-01 05:24",
        "rock-paper-scissors",
        "1,200",
        "Waves go round and round.",
    )
    (line,) = _aligned([row], width)
    words = line.replace("…", "").split()
    assert len(line) == width
    assert words
    assert words == " ".join(row).split()[: len(words)]


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("a gallery varies one parameter or two", "A gallery varies one parameter or two."),
        ("line 3: unknown name 'w'", "Line 3: unknown name 'w'."),
        ("there is not enough memory", "There is not enough memory."),
        ("the run blew up", "The run blew up."),
        ("a must be a number from 0 to 1", "a must be a number from 0 to 1."),
        ("a goes 0.1 → 0.2", "a goes 0.1 → 0.2."),
        ("the.toml is damaged", "the.toml is damaged."),
        ("u brings it back", "u brings it back."),
    ],
)
def test_a_message_on_the_screen_begins_with_a_capital_unless_with_a_name_or_a_key(message, shown):
    assert sentence(message) == shown
