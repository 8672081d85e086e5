"""No two columns share a name, no repeated option is dropped in silence, and no start is invented."""

import contextlib
import io
from pathlib import Path

import click
import numpy as np
import pandas as pd
import pytest

from tui_ppca import Simulation, sweep
from tui_ppca.cli.group import SUMMARIES
from tui_ppca.cli.group import ppca as group
from tui_ppca.files.column_names import ParameterName, SpeciesName, distinct_names

CHAIN = """states = ["empty", "{first}", "{second}"]
rules = [
    "empty -> {first}: {key} * {first} / 4",
    "{first} -> {second}: 0.5 * {second} / 4",
    "{second} -> empty: 0.1",
]
[params]
{key} = 0.5
"""


def write_chain(first="prey", second="hunter", key="birth"):
    Path("chain.toml").write_text(CHAIN.format(first=first, second=second, key=key))


def test_a_displaced_name_displaces_no_other():
    wanted = ["period", ParameterName("period"), SpeciesName("period"), "run_period"]
    assert distinct_names(wanted) == ["run_run_run_period", "run_run_period", "period", "run_period"]


@pytest.mark.parametrize(
    ("names", "displaced"),
    [
        ({"key": "seed"}, "seed"),
        ({"key": "period"}, "period"),
        ({"key": "prey_extinct"}, "prey_extinct"),
        ({"first": "replicate"}, "replicate"),
        ({"second": "prey_std"}, "prey_std"),
        ({"second": "prey_moran"}, "prey_moran"),
        ({"second": "prey_extinct"}, "prey_extinct"),
    ],
)
def test_a_sweep_holds_the_same_numbers_whatever_things_are_called(ppca, names, displaced):
    def swept(key):
        line = f"sweep chain.toml --vary {key}=0,0.5 --size 8 --steps 20 --seed 1 --measure moran -o -"
        return ppca(line, "--workers", 1).out.splitlines()

    write_chain()
    usual_heading, *usual_rows = swept("birth")
    write_chain(**names)
    key = names.get("key", "birth")
    heading, *rows = swept(key)
    columns = heading.split(",")
    assert rows == usual_rows
    assert len(set(columns)) == len(columns)
    assert columns.index(f"run_{displaced}") == usual_heading.split(",").index(displaced)
    assert list(sweep("chain.toml", {key: [0.5]}, steps=2, size=(4, 4), measure="moran")) == columns


@pytest.mark.parametrize(
    ("names", "line", "heading"),
    [
        (
            {"key": "growth"},
            "equilibria --vary growth=0.4:0.5:2",
            "growth,prey,hunter,stability,run_growth,period",
        ),
        ({"second": "stability"}, "equilibria", "prey,stability,run_stability,growth,period"),
        ({"key": "time"}, "run --size 8 --steps 2 --ramp time=0:1", "run_time,prey,hunter,time"),
        ({"key": "time"}, "meanfield --steps 2 --ramp time=0:1", "run_time,prey,hunter,time"),
        ({"key": "time"}, "run --size 8 --steps 2", "time,prey,hunter"),
        (
            {"second": "prey_moran"},
            "run --size 8 --steps 2 --measure moran",
            "time,prey,prey_moran,run_prey_moran,prey_moran_moran",
        ),
    ],
)
def test_our_columns_give_way_to_the_users(ppca, names, line, heading):
    write_chain(**names)
    assert ppca(f"{line} chain.toml -o -").out.splitlines()[0] == heading


def test_a_species_keeps_its_name_beside_the_start_of_another(ppca):
    write_chain(second="start_x", first="x")
    told = ppca("sweep chain.toml --vary start_x=0.125 --size 8 --steps 2 -o -")
    assert pd.read_csv(io.StringIO(told.out))["run_start_x"].tolist() == [0.125]


