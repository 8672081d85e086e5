"""Let a caller cut a long step short. An engine that is in one asks here from time to time."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_tests: ContextVar[tuple[Callable[[], object], ...]] = ContextVar("tests", default=())


@contextlib.contextmanager
def when(test: Callable[[], object]) -> Iterator[None]:
    """Give up any long step that this thread makes meanwhile, as soon as the test is true."""
    token = _tests.set((*_tests.get(), test))
    try:
        yield
    finally:
        _tests.reset(token)


def is_wanted() -> bool:
    """Return whether the step that this thread is making should be given up."""
    return any(test() for test in _tests.get())
