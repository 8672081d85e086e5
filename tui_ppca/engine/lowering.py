"""Compile `lanes` to LLVM vector instructions, which LLVM fits to whatever processor it runs on.

Left to vectorise a per-cell loop itself, numba widens bytes to 64 bits and gives up on most rules.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from tui_ppca.engine import lanes, splitmix
from tui_ppca.engine.lanes import WIDTH

_BYTE, _INDEX, _WORD = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_WINDOW_STRUCT = ir.LiteralStructType([_BYTE.as_pointer(), _WORD])


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"Lanes{bits}")


class WindowType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Window")


MASK, BYTES, WIDE, WINDOW = LanesType(1), LanesType(8), LanesType(16), WindowType()


def _vector(bits: int, length: int = WIDTH) -> Any:
    return ir.VectorType(ir.IntType(bits), length)


register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _vector(kind.bits)))
register_model(WindowType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _WINDOW_STRUCT))


def _resize(builder: Any, value: Any, bits: int) -> Any:
    """Convert lanes, or a number for every lane, to lanes of this many bits."""
    is_vector = isinstance(value.type, ir.VectorType)
    present = (value.type.element if is_vector else value.type).width
    target = _vector(bits) if is_vector else ir.IntType(bits)
    if present != bits:
        value = builder.zext(value, target) if present < bits else builder.trunc(value, target)
    return value if is_vector else _spread(builder, value, WIDTH)


def _spread(builder: Any, number: Any, length: int) -> Any:
    blank = ir.VectorType(number.type, length)(ir.Undefined)
    return builder.shuffle_vector(
        builder.insert_element(blank, number, _INDEX(0)), blank, _vector(32, length)(None)
    )


def _widest(*kinds: Any) -> int:
    return max(
        kind.bits if isinstance(kind, LanesType) else 1 if kind == types.boolean else 8 for kind in kinds
    )


def _define(function: Any, result: Any) -> Callable[[Callable[..., Any]], None]:
    """Register `emit(builder, *arguments)` as the code of a function with a fixed result type."""

    def register(emit: Callable[..., Any]) -> None:
        # numba reads the number of arguments off the typer, hence `wraps`.
        typer = functools.wraps(function)(lambda *kinds: result)
        type_callable(function)(lambda context: typer)
        lower_builtin(function, types.VarArg(types.Any))(
            lambda context, builder, signature, arguments: emit(builder, *arguments)
        )

    return register


def _define_operator(symbols: list[Any], emit: Callable[..., Any], least_bits: int, gives_mask: bool) -> None:
    def typer(left: Any, right: Any) -> Any:
        if isinstance(left, LanesType) or isinstance(right, LanesType):
            return MASK if gives_mask else LanesType(max(least_bits, _widest(left, right)))
        return None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = max(least_bits, _widest(*signature.args))
        return emit(builder, *(_resize(builder, value, bits) for value in arguments))

    for symbol in symbols:
        type_callable(symbol)(lambda context: typer)
        lower_builtin(symbol, LanesType, LanesType)(lower)
        for number in (types.Integer, types.Boolean):
            lower_builtin(symbol, LanesType, number)(lower)
            lower_builtin(symbol, number, LanesType)(lower)


def _divide(builder: Any, top: Any, bottom: Any) -> Any:
    # Processors divide only floats in bulk; with 16-bit operands the floor of that is exact.
    floats = ir.VectorType(ir.FloatType(), WIDTH)
    return builder.fptoui(builder.fdiv(builder.uitofp(top, floats), builder.uitofp(bottom, floats)), top.type)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.icmp_unsigned(sign, left, right)


for _name, _emit, _least_bits in [
    ("add", ir.IRBuilder.add, 8),
    ("sub", ir.IRBuilder.sub, 8),
    ("mul", ir.IRBuilder.mul, 8),
    ("floordiv", _divide, 8),
    ("lshift", ir.IRBuilder.shl, 8),
    ("rshift", ir.IRBuilder.lshr, 8),
    ("and", ir.IRBuilder.and_, 1),
    ("or", ir.IRBuilder.or_, 1),
    ("xor", ir.IRBuilder.xor, 1),
]:
    _define_operator(
        [getattr(operator, f"__{form}{_name}__") for form in ("", "i")], _emit, _least_bits, False
    )
for _name, _sign in {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define_operator([getattr(operator, _name)], _comparison(_sign), 1, True)

type_callable(operator.invert)(lambda context: lambda kind: kind if isinstance(kind, LanesType) else None)
lower_builtin(operator.invert, LanesType)(lambda context, builder, signature, values: builder.not_(values[0]))

type_callable(lanes.where)(
    lambda context: lambda mask, chosen, otherwise: LanesType(_widest(chosen, otherwise))
)


def _where(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    mask, *choices = arguments
    return builder.select(mask, *(_resize(builder, value, signature.return_type.bits) for value in choices))


lower_builtin(lanes.where, LanesType, types.Any, types.Any)(_where)

_define(lanes.wide, WIDE)(lambda builder, value: _resize(builder, value, 16))
_define(lanes.narrow, BYTES)(lambda builder, value: _resize(builder, value, 8))
_define(lanes.to_bits, types.uint64)(lambda builder, mask: builder.bitcast(mask, _WORD))
_define(lanes.from_bits, MASK)(lambda builder, word: builder.bitcast(word, _vector(1)))
_define(lanes.count_bits, types.int64)(lambda builder, word: builder.ctpop(word))
_define(lanes.lane, types.int64)(
    lambda builder, value, at: builder.zext(builder.extract_element(value, at), _WORD)
)


@_define(lanes.high_product, WIDE)
def _high_product(builder: Any, first: Any, second: Any) -> Any:
    product = builder.mul(_resize(builder, first, 32), _resize(builder, second, 32))
    return _resize(builder, builder.lshr(product, _resize(builder, _WORD(16), 32)), 16)


@_define(lanes.look_up, WIDE)
def _look_up(builder: Any, table: Any, index: Any, shift: Any) -> Any:
    found = None
    for position in range(table.type.count):
        entry = builder.lshr(builder.extract_value(table, position), shift)
        entry = builder.select(builder.icmp_unsigned(">", entry, _WORD(0xFFFF)), _WORD(0xFFFF), entry)
        entry = _resize(builder, entry, 16)
        matches = builder.icmp_unsigned("==", index, _resize(builder, _WORD(position), 8))
        found = entry if found is None else builder.select(matches, entry, found)
    return found


@_define(lanes.random_lanes, WIDE)
def _random_lanes(builder: Any, state: Any) -> Any:
    length = WIDTH // 4

    def each(number: Any) -> Any:
        return _spread(builder, _WORD(int(number)), length)

    strides = _vector(64, length)([index * int(splitmix.GAMMA) % 2**64 for index in range(length)])
    word = builder.add(_spread(builder, state, length), strides)
    for shift, factor in splitmix.ROUNDS:
        word = builder.mul(builder.xor(word, builder.lshr(word, each(shift))), each(factor))
    return builder.bitcast(builder.xor(word, builder.lshr(word, each(splitmix.LAST_SHIFT))), _vector(16))


def _window_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    buffer, offset, stride = arguments
    start = context.make_array(signature.args[0])(context, builder, buffer).data
    window = builder.insert_value(_WINDOW_STRUCT(ir.Undefined), builder.gep(start, [offset]), 0)
    return builder.insert_value(window, stride, 1)


type_callable(lanes.window_at)(lambda context: lambda buffer, offset, stride: WINDOW)
lower_builtin(lanes.window_at, types.Array, types.Integer, types.Integer)(_window_at)


def _address(builder: Any, window: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(builder.extract_value(window, 0), [offset]), _vector(8).as_pointer())


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    window, shift = arguments
    down, right = builder.extract_value(shift, 0), builder.extract_value(shift, 1)
    offset = builder.add(builder.mul(down, builder.extract_value(window, 1)), right)
    return builder.load(_address(builder, window, offset), align=1)


type_callable(operator.getitem)(lambda context: lambda window, shift: BYTES if window == WINDOW else None)
lower_builtin(operator.getitem, WindowType, types.BaseTuple)(_load)


@_define(lanes.store, types.int64)
def _store(builder: Any, window: Any, value: Any) -> Any:
    builder.store(value, _address(builder, window, _WORD(0)), align=1)
    return _WORD(0)


@_define(lanes.prefetch, types.int64)
def _prefetch(builder: Any, address: Any) -> Any:
    pointer, option = ir.IntType(8).as_pointer(), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [pointer, option, option, option])
    function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
    # For reading, into the second-level cache, as data.
    builder.call(function, [builder.inttoptr(address, pointer), option(0), option(2), option(1)])
    return _WORD(0)
