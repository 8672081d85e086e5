import pytest

from tui_ppca.experiments.sweeps.axes import read_axis
from tui_ppca.files.library import find_target


@pytest.mark.parametrize(
    ("model", "text", "values"),
    [
        ("isotropic", "c=1e-4:0.1:4:log", (0.0001, 0.001, 0.01, 0.1)),
        ("isotropic", "c=0.01:0.16:5: LOG", (0.01, 0.02, 0.04, 0.08, 0.16)),
        ("wator", "starve=1:10:4:log", (1, 2, 5, 10)),
    ],
)
def test_a_logarithmic_range_has_a_constant_factor(model, text, values):
    axis = read_axis(text, find_target(model)[1])
    assert (axis.values, axis.is_log) == (values, True)


@pytest.mark.parametrize(
    ("model", "text", "cause"),
    [
        ("isotropic", "c=0:1:4:log", "above 0"),
        ("isotropic", "c=0.1:1:4:lin", "FROM:TO:COUNT:log"),
        ("isotropic", "c=0.1:1:log", "count"),
        ("wator", "starve=1:4:9:log", "must all differ"),
    ],
)
def test_a_bad_logarithmic_range_is_refused(model, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_axis(text, find_target(model)[1])
