"""Arguments and options that several commands take."""

from collections.abc import Callable
from typing import Any

import click
from click.shell_completion import CompletionItem

from tui_ppca import values
from tui_ppca.errors import InputError

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class _Typed(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    def __init__(self, read: Callable[[str], object]) -> None:
        self.name, self._read = read.__name__, read

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> object:
        try:
            return self._read(value) if isinstance(value, str) else value
        except InputError as error:
            self.fail(str(error), param, ctx)


class _File(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return str(values.path(value)) if str(value).startswith("~") else value


COUNT, NUMBER, FILE = _Typed(values.count), _Typed(values.number), _File(readable=False)


def target_names() -> list[str]:
    from tui_ppca.files import folders
    from tui_ppca.models import EXAMPLES, MODELS

    places = (folders.shipped("saves"), folders.saves(), folders.models())
    files = [path for folder in places for path in folders.toml_files(folder)]
    return [*MODELS, *EXAMPLES, *(path.stem for path in files)]


def targets(ctx: click.Context, parameter: click.Parameter | None, typed: str) -> list[CompletionItem]:
    names = [name for name in target_names() if name.startswith(typed)]
    return [CompletionItem(name) for name in names] or [CompletionItem(typed, type="file")]


def target(required: bool = True) -> Decorator:
    return click.argument("target", required=required, type=FILE, shell_complete=targets)


def outputs(formats: str) -> Decorator:
    explained = f"Write {formats}; - is CSV on standard output. May be repeated."
    return click.option("-o", "--output", "outputs", type=FILE, multiple=True, metavar="FILE", help=explained)


size = click.option("--size", metavar="WxH", help="Width and height of the lattice.")
seed = click.option("--seed", type=COUNT, metavar="N", help="The same seed gives the same run.")
changes = click.option(
    "--set", "changes", multiple=True, metavar="KEY=VALUE", help="Set a parameter. May be repeated."
)
cells = click.option("--cells", type=FILE, metavar="FILE", help="Start from a .npy or .rle file.")
steps = click.option("--steps", type=COUNT, required=True, metavar="N", help="How many steps.")
theme = click.option("--theme", metavar="NAME", help="The colours; `ppca list` shows the themes.")


def table_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Those that settle how a table is read."""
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
