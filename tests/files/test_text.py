"""Bytes to text, TOML 1.1, and lines to cells."""

import base64
import tomllib
from pathlib import Path

import numpy as np
import pytest

from tui_ppca import Simulation
from tui_ppca.errors import InputError
from tui_ppca.files.delimited import find_separator, split_line
from tui_ppca.files.grids import parse_grid
from tui_ppca.files.saves import read_save
from tui_ppca.files.text import decode
from tui_ppca.toml_text import lines_of, parse_toml

PACKED = base64.encodebytes(np.random.default_rng(1).bytes(200_000)).decode()
SHAPES = {
    "settings": 'theme = "light" # {}\n',
    "table": "year,{}\n1900,30\n",
    "grid": "0,1,2,0,1\n" * 500 + "# {}\n",
    "save": 'note = "{}"\n' + PACKED,
    "late": PACKED + "# {}\n",
}
WESTERN = ["", "café", "€ 5", "“Für” – Ø", "°C"]
OTHER = ["β = δ", "σημείωση", "捕食者", "🦊🐇", "заметка", "é\x1b[1m", "coding: cp1252 é"]
WIDE = ["utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", *WIDE])
def test_text_reads_right_in_every_encoding(encoding, shape):
    for note in WESTERN if encoding == "cp1252" else WESTERN + OTHER:
        text = SHAPES[shape].format(note)
        assert decode(text.encode(encoding), exact=True) == text


@pytest.mark.parametrize(
    ("content", "text"), [(b"", ""), (b"1", "1"), (b"\xe9", "é"), (b"0 1\r\n1 0\r\x1a", "0 1\n1 0\n")]
)
def test_tiny_files(content, text):
    assert decode(content, exact=True) == text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a = 1\n# café\n".encode() + "# été\n".encode("cp1252"), "line 2 .* mixes two encodings"),
        ("a = 1\r# chuť a\r".encode("cp1250"), "line 2 has bytes that are not cp1252"),
        ("a = 1\n# 捕食者\n".encode("shift-jis"), "line 2 is in a legacy code page"),
    ],
)
def test_text_that_is_written_back_is_never_garbled(content, cause):
    with pytest.raises(InputError, match=cause):
        decode(content, exact=True)
    assert decode(content).startswith("a = 1\n# ")


@pytest.mark.parametrize("content", [b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", bytes(64), b"1,2\n" * 99 + b"\0"])
def test_other_files_are_not_taken_for_text(content):
    with pytest.raises(InputError, match="not a text file"):
        decode(content)


def test_each_key_of_a_table_over_several_lines_has_its_own_line():
    text = "params = { # why\n  a = 1,\n\n  b = {\n    max = [1,\n 2],\n  },\n  c = 3,\n}\nlast = 1\n"
    assert parse_toml(text) == {"params": {"a": 1, "b": {"max": [1, 2]}, "c": 3}, "last": 1}
    assert lines_of(text) == {
        ("params",): 1,
        ("params", "a"): 2,
        ("params", "b"): 4,
        ("params", "b", "max"): 5,
        ("params", "b", "max", 0): 5,
        ("params", "b", "max", 1): 6,
        ("params", "c"): 8,
        ("last",): 10,
    }


def model_file(params):
    Path("m.toml").write_text(
        f'params = {{\n{params}}}\nstates = ["o", "s"]\nrules = ["o -> s: model * β"]\n'
    )
    return Path("m.toml")


def test_a_key_inside_braces_does_not_make_a_model_file_a_save():
    assert read_save(model_file("model = 0.5,\nβ = 0.25,\n")).params["β"] == 0.25


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ("model = 0.5\nβ = 0.25\n", "line 3: .* needs a comma after each item"),
        ("model = 0.5,\nβ = 1/4,\n", "line 3: .* a fraction goes in quotes"),
        ("model = 0.5,\nβ = .25,\n", "line 3: .* 0.5 needs its 0"),
        ("model = 0.5,\nβ = true,\n", "line 3: "),
    ],
)
def test_a_mistake_inside_braces_names_its_line(params, cause):
    with pytest.raises(InputError, match=cause):
        read_save(model_file(params))


def test_a_save_is_written_as_the_toml_that_earlier_versions_read():
    Path("p.toml").write_text('format = 1\nmodel = "isotropic"\nnote = "\\e"\nparams = {\n  c = 0.1,\n}\n')
    sim = Simulation.load("p.toml")
    sim.step(1)
    sim.set(c=0.2)
    sim.save("s.toml")
    text = Path("s.toml").read_text()
    assert 'note = "\\u001b"' in text
    assert tomllib.loads(text)["params"]["c"] == 0.2


@pytest.mark.parametrize(
    ("line", "separator", "cells"),
    [
        ("1,,2,", ",", ["1", "", "2", ""]),
        ('"a, b", "c ""d""",', ",", ["a, b", 'c "d"', ""]),
        (" 1 \t 2 ", " ", ["1", "2"]),
        (' "a b" \t 2 ', " ", ["a b", "2"]),
        ('1;"open', ";", ["1", "open"]),
    ],
)
def test_a_line_is_split_as_csv(line, separator, cells):
    assert split_line(line, separator) == cells


def test_a_strict_reader_refuses_open_quotes():
    with pytest.raises(InputError, match="not closed"):
        split_line('1;"open', ";", quotes_must_close=True)


def test_a_single_column_has_no_separator():
    assert find_separator(["1", "2"], str.isdigit) is None


@pytest.mark.parametrize(
    ("text", "cells"),
    [
        ("0 ,1\n1 ,0", [[0, 1], [1, 0]]),
        ("0,\t1,\t2\n1,\t0,\t2", [[0, 1, 2], [1, 0, 2]]),
        ("\t0 1\t\n\t1 0\t", [[0, 1], [1, 0]]),
        ("0,5 1\n2 1,5", [[0.5, 1], [2, 1.5]]),
        ("0,5\t\t\n\t\t1,5", [[0.5, 0, 0], [0, 0, 1.5]]),
        ("Run 1 of 2\nv | w\n2 | 1\n2 | 0", [[2, 1], [2, 0]]),
    ],
)
def test_a_grids_separator_is_told_from_its_spacing_and_decimal_commas(text, cells):
    assert np.nan_to_num(parse_grid(text, lambda warning: None)).tolist() == cells
