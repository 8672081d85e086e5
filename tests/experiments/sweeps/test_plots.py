import re
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.helpers.pilot import opened
from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.colours import Depth
from tui_ppca.drawing.phase_diagram import Pin
from tui_ppca.drawing.phase_plot import PhasePlot
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.themes import choose_theme
from tui_ppca.experiments.batches import run_batch
from tui_ppca.experiments.sweeps import theories
from tui_ppca.experiments.sweeps.curve import curve
from tui_ppca.experiments.sweeps.diagram import diagram
from tui_ppca.experiments.sweeps.journal import journal
from tui_ppca.experiments.sweeps.live_sweep import coarse_to_fine
from tui_ppca.experiments.sweeps.plan import plan_sweep
from tui_ppca.experiments.sweeps.plane import Plane
from tui_ppca.experiments.sweeps.quantities import Quantity
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.experiments.sweeps.suggestions import SweepRequest, can_vary
from tui_ppca.experiments.sweeps.summary import SweepJob
from tui_ppca.experiments.sweeps.theories import predict
from tui_ppca.files.library import find_target
from tui_ppca.models import EXAMPLES, MODELS

THEME = choose_theme("default")[0]


def planned(line, seed=1):
    save = find_target("isotropic")[1]
    return SweepRequest.read(line, save).plan(save, seed)


def finished(sweep):
    results = Results(sweep)
    results.add(run_batch(SweepJob(sweep), results.missing()))
    return results, Plane(sweep)


def names_in(drawn):
    return np.array([*(shade.name for shade in drawn.shades), "nothing"])[drawn.cells]


def test_a_diagram_fills_in_from_coarse_to_fine():
    sweep = planned("a=0.1:0.5:8 c=0.02:0.4:8 size=32x32 steps=300")
    order, results, plane = coarse_to_fine(sweep), Results(sweep), Plane(sweep)
    assert [sweep.places(index) for index in order[:4]] == [[0, 0], [0, 4], [4, 0], [4, 4]]
    results.add(run_batch(SweepJob(sweep), order[:4]))
    assert "nothing" not in names_in(diagram(results, plane, THEME))
    results.add(run_batch(SweepJob(sweep), order[4:]))
    names = names_in(drawn := diagram(results, plane, THEME))
    assert names[-1, -1] == "prey only"
    assert names[-1, 1] in ("coexist", "", "oscillate")
    assert not {shade.colour for shade in drawn.shades} & set(THEME.species)


def test_where_it_oscillates_holds_from_seed_to_seed():
    line = "a=0.25:0.65:10 c=0.06:0.15:10 size=48x48"
    one, other = (names_in(diagram(*finished(planned(line, seed)), THEME)) == "oscillate" for seed in (1, 2))
    assert 20 < one.sum() < 80
    assert (one & other).sum() / (one | other).sum() > 0.7


def test_a_sweep_that_goes_on_remembers_its_rhythms():
    results, _ = finished(sweep := planned("c=0.05,0.1 a=0.4 size=32x32 steps=300"))
    with journal(Path("s.csv"), results) as add:
        add([0, 1])
    with journal(Path("s.csv"), again := Results(sweep)):
        assert again.whole().rhythm.tolist() == results.whole().rhythm.tolist()
    assert again.whole().rhythm.min() > 0


@pytest.mark.parametrize(("theory", "threshold"), [("simple", 1 / 3), ("pair", 0.2431)])
def test_the_theorys_boundary_lies_at_its_threshold(theory, threshold):
    """Where a = b, which is a = (1 − c)/2."""
    plane = Plane(sweep := planned("a=0.2:0.5:4 c=0.1:0.45:8"))
    places = predict(sweep, plane, theory).boundaries["extinction"].reshape(-1, 2)
    a, c = np.array(
        [[side.value(at) for side, at in zip(plane.sides, each, strict=True)] for each in places]
    ).T
    assert np.interp((1 - threshold) / 2, np.sort(a), c[a.argsort()]) == pytest.approx(threshold, abs=0.002)


def test_workers_share_a_theorys_curve_without_changing_it():
    """The simple theory's predators last below c = 1/3."""
    plane = Plane(sweep := planned("c=0.1:0.45:8 steps=2000"))
    positions, means = predict(sweep, plane, "simple").curve
    assert np.array_equal(predict(sweep, plane, "simple", workers=3).curve[1], means)
    assert (means[positions < 0.3, 1] > 0.01).all()
    assert (means[positions > 0.35, 1] < 1e-6).all()


@pytest.mark.parametrize("workers", [1, 3])
def test_a_curve_whose_time_is_up_is_left_out_whole(workers):
    plane = Plane(sweep := planned("c=0.1:0.45:8"))
    assert predict(sweep, plane, "simple", seconds=0, workers=workers) is None


def test_a_fault_in_a_theorys_curve_does_not_cancel_the_sweep(monkeypatch):
    def run_out_of_memory(*_):
        raise MemoryError

    monkeypatch.setattr(theories, "next_densities", run_out_of_memory)
    plane = Plane(sweep := planned("c=0.1:0.45:8"))
    cancel = threading.Event()
    with pytest.raises(MemoryError):
        predict(sweep, plane, "simple", cancel)
    assert not cancel.is_set()


