"""Compile on first call, so that a model's file can be imported without loading numba."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

from tui_ppca.engine import machine, processor, tracing
from tui_ppca.engine.lanes import Lanes

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without numba's reference counts.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
# What numba has yet to be told, each as a function of `numba.extending`.
_unregistered: list[Callable[[Any], object]] = []
_lock = threading.Lock()


def inlined(function: Function) -> Function:
    """Let kernels call this function."""
    _unregistered.append(lambda extending: extending.register_jitable(forceinline=True, **_OPTIONS)(function))
    return function


def inlined_as(kernel_version: Callable[..., Any]) -> Callable[[Function], Function]:
    """Let kernels call the decorated function, with `kernel_version` standing in for its body."""

    def decorate(function: Function) -> Function:
        def register(extending: Any) -> None:
            overload = extending.overload(function, jit_options=_OPTIONS, strict=False)
            overload(lambda *types: kernel_version)

        _unregistered.append(register)
        return function

    return decorate


def _callable_as(emit: Callable[[Any, Any, Any], None]) -> Callable[[Any], None]:
    """Return a function of one argument for kernels, whose code `emit(context, builder, value)` writes."""

    def function(argument: Any) -> None:
        raise TypeError("only a kernel can call this")

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        emit(context, builder, *arguments)
        return context.get_dummy_value()

    def register(extending: Any) -> None:
        from numba import types

        extending.type_callable(function)(lambda context: lambda argument: types.none)
        extending.lower_builtin(function, types.Any)(lower)

    _unregistered.append(register)
    return function


def traced(body: Callable[..., None]) -> Callable[[tuple[Any, ...]], None]:
    """Let kernels call a function written in `lanes`, with a tuple of its arguments, all int64."""

    def on_lanes(*words: Any) -> None:
        body(*map(Lanes, words))

    def emit(context: Any, builder: Any, packed: Any) -> None:
        words = [builder.extract_value(packed, index) for index in range(packed.type.count)]
        target = processor.identify(*context.codegen().magic_tuple())
        function = tracing.define(builder.module, on_lanes, len(words), target)
        function.linkage = "internal"
        builder.call(function, words)

    return _callable_as(emit)


def _call_at(context: Any, builder: Any, packed: Any) -> None:
    address, *words = (builder.extract_value(packed, index) for index in range(packed.type.count))
    tracing.call_at(builder, address, words)


# Lets kernels call `native` code, with a tuple of its address and its arguments, all int64.
call_native = _callable_as(_call_at)
prefetch = _callable_as(lambda context, builder, address: tracing.prefetch(builder, address))


class Kernel:
    """Runs a function compiled, and without the GIL. Closures of one function differ by `variant`."""

    def __init__(self, function: Callable[..., Any], variant: str = "") -> None:
        # numba names symbols and cache files after this.
        function.__qualname__ = f"{variant}_{function.__name__}"
        self._function = function
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: object) -> Any:
        compiled = self._compiled or self._compile()
        return compiled(*arguments)

    def _compile(self) -> Callable[..., Any]:
        """Hand the function to numba, which compiles it or loads it from the cache when it is called."""
        with _lock:
            if self._compiled is None:
                import numba
                from numba import extending

                from tui_ppca.engine import cache

                machine.check_compiler(bool(numba.config.DISABLE_JIT))
                while _unregistered:
                    register = _unregistered.pop()
                    register(extending)
                dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(self._function)
                cache.attach(dispatcher)
                self._compiled = dispatcher
            return self._compiled
