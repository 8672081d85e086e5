"""What each lesson's note says is true, and is seen within about 15 seconds, or 30 for a ramp."""

import numpy as np
import pytest

from tui_ppca.analysis.fate import judge_run
from tui_ppca.app.layout import filling_size
from tui_ppca.app.panels.ramp_prompt import read_typed_ramp
from tui_ppca.drawing.abilities import Abilities
from tui_ppca.files.library import LESSONS, presets
from tui_ppca.runs.ramps import Ramp
from tui_ppca.theory import from_run

SIZES = [filling_size(window, Abilities()) for window in ((80, 24), (120, 40), (200, 50))]
SMALLEST = filling_size((1, 1), Abilities())
SMALLEST_IN_ASCII = filling_size((1, 1), Abilities(letters="ascii"))
LEFT, RIGHT = -1, 1


def steps_in(seconds, name):
    return seconds * presets()[name].view.speed


def pressed(name, arrow, times):
    """The change that so many presses of an arrow make to the parameter that a preset opens on."""
    save = presets()[name]
    parameter = save.model.parameters.find(save.view.parameter, save.params)
    value = save.params[parameter.key]
    for _ in range(times):
        value = parameter.nudge(value, arrow, False)
    return {parameter.key: value}


def test_the_list_begins_with_the_lessons(ppca):
    before_models = ppca("list").out.partition("\nModels\n")[0]
    first_words = [line.split()[0] for line in before_models.splitlines() if line[:3].strip()]
    assert first_words == ["Lessons", *LESSONS]


@pytest.mark.parametrize("size", SIZES, ids=str)
def test_cycles_has_sharks_peak_after_fish(size):
    for seed in range(3):
        fish, sharks = presets()["cycles"].open(size, seed).series(steps_in(15, "cycles")).T
        lags = range(-13, 14)
        likeness = [np.corrcoef(np.roll(fish, lag), sharks)[0, 1] for lag in lags]
        # The sharks lag by about a quarter of a cycle.
        assert 4 <= lags[np.argmax(likeness)] <= 10
        assert max(likeness) > 0.5


@pytest.mark.parametrize("size", SIZES, ids=str)
def test_cycles_is_called_a_cycle(size):
    run = presets()["cycles"].open(size, 1)
    run.step(steps_in(30, "cycles"))
    assert 22 < judge_run(run).period < 33


@pytest.mark.parametrize("size", SIZES, ids=str)
def test_cycles_has_fewer_fish_when_sharks_have_more_young(size):
    for seed in range(2):
        run = presets()["cycles"].open(size, seed)
        before = run.series(steps_in(10, "cycles"))
        run.change(run.resolve(pressed("cycles", RIGHT, 5)))
        after = run.series(steps_in(10, "cycles"))
        assert after[:, 0].mean() < before[:, 0].mean() - 0.03


@pytest.mark.parametrize(("size", "presses"), [(SMALLEST_IN_ASCII, 0), (SMALLEST, 0), (SMALLEST, 5)], ids=str)
def test_cycles_lasts_in_the_smallest_window(size, presses):
    run = presets()["cycles"].open(size, 1, pressed("cycles", RIGHT, presses))
    run.step(steps_in(600, "cycles"))
    assert not run.died_out


@pytest.mark.parametrize("size", SIZES, ids=str)
def test_extinction_loses_its_predators_and_fills_with_prey(size):
    ends = [
        presets()["extinction"].open(size, seed).series(steps_in(18, "extinction"))[-1] for seed in range(20)
    ]
    assert sum(predators == 0 and prey > 0.99 for prey, predators in ends) >= 19


@pytest.mark.parametrize("size", [SMALLEST, *SIZES], ids=str)
@pytest.mark.parametrize("death_rate", [0.13, 0.15, 0.16])
def test_extinction_keeps_its_predators_at_a_lower_death_rate(size, death_rate):
    assert presets()["extinction"].view.parameter == "c"
    for seed in range(3):
        run = presets()["extinction"].open(size, seed, {"c": death_rate})
        assert run.series(steps_in(60, "extinction"))[-100:].mean(axis=0).min() > 0.05


def opened_spiral(later=0):
    save = presets()["spirals"]
    run = save.open()
    run.step(save.view.skip + later)
    return run


