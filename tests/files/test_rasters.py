"""The one reader of rasters, and the cells that `--cells` makes of what it reads."""

import struct
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from tui_ppca.errors import InputError
from tui_ppca.files.rasters import read_raster
from tui_ppca.imports import read_cells

GRID = np.array([[1, 0, 2, 2, 0, 1], [0, 1, 1, 0, 2, 2], [2, 2, 0, 1, 1, 0]], np.uint8)
MASK = GRID > 0
CLASS_COLOURS = [70, 107, 159, 104, 171, 95, 204, 184, 121]
GDAL_NO_DATA = 42113


def cells(name):
    """Return a file's cells, and what the user is told of them."""
    told = []
    return read_cells(Path(name), told.append).tolist(), " ".join(told)


def numbers(name):
    """Return a raster's numbers, with None where it has no data."""
    return read_raster(Path(name), lambda warning: None).tolist()


def text_file(text):
    Path("a.csv").write_text(text)
    return "a.csv"


def lines(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def with_palette(indices, colours):
    image = Image.fromarray(np.asarray(indices, np.uint8))
    image.putpalette(colours)
    return image


def write_png(size, depth, colour_type, rows):
    """Write a PNG of a kind that Pillow does not write."""
    header = struct.pack(">IIBBBBB", *size, depth, colour_type, 0, 0, 0)
    content = b"\x89PNG\r\n\x1a\n"
    for chunk in (b"IHDR" + header, b"IDAT" + zlib.compress(b"".join(b"\0" + row for row in rows)), b"IEND"):
        content += struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
    Path("a.png").write_bytes(content)


def write_tiff(array, is_compressed=False, changed_tags=()):
    """Write a TIFF in the array's own type and byte order, which Pillow does not do."""
    order = ">" if array.dtype.byteorder == ">" else "<"
    strip = zlib.compress(array.tobytes()) if is_compressed else array.tobytes()
    tags = {256: array.shape[1], 257: len(array), 258: 8 * array.itemsize, 259: 8 if is_compressed else 1}
    tags |= {262: 1, 273: 8, 277: 1, 278: len(array), 279: len(strip), 339: " uif".index(array.dtype.kind)}
    tags |= dict(changed_tags)
    content = (b"MM" if order == ">" else b"II") + struct.pack(f"{order}HI", 42, 8 + len(strip)) + strip
    content += struct.pack(f"{order}H", len(tags))
    content += b"".join(struct.pack(f"{order}HHIHH", tag, 3, 1, value, 0) for tag, value in tags.items())
    Path("a.tif").write_bytes(content + bytes(4))


@pytest.mark.parametrize("is_compressed", [False, True])
@pytest.mark.parametrize("kind", ["u1", "i1", "<u2", ">u2", "<i2", ">i2", "<u4", "<i4", ">i4", "<f4", ">f4"])
def test_a_tiff_gives_the_numbers_that_it_holds(kind, is_compressed):
    limits = np.finfo(kind) if "f" in kind else np.iinfo(kind)
    array = np.array([[limits.min, 1, 2], [100, 0, limits.max]], kind)
    write_tiff(array, is_compressed)
    assert numbers("a.tif") == array.tolist()


@pytest.mark.parametrize(
    ("image", "name", "options"),
    [
        *((Image.fromarray(GRID), f"a.{suffix}", {}) for suffix in ("png", "TIF", "bmp")),
        *((with_palette(GRID, CLASS_COLOURS), f"a.{suffix}", {}) for suffix in ("png", "tiff", "gif")),
        (with_palette(GRID, [0, 0, 0, 128, 128, 128, 255, 255, 255]), "a.tif", {}),
        (with_palette(GRID, [0] * 9), "a.png", {}),
        (Image.fromarray(GRID).convert("RGB"), "a.png", {}),
        (Image.fromarray(GRID).convert("LA"), "a.png", {}),
        (Image.fromarray(GRID.astype(np.uint16)), "a.png", {}),
        (Image.fromarray(GRID.astype(np.float32)), "a.tif", {"compression": "tiff_lzw"}),
    ],
)
def test_a_picture_of_states_gives_them(image, name, options):
    image.save(name, **options)
    assert cells(name)[0] == numbers(name) == GRID.tolist()


def test_shades_are_not_stretched_inverted_or_taken_for_a_theme():
    write_png((4, 1), 2, 0, [bytes([0b00_01_10_11])])
    assert numbers("a.png") == [[0, 1, 2, 3]]
    write_tiff(GRID, changed_tags={262: 0})
    assert numbers("a.tif") == GRID.tolist()
    # These are also colours of the theme `contrast`.
    shades = np.array([[0, 128, 255]] * 300, np.uint8)
    Image.fromarray(shades).save("a.png")
    assert cells("a.png") == (shades.tolist(), "")


@pytest.mark.parametrize(
    ("image", "name"),
    [
        *((Image.fromarray(MASK).convert(mode), "a.png") for mode in ("1", "L", "P", "RGB", "RGBA")),
        *((Image.fromarray(MASK).convert(mode), "a.tif") for mode in ("1", "L", "RGB")),
        (with_palette(~MASK, [255] * 3 + [0] * 3), "a.png"),
        (Image.fromarray(MASK * np.uint16(65535)), "a.png"),
    ],
)
def test_white_is_1_in_a_mask(image, name):
    image.save(name)
    assert cells(name) == (MASK.tolist(), f"{name}: it is black and white, so white is 1 and black is 0")


def test_cells_with_no_data_are_marked_and_become_background():
    holes = np.where(MASK, GRID, np.nan).astype(np.float32)
    np.save("nan.npy", holes)
    Image.fromarray(holes).save("nan.tif")
    Image.fromarray(np.where(MASK, GRID, 255)).save("byte.tif", tiffinfo={GDAL_NO_DATA: "255"})
    lowest = np.nan_to_num(holes, nan=np.finfo(np.float32).min)
    Image.fromarray(lowest).save("float.tif", tiffinfo={GDAL_NO_DATA: "-3.4028235e+38"})
    Image.fromarray(np.where(MASK, GRID, 9)).save("shade.png", transparency=9)
    Image.fromarray(np.dstack([np.where(MASK, GRID, 9), MASK * np.uint8(255)])).save("alpha.png")
    with_palette(GRID, CLASS_COLOURS).save("palette.png", transparency=0)
    pd.DataFrame(holes).to_csv("nan.csv")
    for name in [
        "nan.npy",
        "nan.tif",
        "byte.tif",
        "float.tif",
        "shade.png",
        "alpha.png",
        "palette.png",
        "nan.csv",
    ]:
        assert numbers(name) == np.where(MASK, GRID, None).tolist(), name
        states, told = cells(name)
        assert states == GRID.tolist()
        assert "6 cells have no data" in told


@pytest.mark.parametrize(("overshoot", "fill"), [(0, (0, 0, 0, 0)), (5, (255, 255, 255, 0))])
def test_the_erased_part_of_our_picture_is_background(ppca, overshoot, fill):
    ppca("run wator --size 16x8 --seed 1 --steps 0 -o a.png -o a.npy")
    expected = np.load("a.npy")
    assert expected[:2, :3].any()
    expected[:2, :3] = 0
    with Image.open("a.png") as image:
        erased = image.convert("RGBA")
    erased.paste(fill, (0, 0, 3 * 32 + overshoot, 2 * 32 - overshoot))
    erased.save("b.png")
    states, told = cells("b.png")
    assert states == expected.tolist()
    assert "6 cells have no data" in told


@pytest.mark.parametrize("model", ["wator", "hodgepodge"])
def test_our_picture_may_have_been_saved_as_a_tiff(ppca, model):
    ppca(f"run {model} --size 16x8 --seed 1 --steps 0 -o a.png -o a.npy")
    with Image.open("a.png") as image:
        image.save("a.tif")
    assert cells("a.tif")[0] == np.load("a.npy").tolist()


def test_our_picture_with_a_foreign_colour_is_not_read_by_its_palette(ppca):
    ppca("run wator --size 16x8 --seed 1 --steps 0 -o a.png")
    with Image.open("a.png") as image:
        painted = image.convert("RGB")
    painted.paste((1, 200, 3), (0, 0, 32, 32))
    painted.quantize(4).save("b.png")
    with pytest.raises(InputError, match="not the states of one theme"):
        cells("b.png")


@pytest.mark.parametrize(
    ("write", "name", "cause"),
    [
        (lambda: write_png((40_000, 40_000), 8, 0, []), "a.png", "width must be"),
        (lambda: write_tiff(GRID, changed_tags={256: 40_000}), "a.tif", "width must be"),
        (lambda: write_tiff(GRID, True, {256: 14_000, 257: 14_000}), "a.tif", "too many pixels|of memory"),
        (lambda: write_png((1, 1), 16, 4, [b"\0\1\xff\xff"]), "a.png", "only 8 can be read"),
        (lambda: write_tiff(GRID.astype("<f8")), "a.tif", "64-bit"),
        (lambda: write_tiff(GRID, changed_tags={273: 0}), "a.tif", "sparse"),
        (lambda: write_tiff(MASK * np.uint8(255), changed_tags={262: 0}), "a.tif", "or 1 for white"),
        (lambda: with_palette(MASK, [255] * 3 + [0] * 3).save("a.tif"), "a.tif", "or 1 for white"),
        (lambda: with_palette(GRID, [9] * 3 + [5] * 3 + [7] * 3).save("a.png"), "a.png", "or their places"),
        (
            lambda: Image.fromarray(GRID).save("a.tif", save_all=True, append_images=[Image.fromarray(GRID)]),
            "a.tif",
            "several pages",
        ),
        (lambda: Image.new("LAB", (6, 3)).save("a.tif"), "a.tif", "are Lab"),
        (lambda: Image.fromarray(GRID).save("a.jpg"), "a.jpg", "must end in"),
    ],
)
def test_a_picture_that_could_be_misread_is_refused(write, name, cause):
    write()
    with pytest.raises(InputError, match=cause):
        cells(name)


def test_logical_cells_are_0_and_1():
    np.save("a.npy", MASK)
    words = np.where(MASK, "TRUE", "FALSE")
    assert cells("a.npy") == cells(text_file(lines(words))) == (MASK.tolist(), "")
    by_r = lines([['""', *(f'"V{n}"' for n in range(1, 7))], *([f'"{n + 1}"', *words[n]] for n in range(3))])
    for text in (by_r, pd.DataFrame(MASK).to_csv(), pd.DataFrame(MASK).to_csv(index=False)):
        assert cells(text_file(text))[0] == MASK.tolist()


POINTS = [(x, y, GRID[y, x]) for y in range(3) for x in range(6)]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (np.column_stack([range(3), GRID]), "first column counts the rows"),
        (np.column_stack([range(1, 4), GRID]), "first column counts the rows"),
        (np.vstack([range(3), GRID.T]), "first row counts the columns"),
        (np.vstack([range(6), GRID * 50]), "first row counts the columns"),
        (POINTS, "table of x, y and value"),
        ([["", *range(10, 70, 10)], *([45 - n, *GRID[n]] for n in range(3))], "labels or coordinates"),
    ],
)
def test_a_grid_that_could_mean_two_things_is_refused_until_its_columns_are_named(rows, cause):
    with pytest.raises(InputError, match=f"{cause}.*if so.*if they are cells.*V1, V2"):
        cells(text_file(lines(rows)))
    names = [f"V{n + 1}" for n in range(len(rows[0]))]
    assert cells(text_file(lines([names, *rows])))[0] == [[cell or 0 for cell in row] for row in rows]


