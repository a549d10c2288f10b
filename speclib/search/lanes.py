"""Vectors of 64 numbers for kernels.

They are plain LLVM vectors, which the compiler splits into whatever registers the machine has:
SSE, AVX2, AVX-512 or NEON. Lanes hold bytes, whose arithmetic wraps, or 32-bit floats.
A comparison gives bytes of 255 or 0. A scalar operand stands for 64 copies of itself.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 64

# For annotations: these values exist only inside compiled code.
Lanes = Any


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


_BYTES, _FLOATS = _LanesType(types.uint8), _LanesType(types.float32)
_BYTE_VECTOR = ir.VectorType(ir.IntType(8), WIDTH)
_WORD_VECTOR = ir.VectorType(ir.IntType(32), WIDTH)
_FLOAT_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _BYTE_VECTOR if kind == _BYTES else _FLOAT_VECTOR)


register_model(_LanesType)(_LanesModel)


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: _LanesType) -> Any:
    if isinstance(given, _LanesType):
        return value
    empty = context.get_value_type(wanted)(ir.Undefined)
    scalar = context.cast(builder, value, given, wanted.dtype)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, _WORD_VECTOR(None))


def _operation(emit: Callable[..., Any], result: _LanesType | None = None) -> Any:
    """Make a function of two operands from `emit(builder, left, right)`."""

    def typer(typing_context: Any, left: Any, right: Any) -> Any:
        kind = left if isinstance(left, _LanesType) else right

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, signature.args, strict=True)
            return emit(builder, *(_as_lanes(context, builder, *pair, kind) for pair in pairs))

        return (result or kind)(left, right), generate

    return intrinsic(typer)


def _conversion(emit: Callable[..., Any], operand: _LanesType, result: Any) -> Any:
    """Make a function of one operand from `emit(builder, value)`."""

    def typer(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, _as_lanes(context, builder, values[0], value, operand))

        return result(value), generate

    return intrinsic(typer)


def _is_float(vector: Any) -> bool:
    return bool(vector.type == _FLOAT_VECTOR)


def _arithmetic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        if _is_float(left):
            return getattr(builder, f"f{name}")(left, right, flags=["contract"])
        return getattr(builder, name)(left, right)

    return emit


def _holds(builder: Any, relation: str, left: Any, right: Any) -> Any:
    compare = builder.fcmp_ordered if _is_float(left) else builder.icmp_unsigned
    return compare(relation, left, right)


def _comparison(relation: str) -> Any:
    return _operation(lambda b, x, y: b.sext(_holds(b, relation, x, y), _BYTE_VECTOR), _BYTES)


def _builtin(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _saturating(name: str) -> Any:
    full_name = f"llvm.{name}.sat.v{WIDTH}i8"
    return _operation(lambda b, x, y: _builtin(b, full_name, _BYTE_VECTOR, x, y))


def _is_set(builder: Any, mask: Any) -> Any:
    return builder.icmp_signed("<", mask, _BYTE_VECTOR(None))


def _overload(python_operator: Any, function: Any) -> None:
    def choose(left: Any, right: Any) -> Any:
        if isinstance(left, _LanesType) or isinstance(right, _LanesType):
            return lambda left, right: function(left, right)
        return None

    overload(python_operator, strict=False, jit_options={"forceinline": True, "_nrt": False})(
        choose
    )


for _operators, _function in (
    ((operator.add, operator.iadd), _operation(_arithmetic("add"))),
    ((operator.sub, operator.isub), _operation(_arithmetic("sub"))),
    ((operator.mul,), _operation(_arithmetic("mul"))),
    ((operator.truediv,), _operation(_arithmetic("div"))),
    ((operator.and_, operator.iand), _operation(lambda b, x, y: b.and_(x, y))),
    ((operator.or_,), _operation(lambda b, x, y: b.or_(x, y))),
    ((operator.rshift,), _operation(lambda b, x, y: b.lshr(x, y))),
    ((operator.ge,), _comparison(">=")),
    ((operator.gt,), _comparison(">")),
    ((operator.le,), _comparison("<=")),
):
    for _operator in _operators:
        _overload(_operator, _function)

# Where the left operand is NaN, these give the right one.
minimum = _operation(lambda b, x, y: b.select(_holds(b, "<", x, y), x, y))
maximum = _operation(lambda b, x, y: b.select(_holds(b, ">", x, y), x, y))

add_saturating = _saturating("uadd")
subtract_saturating = _saturating("usub")

byte_lanes = _conversion(lambda b, x: x, _BYTES, _BYTES)
float_lanes = _conversion(lambda b, x: x, _FLOATS, _FLOATS)
to_floats = _conversion(
    lambda b, x: b.sitofp(b.zext(x, _WORD_VECTOR), _FLOAT_VECTOR), _BYTES, _FLOATS
)
# The size of each byte, read as signed.
magnitude = _conversion(
    lambda b, x: _builtin(b, f"llvm.abs.v{WIDTH}i8", _BYTE_VECTOR, x, ir.IntType(1)(0)),
    _BYTES,
    _BYTES,
)
# Each byte as the low three exponent bits and the top five mantissa bits of a float.
tiny_floats = _conversion(
    lambda b, x: b.bitcast(
        b.shl(b.zext(x, _WORD_VECTOR), _WORD_VECTOR([18] * WIDTH)), _FLOAT_VECTOR
    ),
    _BYTES,
    _FLOATS,
)
largest = _conversion(
    lambda b, x: _builtin(b, f"llvm.vector.reduce.fmax.v{WIDTH}f32", ir.FloatType(), x),
    _FLOATS,
    types.float32,
)
# A comparison's result as a 64-bit integer, with lane 0 in the lowest bit.
mask_bits = _conversion(
    lambda b, x: b.bitcast(_is_set(b, x), ir.IntType(WIDTH)), _BYTES, types.uint64
)


def _bit_count(name: str, *further: Any) -> Any:
    def typer(typing_context: Any, bits: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _builtin(builder, f"llvm.{name}.i64", ir.IntType(64), values[0], *further)

        return types.int64(types.uint64), generate

    return intrinsic(typer)


count_set_bits = _bit_count("ctpop")
lowest_set_bit = _bit_count("cttz", ir.IntType(1)(0))


def _where(typing_context: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        other = _as_lanes(context, builder, values[2], otherwise, chosen)
        return builder.select(_is_set(builder, values[0]), values[1], other)

    return chosen(mask, chosen, otherwise), generate


def _address(context: Any, builder: Any, array_type: Any, array: Any, start: Any) -> Any:
    array = context.make_array(array_type)(context, builder, array)
    vector = context.get_value_type(_LanesType(array_type.dtype))
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(WIDTH - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [start]), vector.as_pointer())


def _load(typing_context: Any, array: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=1)

    return _LanesType(array.dtype)(array, types.int64), generate


def _store(typing_context: Any, array: Any, start: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=1)
        return context.get_dummy_value()

    return types.void(array, types.int64, _LanesType(array.dtype)), generate


where = intrinsic(_where)
# These take a contiguous array and the position of lane 0.
load = intrinsic(_load)
store = intrinsic(_store)
