"""Reach a Dask scheduler, by its address or its file."""

import contextlib
import json
import logging
import re
import time
import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tui_ppca import values
from tui_ppca.errors import InputError, explain, quoted

CONNECT_SECONDS = 5.0
# Dask's client asserts that the scheduler's greeting comes alone, but news of a worker can come with it.
_GREETING_RETRIES = 3


def _address_in(path: Path) -> str | None:
    """Return the address in a scheduler file, or None if it holds none yet."""
    with contextlib.suppress(FileNotFoundError, ValueError, LookupError, TypeError, RecursionError):
        if path.is_file():
            address = json.loads(path.read_bytes())["address"]
            if isinstance(address, str):
                return address
    return None


def _address(scheduler: str) -> str:
    """Return the scheduler's address, waiting for the file of one that is just starting."""
    path = values.path(scheduler)
    if "://" in scheduler or (re.fullmatch(r"[^/]*:\d+", scheduler) and not path.exists()):
        return scheduler
    deadline = time.monotonic() + CONNECT_SECONDS
    while time.monotonic() < deadline:
        address = _address_in(path)
        if address:
            return address
        time.sleep(0.1)
    fault = "names no scheduler" if path.exists() else "is neither an address nor a file"
    raise InputError(f"{quoted(scheduler)} {fault}; give tcp://HOST:PORT, or what --scheduler-file wrote")


def _client(address: str) -> Any:
    from distributed import Client

    class ClosingClient(Client):  # type: ignore[misc]
        """A client that closes itself if it cannot connect.

        Dask leaves that to the garbage collector, which may run while the next client holds the lock
        that closing needs, and then waits for ever.
        """

        def start(self, **options: Any) -> None:
            try:
                super().start(**options)
            except Exception:
                self.close()
                raise

    for _ in range(_GREETING_RETRIES):
        with contextlib.suppress(AssertionError):
            return ClosingClient(address, timeout=CONNECT_SECONDS, set_as_default=False)
    return ClosingClient(address, timeout=CONNECT_SECONDS, set_as_default=False)


def _unreachable(address: str, error: Exception) -> InputError:
    cause = explain(error)[:120]
    if isinstance(error, OSError) and "timed out" in str(error).lower():
        cause = f"no answer in {CONNECT_SECONDS:g} s"
    advice = "give tcp://HOST:PORT, or a scheduler file"
    if address.startswith("tls://"):
        advice = "check ca-file, client.cert and client.key in Dask's distributed.comm.tls settings"
    return InputError(f"cannot reach a Dask scheduler at {quoted(address)} ({cause}); {advice}")


@contextlib.contextmanager
def connect(scheduler: str) -> Iterator[Any]:
    """Give a Dask client of the scheduler with this address or file."""
    if find_spec("distributed") is None:
        raise InputError("--scheduler needs the cluster extra; run pip install '.[cluster]' in the checkout")
    address = _address(scheduler)
    with contextlib.ExitStack() as stack:
        # Dask logs a traceback for each failure that we report in a sentence.
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable(logging.ERROR)
        # A worker with another Dask is refused by name, and other packages may differ.
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Mismatched versions found")
        try:
            client = stack.enter_context(_client(address))
        except Exception as error:  # Dask raises many kinds for a bad address.
            raise _unreachable(address, error) from None
        yield client
