"""Which columns are fitted: not bounds or errors, and none by a guess."""

from pathlib import Path

import numpy as np
import pytest

from tests.fielddata.test_fits import lotka_volterra
from tests.fielddata.test_tables import HARES, LYNX, check, said, written
from tui_ppca.fielddata.tables import TableOptions, parse_table
from tui_ppca.fielddata.tables.words import PREDATOR, PREY, trophic_level

# In the patterns, a and b are bounds of the hares, and c and d of the lynx.
BOUNDS = {
    key: [round(factor * count, 3) for count in counts]
    for key, factor, counts in (("a", 0.8, HARES), ("b", 1.25, HARES), ("c", 0.8, LYNX), ("d", 1.25, LYNX))
}


@pytest.mark.parametrize(("prey", "predator"), [("alpha", "beta"), ("hare", "lynx"), ("sp1", "sp2")])
@pytest.mark.parametrize(
    "spelling",
    [
        "{0}_lwr,{0},{0}_upr",
        "{0}.min,{0}.mean,{0}.max",
        "{0} (low),{0},{0} (high)",
        "{0}LCL,{0},{0}UCL",
        "{0} 2.5%,{0} 50%,{0} 97.5%",
        "{0}_q05,{0}_q50,{0}_q95",
        "{0}_conf.low,{0}_estimate,{0}_conf.high",
        "{0} stderr,{0},{0} ±",
        "min,{0},max",
    ],
)
def test_bounds_and_errors_are_no_species(spelling, prey, predator):
    head = f"year,{spelling.format(prey)},{spelling.format(predator)}"
    table = parse_table(written(head, "{t},{a},{x},{b},{c},{y},{d}", **BOUNDS))
    check(table)
    assert not table.candidates


def test_bounds_in_a_long_table_or_beside_one_species():
    check(parse_table(written("day,species,min,mean,max", "{t},u,{a},{x},{b}\n{t},v,{c},{y},{d}", **BOUNDS)))
    table = parse_table(written("year,low,cod,high", "{t},{a},{x},{b}", **BOUNDS))
    assert table.names[: table.in_use] == ("cod",)


def test_a_least_count_is_a_population_if_it_is_the_only_one_of_its_species():
    check(parse_table(written("year,minimum wolves,elk (lb)", "{t},{y},{x}")))


@pytest.mark.parametrize(
    ("head", "pattern", "names"),
    [
        ("t,alpha,alpha_unten,beta", "{t},{x},{a},{y}", "alpha, alpha_unten and beta"),
        ("t,alpha,alpha_unten", "{t},{x},{a}", "alpha and alpha_unten"),
        ("t,cod_min,cod_max", "{t},{a},{b}", "cod_min and cod_max"),
        ("t,hare,u,v", "{t},{x},{a},{y}", "hare, u and v"),
        ("t,u_mittel,u_fehler,v_mittel", "{t},{x},{c},{y}", "u_mittel, u_fehler and v_mittel"),
    ],
)
def test_the_fit_names_the_candidates_where_it_cannot_tell(ppca, head, pattern, names):
    Path("t.csv").write_text(written(head, pattern, **BOUNDS))
    error = ppca("fit t.csv", status=2).err
    assert f"which of {names} are" in error
    offered = error.partition("as in ")[2].partition(", or one")[0]
    assert "(as you chose" in ppca(f"fit t.csv --method map {offered}").out


def test_the_first_two_of_three_species_are_fitted_and_all_are_named(ppca):
    Path("t.csv").write_text(written("t,n_rock,n_paper,n_scissors", "{t},{x},{y},{z}", z=HARES[::-1]))
    told = ppca("fit t.csv --method map").out
    assert "which of n_rock, n_paper and n_scissors are the populations; choose two, as in --prey" in told
    assert "not clear" not in ppca("fit t.csv --method map --prey n_rock --predator n_paper").out


def test_two_series_that_move_in_step_get_a_warning(ppca):
    Path("t.csv").write_text(written("t,u,v", "{t},{x},{a}", **BOUNDS))
    assert "may be a bound or an error of the other" in ppca("fit t.csv --method map").out


@pytest.mark.parametrize(
    ("heading", "level"),
    [
        ("cells (million per ml)", None),
        ("dandelions", None),
        ("waterfowl", None),
        ("osprey", None),
        ("ploughshare", None),
        ("sea lions", PREDATOR),
        ("npredators", PREDATOR),
        ("snowshoeHare2", PREY),
    ],
)
def test_animals_are_known_by_whole_words(heading, level):
    assert trophic_level(heading) == level


@pytest.mark.parametrize("reading", [-0.004, -1])
def test_a_slightly_negative_reading_is_left_out_and_that_is_said(ppca, reading):
    rows = np.column_stack([np.arange(30), lotka_volterra(range(30))])
    rows[3, 2] = reading
    np.savetxt("t.csv", rows, "%.6g", ",", header="year,u,v", comments="")
    told = ppca("fit t.csv").out
    assert f"v has a slightly negative reading, {reading}, which is left out (line 5)." in told
    assert "A=0.55  B=0.028  C=0.8  D=0.024" in told


def test_readings_far_below_zero_are_not_left_out(ppca):
    text = written("t,hare,lynx", "{t},{x},{y}", y=[-0.1, -20, *LYNX[2:]])
    assert "negative" not in said(parse_table(text))
    Path("t.csv").write_text(text)
    assert "negative (-20)" in ppca("fit t.csv", status=2).err


def test_only_fits_the_logistic_map_to_one_species_of_several(ppca):
    wolves = [2.0]
    for _ in range(29):
        wolves.append(wolves[-1] * (1 + 0.45 * (1 - wolves[-1] / 150)))
    Path("t.csv").write_text(written("year,elk,wolves", "{i},{x},{y}", x=["many", *HARES[1:]], y=wolves))
    told = ppca("fit t.csv --only Wolves").out
    assert told.startswith("Population x: wolves (as you chose).")
    assert "k=0.45  L=150\n" in told
    assert "choose elk or wolves" in ppca("fit t.csv --only bears", status=2).err
    assert "cannot go with" in ppca("fit t.csv --only wolves --prey elk", status=2).err


def test_only_picks_a_species_of_a_long_table():
    table = parse_table(written("day,species,n", "{t},hare,{x}\n{t},lynx,{y}"), TableOptions(only="lynx"))
    assert (table.in_use, table.values[:, 0].tolist()) == (1, LYNX)
