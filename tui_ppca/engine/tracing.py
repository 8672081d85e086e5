"""Turn a Python function into LLVM code by running it once, on values that write down what is done to them.

Left to vectorise a per-cell loop itself, numba widens bytes to 64 bits and gives up on most rules. It also
compiles each helper apart, and again in each caller, where tracing costs nothing for a helper.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any

from llvmlite import ir

from tui_ppca.engine.processor import Processor

INDEX, WORD = ir.IntType(32), ir.IntType(64)

_builder: ContextVar[Any] = ContextVar("builder")
_processor: ContextVar[Processor] = ContextVar("processor")


def builder() -> Any:
    return _builder.get()


def processor() -> Processor:
    return _processor.get()


def define(module: Any, body: Callable[..., None], arguments: int, target: Processor) -> Any:
    """Add a function of so many 64-bit words to the module."""
    function = ir.Function(
        module, ir.FunctionType(ir.VoidType(), [WORD] * arguments), module.get_unique_name("traced")
    )
    function.attributes.add("noinline")
    tokens = _builder.set(ir.IRBuilder(function.append_basic_block())), _processor.set(target)
    try:
        body(*function.args)
        builder().ret_void()
    finally:
        for token in tokens:
            token.var.reset(token)
    return function


def call(name: str, result: Any, *arguments: Any) -> Any:
    """Call one of LLVM's intrinsics."""
    module = builder().module
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder().call(module.globals.get(name) or ir.Function(module, kind, name), arguments)


def prefetch(code: Any, address: Any) -> None:
    """Ask for memory that will be needed soon. Any address is harmless."""
    pointer = ir.IntType(8).as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [pointer, INDEX, INDEX, INDEX])
    function = code.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
    # For reading, into the second-level cache, as data.
    code.call(function, [code.inttoptr(address, pointer), INDEX(0), INDEX(2), INDEX(1)])


def slot(kind: Any) -> Any:
    """Room on the stack, which LLVM turns into registers where it can."""
    block = builder().block
    builder().position_at_start(builder().function.entry_basic_block)
    pointer = builder().alloca(kind)
    builder().position_at_end(block)
    return pointer


def shuffled(first: Any, second: Any, order: Sequence[int]) -> Any:
    """The lanes at these places, of two vectors laid end to end."""
    return builder().shuffle_vector(first, second, ir.VectorType(INDEX, len(order))(list(order)))


@contextlib.contextmanager
def loop(start: Any, stop: Any, step: Any) -> Iterator[Any]:
    """A counted loop, which LLVM leaves as it is: most are too short to gain by unrolling."""
    code = builder()
    before, test, body, after = code.block, *(code.append_basic_block() for _ in range(3))
    code.branch(test)
    code.position_at_end(test)
    counter = code.phi(WORD)
    counter.add_incoming(start, before)
    code.cbranch(code.icmp_signed("<", counter, stop), body, after)
    code.position_at_end(body)
    yield counter
    counter.add_incoming(code.add(counter, step, flags=["nsw"]), code.block)
    hint = code.module.add_metadata(["llvm.loop.disable_nonforced"])
    # A loop's hints are a node that names itself first.
    hints = ir.MDValue(code.module, [hint], name=str(len(code.module.metadata)))
    hints.operands = (hints, hint)
    code.branch(test).set_metadata("llvm.loop", hints)
    code.position_at_end(after)
