import pytest
from hypothesis import given
from hypothesis import strategies as st

from tui_ppca import Simulation, values
from tui_ppca.numerals import percent, readable, typeable


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (450.3, "450"),
        (16777215.0, "16,777,215"),
        (999.7, "1,000"),
        (-2e-5, "-0.00002"),
        (0.30000000004, "0.3"),
        (-0.0, "0"),
        (1.26e-9, "1.26×10^-9"),
        (1e300, "1×10^300"),
    ],
)
def test_numbers_are_written_as_people_write_them(number, text):
    assert readable(number) == text


@given(st.floats(-1e300, 1e300).filter(lambda number: not 0 < abs(number) < 1e-300))
def test_a_prompt_takes_back_what_it_offers(number):
    assert values.number(typeable(number)) == pytest.approx(number, rel=1e-11)


def test_only_none_is_0_percent_and_only_all_is_100():
    shares = [0, 1e-9, 0.00034, 0.0891, 0.412, 0.99999, 1]
    assert list(map(percent, shares)) == ["0%", "<0.001%", "0.03%", "8.9%", "41%", "99.9%", "100%"]


def test_an_entry_of_an_array_can_be_set_by_the_name_that_is_shown():
    simulation = Simulation("migration", size=(2, 2), params={"predator_on_prey": -0.5})
    assert simulation.params["matrix"][0][2] == -0.5
    assert (
        simulation._run.model.parameters.name_of("matrix.0.2", simulation._run.params) == "predator_on_prey"
    )
