import itertools
import math
import os
import subprocess
import sys

import numpy as np
import pyte
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmark.link import bytes_per_character
from tui_ppca.drawing.abilities import Abilities, detect
from tui_ppca.drawing.colours import Depth, codes, contrast
from tui_ppca.drawing.dots import dot_rows
from tui_ppca.drawing.painter import Painter, Picture
from tui_ppca.drawing.themes import choose_theme, load_themes
from tui_ppca.drawing.theory_pictures import shares_picture, waves_picture
from tui_ppca.drawing.viewport import Viewport
from tui_ppca.files import folders
from tui_ppca.models import MODELS

SHIPPED = ("default", "light", "papers", "contrast", "colour-blind")
# Linear RGB as seen with protanopia and deuteranopia (Machado, Oliveira and Fernandes 2009).
COLOUR_BLIND = (
    [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
)


def painter(model="isotropic", channels=(0, 1, 2), **changes):
    return Painter(choose_theme()[0], MODELS[model], MODELS[model].parameters.resolve(changes), channels)


def linear(colour):
    return (np.array(colour) / 255) ** 2.2


def halves(cell):
    """The colours of a character's upper and lower dots."""
    return {
        " ": (cell.bg, cell.bg),
        "▀": (cell.fg, cell.bg),
        "▄": (cell.bg, cell.fg),
        "█": (cell.fg, cell.fg),
    }[cell.data]


@given(st.sampled_from([1, 2, 3, 5, 999]), st.integers(0, 999))
def test_the_escapes_draw_the_very_dots(colours, seed):
    chance, screen = np.random.default_rng(seed), pyte.Screen(30, 1)
    picture = Picture(
        chance.choice(chance.integers(0, 256, (colours, 3), np.uint8), (2, 30)), np.zeros((2, 30))
    )
    pyte.Stream(screen).feed(dot_rows(picture, (30, 1), (0, 0), (0, 0, 0), Abilities())[0].ansi)
    expected = [tuple(dot.tobytes().hex() for dot in picture.rgb[:, column]) for column in range(30)]
    assert [halves(screen.buffer[0][column]) for column in range(30)] == expected


def test_a_noisy_frame_is_small():
    assert bytes_per_character() <= 10


@pytest.mark.parametrize("depth", [Depth.TRUE, Depth.INDEXED, Depth.BASIC])
@pytest.mark.parametrize("name", SHIPPED)
def test_species_are_distinct_and_text_is_readable(name, depth):
    theme = load_themes()[0][name].reduced(depth)
    assert len(set(codes(np.array([theme.empty, *theme.species]), depth).tolist())) == min(9, depth // 2)
    assert len(set(codes(np.array([theme.background, *theme.channels]), depth).tolist())) == 4
    for ink in (theme.text, theme.dim, theme.accent, theme.warning):
        assert min(contrast(ink, theme.background), contrast(ink, theme.bar)) > 3


@pytest.mark.parametrize(("name", "safe"), [("default", True), ("papers", False)])
def test_the_default_suits_colour_blind_users(name, safe):
    theme = load_themes()[0][name]
    seen = [
        [
            np.clip(np.array(eye) @ linear(colour), 0, 1) ** (1 / 2.2)
            for colour in (theme.empty, *theme.species[:3])
        ]
        for eye in COLOUR_BLIND
    ]
    nearest = min(
        np.linalg.norm(one - other) for colours in seen for one, other in itertools.combinations(colours, 2)
    )
    assert (nearest > 0.4) == safe


def test_a_users_theme_joins_and_a_broken_one_is_named():
    folders.themes().mkdir(parents=True)
    (folders.themes() / "mine.toml").write_text('Accent = "#F00"')
    (folders.themes() / "torn.toml").write_text('accent = "reddish"')
    theme, (complaint,) = choose_theme("mine")
    assert (theme.accent, theme.text) == ((255, 0, 0), choose_theme()[0].text)
    assert "torn.toml: accent must be a colour" in complaint


@pytest.mark.parametrize(
    ("variables", "depth", "letters"),
    [
        ({"TERM": "xterm-256color", "COLORTERM": "truecolor"}, Depth.TRUE, "utf-8"),
        ({"TERM": "screen-256color", "COLORTERM": "truecolor", "STY": "1"}, Depth.INDEXED, "utf-8"),
        ({"TERM": "linux"}, Depth.BASIC, "cp437"),
        ({"TERM": "xterm", "LANG": "C"}, Depth.BASIC, "ascii"),
        ({"TERM": "xterm-256color", "NO_COLOR": "1"}, Depth.NONE, "utf-8"),
    ],
)
def test_what_a_terminal_can_show(monkeypatch, variables, depth, letters):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert detect() == Abilities(depth, letters)


@pytest.mark.parametrize("paper", ["#000", "#fff"])
def test_a_theme_with_three_species_gets_five_more_that_stand_apart(paper):
    folders.themes().mkdir(parents=True)
    text = f'background = "{paper}"\nempty = "{paper}"\nspecies = ["#1fb57a", "#e04b3a", "#f0e442"]'
    (folders.themes() / "old.toml").write_text(text)
    theme, complaints = choose_theme("old")
    assert (theme.species[0], len(theme.species), complaints) == ((0x1F, 0xB5, 0x7A), 8, [])
    assert min(math.dist(*pair) for pair in itertools.combinations((theme.empty, *theme.species), 2)) > 75


@pytest.mark.parametrize("densities", [(0.6, 0.2), (0, 0.5), (1, 0), (0, 0), (0.013, 0.987)])
def test_a_theorys_bands_are_as_wide_as_its_shares(densities):
    colours = painter()
    rgb = shares_picture(np.array(densities), Viewport((64, 9), (64, 9), 1, (0, 0)), colours).rgb
    shares = [(rgb == colour).all(axis=2).mean() for colour in (*colours.colours, colours.background)]
    assert np.allclose(shares, [*densities, 1 - sum(densities)], atol=1 / 64)


def test_a_theorys_waves_are_shades_of_the_species_own_colours():
    densities, colours = np.array([[0.6, 0.0, 0.0, 0.3], [0.0, 0.0, 0.9, 0.0]]), painter()
    rgb = waves_picture(densities, Viewport((8, 8), (8, 8), 1, (4, 4)), colours, as_shades=True).rgb
    prey, predator, empty = np.array([*colours.colours, colours.background])
    diagonals = (np.arange(8) - np.arange(8)[:, None]) % 4
    assert np.abs(rgb - np.array([prey, empty, predator, (prey + empty) / 2])[diagonals]).max() <= 0.5


def test_an_overview_blends_and_a_zoom_repeats():
    cells, colours = np.indices((8, 8)).sum(axis=0).astype(np.uint8) % 2 + 1, painter()
    overview = Viewport((8, 8), (4, 5), 0, (4, 4))
    assert overview.describe() == ["all 8×8 cells", "all 8×8"]
    assert (overview.picture(cells, colours).rgb == np.sum(colours.colours, axis=0) // 2).all()
    close = Viewport((8, 8), (4, 2), 2, (7, 0))
    assert close.describe()[0] == "2×1 of 8×8 cells; press 0 for all"
    assert close.corner == (6, 0)
    assert close.picture(cells, colours).glyphs.tobytes() == b"oo##oo##"


def test_channels_are_scaled_by_the_fixed_point():
    chosen = painter("migration", (3, 0, 1), species=4)
    levels = np.array(chosen.shading.full) * [0.5, 0, 1, 9]
    assert chosen.rgb(levels[:, None, None]).tolist() == [[[255, 128, 0]]]


@pytest.mark.parametrize(("value", "words"), [('"lihgt"', "did you mean light"), ("3", "unknown theme 3")])
def test_a_misspelt_theme_in_the_settings_is_reported(value, words):
    folders.settings().parent.mkdir(parents=True, exist_ok=True)
    folders.settings().write_text(f"theme = {value}")
    theme, (complaint,) = choose_theme()
    assert theme.name == "default"
    assert words in complaint
    assert str(folders.settings()) in complaint


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps the first environment")
@pytest.mark.parametrize("utf8_mode", [[], ["-X", "utf8"]], ids=["as in Python 3.11", "as in Python 3.15"])
@pytest.mark.parametrize(
    ("locale", "letters"),
    [
        ({"LANG": "C"}, "ascii"),
        ({"LANG": "C", "LC_CTYPE": "C.UTF-8"}, "utf-8"),
        ({"LANG": "C.UTF-8", "LC_CTYPE": "C"}, "ascii"),
        ({"LANG": "C.UTF-8", "LC_CTYPE": "de_DE.ISO-8859-1"}, "ascii"),
    ],
)
def test_the_locale_is_the_one_that_the_user_set(utf8_mode, locale, letters):
    program = "from tui_ppca.drawing.abilities import detect; print(detect().letters)"
    printed = subprocess.check_output([sys.executable, *utf8_mode, "-c", program], env=os.environ | locale)
    assert printed.decode().strip() == letters
