"""`ppca meanfield`."""

import sys
from pathlib import Path

import click
import numpy as np

from tui_ppca.cli import options
from tui_ppca.cli.console import drop_standard_output, say
from tui_ppca.cli.inputs import STANDARD_OUTPUT, protect, read_changes, read_outputs
from tui_ppca.cli.recording import STOPPING, Recording, densities_in_words
from tui_ppca.errors import InputError, listed, whole
from tui_ppca.files.atomic import check_writable, replacing
from tui_ppca.files.histories import csv_rows, heading
from tui_ppca.files.library import find_target
from tui_ppca.models import MODELS
from tui_ppca.runs.run import Run
from tui_ppca.runs.signals import held
from tui_ppca.runs.snapshot import LAST_TIME, LONGEST_SIDE
from tui_ppca.runs.stepper import Stepper
from tui_ppca.theory import check_theory, from_densities, from_run
from tui_ppca.theory.layers import lattice_profile, two_halves
from tui_ppca.theory.stability import find_rest


def _start(name: str, run: Run, layers: int | None, random_start: bool) -> Stepper:
    model = run.model
    if layers not in (None, 1) and (name == "mixed" or not model.meanfield.layered):
        layered = listed((each.name for each in MODELS.values() if each.meanfield.layered), "and")
        raise InputError(
            f"--layers is for the simple and pair theories of {layered}, not {model.name} {name}; "
            "in a model file, all neighbours must lie in the next diagonal"
        )
    exact = model.lattice.start_densities(run.params) if random_start else None
    if name == "mixed" or (exact is None and layers is None):
        return from_run(name, run)
    densities = run.densities if exact is None else np.array(exact)
    count = 1 if layers is None else whole("--layers", layers, 1, LONGEST_SIDE)
    return from_densities(name, model, run.params, two_halves(densities, count), run.time)


def _profile(theory: Stepper, name: str) -> bytes:
    densities = lattice_profile(theory) if name == "mixed" else theory.cells[:, 0]
    return heading("layer", theory.species) + csv_rows(range(densities.shape[1]), densities.T)


def _print(text: bytes) -> None:
    try:
        sys.stdout.buffer.write(text)
        sys.stdout.flush()
    except OSError:
        drop_standard_output()
        raise


def _rest_in_words(name: str, theory: Stepper) -> str:
    if (rest := find_rest(name, theory.model, theory.params)) is None:
        return "no fixed point found with all species alive"
    densities = ", ".join(
        f"{name} {share:.6g}" for name, share in zip(theory.species, rest.densities, strict=True)
    )
    return f"fixed point: {densities}; {rest.verdict} (largest eigenvalue {abs(rest.eigenvalue):.6g} in size)"


@click.command("meanfield")
@options.target()
@options.steps
@click.option("--theory", default="", metavar="simple|pair|mixed", help="Default: the model's first.")
@options.size
@options.seed
@options.changes
@click.option(
    "--layers", type=options.COUNT, metavar="N", help="Follow N diagonals, starting from two unequal halves."
)
@click.option(
    "--profile", type=options.FILE, metavar="FILE", help="Write each layer's densities at the last step."
)
@click.option("--rest", is_flag=True, help="Also find the fixed point, and whether it is stable.")
@options.outputs(".csv")
def meanfield_command(
    target: str,
    steps: int,
    theory: str,
    size: str | None,
    seed: int | None,
    changes: tuple[str, ...],
    layers: int | None,
    profile: str | None,
    outputs: tuple[str, ...],
    rest: bool,
) -> int:
    """Iterate a mean-field theory."""
    _, save = find_target(target)
    name = check_theory(save.model, theory or save.model.meanfield.theories[0])
    if rest and name == "mixed":
        raise InputError("--rest is for the simple and pair theories; mixed is a lattice, and never rests")
    whole("--steps", steps, 0, LAST_TIME - save.time)
    paths = read_outputs(outputs, [".csv"])
    if profile is not None and Path(profile) != STANDARD_OUTPUT:
        check_writable(Path(profile))
    lattice = save.open(size, seed, read_changes(changes))
    run = _start(name, lattice, layers, save.snapshot is None)
    with held(*STOPPING) as heard:
        recording = Recording(run, heard)
        for _ in recording.legs(steps, steps, list(paths), more_to_write=profile is not None):
            pass
        with recording.attempt():
            if profile is not None and Path(profile) == STANDARD_OUTPUT:
                _print(_profile(run, name))
            elif profile is not None:
                protect(Path(profile), heading("layer", run.species))
                with replacing(Path(profile)) as file:
                    file.write(_profile(run, name))
    chance = f", seed {lattice.seed}" if name == "mixed" or not run.model.lattice.counts_cells else ""
    say(f"{run.model.name}, {name} theory{chance}, time {run.time}: {densities_in_words(run)}")
    if rest:
        say(_rest_in_words(name, run))
    return recording.status
