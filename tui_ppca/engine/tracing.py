"""Turn a Python function into LLVM code by running it once, on values that record what is done to them.

Left to vectorise a per-cell loop itself, numba widens bytes to 64 bits and gives up on most rules. It also
compiles each helper apart, and again in each caller, where tracing costs nothing for a helper.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any

from llvmlite import ir

from tui_ppca.engine.processor import Processor

INDEX = ir.IntType(32)
WORD = ir.IntType(64)

_builder: ContextVar[Any] = ContextVar("builder")
_processor: ContextVar[Processor] = ContextVar("processor")


def builder() -> Any:
    """Return LLVM's instruction builder for the function that is being traced."""
    return _builder.get()


def processor() -> Processor:
    """Return the processor that the function is being traced for."""
    return _processor.get()


def signature(arguments: int) -> Any:
    """Return the type of a traced function that takes so many 64-bit words."""
    return ir.FunctionType(ir.VoidType(), [WORD] * arguments)


def define(module: Any, body: Callable[..., None], arguments: int, target: Processor) -> Any:
    """Trace `body` into a new function of the module, which takes so many 64-bit words."""
    function = ir.Function(module, signature(arguments), module.get_unique_name("traced"))
    # Its tables count as constant, which holds only within one call.
    function.attributes.add("noinline")
    builder_token = _builder.set(ir.IRBuilder(function.append_basic_block()))
    processor_token = _processor.set(target)
    try:
        body(*function.args)
        builder().ret_void()
    finally:
        _builder.reset(builder_token)
        _processor.reset(processor_token)
    return function


def call(name: str, result: Any, *arguments: Any) -> Any:
    """Call one of LLVM's intrinsics."""
    module = builder().module
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    intrinsic = module.globals.get(name) or ir.Function(module, kind, name)
    return builder().call(intrinsic, arguments)


def call_at(code: Any, address: Any, words: Sequence[Any]) -> None:
    """Call the traced function that has been compiled at an address."""
    code.call(code.inttoptr(address, signature(len(words)).as_pointer()), words)


def prefetch(code: Any, address: Any) -> None:
    """Ask for memory that will be needed soon. Any address is harmless."""
    pointer = ir.IntType(8).as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [pointer, INDEX, INDEX, INDEX])
    function = code.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
    # For reading, into the second-level cache, as data.
    code.call(function, [code.inttoptr(address, pointer), INDEX(0), INDEX(2), INDEX(1)])


def slot(kind: Any) -> Any:
    """Return a variable on the stack, which LLVM turns into registers where it can."""
    block = builder().block
    builder().position_at_start(builder().function.entry_basic_block)
    pointer = builder().alloca(kind)
    builder().position_at_end(block)
    return pointer


def unbranched(test: Any, chosen: Any, otherwise: Any) -> Any:
    """Return one of two values, and tell LLVM not to make a branch that would often be guessed wrong."""
    choice = builder().select(test, chosen, otherwise)
    choice.set_metadata("unpredictable", builder().module.add_metadata([]))
    return choice


def shuffled(first: Any, second: Any, order: Sequence[int]) -> Any:
    """Return the lanes at these places, of two vectors laid end to end."""
    return builder().shuffle_vector(first, second, ir.VectorType(INDEX, len(order))(list(order)))


@contextlib.contextmanager
def loop(start: Any, stop: Any, step: Any) -> Iterator[Any]:
    """Trace a counted loop, which LLVM leaves as it is: most are too short to gain by unrolling."""
    code = builder()
    before = code.block
    test = code.append_basic_block()
    body = code.append_basic_block()
    after = code.append_basic_block()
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
