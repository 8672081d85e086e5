"""The commands and their options. Each hands over to the module that does the work."""

import os
from difflib import get_close_matches

import click
from click.shell_completion import CompletionItem

from tui_ppca import __version__
from tui_ppca.cli.commands import fit, listings, meanfield, reproduce, run, shared, sweep, threshold
from tui_ppca.cli.commands.app import app
from tui_ppca.engine.machine import check_compiler


class _Commands(click.Group):
    """With no command named, the app starts."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and not ctx.resilient_parsing and not os.path.exists(args[0]):
            for command in set(get_close_matches(args[0][:20], self.commands, 1, 0.8)) - {args[0], "app"}:
                if args[0] not in shared.target_names():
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
        return super().shell_complete(ctx, incomplete) + shared.targets(ctx, None, incomplete)


@click.group(
    cls=_Commands,
    commands=[
        app,
        run.run,
        meanfield.meanfield,
        fit.fit,
        sweep.sweep,
        threshold.threshold,
        reproduce.reproduce,
        listings.new,
        listings.list_,
        listings.info,
        listings.paths,
    ],
    subcommand_metavar="[TARGET] | COMMAND ...",
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, message="ppca %(version)s")
def ppca() -> None:
    """A terminal laboratory for predator-prey probabilistic cellular automata.

    With no command, watch and steer a lattice live. TARGET is a model, a model file, a preset or a save.
    """
    if click.get_current_context().invoked_subcommand not in ("list", "paths", "new"):
        check_compiler()
