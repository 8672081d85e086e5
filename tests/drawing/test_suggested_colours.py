"""The colours that models suggest: how a file gives them, and what themes and terminals make of them."""

import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, PngImagePlugin

from tests.drawing.test_pictures import COLOUR_BLIND, SHIPPED, linear
from tui_ppca import Simulation
from tui_ppca.drawing.colours import Depth, codes, contrast, difference
from tui_ppca.drawing.figures import on_white
from tui_ppca.drawing.images import write_png
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.run_figure import lattice_image
from tui_ppca.drawing.suggested_colours import state_colours
from tui_ppca.drawing.themes import read_theme, shipped_theme
from tui_ppca.errors import InputError
from tui_ppca.imports import read_cells
from tui_ppca.models import EXAMPLES, MODELS, find_model, model_of_text
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import first_snapshot

COLOURED = ["wator", "food-chain", "forest-fire", "forest-gaps", "arid-vegetation", "sharks-and-fish"]
DEPTHS = [Depth.TRUE, Depth.INDEXED, Depth.BASIC]
BASIC = list(itertools.product((0, 255), repeat=3))
WOOD = 'states = ["soil", "tree", "fire"]\nrules = ["soil -> tree: 0.1", "tree -> fire: 0.1"]\n'
# Linear RGB as seen with tritanopia (Machado, Oliveira and Fernandes 2009).
TRITANOPIA = [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.3039]]


def wood(text):
    return model_of_text("wood", WOOD + text)


def shown(model, theme):
    """The colours of a model's states, with the background first."""
    painter = Painter(theme, model, model.parameters.defaults())
    return [painter.background, *painter.colours]


def least_difference(colours, eye=((1, 0, 0), (0, 1, 0), (0, 0, 1))):
    seen = [tuple(255 * np.clip(eye @ linear(colour), 0, 1) ** (1 / 2.2)) for colour in colours]
    return min(itertools.starmap(difference, itertools.combinations(seen, 2)))


def test_the_difference_of_colours_is_that_of_cielab():
    assert difference((0, 0, 0), (255, 255, 255)) == pytest.approx(100, abs=0.1)
    # Red is (53.2, 80.1, 67.2), and blue is (32.3, 79.2, -107.9).
    assert difference((255, 0, 0), (0, 0, 255)) == pytest.approx(176.3, abs=0.2)


@pytest.mark.parametrize("heading", ["colours", "colors", "Colour"])
def test_a_file_suggests_colours_by_digits_or_by_name(heading):
    model = wood(f'[{heading}]\nsoil = "#321"\ntree = "Forest green"\nfire = "#FF8000"')
    expected = [(0x33, 0x22, 0x11), (34, 139, 34), (255, 128, 0)]
    painter = Painter(shipped_theme("default"), model, model.parameters.defaults())
    assert [painter.background, *painter.colours] == expected
    assert np.array_equal(painter.rgb(np.array([[0, 1, 2]])), [expected])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[colours]\nsoil = "tan"\ntre = "green"', r"line 5: unknown state 'tre' \(did you mean tree"),
        ('[colours]\ntree = "grene"', r"line 4: tree must be a colour .* not 'grene' \(did you mean green"),
        ('[colours]\ntree = "#12345"', "line 4: tree must be a colour such as"),
        ('[colours]\ntree = "#11223344"', "line 4: tree must be a colour such as"),
        ("[colours]\ntree = [0, 255, 0]", "line 4: tree must be a colour such as"),
        ("[colours]\ntree = 123", "line 4: tree must be a colour such as"),
        ("[colours]\ntree = #00ff00", "line 4: .*text goes in quotes"),
        ('[colours]\nedges = "closed"', r"line 4: edges must come before \[colours\]"),
        ('colours = ["tan", "green", "red"]', "line 3: colours must be a table"),
        ("[colours]\n[colors]", "line 4: 'colours' is given twice"),
    ],
)
def test_a_mistake_gets_its_line(text, cause):
    with pytest.raises(InputError, match=cause):
        wood(text)