@pytest.mark.parametrize("names", [("x", "y", "cover"), ("Lon", "Lat", "z"), ("Var1", "Var2", "value")])
@pytest.mark.parametrize("index", [False, True])
def test_a_table_of_points_is_no_grid(names, index):
    with pytest.raises(InputError, match="table of"):
        cells(text_file(pd.DataFrame(POINTS, columns=names).to_csv(index=index)))


@pytest.mark.parametrize(
    "rows", [[[0, 1, 2], [1, 2, 0], [2, 0, 1]], np.tile(range(6), (5, 1)), np.tile(range(6), (5, 1)).T]
)
def test_a_tiny_grid_or_a_gradient_is_kept_with_a_warning(rows):
    states, told = cells(text_file(lines(rows)))
    assert np.array_equal(states, rows)
    assert "They are read as cells" in told


def test_unnamed_row_labels_are_left_out_wherever_they_start():
    frame = pd.DataFrame(GRID, [7, 2, 40], [f"V{n}" for n in range(6)])
    for text in (frame.to_csv(), frame.to_csv(sep=" ", index_label=False)):
        assert cells(text_file(text))[0] == GRID.tolist()


def test_a_border_with_no_data_is_part_of_the_grid():
    assert numbers(text_file("NA,NA,NA\nNA,-2.5,1e3\n")) == [[None] * 3, [None, -2.5, 1000]]
