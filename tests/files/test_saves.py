import base64
import errno
import os
import pickle
import re
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.models.test_repeatability import PINNED, digest
from tui_ppca import Simulation
from tui_ppca.errors import InputError
from tui_ppca.files.saves import read_save, read_summary
from tui_ppca.models import MODELS

FIXTURES = Path(__file__).parent.parent / "fixtures"
CHANGES = {
    "pursuit": {"predators": 2},
    "fox-rabbit": {"edges": "wrap"},
    "migration": {"species": 3},
    "wator": {"starve": 5},
    "hodgepodge": {"n": 100},
}


@pytest.fixture
def saved(home):
    simulation = Simulation("anisotropic", (20, 10), 7)
    simulation.step(5)
    simulation.set(c=0.1)
    simulation.step(5)
    simulation.save(home / "a.toml", "café")
    return home / "a.toml"


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(), count=1)
    assert count
    path.write_text(text)


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=20)
@given(
    st.tuples(st.integers(1, 70), st.integers(1, 9)),
    st.integers(0, 2**63 - 1),
    st.integers(0, 9),
)
def test_a_loaded_run_is_the_uninterrupted_one(model, size, seed, steps):
    whole = Simulation(model, size, seed)
    whole.step(steps)
    whole.set(**CHANGES.get(model, {"c": 0.1}))
    whole.step(steps % 3)
    whole.save("half.toml")
    loaded = Simulation.load("half.toml")
    for simulation, name in ((whole, "whole.toml"), (loaded, "loaded.toml")):
        simulation.step(12)
        simulation.save(name)
    assert Path("whole.toml").read_bytes() == Path("loaded.toml").read_bytes()


@pytest.mark.parametrize("model", MODELS)
def test_format_1_still_opens_and_goes_on(model):
    """Each fixture is the pinned run, half way."""
    path = FIXTURES / "format-1" / f"{model}.toml"
    assert read_save(path).snapshot.history[:, 0].tolist() == list(range(31))
    simulation = Simulation.load(path)
    simulation.step(30)
    assert digest(simulation) == PINNED[model]


def test_pickles_of_version_0_3_still_open_and_go_on():
    """They hold each model that is code, a model file, and every kind of edit."""
    simulations = pickle.loads((FIXTURES / "simulations-0.3.pickle").read_bytes())
    for simulation in simulations:
        simulation.step(5)
    assert list(map(digest, simulations)) == [
        *("de25c6225abfdc60", "fce7b5ec656728d1", "f63aefbbda895112"),
        *("c7723fa1e0127975", "c3d038a9c4080557", "a7c16490c4ccc0cf"),
    ]


def test_an_edit_by_hand_is_a_change_at_that_step(saved):
    expected = Simulation.load(saved)
    expected.set(c=0.3)
    edit(saved, r"\nc = 0.1\n", "\nc = 0.3\n")
    run = read_save(saved).open()
    assert run.params == expected.params
    assert [(change.time, change.params["c"]) for change in run.changes] == [(5, 0.1), (10, 0.3)]


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("cp1252"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: (
            text.replace("model = ", "Model = ")
            .replace("[params]", "[PARAMS]")
            .replace("anisotropic", "Anisotropic")
            .encode()
        ),
        lambda text: text.replace("seed = 7", "seed = 7.0").replace("\n", "  \n").encode(),
    ],
)
def test_a_save_loads_the_same_however_it_was_resaved(saved, resave):
    original = saved.read_bytes()
    saved.write_bytes(resave(original.decode()))
    assert read_summary(saved).note == "café"
    Simulation.load(saved).save(saved)
    assert saved.read_bytes() == original


def test_a_note_in_a_code_page_that_cannot_be_told_is_not_garbled(saved):
    saved.write_bytes(saved.read_text().replace("café", "заметка").encode("cp1251"))
    with pytest.raises(InputError, match="line 4 is in a legacy code page"):
        Simulation.load(saved)


BOMB = base64.b64encode(zlib.compress(bytes(10**7))).decode()


@pytest.mark.parametrize(
    ("pattern", "replacement", "cause"),
    [
        ("format = 4", "format = 5", "newer"),
        ("seed =", "sead =", "did you mean seed"),
        ("start_prey", "start_pray", "did you mean start_prey"),
        ("20x10", "10x20", "size or time was altered"),
        ("anisotropic", "wator", "its cells are those of anisotropic"),
        (r"(cells = '''\n.{20}).{4}", r"\1AAAA", "cells data was altered"),
        (r"cells = '''[^']*", f"cells = '''{BOMB}", "would unpack past"),
        (r"\[packed\](.|\n)*", "", "cut off"),
    ],
)
def test_a_damaged_save_names_the_cause(saved, pattern, replacement, cause):
    edit(saved, pattern, replacement)
    with pytest.raises(InputError, match=f"a.toml: .*{cause}"):
        Simulation.load(saved)


def test_a_save_cut_off_anywhere_is_refused(saved):
    content = saved.read_bytes().rstrip()
    for length in range(len(content)):
        saved.write_bytes(content[:length])
        with pytest.raises(InputError):
            Simulation.load(saved)


VALUES = [
    "1",
    "-1",
    "1e999",
    "nan",
    "true",
    '"x"',
    "[]",
    "[1, 2]",
    "[[1]]",
    "{}",
    "{a = 1}",
    "1979-05-27",
    "9" * 30,
]


@pytest.mark.filterwarnings("ignore:the (record cannot be used|list of changes)")
@pytest.mark.parametrize("model", ["anisotropic", "migration"])
def test_any_value_in_any_place_loads_or_gives_the_clear_error(home, model):
    simulation, path = Simulation(model, (3, 2), 1), home / "a.toml"
    simulation.set(**CHANGES.get(model, {"c": 0.1}))
    simulation.save(path)
    text, refused = path.read_text(), 0
    for found in re.finditer(r"(?m)^\w+ = ('''[^']*'''|\[\n(.|\n)*?\n\]|.*)", text):
        for value in VALUES:
            path.write_text(text[: found.start(1)] + value + text[found.end(1) :])
            try:
                Simulation.load(path).step()
            except InputError:
                refused += 1
    assert refused > 100


@given(st.text())
def test_any_note_comes_back(note):
    Simulation("wator", (2, 2)).save("note.toml", note)
    assert read_summary(Path("note.toml")).note == note


def test_a_full_disk_leaves_the_old_file_whole(saved, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = saved.read_bytes()
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match=r"No space left.*a\.toml"):
        Simulation("wator", (9, 9)).save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_saving_keeps_a_link_and_the_permissions(saved, home):
    saved.chmod(0o600)
    (home / "link.toml").symlink_to(saved)
    Simulation("wator", (9, 9)).save(home / "link.toml")
    assert (Simulation.load(saved).model, saved.stat().st_mode & 0o777) == ("wator", 0o600)


def test_a_large_noisy_lattice_is_small(home):
    simulation = Simulation("anisotropic", (2048, 2048), 1)
    simulation.save("large.toml")
    assert (home / "large.toml").stat().st_size < 2e6
    assert np.array_equal(Simulation.load("large.toml").cells, simulation.cells)
