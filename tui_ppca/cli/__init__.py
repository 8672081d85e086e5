"""The `ppca` command. Only click is loaded until a command has been chosen, so that help is quick."""

import contextlib
import io
import os
import signal
import sys

import click

from tui_ppca.cli.group import ppca
from tui_ppca.errors import InputError, explain, plain

_BAD_INPUT = 2
_LONGEST_COMPLAINT = 400


def _complain(message: str) -> None:
    with contextlib.suppress(OSError):
        click.echo(f"ppca: {message}", err=True)


def _call(arguments: list[str] | None) -> int:
    """Run the command that the arguments name, and return its exit status."""
    try:
        status = int(ppca.main(arguments, "ppca", standalone_mode=False) or 0)
        if sys.stdout:
            sys.stdout.flush()
    except click.ClickException as error:
        _complain(plain(error.format_message())[:_LONGEST_COMPLAINT])
        return _BAD_INPUT
    except InputError as error:
        _complain(str(error))
        return _BAD_INPUT
    except (click.Abort, KeyboardInterrupt):
        return 128 + signal.SIGINT
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except (OSError, MemoryError) as error:
        _complain(explain(error))
        return 1
    return status


def _drop_unwritable_streams() -> None:
    """Discard text that could not be written, about which Python would complain again as it exits."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main(arguments: list[str] | None = None) -> None:
    """Run `ppca` and exit."""
    # Linear algebra here is tiny, and a pool of its threads only slows the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    status = _call(arguments)
    _drop_unwritable_streams()
    sys.exit(status)
