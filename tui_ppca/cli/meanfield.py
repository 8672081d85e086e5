"""`ppca meanfield`."""

from pathlib import Path

import click

from tui_ppca.cli import options
from tui_ppca.cli.console import say
from tui_ppca.cli.inputs import (
    STANDARD_OUTPUT,
    distinct_paths,
    open_target,
    protect,
    read_changes,
    read_outputs,
    warn_of_unused_start,
)
from tui_ppca.cli.outputs import write_csv
from tui_ppca.cli.recording import (
    STOPPING,
    Recording,
    begin_ramps,
    densities_in_words,
    figure_option,
    ramp_option,
    read_figure_paths,
    saying_if_slow,
)
from tui_ppca.drawing.figures import save_figure
from tui_ppca.errors import InputError, listed, whole
from tui_ppca.exports import figure_of_theory
from tui_ppca.files.atomic import check_writable
from tui_ppca.files.histories import csv_rows, heading
from tui_ppca.models import MODELS
from tui_ppca.models.model import Model
from tui_ppca.numerals import typeable
from tui_ppca.runs.signals import held
from tui_ppca.runs.snapshot import LAST_TIME, LONGEST_SIDE, check_seed, check_size
from tui_ppca.runs.stepper import Stepper
from tui_ppca.theory import check_theory, from_save
from tui_ppca.theory.equilibria import FixedPoint, find_equilibria
from tui_ppca.theory.equilibria.flows import check_can_rest
from tui_ppca.theory.equilibria.points import cautions
from tui_ppca.theory.layers import lattice_profile


def _check_layers(name: str, model: Model, layers: int | None) -> None:
    if layers is not None:
        whole("--layers", layers, 1, LONGEST_SIDE)
    if layers not in (None, 1) and (name == "mixed" or not model.meanfield.layered):
        layered = listed((each.name for each in MODELS.values() if each.meanfield.layered), "and")
        raise InputError(
            f"--layers is for the simple and pair theories of {layered}, not {model.name} {name}; "
            "in a model file, all neighbours must lie in the next diagonal"
        )


def _write_profile(path: Path, theory: Stepper, name: str) -> None:
    """Write each layer's densities as they are now."""
    densities = (
        theory.cells[:, 0] if theory.model.meanfield.layered and name != "mixed" else lattice_profile(theory)
    )
    write_csv(path, heading("layer", theory.species), csv_rows(range(densities.shape[1]), densities.T))


def _in_words(point: FixedPoint, species: tuple[str, ...]) -> str:
    pairs = zip(species, point.densities, strict=True)
    densities = ", ".join(f"{name} {typeable(density, 6)}" for name, density in pairs)
    return f"{densities}; {point.verdict}"


def _say_fixed_points(name: str, theory: Stepper) -> None:
    """Report the fixed point at which all species are alive, and then every one."""
    equilibria = find_equilibria(name, theory.model, theory.params, theory.densities.tolist())
    shared = equilibria.coexistence
    if shared is not None:
        size = typeable(abs(shared.eigenvalue), 6)
        say(f"fixed point: {_in_words(shared, theory.species)} (largest eigenvalue {size} in size)")
    elif not any(min(continuum.example) > 0 for continuum in equilibria.continua):
        say("no fixed point found with all species alive")
    if equilibria.points:
        say("all fixed points:")
    for point in equilibria.points:
        period = "" if point.period is None else f", period {typeable(point.period, 6)}"
        say(f"  {_in_words(point, theory.species)} (growth {typeable(point.growth, 6)}{period})")
    for continuum in equilibria.continua:
        say(continuum.words(theory.species))
    for caution in cautions([equilibria]):
        say(caution)


@click.command("meanfield")
@options.target()
@click.option(
    "--steps", type=options.COUNT, metavar="N", help="How many steps. Needed unless --rest is given."
)
@click.option("--theory", default="", metavar="simple|pair|mixed", help="Default: the model's first.")
@options.size
@options.seed
@options.changes
@options.maps
@ramp_option
@click.option(
    "--layers", type=options.COUNT, metavar="N", help="Follow N diagonals, starting from two unequal halves."
)
@click.option(
    "--profile",
    "profiles",
    type=options.FILE,
    multiple=True,
    metavar="FILE",
    help="Write each layer's densities at the last step. May be repeated.",
)
@click.option("--rest", is_flag=True, help="Also list the fixed points, and whether each is stable.")
@options.outputs(".csv")
@figure_option
def meanfield_command(
    target: str,
    steps: int | None,
    theory: str,
    size: str | None,
    seed: int | None,
    changes: tuple[str, ...],
    maps: tuple[str, ...],
    ramps: tuple[str, ...],
    layers: int | None,
    profiles: tuple[str, ...],
    outputs: tuple[str, ...],
    figures: tuple[str, ...],
    rest: bool,
) -> int:
    """Iterate a mean-field theory."""
    if steps is None and (not rest or outputs or ramps or profiles or figures):
        raise click.UsageError("Missing option '--steps'.")
    _, save = open_target(target, maps)
    name = check_theory(save.model, theory or save.model.meanfield.theories[0])
    if rest:
        check_can_rest(name, save.model)
    count = whole("--steps", steps or 0, 0, LAST_TIME - save.time)
    _check_layers(name, save.model, layers)
    # A theory that needs no lattice would let a mistake in these pass.
    seed = check_seed(save.seed if seed is None else seed)
    if size is not None:
        check_size(size)
    paths = read_outputs(outputs, [".csv"])
    profile_paths = distinct_paths(profiles)
    for path in profile_paths:
        if path != STANDARD_OUTPUT:
            check_writable(path)
    figure_paths = read_figure_paths(figures, paths)
    given = read_changes(changes, save)
    if save.snapshot:
        warn_of_unused_start(save, given)
    with saying_if_slow("Preparing the lattice"):
        run = from_save(name, save, size, seed, given, layers)
    begin_ramps(run, ramps, count)
    start = run.snapshot(with_history=False) if figure_paths else None
    if count:
        # Before signals are held, so that Ctrl+C need not wait for the compiler.
        run.warm_up()

    with held(*STOPPING) as heard:
        recording = Recording(run, heard)
        for _ in recording.legs(count, count, list(paths), more_to_write=bool(profiles or figures)):
            pass
        for path in profile_paths:
            with recording.guard.writing(path):
                _write_profile(path, run, name)
        if start:
            for path in figure_paths:
                with recording.guard.writing(path):
                    protect(path)
                    save_figure(path, figure_of_theory(name, run, start, is_random=save.snapshot is None))
    if steps is not None:
        is_random = name == "mixed" or not run.model.lattice.counts_cells
        chance = f", seed {seed}" if is_random else ""
        say(f"{run.model.name}, {name} theory{chance}, time {run.time}: {densities_in_words(run)}")
    if rest and not heard:
        _say_fixed_points(name, run)
    return recording.status
