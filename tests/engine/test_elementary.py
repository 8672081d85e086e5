"""Traced arithmetic means what numpy's does, and the functions of our own are right to their last bits."""

import numpy as np
import pytest
from scipy import stats

from tui_ppca.engine import variates
from tui_ppca.engine.native import NativeFunction
from tui_ppca.engine.operations import Operation, apply
from tui_ppca.engine.reals import RealRow, across
from tui_ppca.models.language.compiling import trace
from tui_ppca.models.language.formulas import Formula

RANDOM = np.random.default_rng(1)
COUNT = 20_003
ODD = [0, 1, -1, 2, -2, 0.5, -2.5, 3, np.inf, np.nan, 1e-5]


def compiled(function, *columns):
    """It works on vectors, and on the last few numbers one at a time."""

    def body(count, result, *rows):
        for span in across(count):
            RealRow(result)[span] = function(*(RealRow(row)[span] for row in rows))

    columns = [np.ascontiguousarray(column, float) for column in columns]
    result = np.empty(len(columns[0]))
    NativeFunction(body, 2 + len(columns))(len(result), *(each.ctypes.data for each in (result, *columns)))
    return result


def operate(operation, *columns):
    formula = Formula(operation, tuple(Formula(name=name) for name in "abc"[: len(columns)]))

    def function(*values):
        return trace(formula, lambda part: dict(zip("abc", values, strict=False)).get(part.name), {})

    return compiled(function, *columns)


@pytest.mark.parametrize("operation", [each for each in Operation if each < Operation.POISSON], ids=repr)
def test_an_operation_has_numpys_value_or_lack_of_one(operation):
    columns = [each.ravel() for each in np.meshgrid(ODD, ODD, ODD[:2])]
    count = 1 if Operation.NEGATE <= operation <= Operation.ROUND else 3 if operation == Operation.IF else 2
    with np.errstate(all="ignore"):
        expected = apply(operation, *columns)
    np.testing.assert_allclose(operate(operation, *columns[:count]), expected, rtol=1e-15)


@pytest.mark.parametrize(
    ("operation", "columns"),
    [
        (Operation.EXP, [RANDOM.uniform(-746, 709, COUNT)]),
        (Operation.LOG, [np.exp(RANDOM.uniform(-744, 709, COUNT))]),
        (Operation.LOG10, [RANDOM.uniform(0, 3, COUNT)]),
        (Operation.TANH, [RANDOM.normal(size=COUNT) * 10 ** RANDOM.uniform(-9, 2, COUNT)]),
        (Operation.SIN, [RANDOM.uniform(-1e7, 1e7, COUNT)]),
        (Operation.COS, [RANDOM.uniform(-9, 9, COUNT)]),
        (Operation.POWER, [RANDOM.uniform(0, 30, COUNT), RANDOM.uniform(-50, 50, COUNT)]),
    ],
)
def test_a_function_is_right_to_its_last_bits(operation, columns):
    np.testing.assert_array_max_ulp(operate(operation, *columns), apply(operation, *[*columns, 0, 0][:3]), 4)


def test_whole_powers_and_logarithms_are_exact():
    pairs = [(base, power) for base in range(-99, 999) for power in range(54) if abs(base) ** power < 2**53]
    assert operate(Operation.POWER, *np.array(pairs).T).tolist() == [base**power for base, power in pairs]
    assert operate(Operation.LOG10, [10**power for power in range(19)]).tolist() == list(range(19))


def test_poisson_numbers_have_their_distribution():
    means = [0.1, 3, 9.9, 10, 40, 1e9]
    draws = np.random.default_rng(2).random(len(means) * 100_000)
    numbers = compiled(variates.poisson, np.resize(means, len(draws)), draws).reshape(-1, len(means)).T
    for mean, own in zip(means, numbers, strict=True):
        bounds = np.unique(stats.poisson.ppf(np.linspace(0.001, 0.999, 30), mean))
        expected = np.diff([0, *stats.poisson.cdf(bounds, mean), 1]) * len(own)
        assert stats.chisquare(np.bincount(np.searchsorted(bounds, own)), expected).pvalue > 0.001
    np.testing.assert_equal(compiled(variates.poisson, [0, -1, np.inf], [0.9] * 3), [0, np.nan, np.nan])