def test_a_parameter_may_be_named_colours():
    assert wood('[params]\ncolours = "1/4"').parameters.defaults()["colours"] == 0.25


def test_a_state_without_a_suggestion_gets_the_themes_colour_that_is_least_like_the_others():
    theme = shipped_theme("default")
    soil, tree, fire = shown(wood('[colours]\nfire = "#2f8fd0"'), theme)
    assert (soil, fire) == (theme.empty, theme.species[0])
    assert tree in theme.species
    assert least_difference([soil, tree, fire]) == max(
        least_difference([soil, other, fire]) for other in theme.species
    )


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("name", ["default", "light"])
def test_any_suggestions_stay_distinct_and_readable(name, depth):
    theme = shipped_theme(name).reduced(depth)
    chance = np.random.default_rng(1)
    cases = [(colour,) * 9 for colour in (theme.background, theme.empty, (128, 128, 128), (0, 255, 0))]
    for count in range(2, 10):
        colours = map(tuple, chance.integers(0, 256, (count, 3)).tolist())
        cases.append(tuple(colour if chance.random() < 0.7 else None for colour in colours))
    for suggested in cases:
        colours = state_colours(theme, suggested)[: len(suggested)]
        assert len(set(codes(np.array(colours), depth).tolist())) == min(len(colours), depth // 2)
        if depth == Depth.BASIC:
            # A species has a faint colour only when the others have taken all that show.
            showing = {each for each in BASIC if contrast(each, theme.background) > 1.3}
            assert set(colours[1:]) <= showing or showing <= set(colours)
        else:
            assert min(contrast(colour, theme.background) for colour in colours[1:]) >= 3
            assert least_difference(colours) > 19.99


@pytest.mark.parametrize(("name", "given"), [("default", "#301800"), ("light", "#ffe8d0")])
def test_a_colour_that_would_not_show_keeps_its_hue(name, given):
    red, green, blue = shown(wood(f'[colours]\ntree = "{given}"'), shipped_theme(name))[1]
    assert (green - blue) / (red - blue) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("name", COLOURED)
def test_shipped_suggestions_suit_protanopes_and_deuteranopes(name, depth):
    colours = shown(find_model(name), shipped_theme("default").reduced(depth))
    assert min(least_difference(colours, eye) for eye in COLOUR_BLIND) > 20


@pytest.mark.parametrize("depth", DEPTHS[:2])
def test_the_colour_blind_theme_keeps_nine_states_apart(depth):
    theme = shipped_theme("colour-blind").reduced(depth)
    assert (
        min(least_difference([theme.empty, *theme.species], eye) for eye in (*COLOUR_BLIND, TRITANOPIA)) > 20
    )


@pytest.mark.parametrize("name", SHIPPED)
def test_only_default_and_light_follow_models_and_only_some_models_suggest(name):
    theme = shipped_theme(name)
    changed = []
    for model in (MODELS | EXAMPLES).values():
        if model.painting.shading(model.parameters.defaults()).kind == "states":
            colours = shown(model, theme)
            if colours != [theme.empty, *theme.species][: len(colours)]:
                changed.append(model.name)
    assert changed == (COLOURED if name in ("default", "light") else [])


@pytest.mark.parametrize(
    ("text", "follows"),
    [
        ('accent = "gold"', True),
        ("model_colours = false", False),
        ('species = ["#f00", "#0f0", "#00f"]', False),
        ('empty = "#222"', False),
        ('species = ["#f00", "#0f0", "#00f"]\nmodel_colours = true', True),
        ('species = ["#f00", "#0f0", "#00f"]\nmodel_colors = true', True),
    ],
)
def test_a_users_theme_that_colours_the_cells_overrules_unless_it_opts_in(text, follows):
    Path("mine.toml").write_text(text)
    theme = read_theme(Path("mine.toml"))
    wator = MODELS["wator"]
    expected = wator.painting.colours.values() if follows else (theme.empty, *theme.species[:2])
    assert shown(wator, theme) == list(expected)


def test_the_themes_key_is_true_or_false():
    Path("mine.toml").write_text('model_colours = "no"')
    with pytest.raises(InputError, match="model_colours must be true or false"):
        read_theme(Path("mine.toml"))


def test_the_background_of_levels_is_the_colour_of_nothing():
    theme = shipped_theme("papers")
    assert shown(MODELS["hodgepodge"], theme)[0] == theme.ramp[0]
    assert shown(MODELS["migration"], theme)[0] == (0, 0, 0)


def test_shipped_colours_do_not_import_pillow():
    program = (
        "import sys; from tui_ppca.models import EXAMPLES; from tui_ppca.drawing.themes import load_themes;"
        "load_themes(); [model.painting for model in EXAMPLES.values()]; print('PIL' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


@pytest.mark.parametrize("theme", ["default", "light"])
def test_a_picture_has_the_suggested_colours_and_gives_its_cells_back(ppca, theme):
    ppca(f"run arid-vegetation --size 17x9 --steps 4 --theme {theme} -o a.png -o a.gif -o a.npy")
    expected = np.array(shown(EXAMPLES["arid-vegetation"], shipped_theme(theme)))[np.load("a.npy")]
    for name in ("a.png", "a.gif"):
        with Image.open(name) as image:
            image.seek(image.n_frames - 1)
            assert np.array_equal(np.asarray(image.convert("RGB"))[::30, ::30], expected)
    assert np.array_equal(read_cells(Path("a.png")), np.load("a.npy"))


def test_a_picture_of_version_0_3_gives_its_cells_back():
    run = Simulation("arid-vegetation", size=(17, 9), seed=5)
    run.step(4)
    picture = Path(__file__).parent.parent / "fixtures" / "examples-0.3" / "arid.png"
    assert np.array_equal(read_cells(picture), run.cells)


def export(model, theme, states):
    """Write a.png with these states in it, and return its cells."""
    cells = np.resize(np.array(states, np.uint8), (7, 11))
    write_png(Path("a.png"), cells, Painter(shipped_theme(theme), model, model.parameters.defaults()))
    return cells


@pytest.mark.parametrize("theme", ["default", "light"])
@pytest.mark.parametrize("name", COLOURED)
def test_a_shipped_models_picture_is_read_by_its_colours_alone(name, theme):
    model = find_model(name)
    count = len(shown(model, shipped_theme(theme)))
    for states in (range(count), (0, count - 1)):
        cells = export(model, theme, states)
        with Image.open("a.png") as image:
            image.convert("RGB").save("b.png")
        assert np.array_equal(read_cells(Path("b.png")), cells)


def test_a_picture_in_a_themes_colours_but_in_another_order_is_read_by_its_note():
    cells = export(wood('[colours]\ntree = "#f5a623"\nfire = "#2f8fd0"'), "default", (0, 1, 2))
    assert np.array_equal(read_cells(Path("a.png")), cells)
    with Image.open("a.png") as image:
        notes = PngImagePlugin.PngInfo()
        for key, text in image.text.items():
            notes.add_text(key, text)
        image.convert("RGB").quantize(3).save("b.png", pnginfo=notes)
    assert np.array_equal(read_cells(Path("b.png")), cells)


@pytest.mark.parametrize(("name", "follows"), [("default", True), ("colour-blind", False)])
def test_a_figure_on_white_follows_the_model_if_the_theme_does(name, follows):
    wator = MODELS["wator"]
    run = Run(first_snapshot(wator, wator.parameters.defaults(), (4, 4), 1, None))
    image = lattice_image("", run, on_white(shipped_theme(name)), (0, 1, 2))
    water = wator.painting.colours["water"] if follows else shipped_theme("light").empty
    assert image.legend[0] == ("water", water)
