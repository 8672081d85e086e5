"""Animals do what the manual says: against a slow interpreter, and against chances that can be worked out."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest

from tests.helpers.animal_interpreter import World, random_file
from tests.helpers.level_interpreter import save_of
from tui_ppca import Simulation
from tui_ppca.models.animals import engine, tables
from tui_ppca.theory import from_run

EXAMPLES = Path(__file__).parents[2] / "fixtures" / "language-2"


def started(text, size=(4, 4), seed=1, cells=None, changes=None):
    return save_of(text).open(size, seed, changes, None if cells is None else np.array(cells, float))


def table(run, species):
    return run.model.lattice.animals(run.engine.arrays)[species]


def assert_shares(counts, expected):
    counts = np.asarray(counts, float)
    means = counts.sum() * np.array(expected) / sum(expected)
    assert (np.abs(counts - means) <= 4.5 * np.sqrt(means)).all(), (counts, means)


@pytest.mark.parametrize("seed", range(12))
def test_a_random_file_runs_as_the_interpreter_says(seed):
    run = started(random_file(seed), [(5, 4), (9, 2), (1, 3)][seed % 3], seed)
    world = World(run)
    world.check(run)
    for steps in (1, 3):
        run.step(steps)
        for _ in range(steps):
            world.step()
        world.check(run)


@pytest.mark.parametrize("seed", [0, 1, 5])
def test_the_mixed_theory_of_a_random_file_runs_as_the_interpreter_says(seed):
    text = "\n".join(line for line in random_file(seed).splitlines() if not line.startswith("rules"))
    run = started(text, (5, 4), seed)
    world = World(run, is_mixed=True)
    theory = from_run("mixed", run)
    theory.step(2)
    world.step()
    world.step()
    world.check(theory)


@pytest.mark.parametrize("seed", [2, 3])
def test_chunks_threads_cramped_herds_and_copies_do_not_change_a_run(seed, monkeypatch):
    whole = started(random_file(seed), (30, 20), seed)
    whole.advance(12)
    monkeypatch.setattr(engine, "UNINTERRUPTED_OPERATIONS", 20_000)
    monkeypatch.setattr(tables, "SPARE_ROWS", 8)
    pieces = started(random_file(seed), (30, 20), seed)
    pieces.threads = 2
    for steps, copied in ((1, copy.copy), (4, lambda run: run.copy()), (5, copy.copy), (2, copy.copy)):
        pieces = copied(pieces)
        pieces.advance(steps)
        pieces.engine = pickle.loads(pickle.dumps(pieces.engine))
    assert pieces.snapshot().is_same_state(whole.snapshot())
    assert np.array_equal(pieces.record(), whole.record())


def test_a_herd_of_cannibals_grows_in_the_middle_of_a_step(monkeypatch):
    monkeypatch.setattr(tables, "SPARE_ROWS", 4)
    turn = '["breed with tag = uniform(0, 1); move; breed", "if chance(0.5): eat pike"]'
    run = started(f'[animals.pike]\nstart = 3\ntag = "uniform(0, 1)"\nturn = {turn}', (2, 2))
    world = World(run)
    run.advance(5)
    for _ in range(5):
        world.step()
    world.check(run)
    assert run.populations[0] > 100


def test_every_order_of_turns_is_as_likely():
    text = """rules = ["clock = 0"]\n[levels]\nclock = 0\nnames = 0
    [animals.a]\nstart = 3\nname = 0\nplace = 0
    turn = ["if time == 0: name = names; names += 1", "place = clock; clock += 1"]"""
    run = started(text, (100, 60))
    run.step(2)
    animals = table(run, "a")
    orders = np.zeros((60, 100))
    np.add.at(orders, (animals["row"], animals["column"]), animals["place"] * 3 ** animals["name"])
    assert_shares(np.unique(orders, return_counts=True)[1], [1] * 6)


def test_the_victim_is_any_of_those_in_the_cell():
    text = """[levels]\nclock = 0\n[animals.prey]\nstart = 5\nplace = 0\nturn = ["place = clock; clock += 1"]
    [animals.hunter]\nstart = 2\nmeals = 0\nturn = ["eat prey; meals += 1"]"""
    run = started(text, (100, 60))
    run.step(1)
    assert (run.cells[1] == 3).all()
    assert_shares(np.bincount(table(run, "prey")["place"].astype(int)), [1] * 5)
    run.step(2)
    assert table(run, "hunter")["meals"].sum() == 5 * run.area


def test_a_cannibal_does_not_eat_itself_and_a_newborn_can_be_eaten_at_once():
    run = started(
        '[animals.a]\nstart = 1\nmeals = 0\nturn = ["eat a; meals += 10", "breed; eat a; meals += 1"]'
    )
    run.step(1)
    assert table(run, "a")["meals"].tolist() == [1] * 16


def test_an_animal_acts_once_in_a_step_and_keeps_the_numbers_that_both_species_have():
    text = """[animals.egg]\nstart = 1\nage = 5\nshell = 1\nturn = ["age += 1; become hen", ]
    [animals.hen]\nwings = 2\nage = 0\nspan = "age * wings"\nturn = ["age += 100; breed"]"""
    run = started(text, (1, 1))
    run.step(1)
    assert table(run, "hen").tolist() == [(0, 0, 2, 6, 12)]
    run.step(1)
    assert table(run, "hen")["age"].tolist() == [106, 106]


@pytest.mark.parametrize(
    ("move", "edges", "expected"),
    [
        ("move", "wrap", [[0, 1, 1], [1, 0, 0], [1, 0, 0]]),
        ("move", "closed", [[0, 1, 0], [1, 0, 0], [0, 0, 0]]),
        ("move where y < 0.3", "wrap", [[0, 1, 1], [0, 0, 0], [0, 0, 0]]),
        ("move where 0", "wrap", [[1, 0, 0], [0, 0, 0], [0, 0, 0]]),
        ("move toward x + y > 0.9", "wrap", [[0, 0, 1], [0, 0, 0], [1, 0, 0]]),
        ("move where x < 0.6 toward x", "wrap", [[0, 1, 0], [0, 0, 0], [0, 0, 0]]),
        # Each neighbour has a draw of its own, so the last has the highest in a quarter of the cases.
        ("move toward uniform(0, 1)", "wrap", [[0, 1, 1], [1, 0, 0], [1, 0, 0]]),
    ],
)
def test_a_move_goes_to_each_of_the_best_neighbours_alike(move, edges, expected):
    cells = np.zeros((1, 3, 3))
    cells[0, 0, 0] = 8000
    run = started(f'edges = "{edges}"\n[animals.a]\nstart = 0\nturn = ["{move}"]', None, cells=cells)
    run.step(1)
    assert_shares(run.cells.ravel(), np.ravel(expected))


def test_a_file_may_give_its_own_things_the_names_of_actions():
    text = """[levels]\ntoward = "x"\nwhere = 1
    [animals.eat]\nstart = "x < 0.2"\nmove = 1\ndie = 0
    turn = ["move += 1; die, move = move, die", "move where where toward toward",
    "move where toward > 0.9"]"""
    run = started('edges = "closed"\n' + text, (5, 1))
    run.step(1)
    assert table(run, "eat").tolist() == [(0, 1, 0, 2)]


def test_a_start_gives_its_whole_part_and_one_more_by_chance():
    run = started('[animals.a]\nstart = 2.25\n[animals.b]\nstart = "(a == 3) * 2"', (100, 100))
    assert_shares(np.bincount(run.cells[0].astype(int).ravel())[2:], [3, 1])
    assert np.array_equal(run.cells[1], 2 * (run.cells[0] == 3))
    assert list(run.params) == ["start_a"]


def test_a_density_is_that_of_the_beginning_of_the_step_in_turns_and_in_rules():
    text = """rules = ["seen = density(a) + 10 * density(food)"]\n[levels]\nfood = 1\nseen = 0
    [animals.a]\nstart = 1\nsaw = 0\nturn = ["food = 0; breed; saw = density(a) + 10 * density(food)"]"""
    run = started(text)
    run.step(1)
    assert (run.cells[1] == 11).all()
    assert table(run, "a")["saw"].max() == 11


def test_the_mixed_theory_scatters_animals_and_shuffles_levels_that_look_around():
    text = """rules = ["u = mean(u)"]\n[levels]\nu = "x < 0.5"\nhome = "x < 0.5"
    [animals.a]\nstart = "4 * home"
    turn = ["move"]\n[animals.tree]\nstart = "home\""""
    theory = from_run("mixed", started(text, (40, 40)))
    theory.step(1)
    level, home, walkers, trees = theory.cells
    assert_shares([walkers[home == 1].sum(), walkers[home == 0].sum()], [1, 1])
    assert np.array_equal(trees, home)
    assert level.std() == pytest.approx(0.25, abs=0.02)


