"""The `if` and the `for` of traced code, which act as the lattice runs."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from tui_ppca.engine import tracing
from tui_ppca.engine.lanes import WIDTH, Lanes, Operand, scalar

# A loop of at most so many iterations, all known at compile time, is unrolled.
MOST_UNROLLED = 8


@contextlib.contextmanager
def when(condition: Operand, rarely: bool = False) -> Iterator[None]:
    """Run the body of the `with` only if a scalar, such as a setting, is not 0."""
    holds = scalar(condition) != 0
    with tracing.builder().if_then(holds.value, likely=False if rarely else None):
        yield


def either(condition: Operand, rarely: bool = False) -> Any:
    """Return a context of two others. The first runs its body if a scalar is not 0, and else the second."""
    holds = scalar(condition) != 0
    return tracing.builder().if_else(holds.value, likely=False if rarely else None)


def early_return() -> None:
    """Return from the traced function. This must be the last thing in a `when`."""
    tracing.builder().ret_void()


@contextlib.contextmanager
def skippable() -> Iterator[Callable[[], None]]:
    """Give the body of the `with` a function that skips the rest of it."""
    code = tracing.builder()
    end = code.append_basic_block()

    def skip() -> None:
        code.branch(end)
        code.position_at_end(code.append_basic_block())

    yield skip
    code.branch(end)
    code.position_at_end(end)


def repeat(stop: Operand, start: Operand = 0, step: Operand = 1) -> Iterator[Lanes]:
    """Loop over a range of scalars."""
    bounds = (start, stop, step)
    if all(isinstance(each, int) for each in bounds) and len(range(*bounds)) <= MOST_UNROLLED:
        yield from map(scalar, range(*bounds))
        return
    with tracing.loop(*(scalar(each).value for each in bounds)) as counter:
        yield Lanes(counter)


@contextlib.contextmanager
def as_long_as(condition: Callable[[], Lanes]) -> Iterator[None]:
    """Run the body of the `with` again and again, for as long as a scalar is not 0."""
    code = tracing.builder()
    test = code.append_basic_block()
    code.branch(test)
    code.position_at_end(test)
    with when(condition()):
        yield
        code.branch(test)


def each_lane(mask: Lanes) -> Iterator[Lanes]:
    """Loop over the lanes where the mask holds. This is slow, unless there are none."""
    with when(mask.any(), rarely=True):
        for at in repeat(WIDTH):
            with when(mask.lane(at)):
                yield at