def test_every_figure_and_profile_is_written(ppca):
    told = ppca("run isotropic --size 8 --steps 2 --figure a.pdf --figure a.svg").err
    told += ppca(
        "meanfield isotropic --steps 2 --figure b.svg --figure c.svg --profile a.csv --profile b.csv"
    ).err
    assert all(Path(name).stat().st_size for name in ("a.pdf", "a.svg", "b.svg", "c.svg", "a.csv", "b.csv"))
    assert "warning" not in told


def test_the_last_value_counts_and_the_others_are_named(ppca):
    line = "run isotropic --size 8 --steps 10 --counts --steps=5 --steps 20 --size 8 --counts -o a.toml"
    told = ppca(f"{line} --set c=0.1 --set C=0.2").err
    saved = Simulation.load("a.toml")
    assert (saved.time, saved.params["c"]) == (20, 0.2)
    assert [line for line in told.splitlines() if "warning" in line] == [
        "ppca: warning: --steps is given more than once; '20' counts, and '10' and '5' are left out",
        "ppca: warning: --set c is given more than once; '0.2' counts, and '0.1' is left out",
    ]


@pytest.mark.parametrize("name", ["app", *SUMMARIES])
def test_every_option_of_every_command_is_watched(ppca, name):
    command = group.get_command(click.Context(group), name)
    single = [
        each
        for each in command.params
        if isinstance(each, click.Option) and not (each.is_flag or each.multiple)
    ]
    line = "".join(f" {option.opts[0]} 1 {option.opts[0]} 2" for option in single)
    assert ppca(f"{name}{line} --help").err.count("'1' is left out") == len(single)


def test_the_start_cannot_be_varied_from_a_save(ppca):
    ppca("run isotropic --size 8 --steps 2 -o a.toml")
    Path("points.csv").write_text("c,start_prey\n0.1,0.2\n0.1,0.3\n")
    for line in (
        "sweep a.toml --steps 2 --vary c=0.1,0.2 --vary start_prey=0.1,0.2",
        "sweep a.toml --steps 2 --points points.csv",
        "equilibria a.toml --vary start_prey=0.1:0.2:2",
    ):
        assert "start_prey only shapes a random start" in ppca(line, status=2).err
    assert "start_prey only shapes" in ppca("run a.toml --steps 1 --set start_prey=0.1").err
    assert "only shapes" not in ppca("run isotropic --size 8 --steps 1 --set start_prey=0.1").err


@pytest.mark.parametrize("species", [2, 3])
def test_a_start_can_be_varied_only_for_species_that_are_added_to_a_save(species):
    Simulation("migration", (8, 8), 1).save("a.toml")
    with pytest.raises(ValueError, match="only shapes") if species == 2 else contextlib.nullcontext():
        table = sweep("a.toml", {"sparse": [0.1, 1]}, steps=1, params={"species": species})
        assert table["sparse"].tolist() == [0.1, 1]


def test_a_run_from_given_cells_is_not_said_to_have_start_densities(ppca):
    simulation = Simulation("isotropic", cells=np.eye(4, dtype=int), seed=1)
    simulation.step(2)
    simulation.save("a.toml")
    caption = " ".join(Simulation.load("a.toml").figure().get_suptitle().split())
    assert caption.startswith("isotropic, 4×4, seed 1, from given cells: a=0.475, b=0.475, c=0.05 (ppca ")
    described = ppca("info a.toml").out
    assert "It began from given cells." in described
    assert "0.333" not in described
    ppca("meanfield a.toml --steps 2 --figure saved.svg")
    ppca("meanfield isotropic --steps 2 --figure random.svg")
    assert "start_prey" not in Path("saved.svg").read_text()
    assert "start_prey" in Path("random.svg").read_text()


def test_a_path_is_a_file_even_where_a_model_has_its_name():
    write_chain()
    Path("chain.toml").rename("isotropic")
    assert "hunter" in sweep(Path("isotropic"), {"birth": [0.5]}, steps=2, size=(4, 4))
    assert "predator" in sweep("isotropic", {"c": [0.1]}, steps=2, size=(4, 4))
