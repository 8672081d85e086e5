import re

import pytest
from textual.geometry import Size

from tui_ppca.app.layout import Contents, filling_size, lay_out
from tui_ppca.drawing.abilities import Abilities
from tui_ppca.files.library import presets
from tui_ppca.models import EXAMPLES

DOOMED = {
    "extinction": ["predator"],
    "cattaneo-predators": ["prey", "predator"],
    "cattaneo-prey": ["predator"],
    "two-predators": ["predator"],
    "kunis-p0": ["fox"],
    "carvalho-absorbing": ["predator"],
    "logistic-decay": ["population"],
}
SMALL_PANE = filling_size((80, 24), Abilities())


@pytest.mark.parametrize("name", presets())
def test_the_species_meant_to_last_do(name):
    save = presets()[name]
    run = save.open(save.size or SMALL_PANE, save.seed or 1)
    lately = run.series((300 if save.model.name in EXAMPLES else 2000) + save.view.skip)[-50:].max(axis=0)
    assert [
        species for species, density in zip(run.species, lately, strict=True) if density < 1e-3
    ] == DOOMED.get(name, [])
    assert save.note
    assert save.source or name == "welcome" or save.model.name in EXAMPLES


@pytest.mark.parametrize("size", [(58, 34), (58, 17), (42, 26)])
def test_welcome_lasts_on_a_small_terminal(size):
    for seed in range(5):
        run = presets()["welcome"].open(size, seed)
        run.step(100_000)
        assert not run.died_out


@pytest.mark.parametrize("name", presets())
def test_a_note_takes_at_most_three_rows_of_a_small_terminal(name):
    assert 1 <= lay_out(Size(80, 24), Contents(note=presets()[name].note)).rows.note <= 3


def test_a_search_for_extinct_finds_each_preset_that_loses_a_species():
    # In cattaneo-prey there never are predators.
    for name in DOOMED.keys() - {"cattaneo-prey"}:
        assert "extinct" in presets()[name].note


@pytest.mark.parametrize("name", presets())
def test_a_note_names_parameters_as_the_panel_does(name):
    save = presets()[name]
    for word in re.findall(r"\w+_\w+|\w+(?= = )", save.note):
        parameter = save.model.parameters.find(word, save.params)
        assert parameter.name == word


@pytest.mark.parametrize(
    ("name", "value", "species", "most_left"),
    [("food-chain-cascade", 0.15, "grass", 0.4), ("forest-gaps-clustered", 0.03, "tree", 0)],
)
def test_the_change_that_a_note_asks_for_thins_a_species(name, value, species, most_left):
    save = presets()[name]
    run = save.open(seed=1)
    index = run.species.index(species)
    before = run.series(300)[-1, index]
    run.change(run.resolve({save.view.parameter: value}))
    assert run.series(450)[-1, index] <= most_left * before


@pytest.mark.parametrize(
    ("crowding", "means"), [("off", [0.34, 0.13]), ("cosine", [0.33, 0.125]), ("exponential", [0.32, 0.12])]
)
def test_crowding_thins_both_species_as_the_notes_say(crowding, means):
    run = presets()["cattaneo-cosine"].open((164, 64), 1, {"crowding": crowding})
    assert run.series(3000)[200:].mean(axis=0) == pytest.approx(means, abs=0.004)


def test_the_low_cap_is_reached_and_the_high_one_is_not():
    low, high = (presets()[name].open() for name in ("dong-cap16", "dong-cap24"))
    low.step(300)
    high.step(300)
    assert low.cells.max() == 2**16 - 1 < high.cells.max() < 2**20
