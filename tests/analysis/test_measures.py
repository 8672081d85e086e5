import math

import numpy as np
import pytest
from scipy import signal

from tui_ppca.analysis.correlation import correlation, correlation_length, moran
from tui_ppca.analysis.curves import correlation_curves, patch_curves, spectrum_curves
from tui_ppca.analysis.measures import Fields, Sampler, as_text, columns, read_measures, take
from tui_ppca.analysis.patches import patch_sizes
from tui_ppca.analysis.series import spectrum, standard_error
from tui_ppca.files.library import find_target
from tui_ppca.models import MODELS

SHAPES = [(1, 9), (9, 1), (2, 2), (2, 7), (6, 11), (12, 12)]


def opened(target, size=(32, 32), seed=1, cells=None, **changes):
    return find_target(target)[1].open(size, seed, changes, cells)


def pairs(shape, distance, wrap):
    for cell in np.ndindex(shape):
        for axis, length in enumerate(shape):
            other = list(cell)
            other[axis] += distance
            if distance <= length // 2 if wrap else other[axis] < length:
                yield cell, tuple(np.mod(other, shape))


def plain_correlation(field, distance, wrap):
    off = field - field.mean()
    return np.mean([off[one] * off[other] for one, other in pairs(field.shape, distance, wrap)]) / field.var()


def plain_patches(field, wrap):
    patches = {cell: {cell} for cell in np.ndindex(field.shape) if field[cell]}
    for one, other in pairs(field.shape, 1, wrap):
        if field[one] and field[other]:
            joined = patches[one] | patches[other]
            patches.update(dict.fromkeys(joined, joined))
    return sorted(map(len, set(map(frozenset, patches.values()))))


