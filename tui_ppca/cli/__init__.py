"""The `ppca` command. Only click is loaded until a command has been chosen, so that help is quick."""

import io
import os
import sys

import click

from tui_ppca.cli.group import ppca
from tui_ppca.errors import InputError, explain, plain


def _complain(message: str, status: int) -> int:
    click.echo(f"ppca: {message}", err=True)
    return status


def _call(arguments: list[str] | None) -> int:
    try:
        return int(ppca.main(arguments, "ppca", standalone_mode=False) or 0)
    except click.ClickException as error:
        return _complain(plain(error.format_message())[:400], 2)
    except InputError as error:
        return _complain(str(error), 2)
    except click.Abort:
        return 130
    except (OSError, MemoryError) as error:
        return _complain(explain(error), 1)


def main(arguments: list[str] | None = None) -> None:
    # Linear algebra here is tiny, and a pool of its threads only slows the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    sys.exit(_call(arguments))
