"""Record the real app for the README: `python -m tools.recording`."""

import functools
import sys
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont

from tests.helpers.terminal import PPCA, Terminal

WIDTH, HEIGHT = 8, 16
RIGHT = "\x1b[C"
TWIN_STEP = 400
FILMED_STEPS = range(1200, 1236)
BRAILLE_DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))
BLOCKS = {"▀": (0, HEIGHT // 2), "▄": (HEIGHT // 2, HEIGHT), "█": (0, HEIGHT)}
NAMED = {"brown": "#cdcd00", "green": "#00cd00", "blue": "#3050ee", "white": "#e5e5e5"}


@functools.cache
def font(bold):
    """Return the monospaced font that comes with matplotlib."""
    name = "DejaVuSansMono-Bold.ttf" if bold else "DejaVuSansMono.ttf"
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", name), 13)


def colour(name, default):
    """Return Pillow's name for a colour of the emulator's."""
    if name == "default":
        return default
    if set(name) <= set("0123456789abcdef"):
        return f"#{name}"
    return NAMED.get(name, name.removeprefix("bright"))


@functools.lru_cache(20000)
def tile(cell):
    """Return the picture of one cell of the screen."""
    ink = colour(cell.fg, "#e5e5e5")
    paper = colour(cell.bg, "#000000")
    if cell.reverse:
        ink, paper = paper, ink
    image = Image.new("RGB", (WIDTH, HEIGHT), paper)
    pen = ImageDraw.Draw(image)
    if cell.data in BLOCKS:
        pen.rectangle((0, BLOCKS[cell.data][0], WIDTH, BLOCKS[cell.data][1] - 1), ink)
    elif "\u2800" <= cell.data <= "\u28ff":
        for bit, (x, y) in enumerate(BRAILLE_DOTS):
            if ord(cell.data) >> bit & 1:
                pen.rectangle((1 + 4 * x, 1 + 4 * y, 2 + 4 * x, 2 + 4 * y), ink)
    else:
        pen.text((0, 0), cell.data, ink, font(cell.bold))
    return image


def photograph(screen):
    """Return the picture of a whole screen."""
    image = Image.new("RGB", (screen.columns * WIDTH, screen.lines * HEIGHT))
    for row in range(screen.lines):
        for column in range(screen.columns):
            image.paste(tile(screen.buffer[row][column]), (column * WIDTH, row * HEIGHT))
    return image


def go_to(terminal, step):
    """Have the app go to a step, and wait until all that it works out there is on the screen."""
    terminal.send(f"T{step}\r")
    terminal.until(f"step {step:,} +paused")
    terminal.settle(1.5)


def record(path):
    """Write the animation. The app is stepped by key, so a slow emulator makes the same film."""
    frames = []
    with tempfile.TemporaryDirectory() as home:
        env = {"COLORTERM": "truecolor"} | {f"XDG_{kind}_HOME": home for kind in ("DATA", "STATE", "CONFIG")}
        with Terminal([*PPCA, "cycles", "--seed", "1", "--paused"], (140, 42), env) as terminal:
            terminal.until("paused")
            go_to(terminal, TWIN_STEP)
            terminal.send("2" + RIGHT * 5 + "m")
            go_to(terminal, FILMED_STEPS[0])
            terminal.until("fixed point", seconds=120)
            for step in FILMED_STEPS:
                go_to(terminal, step)
                frames.append(photograph(terminal.screen))
    palette = frames[0].quantize(48, dither=Image.Dither.NONE)
    first, *others = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(path, save_all=True, append_images=others, duration=90, loop=0)


if __name__ == "__main__":
    record(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent.parent / "docs" / "demo.gif")
