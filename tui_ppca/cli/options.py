"""Arguments and options that several commands take."""

from collections.abc import Callable
from typing import Any

import click
from click.shell_completion import CompletionItem

from tui_ppca import values
from tui_ppca.errors import InputError

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class _TypedValue(click.types.StringParamType):
    """A value that is read as people type it, such as 10k or 5%."""

    def __init__(self, read: Callable[[str], object]) -> None:
        self.name = read.__name__
        self._read = read

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return value
        try:
            return self._read(value)
        except InputError as error:
            self.fail(str(error), param, ctx)


class _FileName(click.Path):
    """The name of a file, which the shell can complete and in which `~` is the home folder."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if str(value).startswith("~"):
            return str(values.path(value))
        return value


COUNT = _TypedValue(values.count)
NUMBER = _TypedValue(values.number)
FILE = _FileName(readable=False)


def target_names() -> list[str]:
    """Return the names of the models, the presets, and the user's saves and model files."""
    from tui_ppca.files import folders
    from tui_ppca.models import EXAMPLES, MODELS

    places = (folders.shipped("saves"), folders.saves(), folders.models())
    files = [path for folder in places for path in folders.toml_files(folder)]
    return [*MODELS, *EXAMPLES, *(path.stem for path in files)]


def targets(ctx: click.Context, parameter: click.Parameter | None, typed: str) -> list[CompletionItem]:
    """Return the shell's completions of a target: the names that begin so, or else files."""
    names = [name for name in target_names() if name.startswith(typed)]
    return [CompletionItem(name) for name in names] or [CompletionItem(typed, type="file")]


def target(required: bool = True) -> Decorator:
    """Return the argument that names a model, a model file, a preset or a save."""
    return click.argument("target", required=required, type=FILE, shell_complete=targets)


def outputs(formats: str) -> Decorator:
    """Return the option that names output files of these formats."""
    explained = f"Write {formats}; - is CSV on standard output. May be repeated."
    return click.option("-o", "--output", "outputs", type=FILE, multiple=True, metavar="FILE", help=explained)


size = click.option("--size", metavar="WxH", help="Width and height of the lattice.")
seed = click.option("--seed", type=COUNT, metavar="N", help="The same seed gives the same run.")
changes = click.option(
    "--set", "changes", multiple=True, metavar="KEY=VALUE", help="Set a parameter. May be repeated."
)
cells = click.option(
    "--cells",
    type=FILE,
    metavar="FILE",
    help="Start from a grid of numbers, or an .asc, .npy, .rle, .png or .tif file.",
)
maps = click.option(
    "--map", "maps", multiple=True, metavar="NAME=FILE", help="Take a map from a raster. May be repeated."
)
steps = click.option("--steps", type=COUNT, required=True, metavar="N", help="How many steps.")
workers = click.option(
    "--workers", type=COUNT, metavar="N", help="Runs at a time. Default: all usable cores."
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS|FILE", help="Run on a Dask cluster: tcp://, tls:// or a scheduler file."
)
theme = click.option("--theme", metavar="NAME", help="The colours; `ppca list` shows the themes.")


def table_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options that settle how a table of field data is read."""
    options = (
        click.option(
            "--time", metavar="COLUMN", help="The table's time. Default: by its heading or its cells."
        ),
        click.option(
            "--where",
            multiple=True,
            metavar="COLUMN=VALUE",
            help="Read one run, site or sheet. May be repeated.",
        ),
        click.option(
            "--dates",
            type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False),
            help="The order of day, month and year, if the table leaves it open.",
        ),
        click.option(
            "--decimal",
            type=click.Choice(["point", "comma"], case_sensitive=False),
            help="The decimal mark, if the table leaves it open.",
        ),
    )
    for option in reversed(options):
        command = option(command)
    return command