def test_wolves_and_sheep_have_the_numbers_of_a_loop_that_was_written_for_them():
    means = []
    for seed in range(40):
        simulation = Simulation(EXAMPLES / "wolf-sheep.toml", (50, 50), seed)
        simulation.step(700)
        means.append([2500 * simulation.history()[name][201:].mean() for name in ("grass", "sheep", "wolf")])
    error = np.hypot(np.std(means, axis=0) / np.sqrt(40), [0.8, 0.4, 0.4])
    assert (np.abs(np.mean(means, axis=0) - [953.9, 328.0, 188.1]) < 3.5 * error).all()


@pytest.mark.parametrize(
    "path", [EXAMPLES / "wator-file.toml", Path(engine.__file__).parents[1] / "shipped/wator.toml"]
)
def test_wator_as_a_file_has_the_densities_of_wator(path):
    simulation = Simulation(path, (200, 200), 1)
    simulation.step(1200)
    history = simulation.history()
    assert history["fish"][300:].mean() == pytest.approx(0.412, abs=0.004)
    assert history["shark"][300:].mean() == pytest.approx(0.0894, abs=0.001)


def test_skill_evolves_to_the_square_root_when_mixed_and_stays_lower_on_the_lattice():
    run = Simulation("evolving-wolves", (96, 96), 1)._run
    theory = from_run("mixed", run)
    skills = []
    for each in (theory, run):
        each.step(3000)
        skills.append(each.trait_means()["wolf", "skill"][2000:, 1].mean())
    assert skills[0] == pytest.approx(0.5, abs=0.03)
    assert 0.35 < skills[1] < skills[0] - 0.04
