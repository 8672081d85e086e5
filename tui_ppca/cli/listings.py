"""`ppca list`, `ppca info`, `ppca new` and `ppca paths`."""

import shlex
import sys
from collections.abc import Iterable
from pathlib import Path

from rich.table import Table
from rich.text import Text

from tui_ppca.cli.console import console_for, say
from tui_ppca.cli.inputs import read_changes
from tui_ppca.descriptions import describe, parameter_rows, rule_lines
from tui_ppca.drawing.themes import load_themes
from tui_ppca.errors import InputError, plain, quoted
from tui_ppca.files import folders
from tui_ppca.files.library import find_target, presets
from tui_ppca.files.model_files import own_models, read_model, write_model
from tui_ppca.files.saves import read_summary
from tui_ppca.models import EXAMPLES, MODELS


def _print_rows(title: str, rows: Iterable[tuple[str, ...]]) -> None:
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    for row in rows:
        table.add_row(*map(Text, (f"  {row[0]}", *row[1:])))
    if table.row_count:
        console_for(sys.stdout).print(Text(title, "bold"), table, "", sep="\n")


def _own_saves() -> Iterable[tuple[str, str]]:
    for path in folders.toml_files(folders.saves()):
        try:
            save = read_summary(path)
            yield plain(path.stem)[:40], f"{save.model.name} at time {save.time:,}. {plain(save.note)[:200]}"
        except InputError as error:
            yield plain(path.stem)[:40], f"Broken: {error}"


def _own_models() -> Iterable[tuple[str, str]]:
    for name, path in own_models().items():
        try:
            yield plain(name)[:40], read_model(path).about.summary[:200]
        except InputError as error:
            yield plain(name)[:40], f"Broken: {error}"


def list_all() -> None:
    _print_rows("Models", ((name, model.about.summary) for name, model in MODELS.items()))
    _print_rows("Example model files", ((name, model.about.summary) for name, model in EXAMPLES.items()))
    _print_rows("Your models", _own_models())
    _print_rows("Presets", ((name, save.model.name, save.note) for name, save in presets().items()))
    _print_rows("Your saves", _own_saves())
    themes, complaints = load_themes()
    _print_rows("Themes", [(", ".join(themes),)])
    for complaint in complaints:
        say(complaint)


def info(target: str, changes: tuple[str, ...]) -> None:
    name, save = find_target(target)
    save = save.with_changes(read_changes(changes))
    console_for(sys.stdout).print(
        *(Text(f"{paragraph}\n") for paragraph in describe(plain(name), save)), sep="\n"
    )
    if lines := rule_lines(save.model):
        console_for(sys.stdout).print(
            Text("Rules", "bold"), *(Text(f"  {line}") for line in lines), "", sep="\n"
        )
    _print_rows("Parameters", parameter_rows(save))


def new(file: str, original: str | None) -> None:
    path = Path(file)
    if not path.name:
        raise InputError(f"{quoted(file)} is not the name of a file")
    if path.suffix.lower() != ".toml":
        path = path.with_name(f"{path.name}.toml")
    model = None if original is None else find_target(original)[1].model
    if path.absolute().parent == folders.models():
        folders.models().mkdir(parents=True, exist_ok=True)
    write_model(path, model)
    shown = plain(shlex.quote(str(path)))
    say(f"Wrote {shown}. Watch it with `ppca {shown}`, and edit it as it runs.")


def paths() -> None:
    places = {
        "saves": folders.saves(),
        "autosaves": folders.autosaves(),
        "themes": folders.themes(),
        "settings": folders.settings(),
        "presets": folders.shipped("saves"),
        "models": folders.models(),
    }
    for name, path in places.items():
        print(f"{name:<10} {path}")
