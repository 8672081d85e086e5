"""Compile traced code straight to machine code, for kernels that a user's file shapes.

numba takes seconds over a new function. LLVM alone takes about a tenth of one, so these need no disk cache.
"""

import ctypes
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from time import monotonic
from typing import Generic, TypeVar

from llvmlite import ir

from tui_ppca import background
from tui_ppca.engine import processor, tracing
from tui_ppca.engine.base import should_give_up
from tui_ppca.engine.lanes import Lanes
from tui_ppca.errors import Cancelled

Code = TypeVar("Code")

_LOOK_SECONDS = 0.05


class NativeFunction:
    """A function of so many int64 arguments, traced from `body`. Calling it releases the GIL.

    A kernel calls it by `jit.call_native`, with its `address`, which is good while this object lives.
    """

    def __init__(self, body: Callable[..., None], arguments: int) -> None:
        from llvmlite import binding

        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        triple = binding.get_process_triple()
        # These are how numba is told to compile for another processor.
        name = os.environ.get("NUMBA_CPU_NAME", binding.get_host_cpu_name())
        host_features = "" if name == "generic" else binding.get_host_cpu_features().flatten()
        features = os.environ.get("NUMBA_CPU_FEATURES", host_features)
        machine = binding.Target.from_triple(triple).create_target_machine(name, features, opt=2, jit=True)

        module = ir.Module()
        module.triple = triple
        module.data_layout = str(machine.target_data)
        target = processor.identify(triple, name, features)
        function = tracing.define(module, lambda *words: body(*map(Lanes, words)), arguments, target)

        # A context of its own keeps this apart from whatever numba is compiling on another thread.
        parsed = binding.parse_assembly(str(module), binding.create_context())
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.run(parsed, binding.create_pass_builder(machine, binding.create_pipeline_tuning_options()))
        self._code = binding.create_mcjit_compiler(parsed, machine)
        self._code.finalize_object()
        self.address: int = self._code.get_function_address(function.name)
        self._call = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * arguments)(self.address)

    def __call__(self, *words: int) -> None:
        self._call(*words)


class CompiledLater(Generic[Code]):
    """Code that is compiled when it is first needed, on another thread, so that the caller can give up."""

    def __init__(self, compile_code: Callable[[], Code]) -> None:
        self._compile_code = compile_code
        self._compiling: Future[Code] | None = None
        self._lock = threading.Lock()

    def __call__(self) -> Code:
        began = monotonic()
        with self._lock:
            if self._compiling is None:
                self._compiling = background.start("compile", self._compile_code, awaited=True)
        while not wait([self._compiling], _LOOK_SECONDS).done:
            if should_give_up(began):
                raise Cancelled
        return self._compiling.result()
