"""The commands and their options. Each hands over to the module that does the work."""

import os
from collections.abc import Callable
from difflib import get_close_matches
from typing import Any

import click
from click.shell_completion import CompletionItem

from tui_ppca import __version__

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
FILE = click.Path(readable=False)


class _Commands(click.Group):
    """With no command named, the app starts."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and not ctx.resilient_parsing and not os.path.exists(args[0]):
            for command in set(get_close_matches(args[0][:20], self.commands, 1, 0.8)) - {args[0], "app"}:
                if args[0] not in _target_names():
                    ctx.fail(f"unknown command {args[0]!r} (did you mean {command}?)")
        named = args and args[0] in (*self.commands, "-h", "--help", "--version")
        return super().parse_args(
            ctx, args if named or (ctx.resilient_parsing and not args) else ["app", *args]
        )

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in (*app.params, *self.get_params(ctx)) if isinstance(each, click.Option)]
        with formatter.section("Options"):
            formatter.write_dl([record for option in options if (record := option.get_help_record(ctx))])
        self.format_commands(ctx, formatter)

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        if incomplete.startswith("-"):
            return app.shell_complete(click.Context(app), incomplete)
        return super().shell_complete(ctx, incomplete) + _targets(ctx, None, incomplete)


def _target_names() -> list[str]:
    from tui_ppca.files import folders
    from tui_ppca.models import MODELS

    files = folders.toml_files(folders.shipped("saves")) + folders.toml_files(folders.saves())
    return [*MODELS, *(path.stem for path in files)]


def _targets(ctx: click.Context, parameter: click.Parameter | None, typed: str) -> list[CompletionItem]:
    names = [name for name in _target_names() if name.startswith(typed)]
    return [CompletionItem(name) for name in names] or [CompletionItem(typed, type="file")]


def _target(required: bool = True) -> Decorator:
    return click.argument("target", required=required, shell_complete=_targets)


def _outputs(formats: str) -> Decorator:
    explained = f"Write {formats}; - is CSV on standard output. May be repeated."
    return click.option("-o", "--output", "outputs", type=FILE, multiple=True, metavar="FILE", help=explained)


_size = click.option("--size", metavar="WxH", help="Width and height of the lattice.")
_seed = click.option("--seed", type=int, metavar="N", help="The same seed gives the same run.")
_set = click.option(
    "--set", "changes", multiple=True, metavar="KEY=VALUE", help="Set a parameter. May be repeated."
)
_cells = click.option("--cells", type=FILE, metavar="FILE", help="Start from a .npy or .rle file.")
_steps = click.option("--steps", type=int, required=True, metavar="N", help="How many steps.")
_theme = click.option("--theme", metavar="NAME", help="The colours; `ppca list` shows the themes.")


@click.group(
    cls=_Commands,
    subcommand_metavar="[TARGET] | COMMAND ...",
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, message="ppca %(version)s")
def ppca() -> None:
    """A terminal laboratory for predator-prey probabilistic cellular automata.

    With no command, watch and steer a lattice live. TARGET is a model, a preset or a save file.
    """


@ppca.command(hidden=True)
@_target(required=False)
@_size
@_seed
@_set
@_cells
@click.option("--data", type=FILE, metavar="FILE.csv", help="Show a table of populations beside the run.")
@click.option("--paused", is_flag=True, help="Start paused.")
@_theme
@click.option("--ascii", "ascii_only", is_flag=True, help="Draw with ASCII characters only.")
def app(**options: Any) -> int:
    """Watch and steer a lattice live."""
    from tui_ppca.cli.live import live

    return live(**options)


@ppca.command()
@_target()
@_steps
@_size
@_seed
@_set
@_cells
@click.option(
    "--threads", type=int, metavar="N", help="Default: all usable cores. Results do not depend on it."
)
@click.option("--every", type=int, default=1, metavar="N", help="Keep every Nth step in a CSV or GIF.")
@click.option("--counts", is_flag=True, help="Write numbers of cells instead of densities.")
@_theme
@_outputs(".csv, .toml, .png, .gif, .rle or .npy")
def run(**options: Any) -> int:
    """Run a model without a screen."""
    from tui_ppca.cli.running import run

    return run(**options)


@ppca.command()
@_target()
@_steps
@click.option("--theory", default="", metavar="simple|pair|mixed", help="Default: the model's first.")
@_size
@_seed
@_set
@click.option("--layers", type=int, metavar="N", help="Follow N diagonals, starting from two unequal halves.")
@click.option("--profile", type=FILE, metavar="FILE", help="Write each layer's densities at the last step.")
@_outputs(".csv")
def meanfield(**options: Any) -> int:
    """Iterate a mean-field theory."""
    from tui_ppca.cli.meanfield import meanfield

    return meanfield(**options)


@ppca.command()
@click.argument("file", type=FILE, metavar="FILE.csv")
@click.option("--prey", metavar="COLUMN", help="Default: by its name, or else the one that peaks first.")
@click.option("--predator", metavar="COLUMN", help="Default: likewise.")
@click.option(
    "--method", type=click.Choice(["equations", "map", "both"]), default="both", help="Default: both."
)
def fit(**options: Any) -> int:
    """Fit Lotka-Volterra to a table of populations."""
    from tui_ppca.cli.fitting import fit_table

    return fit_table(**options)


@ppca.command()
@_target()
@click.option(
    "--vary", multiple=True, required=True, metavar="KEY=FROM:TO:COUNT|KEY=V1,V2", help="May be repeated."
)
@_steps
@click.option("--burn-in", type=int, metavar="N", help="First steps left out of the means. Default: half.")
@click.option("--replicates", type=int, default=1, metavar="N", help="Runs at each point.")
@_size
@_seed
@_set
@click.option("--workers", type=int, metavar="N", help="Default: all usable cores.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster.")
@_theme
@_outputs(".csv or .png")
def sweep(**options: Any) -> int:
    """Run a grid of parameter values."""
    from tui_ppca.cli.sweeping import sweep

    return sweep(**options)


@ppca.command()
@click.option(
    "-o", "--output", "folder", type=FILE, metavar="FOLDER", help="Write figures, CSV and a report."
)
def reproduce(folder: str | None) -> int:
    """Check the claims of the papers."""
    from tui_ppca.cli.reproducing import reproduce

    return reproduce(folder)


@ppca.command("list")
def list_() -> None:
    """List the models, presets, saves and themes."""
    from tui_ppca.cli.listings import list_all

    list_all()


@ppca.command()
@_target()
@_set
def info(target: str, changes: tuple[str, ...]) -> None:
    """Describe a model, preset or save."""
    from tui_ppca.cli.listings import info

    info(target, changes)


@ppca.command()
def paths() -> None:
    """Print the folders of saves, themes and settings."""
    from tui_ppca.cli.listings import paths

    paths()
