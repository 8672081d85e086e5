"""Arguments and options that several commands take."""

from collections.abc import Callable
from typing import Any

import click
from click.shell_completion import CompletionItem

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
FILE = click.Path(readable=False)


def target_names() -> list[str]:
    from tui_ppca.files import folders
    from tui_ppca.models import MODELS

    files = folders.toml_files(folders.shipped("saves")) + folders.toml_files(folders.saves())
    return [*MODELS, *(path.stem for path in files)]


def targets(ctx: click.Context, parameter: click.Parameter | None, typed: str) -> list[CompletionItem]:
    names = [name for name in target_names() if name.startswith(typed)]
    return [CompletionItem(name) for name in names] or [CompletionItem(typed, type="file")]


def target(required: bool = True) -> Decorator:
    return click.argument("target", required=required, shell_complete=targets)


def outputs(formats: str) -> Decorator:
    explained = f"Write {formats}; - is CSV on standard output. May be repeated."
    return click.option("-o", "--output", "outputs", type=FILE, multiple=True, metavar="FILE", help=explained)


size = click.option("--size", metavar="WxH", help="Width and height of the lattice.")
seed = click.option("--seed", type=int, metavar="N", help="The same seed gives the same run.")
changes = click.option(
    "--set", "changes", multiple=True, metavar="KEY=VALUE", help="Set a parameter. May be repeated."
)
cells = click.option("--cells", type=FILE, metavar="FILE", help="Start from a .npy or .rle file.")
steps = click.option("--steps", type=int, required=True, metavar="N", help="How many steps.")
theme = click.option("--theme", metavar="NAME", help="The colours; `ppca list` shows the themes.")
