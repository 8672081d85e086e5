"""The table of commands. A command's module is loaded only when it is chosen, so that help is quick."""

import os
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path

import click
from click.shell_completion import CompletionItem

from tui_ppca.cli import options
from tui_ppca.cli.app import app
from tui_ppca.cli.repeats import warn_of_repeats
from tui_ppca.engine.machine import check_compiler
from tui_ppca.version import VERSION

# The command NAME is `NAME_command` in the module `NAME`. Its docstring is its help.
SUMMARIES = {
    "equilibria": "List every fixed point of a theory, and its stability.",
    "fit": "Fit Lotka-Volterra to a table of populations.",
    "info": "Describe a model, model file, preset or save.",
    "list": "List the lessons, models, presets, saves and themes.",
    "meanfield": "Iterate a mean-field theory.",
    "new": "Write a commented model file to start from.",
    "paths": "Print the folders of saves, models, themes and settings.",
    "reproduce": "Check the claims of the papers.",
    "run": "Run a model without a screen.",
    "sweep": "Run a grid or a table of parameter values.",
    "threshold": "Find where a species dies out, on the lattice and in theory.",
}
_NEED_NO_COMPILER = ("list", "paths", "new")
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")


def _is_target(word: str) -> bool:
    """Return whether a word names a file, a model, a preset or a save."""
    return os.path.exists(word) or word in options.target_names()


class _Commands(click.Group):
    """A group that loads its commands on demand, and starts the app when no command is named."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUMMARIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name == "app":
            return app
        if cmd_name not in SUMMARIES:
            return None
        module = import_module(f"tui_ppca.cli.{cmd_name}")
        command: click.Command = getattr(module, f"{cmd_name}_command")
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            warn_of_repeats(command, arguments)
        return name, command, arguments

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args:
            return super().parse_args(ctx, [] if ctx.resilient_parsing else ["app"])
        first = args[0]
        if first in (*SUMMARIES, "app", "-h", "--help", "--version"):
            return super().parse_args(ctx, args)
        if not ctx.resilient_parsing:
            if first == "help" and not _is_target(first):
                return self.parse_args(ctx, [*args[1:2], "--help"])
            self._refuse_misspelt_command(ctx, first)
        return super().parse_args(ctx, ["app", *args])

    def _refuse_misspelt_command(self, ctx: click.Context, first: str) -> None:
        """Fail if the first word is a misspelt command, or a table of data where a model belongs."""
        if Path(first).suffix.lower() in _TABLE_SUFFIXES:
            ctx.fail(
                f"{first} is a table, not a model or a save; fit it with `ppca fit {first}`, "
                f"or show it beside a run with `ppca --data {first}`"
            )
        nearest = get_close_matches(first[:20], SUMMARIES, n=1, cutoff=0.8)
        if nearest and not _is_target(first):
            ctx.fail(f"unknown command {first!r} (did you mean {nearest[0]}?)")

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        parameters = (*app.params, *self.get_params(ctx))
        records = [each.get_help_record(ctx) for each in parameters if isinstance(each, click.Option)]
        with formatter.section("Options"):
            formatter.write_dl([record for record in records if record])
        with formatter.section("Commands"):
            formatter.write_dl(list(SUMMARIES.items()))

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        if incomplete.startswith("-"):
            return app.shell_complete(click.Context(app), incomplete)
        names = [name for name in SUMMARIES if name.startswith(incomplete)]
        commands = [CompletionItem(name, help=SUMMARIES[name]) for name in names]
        return commands + options.targets(ctx, None, incomplete)


@click.group(
    cls=_Commands,
    subcommand_metavar="[TARGET] | COMMAND ...",
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(VERSION, message="ppca %(version)s")
def ppca() -> None:
    """A terminal laboratory for predator-prey probabilistic cellular automata.

    With no command, watch and steer a lattice live. TARGET is a model, a model file, a preset or a save.
    """
    if click.get_current_context().invoked_subcommand not in _NEED_NO_COMPILER:
        check_compiler()
