"""Compile on first call, so that a model's file can be imported without loading numba."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without numba's reference counts.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_unregistered: list[Callable[..., Any]] = []
_lock = threading.Lock()


def inlined(function: Function) -> Function:
    """Let kernels call this function."""
    _unregistered.append(function)
    return function


class Kernel:
    """A compiled function that runs without the GIL. Closures of one function differ by `variant`."""

    def __init__(self, function: Callable[..., Any], variant: str = "") -> None:
        # numba names symbols and cache files after this.
        function.__qualname__ = f"{variant}_{function.__name__}"
        self._function = function
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: object) -> Any:
        return (self._compiled or self._compile())(*arguments)

    def _compile(self) -> Callable[..., Any]:
        with _lock:
            if self._compiled is None:
                import numba
                from numba.extending import register_jitable

                from tui_ppca.engine import cache, lowering  # noqa: F401  (teaches numba about lanes)

                while _unregistered:
                    register_jitable(forceinline=True, **_OPTIONS)(_unregistered.pop())
                dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(self._function)
                cache.attach(dispatcher)
                self._compiled = dispatcher
            return self._compiled