@pytest.mark.parametrize("abilities", [Abilities(Depth.INDEXED), Abilities(Depth.NONE, "ascii")])
def test_a_diagram_has_round_ticks_the_boundary_and_its_marks(abilities):
    results, plane = finished(sweep := planned("a=0.1:0.5:7 c=0.02:0.4:7 size=8 steps=20"))
    drawn = diagram(results, plane, THEME, predict(sweep, plane, "simple"))
    plot = PhasePlot(replace(drawn, pins=(Pin("now", "◆", (2, 1)),)), Styles(THEME, abilities), 70, 20)
    rows = [row.plain for row in plot.rows((2, 1))]
    assert {0.1, 0.2, 0.3, 0.4, 0.5} <= set(map(float, rows[-1].split()))
    assert {"0.1", "0.2", "0.3", "0.4"} <= set(re.findall(r"(0\.\d+)[┤├]", "\n".join(rows)))
    assert sum(bool(re.search("[⠁-⣿#]", row)) for row in rows) > 3
    (row,) = (number for number, text in enumerate(rows) if "[◆]" in text)
    assert plot.cell_at(rows[row].index("◆"), row) == (2, 1)
    assert "simple theory: extinction" in "".join(line.plain for line in plot.legend())


def test_runs_that_have_not_settled_are_marked():
    results, plane = finished(planned("c=0.05,0.9 a=0.03,0.05 size=24 steps=40"))
    drawn = diagram(results, plane, THEME)
    assert drawn.unsettled.tolist() == (results.whole().settled == 0).reshape(2, 2).tolist()
    assert drawn.unsettled.any()
    plot = PhasePlot(drawn, Styles(THEME, Abilities()), 60, 12)
    rows = [row.plain for row in plot.rows()]
    marked = {plot.cell_at(at, row) for row, text in enumerate(rows) for at in range(60) if text[at] == "?"}
    assert marked == set(map(tuple, np.argwhere(drawn.unsettled).tolist()))
    assert "? not settled" in "".join(row.plain for row in plot.legend())


def test_levels_are_round_and_hold_their_values():
    results, plane = finished(planned("c=0.2,0.05,0.1 a=0.3,0.4 size=24 steps=60 measure=moran"))
    drawn = diagram(results, plane, THEME, shown=Quantity("_moran", "prey"))
    edges = np.array([*(shade.name for shade in drawn.shades), drawn.top], float)
    values = results.whole().column("prey_moran").reshape(3, 2)[[1, 2, 0]]
    assert ((edges[drawn.cells] <= values) & (values <= edges[drawn.cells + 1])).all()


def test_scattered_points_are_drawn_where_they_lie():
    a, c = np.random.default_rng(1).uniform(0.02, 0.45, (2, 128))
    results, plane = finished(
        plan_sweep(find_target("isotropic")[1], [], 1, points={"a": a, "c": c}, size="4")
    )
    means = plane.groups(results).mean(lambda runs: c[runs.indices])
    assert plane.shape == (8, 8)
    assert np.nanmax(np.abs(means - plane.sides[1].positions)) <= np.ptp(c) / 14


def test_spread_is_a_band_round_the_curve():
    results, plane = finished(planned("c=0.1,0.05 size=32x32 steps=300"))
    prey = curve(results, plane, THEME).series[0]
    assert prey.y.tolist() == results.whole().column("prey")[::-1].tolist()
    assert prey.band[1] - prey.y == pytest.approx(results.whole().column("prey_std")[::-1])


@pytest.mark.parametrize("model", [*MODELS, *EXAMPLES])
def test_every_parameter_has_a_usable_range_that_holds_its_value(model):
    save = find_target(model)[1]
    for knob in filter(can_vary, save.model.parameters.knobs(save.params)):
        sweep = SweepRequest.read(str(SweepRequest.around(knob)), save).plan(save, 1)
        assert len(sweep.sample) > 1
        assert isinstance(knob.value, int) or pytest.approx(knob.value) in sweep.axes[0].values


async def test_the_cursor_starts_at_the_present_and_zooms_and_shows_a_measure():
    async with opened() as user:
        await user.types("w")
        await user.sees(r"(?s)◆ now.*a=0.475: prey")
        await user.types("ec=0.01:0.21:5 a=0.4,0.475 size=16 steps=50\r")
        await user.sees(r"(?s)10 runs in.*◆.*c=0.06 a=0.475: prey")
        await user.types("z→")
        await user.sees(r"(?s)◆.*c=0.085 a=0.475: prey")
        await user.types("cprey_moran\r")
        await user.sees(r"(?s)prey_moran: .*c=0.085 a=0.475: prey.*prey_moran\s+0\.\d")
        await user.types("Z→→")
        await user.sees(r"c=0.(16|21) a=0.475: prey")
        await user.types("xs.png\r")
        await user.sees("Wrote")


async def test_a_key_finds_the_threshold_and_marks_it():
    async with opened() as user:
        await user.types("wec=0.1:0.3:5 size=16 steps=50\rt")
        await user.sees(r"(?s)threshold 0\.(1[6-9]|2[01]).*Threshold of predator.*pair\s+theory:\s+0.243")
        await user.types("t")
        await user.sees("Threshold of predator: ")
