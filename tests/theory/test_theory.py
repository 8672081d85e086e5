import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.models.test_rules import TWO
from tui_ppca.files.library import find_target
from tui_ppca.models import MODELS
from tui_ppca.theory import from_densities, from_run
from tui_ppca.theory.equilibria import find_equilibria
from tui_ppca.theory.layers import layer_densities, two_halves

AT_REST = [
    ("anisotropic", "simple", (0.105263, 0.447368)),
    ("anisotropic", "pair", (0.204237, 0.378357)),
    ("isotropic", "pair", (0.138847, 0.391234)),
    ("pursuit", "simple", (0.269041, 0.176457)),
]


def theory(model, name, densities, **changes):
    return from_densities(
        name, MODELS[model], MODELS[model].parameters.resolve(changes), np.array(densities, float)
    )


@pytest.mark.parametrize(("model", "name", "rest"), AT_REST)
def test_reference_values_at_rest(ppca, model, name, rest):
    history = pd.read_csv(io.StringIO(ppca(f"meanfield {model} --theory {name} --steps 20000 -o -").out))
    assert history.iloc[-1].to_dict() == pytest.approx(
        {"time": 20000, "prey": rest[0], "predator": rest[1]}, abs=1e-6
    )
    found = find_equilibria(name, MODELS[model], MODELS[model].parameters.defaults()).coexistence
    assert found.densities == pytest.approx(rest, abs=1e-6)
    assert found.verdict.startswith("stable")


def test_one_step_of_fox_rabbit():
    assert theory("fox-rabbit", "simple", [[0.3], [0.2]]).series(1)[0] == pytest.approx(
        (0.356167, 0.380338), abs=1e-6
    )


@pytest.mark.parametrize(
    ("model", "name", "changes", "verdict"),
    [
        ("isotropic", "pair", {"c": 0.021}, "stable: swings die away"),
        ("isotropic", "pair", {"c": 0.017}, "unstable: swings grow"),
        ("migration", "simple", {}, "unstable: swings grow"),
        ("migration", "simple", {"matrix": [[1.2, -0.01]]}, "stable"),
        ("anisotropic", "simple", {"c": 0.5}, None),
    ],
)
def test_stability(model, name, changes, verdict):
    rest = find_equilibria(name, MODELS[model], MODELS[model].parameters.resolve(changes)).coexistence
    assert (rest and rest.verdict) == verdict


@pytest.mark.parametrize(
    ("model", "changes", "within"),
    [
        ("isotropic", {}, 0.002),
        ("anisotropic", {}, 0.002),
        ("fox-rabbit", {"edges": "wrap", "tie": "lives", "start_rabbit": 0.3, "start_fox": 0.2}, 0.002),
        ("pursuit", {}, 0.003),
        *(
            ("pursuit", {"crowding": crowding, "reading": reading, "r": r} | kinds | start, 0.01)
            for crowding, r in (
                ("off", 2),
                ("cosine", 1),
                ("exponential", 1),
                ("exponential", 2),
                ("exponential", 3),
            )
            for reading in ("paper", "notes")
            for kinds, start in (
                (TWO, {}),
                ({}, {"start_prey": 0.6, "start_predator": 0.02}),
                ({"bp": 1}, {"start_predator": 0}),
            )
        ),
    ],
)
def test_one_step_of_simple_against_mixed(model, changes, within):
    run = find_target(model)[1].open((768, 768), 1, changes)
    assert from_run("simple", run).series(1) == pytest.approx(from_run("mixed", run).series(1), abs=within)


def test_mixed_forgets_where_cells_were():
    cells = np.zeros((400, 400), int)
    cells[:120], cells[200:320] = 1, 2
    run = find_target("isotropic")[1].open(seed=1, cells=cells)
    assert from_run("mixed", run).series(1) == pytest.approx(from_run("simple", run).series(1), abs=0.003)
    assert run.series(1)[0, 0] == pytest.approx(0.3, abs=0.003)


@given(st.floats(0, 1), st.floats(0, 1), st.integers(1, 30))
def test_pair_tables_stay_normalised_and_agree_between_layers(c, share, layers):
    densities = np.random.default_rng(layers).dirichlet([1, 1, 1], layers).T[1:]
    pair = theory("anisotropic", "pair", densities, c=c, a=(1 - c) * share)
    pair.step(3000)
    tables = pair.engine.arrays["pairs"]
    assert tables.min() >= 0
    np.testing.assert_allclose(tables.sum(axis=(1, 2)), 1, atol=1e-10)
    np.testing.assert_allclose(tables.sum(axis=1), np.roll(tables.sum(axis=2), -1, axis=0), atol=1e-10)


@pytest.mark.parametrize("densities", [(0, 0), (1, 0), (0, 1), (0, 0.5), (0.5, 0.5)])
@pytest.mark.parametrize(
    ("model", "name"), [*((model, name) for model, name, _ in AT_REST), ("fox-rabbit", "simple")]
)
def test_empty_states_give_no_nan(model, name, densities):
    changes = {"crowding": "cosine"} if model == "pursuit" else {}
    rows = theory(model, name, np.array(densities)[:, None], **changes).series(2000)
    assert ((rows >= 0) & (rows <= 1 + 1e-9)).all()
    assert not rows[:, np.array(densities) == 0].any()


def test_a_layer_is_a_diagonal_of_the_largest_square():
    rows, columns = np.indices((6, 9))
    assert layer_densities(((columns - rows) % 6 == 2).astype(int), 1).tolist() == [[0, 0, 1, 0, 0, 0]]


def test_prey_spread_to_the_next_layer_down():
    simple = theory("anisotropic", "simple", [[0, 0, 1, 0], [0] * 4])
    simple.step(1)
    assert simple.cells[0, 0].tolist() == [0, 0.475, 1, 0]


def test_the_lasting_waves_have_the_reference_span_and_length(ppca):
    ppca("meanfield carvalho-fronts --theory pair --layers 200 --steps 6000 --profile p.csv")
    profile = pd.read_csv("p.csv")
    assert list(profile) == ["layer", "prey", "predator"]
    assert np.ptp(profile["prey"]) == pytest.approx(0.25, abs=0.05)
    assert 200 / (1 + np.abs(np.fft.rfft(profile["prey"]))[1:].argmax()) == pytest.approx(17, abs=2)
    assert two_halves(np.array([0.4]), 4).tolist() == [[0.4, 0.4, 0.2, 0.2]]
