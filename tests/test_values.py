"""Values as people type them."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tui_ppca import Simulation, values
from tui_ppca.errors import InputError


@pytest.mark.parametrize(
    "text",
    ["10000", "1e4", "1E+4", "10k", "10 K", "0.01M", "10,000", "10_000", "10 000", "10'000", " 10000.0 "],
)
def test_ways_to_type_a_count(text):
    assert values.count(text) == 10_000


@pytest.mark.parametrize(
    "text", ["0.05", ".05", "0,05", ",05", "0,050", "5%", "5 %", "5e-2", "1/20", "0,5/10"]
)
def test_ways_to_type_a_number(text):
    assert values.number(text) == 0.05


@pytest.mark.parametrize(
    "text",
    ["", "k", "2.5", "1,5", "100%", "1/3", "1/0", "nan", "inf", "1e99999", "9" * 500, "1,00,0", "10.000"],
)
def test_what_is_no_count(text):
    with pytest.raises(InputError):
        values.count(text)


def test_a_comma_that_could_be_either_mark_is_refused():
    with pytest.raises(InputError, match=r"1500 or 1\.500"):
        values.number("1,500")


@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(-(2**70), 2**70))
def test_whatever_python_prints_reads_back_exactly(number, count):
    assert values.number(repr(number)) == number
    assert {values.count(f"{count:{mark}}") for mark in ("", ",", "_")} == {count}


@given(st.text("0123456789.,_ eEkM%/+-'", max_size=12))
def test_any_text_gives_a_value_or_a_sentence(text):
    for read, kind in ((values.count, int), (values.number, float)):
        try:
            value = read(text)
        except InputError as error:
            value = error
        assert isinstance(value, kind | InputError)


def test_the_command_line_takes_them(ppca, home, monkeypatch):
    monkeypatch.setenv("HOME", str(home))
    ppca("run isotropic --size 8x8 --seed 1_000 --steps 1e2 --set c=5% --set a=1/4 --output=~/x.toml")
    ppca("run ~/x.toml --steps 1k --set c=0,1 --output=~/x.toml")
    saved = Simulation.load(Path("x.toml"))
    assert (saved.seed, saved.time, saved.params["c"]) == (1000, 1100, 0.1)
