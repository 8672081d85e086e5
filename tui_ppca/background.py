"""The one way to work on another thread. It loses no error.

| The work raises | It is awaited | It is not |
|---|---|---|
| `Cancelled` | Its future has it | It is dropped |
| One of `USER_ERRORS` | Its future has it | It is reported |
| Anything else, which is a fault of ours | Its future has it, and it is reported | It is reported |

A fault is reported even if the work is awaited, since whoever began it may no longer want the result.
Reports go to `threading.excepthook`, where the app listens. Elsewhere that prints the traceback.
"""

import errno
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from tui_ppca.errors import USER_ERRORS, Cancelled

Result = TypeVar("Result")


def report(error: BaseException) -> None:
    """Pass on an error that nobody is waiting for, without ending this thread."""
    details = (type(error), error, error.__traceback__, threading.current_thread())
    threading.excepthook(threading.ExceptHookArgs(details))


def fulfil(future: Future[Result], work: Callable[[], Result], awaited: bool) -> None:
    """Do some work on this thread, and give its result or its error to a future that is running."""
    try:
        result = work()
    except BaseException as error:
        is_for_the_caller = awaited and isinstance(error, USER_ERRORS)
        if not is_for_the_caller and not isinstance(error, Cancelled):
            report(error)
        future.set_exception(error)
    else:
        future.set_result(result)


def start(name: str, work: Callable[[], Result], awaited: bool = False) -> Future[Result]:
    """Begin some work on a thread of its own, which does not keep the program from ending.

    `awaited` says that the caller will take the future's result, and deal with any error of the user's.
    """
    future: Future[Result] = Future()
    future.set_running_or_notify_cancel()
    thread = threading.Thread(target=fulfil, args=(future, work, awaited), name=name, daemon=True)
    try:
        thread.start()
    except RuntimeError:
        raise OSError(errno.EAGAIN, "this machine allows no more threads; see `ulimit -u`") from None
    return future
