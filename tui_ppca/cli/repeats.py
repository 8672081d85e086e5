"""Warn of each value that is left out because its option was given again."""

from collections.abc import Sequence

import click

from tui_ppca.errors import listed, quoted

_WARNINGS = "ppca.repeats"


def warn_of_overridden(option: str, values: Sequence[str]) -> None:
    """Warn, on standard error, that only the last of an option's values counts, unless all are the same."""
    left_out = [value for value in dict.fromkeys(values) if value != values[-1]]
    if not left_out:
        return
    verb = "is" if len(left_out) == 1 else "are"
    warning = (
        f"{option} is given more than once; {quoted(values[-1])} counts, "
        f"and {listed(map(quoted, left_out), 'and')} {verb} left out"
    )
    warnings_given().append(warning)
    # The console is slow to import, and help does not need it.
    from tui_ppca.cli.console import say

    say(f"ppca: warning: {warning}")


def warnings_given() -> list[str]:
    """Return the warnings of this call of `ppca`, for the app to show once it has covered the terminal."""
    warnings: list[str] = click.get_current_context().meta.setdefault(_WARNINGS, [])
    return warnings


def warn_of_repeats(command: click.Command, arguments: Sequence[str]) -> None:
    """Warn of each option that takes one value, and that these arguments give several.

    click keeps only the last, so the arguments are also read by a copy of the command that keeps them all.
    """
    options = [each for each in command.params if isinstance(each, click.Option) and not each.is_flag]
    keeping_all = click.Command(
        command.name,
        params=[click.Option([*option.opts, str(option.name)], multiple=True) for option in options],
        add_help_option=False,
        context_settings={"ignore_unknown_options": True, "allow_extra_args": True},
    )
    given = keeping_all.make_context(command.name, list(arguments), resilient_parsing=True).params
    for option in options:
        if not option.multiple:
            warn_of_overridden(option.opts[-1], given[str(option.name)] or ())
