"""The colours of levels follow their range, without flicker."""

import itertools

import numpy as np
import pytest
from PIL import ImageDraw

from tests.helpers.level_interpreter import save_of
from tui_ppca.drawing.film import FilmFrames
from tui_ppca.drawing.level_ranges import LevelRanges
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.run_figure import lattice_legend
from tui_ppca.drawing.shared_axes import parts_for
from tui_ppca.drawing.themes import choose_theme
from tui_ppca.files.library import find_target
from tui_ppca.models.parts import Shading

ONE_LEVEL = Shading("channels", planes=(0,))
SLOPE = np.linspace(0, 1, 100).reshape(1, 10, 10)


def shown(follower, *lattices):
    return str(follower.follow(ONE_LEVEL, (0,), lattices)[0])


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (37 * SLOPE + 2, "0 to 40"),
        (SLOPE / 5 + 0.9, "0.9 to 1.1"),
        (3 * SLOPE - 1, "-1 to 2"),
        (0 * SLOPE, "0 to 1"),
        (1e-9 * SLOPE + 5, "0 to 5"),
        (7.0 * (SLOPE == 1), "0 to 7"),
        (np.where(SLOPE == 1, 4, SLOPE), "0 to 1.3+"),
    ],
)
def test_a_range_has_round_ends_and_says_what_it_leaves_out(cells, words):
    assert shown(LevelRanges(), cells) == words


@pytest.mark.parametrize("period", [7, 90, 400])
def test_a_range_comes_to_rest_under_a_cycle(period):
    follower = LevelRanges()
    ranges = [shown(follower, SLOPE * np.exp(3 * np.sin(2 * np.pi * time / period))) for time in range(3000)]
    assert len(set(ranges[2000:])) == 1
    assert sum(before != after for before, after in itertools.pairwise(ranges[:100])) < 12


def test_a_level_that_has_long_been_calm_gets_little_headroom_again():
    follower = LevelRanges()
    for top in (1, 2, 4, 9, 20, *[30] * 200):
        held = shown(follower, top * SLOPE)
    assert (held, shown(follower, 41 * SLOPE)) == ("0 to 40", "0 to 50")


def test_a_film_holds_one_range_for_all_its_frames_and_runs_and_names_it(monkeypatch):
    written = []
    monkeypatch.setattr(ImageDraw.ImageDraw, "text", lambda pen, place, text, *_: written.append(text))
    texts = [f'rules = ["u = u / 2"]\n[levels]\nu = "{top} * (x > 0.2)"' for top in (8, 4)]
    runs = [save_of(text).open((4, 4), 1) for text in texts]
    frames = FilmFrames(runs, ["", ""], 2, choose_theme()[0], (0, 1, 2))
    colours = []
    for _ in range(3):
        image = frames.draw(runs, "")
        colours.append([image.getpixel((image.width * share // 4, 100)) for share in (1, 3)])
        for run in runs:
            run.step(1)
    first, second = zip(*colours, strict=True)
    assert len(set(first)) == 3
    assert first[1:] == second[:-1]
    assert [text for text in written if text.startswith("u ")] == ["u 0", "u 4", "u 8"] * 3


def test_a_range_narrows_after_a_fall_and_ignores_one_runaway_among_several():
    follower = LevelRanges()
    shown(follower, 100 * SLOPE)
    ranges = [shown(follower, SLOPE) for _ in range(40)]
    assert (ranges[10], ranges[-1]) == ("0 to 100", "0 to 1")
    assert [shown(follower, SLOPE, SLOPE, 1e9 * SLOPE) for _ in range(9)][-1] == "0 to 4+"


def test_a_picture_shows_the_species_and_one_level_alone_is_a_ramp():
    text = (
        'rules = ["u = h"]\nlevels = { h = { start = "9 * y", hidden = true }, u = "x > 0.5", v = "-2 * u" }'
    )
    run = save_of(text).open((2, 2), 1)
    theme = choose_theme()[0]
    painter = Painter(theme, run.model, run.params)
    assert painter.rgb(run.cells)[0].tolist() == [[0, 255, 0], [255, 0, 0]]
    assert lattice_legend(run, painter) == (("u 0 to 1", (255, 0, 0)), ("v -2 to 0", (0, 255, 0)))
    alone = Painter(theme, run.model, run.params, (0,))
    assert alone.rgb(run.cells)[0].tolist() == [list(theme.ramp[0]), list(theme.ramp[-1])]
    hidden = Painter(theme, run.model, run.params, (2,))
    hidden.rgb(run.cells)
    assert hidden.in_words(2) == "h 2 to 7"


def test_a_chart_has_room_for_levels_below_zero():
    ((low, high),) = parts_for([(-1.02, -0.3)], 1)
    assert -1.3 < low <= -1.02 < -0.3 <= high <= 0


def test_a_range_that_has_narrowed_lets_a_brief_outbreak_pass_but_follows_a_lasting_rise():
    follower = LevelRanges()
    ranges = [shown(follower, top * SLOPE) for top in (100, *[1] * 30, 50, 50, 50, *[1] * 9, *[50] * 5)]
    assert (ranges[30], ranges[33], ranges[-1]) == ("0 to 1", "0 to 1+", "0 to 60")


def test_hosts_are_seldom_drawn_dark_after_their_first_outbreaks():
    run = find_target("host-parasitoid-chaos")[1].open((88, 50), 1)
    shading = run.model.painting.shading(run.params)
    follower = LevelRanges()
    held, needed = [], []
    for _ in range(400):
        held.append(follower.follow(shading, (0,), [run.cells])[0].width)
        needed.append(LevelRanges().follow(shading, (0,), [run.cells])[0].width)
        run.step(1)
    assert np.mean(np.divide(needed, held) < 0.3) < 0.2
    assert np.count_nonzero(np.diff(held[100:])) <= 2
