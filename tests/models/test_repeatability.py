"""One seed gives one run, in every version."""

import hashlib
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tui_ppca import Simulation
from tui_ppca.engine import bands, splitmix
from tui_ppca.files.library import find_target
from tui_ppca.models import MODELS

# Users' results depend on these. Never update one to make a change pass.
PINNED = {
    "pursuit": "369bcfed5b7de896",
    "fox-rabbit": "55d87dbfa49abb03",
    "anisotropic": "5d78c2690e33ca92",
    "isotropic": "e2b459ab6e363203",
    "migration": "606d86ef6e1f74c7",
    "wator": "5bc5dfc2662095e5",
    "hodgepodge": "6a217bd2668917bd",
}


def digest(simulation):
    return hashlib.sha256(simulation.cells.tobytes()).hexdigest()[:16]


def half_way(model):
    params = {"predators": 2, "crowding": "cosine"} if model == "pursuit" else {}
    simulation = Simulation(model, (67, 9 if model == "migration" else 31), 2026, params)
    simulation.step(20)
    key, value = next((key, value) for key, value in simulation.params.items() if not isinstance(value, list))
    simulation.set(**{key: value - 1 if value > 1 else value - 0.1})
    simulation.step(10)
    return simulation


def fingerprint(model):
    simulation = half_way(model)
    simulation.step(30)
    return digest(simulation)


@pytest.mark.parametrize("model", MODELS)
def test_pinned_run(model):
    assert fingerprint(model) == PINNED[model]


def test_a_processor_without_wide_vectors_gives_the_same_runs(tmp_path):
    code = "from tests.models.test_repeatability import *; print(*map(fingerprint, MODELS))"
    env = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    root = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
    assert subprocess.check_output([sys.executable, "-c", code], env=env, cwd=root, text=True).split() == [
        *PINNED.values()
    ]


def test_the_generator_is_splitmix64():
    # Its published first outputs from the state 1234567.
    words = splitmix.word(np.uint64(1234567), np.arange(1, 4, dtype=np.uint64))
    assert words.tolist() == [6457827717110365317, 3203168211198807973, 9817491932198370423]


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=20)
@given(
    st.tuples(st.integers(1, 130), st.integers(1, 20)),
    st.integers(2, 7),
    st.lists(st.integers(0, 4), min_size=1, max_size=4),
)
def test_threads_and_chunks_change_nothing(monkeypatch, model, size, threads, chunks):
    monkeypatch.setattr(bands, "LEAST_BAND_BYTES", 1)
    whole, pieces = Simulation(model, size, 3, threads=1), Simulation(model, size, 3, threads=threads)
    whole.step(sum(chunks))
    for steps in chunks:
        pieces.step(steps)
    assert (whole.cells == pieces.cells).all()
    assert whole.densities() == pieces.densities()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("height", [37, 128, 331])
def test_bands_that_run_many_steps_ahead_change_nothing(monkeypatch, model, height):
    monkeypatch.setattr(bands, "LEAST_BAND_BYTES", 1000)
    alone, shared = (find_target(model)[1].open((70, height), 1) for _ in range(2))
    shared.threads = 2
    assert np.array_equal(alone.advance(41), shared.advance(41))
    assert np.array_equal(alone.cells, shared.cells)


@pytest.mark.parametrize("species", [1, 3, 8])
@pytest.mark.parametrize("size", [(1, 1), (5, 2), (256, 3), (257, 7), (600, 40)])
def test_several_steps_in_one_pass_are_the_same_as_one_at_a_time(species, size):
    at_once, singly = (find_target("migration")[1].open(size, 1, {"species": species}) for _ in range(2))
    populations = np.concatenate([singly.advance(1) for _ in range(11)])
    assert np.array_equal(at_once.advance(11), populations)
    assert np.array_equal(at_once.cells, singly.cells)


@pytest.mark.parametrize("model", MODELS)
def test_an_unseeded_run_shows_the_seed_that_repeats_it(model):
    first = Simulation(model, (30, 30))
    assert (Simulation(model, (30, 30), first.seed).cells == first.cells).all()
    assert (Simulation(model, (30, 30), first.seed + 1).cells != first.cells).any()
