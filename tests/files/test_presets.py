import numpy as np
import pytest

from tui_ppca.files.library import presets
from tui_ppca.models import EXAMPLES

DOOMED = {
    "cattaneo-predators": ["prey", "predator"],
    "cattaneo-prey": ["predator"],
    "two-predators": ["predator"],
    "kunis-p0": ["fox"],
    "carvalho-absorbing": ["predator"],
    "logistic-decay": ["population"],
}
# What fills the pane of an 80x24 terminal.
SMALL_PANE = (58, 34)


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


@pytest.mark.parametrize("size", [SMALL_PANE, (58, 17), (42, 26)])
def test_the_first_sight_lasts_on_a_small_terminal(size):
    for seed in range(5):
        run = presets()["welcome"].open(size, seed)
        run.step(100_000)
        assert not run.died_out


def test_arid_vegetation_returns_only_well_above_where_it_collapsed():
    run = presets()["arid-vegetation-tipping"].open(seed=1)
    down = np.linspace(0.8, 0.3, 5000)
    up = np.linspace(0.3, 1, 7000)
    columns = {"b": np.concatenate([down, up])}
    rows = run.engine.advance(run.model.scheduled(run.params, columns), 1, 0, len(columns["b"]), 1)
    is_green = rows[:, run.species.index("plant")] > 0.1 * run.area
    assert not is_green[len(down)]
    assert is_green[-1]
    collapse = down[is_green[: len(down)].argmin()]
    recovery = up[is_green[len(down) :].argmax()]
    assert recovery > collapse + 0.1


def test_the_low_cap_is_reached_and_the_high_one_is_not():
    low, high = (presets()[name].open() for name in ("dong-cap16", "dong-cap24"))
    low.step(300)
    high.step(300)
    assert low.cells.max() == 2**16 - 1 < high.cells.max() < 2**20