def spiral_arms(run, period=8, columns=54, rows=18):
    """Count the turns that the cells' phase makes around the middle of the lattice, which 80×24 shows."""
    width, height = run.size
    left, top = (width - columns) // 2, (height - rows) // 2
    levels = []
    for _ in range(period):
        run.step(1)
        levels.append(run.cells[top : top + rows, left : left + columns].copy())
    wave = np.fft.fft(levels, axis=0)[1]
    border = np.concatenate([wave[0], wave[:, -1], wave[-1, ::-1], wave[::-1, 0]])
    return abs(round(np.angle(border[1:] / border[:-1]).sum() / (2 * np.pi)))


def share_on_fronts(run):
    """The share of cells whose level is far from their neighbour's, as at the edge of a wave."""
    return (abs(np.diff(run.cells.astype(int))) > run.params["n"] / 2).mean()


def test_spirals_opens_on_one_spiral_that_never_stops():
    run = opened_spiral()
    for steps in (0, 100, 900, 19_000):
        run.step(steps)
        assert spiral_arms(run) == 1
    # The rule has no chance in it, so a lattice that recurs does so for ever.
    before = run.cells.copy()
    run.step(432)
    assert (run.cells == before).all()


@pytest.mark.parametrize("later", [0, 23, 71, 204])
@pytest.mark.parametrize("steps_between_presses", [0, 2, 10])
def test_spirals_dissolves_when_the_illness_is_slower(later, steps_between_presses):
    run = opened_spiral(later)
    before = share_on_fronts(run)
    for presses in range(1, 9):
        run.change(run.resolve(pressed("spirals", LEFT, presses)))
        run.step(steps_between_presses)
    run.step(steps_in(10, "spirals"))
    assert share_on_fronts(run) < before / 3


def lattice_and_theory(seed, seconds, changes=None):
    save = presets()["space-matters"]
    run = save.open(None, seed, changes)
    theory = from_run(save.view.theory, run)
    return [each.series(steps_in(seconds, "space-matters")) for each in (run, theory)]


@pytest.mark.parametrize("seed", [None, *range(2, 8)])
def test_space_matters_loses_its_sharks_only_when_shuffled(seed):
    lattice, shuffled = lattice_and_theory(seed, 15)
    assert lattice.min() > 0
    assert 0 < shuffled[:, 0].min() < 0.01
    assert shuffled[-1].tolist() == [1, 0]


@pytest.mark.parametrize("seed", [None, 2, 3])
def test_space_matters_keeps_sharks_that_starve_sooner(seed):
    for series in lattice_and_theory(seed, 60, pressed("space-matters", LEFT, 3)):
        assert series.min() > 0


@pytest.mark.parametrize(
    ("name", "size"),
    [*(("tipping-point", size) for size in SIZES), ("arid-vegetation-tipping", None)],
    ids=str,
)
def test_the_offered_ramp_has_plants_collapse_near_0_6_and_return_past_0_8(name, size):
    save = presets()[name]
    for seed in range(3):
        run = save.open(size, seed)
        run.step(steps_in(3, name))
        ramp = Ramp.checked(run, save.view.parameter, *read_typed_ramp(save.view.ramp))
        ramp(run)
        plants = run.series(steps_in(30, name))[:, run.species.index("plant")]
        rainfall = ramp.values_at(ramp.start + np.arange(len(plants)))
        thinned = (plants < 0.5).argmax()
        collapsed = (plants < 0.1).argmax()
        returned = collapsed + (plants[collapsed:] > 0.3).argmax()
        assert 0.57 < rainfall[collapsed] < rainfall[thinned] < 0.68
        assert rainfall[returned] > 0.8
        assert plants[-1] > 0.8


@pytest.mark.parametrize("size", [SMALLEST, *SIZES[:2]], ids=str)
def test_fragments_keeps_its_predators_until_the_ramp_and_loses_them_while_habitat_is_left(size):
    save = presets()["fragments"]
    for seed in range(3):
        run = save.open(size, seed)
        run.step(steps_in(30, "fragments"))
        assert not run.died_out
        ramp = Ramp.checked(run, save.view.parameter, *read_typed_ramp(save.view.ramp))
        ramp(run)
        run.step(steps_in(30, "fragments"))
        assert list(run.died_out) == [run.species.index("predator")]
        assert 0.2 < ramp.values_at(np.array([run.died_out[1]]))[0] < 0.78