def stripes(width):
    return np.tile(np.arange(48) // width % 2 == 0, (48, 1))


def test_a_checkerboard_has_a_moran_of_minus_one():
    board = np.indices((6, 10)).sum(axis=0) % 2 == 0
    assert moran(board, True) == moran(board, False) == -1


@pytest.mark.parametrize("width", [1, 2, 3, 8, 24])
def test_stripes(width):
    assert moran(stripes(width), True) == pytest.approx(1 - 1 / width, abs=1e-12)
    assert correlation_length(correlation(stripes(width), True)) == pytest.approx(width * (1 - 1 / math.e))
    assert sorted(patch_sizes(stripes(width), True)) == [48 * width] * (24 // width)


@pytest.mark.parametrize("wrap", [True, False])
@pytest.mark.parametrize("shape", SHAPES)
def test_they_equal_plain_loops(shape, wrap):
    random = np.random.default_rng(1)
    for _ in range(10):
        levels = random.random(shape)
        field = levels >= np.median(levels)
        assert sorted(patch_sizes(field, wrap)) == plain_patches(field, wrap)
    for each in (field, levels):
        curve = correlation(each, wrap)
        assert len(curve) == (max(shape) // 2 + 1 if wrap else max(shape))
        assert curve == pytest.approx([plain_correlation(each, far, wrap) for far in range(len(curve))])
        assert moran(each, wrap) == pytest.approx(curve[1])


def test_the_largest_patch_takes_over_at_the_percolation_threshold():
    draws = np.random.default_rng(1).random((512, 512))
    below, above = (patch_sizes(draws < 0.592746 + off, True).max() / draws.size for off in (-0.02, 0.02))
    assert below < 0.08
    assert above > 0.45


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_the_scale_of_levels_does_not_matter(scale):
    assert moran(stripes(4) * scale, True) == 0.75


def test_what_is_undefined_is_left_empty():
    names = ("moran", "length", "patches")
    run = opened("isotropic", cells=np.ones((4, 4)), size=None)
    assert as_text(take(names, Fields.of(run))) == ["", "", "1", "1.0", "", "", "0", "0.0"]
    assert [len(curve.x) for curve in correlation_curves(Fields.of(run))] == [0, 0]
    assert [curve.mark for curve in patch_curves(Fields.of(run))] == [16, None]
    assert math.isnan(moran(1 + 1e-15 * stripes(4), True))
    assert math.isnan(correlation_length(np.array([1, 0.8, 0.5])))


@pytest.mark.parametrize("name", MODELS)
def test_the_fields_add_up_to_the_populations(name):
    run = opened(name)
    assert [field.sum() for field in Fields.of(run)] == pytest.approx(run.populations)


def test_patches_join_only_across_edges_that_wrap():
    cells = np.array([[1, 0, 1], [0, 0, 0], [1, 0, 1]])
    for edges, count in (("wrap", 1), ("closed", 4)):
        assert take(["patches"], Fields.of(opened("fox-rabbit", None, 1, cells, edges=edges)))[0] == count


def test_names_and_columns():
    names = read_measures(["Patches, moran", "moran"], MODELS["isotropic"])
    headings = columns(names, MODELS["isotropic"], "ab")
    assert headings == ["a_patches", "a_largest", "a_moran", "b_patches", "b_largest", "b_moran"]
    for given, model, complaint in (
        ("morn", "isotropic", "did you mean moran"),
        ("moran,", "isotropic", "unknown measure ''"),
        ("error", "isotropic", "only a sweep"),
        ("patches", "migration", "has levels"),
    ):
        with pytest.raises(ValueError, match=complaint):
            read_measures([given], MODELS[model])


@pytest.mark.parametrize("c", [0.05, 0.15])
def test_the_error_is_near_the_spread_of_many_runs_means(c):
    runs = np.array([opened("isotropic", (64, 64), seed, c=c).series(1500)[500:] for seed in range(40)])
    for series in runs.transpose(2, 0, 1):
        spread = series.mean(axis=1).std(ddof=1)
        assert 0.7 < np.mean([standard_error(each) for each in series]) / spread < 1.4
        # Taking the steps as independent would not pass.
        assert series.std(axis=1).mean() / math.sqrt(1000) / spread < 0.7


def test_a_constant_has_no_error_and_a_short_series_an_unknown_one():
    assert standard_error(np.full(100, 0.1)) == 0
    assert math.isnan(standard_error(np.arange(5.0)))


def test_a_sampler_averages_what_is_defined():
    assert Sampler(["moran"], 7, 10).times == [8, 9, 10]
    assert Sampler(["error"], 7, 10).times == []
    sampler = Sampler(["error", "moran"], 500, 1000)
    assert (len(sampler.times), sampler.times[0] > 500, sampler.times[-1]) == (32, True, 1000)
    for cells in (stripes(2), stripes(4), np.zeros((48, 48))):
        sampler.add(opened("isotropic", None, 1, cells.astype(int)))
    np.testing.assert_equal(sampler.result(np.zeros((2, 500))), [[0, 0.625], [0, np.nan]])


def test_the_spectrum_is_welchs():
    series = np.random.default_rng(1).random(2700)
    frequencies, power = signal.welch(series[::-1], nperseg=600)
    np.testing.assert_allclose(np.array(spectrum(series))[:, :-1], [frequencies[1:-1], power[1:-1]])


@pytest.mark.parametrize("period", [2, 7.3, 111])
def test_the_peak_is_at_a_cycle_and_noise_has_none(period):
    times, noise = np.arange(4000.0), np.random.default_rng(1).normal(size=(2, 4000))
    drift = signal.lfilter([1], [1, -0.95], noise[0])
    record = np.column_stack(
        [times, np.cos(2 * np.pi * times / period) + noise[0], drift, noise[1], 0 * times]
    )
    # Thinned rows from long ago are no part of it.
    cycle, *others = spectrum_curves(np.vstack([record[::8] - 5000, record]))
    assert 1 / cycle.mark == pytest.approx(period, rel=0.01)
    assert [curve.mark for curve in others] == [None] * 3
    assert len(spectrum_curves(record[:1])[0].x) == 0


def test_a_plain_peak_is_marked_before_it_proves_a_cycle():
    run = find_target("wator")[1].open((92, 56), 107)
    run.step(1000)
    record = run.record()
    curves = [curve for steps in range(450, 1000, 10) for curve in spectrum_curves(record[:steps])]
    assert [1 / curve.mark for curve in curves] == pytest.approx([52] * len(curves), rel=0.25)
    assert any(curve.is_doubtful for curve in curves)


def test_the_curves_agree_with_the_measures():
    run = opened("isotropic")
    run.step(50)
    fields = Fields(run.model, run.params, run.cells.copy())
    table = np.reshape(take(("moran", "length", "patches"), fields), (2, 4))
    run.step(2)
    for row, near, sizes in zip(table, correlation_curves(fields), patch_curves(fields), strict=True):
        assert row == pytest.approx([near.y[1], near.mark, sizes.y[0], sizes.mark / 32**2])
