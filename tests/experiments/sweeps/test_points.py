from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tui_ppca.errors import InputError
from tui_ppca.experiments.sweeps.points import points_of, read_points
from tui_ppca.files.library import find_target

MODEL = """
states = ["well", "ill"]
rules = ["well -> ill: r * R * ill / (ill + k)", "ill -> well: 1 / (1 + rec)"]
params = { k = 2, rec = 3, r = 0.5, R = 0.9 }
"""


@pytest.fixture
def save():
    Path("outbreak.toml").write_text(MODEL)
    return find_target("outbreak.toml")[1]


def read(save, name):
    return {axis.key: list(axis.values) for axis in read_points(Path(name), save)}


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("k,r\n1,0.4\n2,0.5\n3,0.6\n", {"k": [1, 2, 3], "r": [0.4, 0.5, 0.6]}),
        ("rec\tr\n1.125\t0.5\n200\t0.5\n", {"rec": [1.125, 200], "r": [0.5, 0.5]}),
        ("r,R\n0.4,0.9\n", {"r": [0.4], "R": [0.9]}),
        (",r,k\n0,5%,1\n1,1/4,2\n", {"r": [0.05, 0.25], "k": [1, 2]}),
        ('"r" "k"\n"1" 1e-3 4\n"2" 0.2 5\n', {"r": [0.001, 0.2], "k": [4, 5]}),
        ('"r"\n"1" 0.1\n"2" 0.2\n', {"r": [0.1, 0.2]}),
        ("r;rec\n0,5;1,125\n1;3\n;\n", {"r": [0.5, 1], "rec": [1.125, 3]}),
        ("r\n0,05\n1\n\n", {"r": [0.05, 1]}),
        ("# made by hand\n# r k\n1.0e-01   2.0e+00\n", {"r": [0.1], "k": [2]}),
        ("\ufeffsep=,\r\nr, k,\r\n0.1, 2,\r\n\r\n0.2, 3,\r\n", {"r": [0.1, 0.2], "k": [2, 3]}),
    ],
)
def test_each_heading_is_a_parameter_and_each_row_a_run(save, text, columns):
    Path("p.csv").write_bytes(text.encode())
    assert read(save, "p.csv") == columns


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("r,k\n0.4,2.5\n#N/A,2.5\n0.6,3.5\n", "line 3: '#N/A' is not a number"),
        ("r,k\n0.4,2.5\n# 0.5,2.5\n", "line 3"),
        ("r,k\n0.4,2.5\nnan,2.5\n", "line 3"),
        ("r,k\n0.4,2.5\n,\n0.6,3.5\n", "line 3: there is no value for r"),
        ("r\n0.4\n\n0.6\n", "line 3 has no values"),
        ("r,rec\n0.4,\n0.6,\n", "line 2: there is no value for rec"),
        ("r,k\n0.4,2\nmean,2\n", "line 3"),
        ("r,k\n0.4,2\n0.5\n", "line 3 has 1 cell"),
        ("k,r\n1,0,4\n2,0,5\n", "line 2 has 3 cells"),
        (",r\n0.1,0.4\n0.2,0.5\n", "column 1 has values and no heading"),
        ("run,r\n1,0.4\n2,0.5\n", "line 1: unknown outbreak parameter 'run'"),
        ("rec;r\n1,125;1\n", "line 2: .*could mean"),
        ("rec;r\n1.125;0,5\n", "line 2: .*could mean"),
        ('r,k\n"0.4,2\n0.5,3\n', "quotation mark"),
        ("4.0e-01 2.5e+00\n6.0e-01 3.5e+00\n", "such as `k rec`"),
        ("", "headings"),
    ],
)
def test_anything_else_is_refused_with_its_line(save, text, cause):
    Path("p.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read(save, "p.csv")


def test_a_workbook_is_read_as_strictly(save):
    pd.DataFrame({"k": [1, 2, 3], "rec": [1.125, 2.5, 3]}).to_excel("p.xlsx")
    assert read(save, "p.xlsx") == {"k": [1, 2, 3], "rec": [1.125, 2.5, 3]}
    pd.DataFrame({"r": [0.1, None, 0.3]}).to_excel("p.xlsx", index=False)
    with pytest.raises(InputError, match="line 3"):
        read(save, "p.xlsx")


@pytest.mark.parametrize("column", [np.ma.array([0.1, 0.2], mask=[0, 1]), [0.1, np.nan], [0.1, None]])
def test_a_missing_value_in_a_column_is_refused(save, column):
    with pytest.raises(InputError, match="row 1"):
        points_of({"r": column}, save)
