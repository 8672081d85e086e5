"""`ppca run --spacetime`."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tui_ppca import Simulation
from tui_ppca.drawing import spacetime
from tui_ppca.drawing.themes import shipped_theme


@pytest.mark.parametrize(("model", "size"), [("isotropic", "9x4"), ("contact", "9x1"), ("migration", "9x5")])
def test_the_array_has_the_middle_row_at_the_times_of_the_table(ppca, model, size):
    ppca(f"run {model} --size {size} --seed 1 --steps 3 -o a.toml")
    ppca("run a.toml --steps 14 --every 4 -o alone.gif")
    table = ppca("run a.toml --steps 14 --every 4 --spacetime a.npy -o a.gif -o -").out
    sim = Simulation.load("a.toml")
    rows = []
    for line in table.splitlines()[1:]:
        sim.step(int(line.split(",")[0]) - sim.time)
        rows.append(sim.cells[..., sim.size[1] // 2, :])
    assert len(rows) == 5
    assert np.array_equal(np.load("a.npy"), np.stack(rows, axis=-2))
    assert Path("a.gif").read_bytes() == Path("alone.gif").read_bytes()


def test_the_picture_puts_each_row_at_its_time(ppca, monkeypatch):
    images = []
    monkeypatch.setattr(spacetime, "write_figure", lambda path, caption, theme, panels: images.extend(panels))
    ppca("run isotropic --size 9x4 --seed 1 --steps 3 -o a.toml")
    ppca("run a.toml --steps 14 --every 4 --spacetime a.npy --spacetime a.png")
    (image,) = images
    assert image.extent == (-0.5, 8.5, 18, 2)
    colours = np.array([colour for _, colour in image.legend])
    assert np.array_equal(image.rgb, colours[np.load("a.npy")[1:]])


@pytest.mark.parametrize(
    ("theme", "paper"), [("", (255,) * 3), ("--theme default", shipped_theme("default").background)]
)
def test_the_file_is_white_unless_a_theme_is_asked_for(ppca, theme, paper):
    ppca(f"run migration --size 1x1 --steps 0 --spacetime a.png {theme}")
    assert Image.open("a.png").getpixel((0, 0))[:3] == paper


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--steps 1e9 --spacetime a.npy", "keep fewer rows with --every"),
        ("--steps 1 --spacetime a.gif", "must end in .png, .svg, .pdf or .npy"),
        ("--steps 1 --spacetime a.png --figure a.png", "both name"),
        ("--steps 1 --spacetime a.npy -o a.npy", "both name"),
    ],
)
def test_what_it_refuses(ppca, options, cause):
    assert cause in ppca(f"run isotropic {options}", status=2).err
