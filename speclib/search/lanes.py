"""Vectors of 64 numbers for kernels.

They are plain LLVM vectors, which the compiler splits into whatever registers the machine has:
SSE, AVX2, AVX-512 or NEON. Lanes hold unsigned bytes or 16-bit words, whose arithmetic wraps, or
32-bit floats. A comparison gives bytes of 255 or 0. A scalar operand stands for 64 copies.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import intrinsic, lower_builtin, models, register_model

WIDTH = 64

# For annotations: these values exist only inside compiled code.
Lanes = Any
# Takes an LLVM builder and operands, and gives the result.
_Emit = Callable[..., Any]


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


_BYTES, _WORDS, _FLOATS = (_LanesType(kind) for kind in (types.uint8, types.uint16, types.float32))
_I8, _I16, _I32 = (ir.VectorType(ir.IntType(bits), WIDTH) for bits in (8, 16, 32))
_F32 = ir.VectorType(ir.FloatType(), WIDTH)
_VECTORS = {_BYTES: _I8, _WORDS: _I16, _FLOATS: _F32}


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _VECTORS[kind])


register_model(_LanesType)(_LanesModel)


def _lanes_among(operands: Any) -> _LanesType | None:
    return next((each for each in operands if isinstance(each, _LanesType)), None)


def _generator(emit: _Emit, scalars_as: _LanesType | None = None) -> Any:
    """Make a code generator that turns scalar operands into lanes, and then emits."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _lanes_among((*signature.args, scalars_as))
        assert kind is not None
        operands = []
        for value, given in zip(values, signature.args, strict=True):
            if not isinstance(given, _LanesType):
                empty = _VECTORS[kind](ir.Undefined)
                scalar = context.cast(builder, value, given, kind.dtype)
                first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
                value = builder.shuffle_vector(first, empty, _I32(None))
            operands.append(value)
        return emit(builder, *operands)

    return generate


def _unary(emit: _Emit, result: Any) -> Any:
    return intrinsic(lambda context, value: (result(value), _generator(emit, result)))


def _binary(emit: _Emit) -> Any:
    return intrinsic(lambda context, a, b: (_lanes_among((a, b))(a, b), _generator(emit)))  # type: ignore[misc]


def _define(python_operator: Any, emit: _Emit, result: _LanesType | None = None) -> None:
    class Typing(templates.AbstractTemplate):  # type: ignore[misc]
        def generic(self, operands: Any, keywords: Any) -> Any:
            kind = _lanes_among(operands)
            return kind and (result or kind)(*operands)

    templates.infer_global(python_operator)(Typing)
    for left, right in ((_LanesType,) * 2, (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(python_operator, left, right)(_generator(emit))


def _arithmetic(name: str) -> _Emit:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        if left.type == _F32:
            return getattr(builder, f"f{name}")(left, right, flags=["contract"])
        return getattr(builder, name)(left, right)

    return emit


def _holds(builder: Any, relation: str, left: Any, right: Any) -> Any:
    compare = builder.fcmp_ordered if left.type == _F32 else builder.icmp_unsigned
    return compare(relation, left, right)


def _builtin(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}")
    return builder.call(function, values)


def _saturating(name: str) -> _Emit:
    return lambda b, x, y: _builtin(b, f"{name}.sat.v{WIDTH}{x.type.element}", x.type, x, y)


def _average(builder: Any, left: Any, right: Any) -> Any:
    total = builder.add(builder.zext(left, _I16), builder.zext(right, _I16))
    ones = _I16([1] * WIDTH)
    return builder.trunc(builder.lshr(builder.add(total, ones), ones), _I8)


def _is_set(builder: Any, mask: Any) -> Any:
    return builder.icmp_signed("<", mask, _I8(None))


for _operator, _emit in {
    operator.add: _arithmetic("add"),
    operator.iadd: _arithmetic("add"),
    operator.sub: _arithmetic("sub"),
    operator.isub: _arithmetic("sub"),
    operator.mul: _arithmetic("mul"),
    operator.truediv: _arithmetic("div"),
    operator.and_: ir.IRBuilder.and_,
    operator.or_: ir.IRBuilder.or_,
    operator.rshift: ir.IRBuilder.lshr,
    operator.xor: ir.IRBuilder.xor,
}.items():
    _define(_operator, _emit)
_define(operator.eq, lambda b, x, y: b.sext(_holds(b, "==", x, y), _I8), _BYTES)
_define(operator.ge, lambda b, x, y: b.sext(_holds(b, ">=", x, y), _I8), _BYTES)
_define(operator.gt, lambda b, x, y: b.sext(_holds(b, ">", x, y), _I8), _BYTES)

# Where the left operand is NaN, these give the right one.
minimum = _binary(lambda b, x, y: b.select(_holds(b, "<", x, y), x, y))
maximum = _binary(lambda b, x, y: b.select(_holds(b, ">", x, y), x, y))

add_saturating = _binary(_saturating("uadd"))
subtract_saturating = _binary(_saturating("usub"))
# Of two bytes, rounded up.
average = _binary(_average)
# Of a byte that is read as signed.
magnitude = _unary(lambda b, x: _builtin(b, f"abs.v{WIDTH}i8", _I8, x, ir.IntType(1)(0)), _BYTES)
bit_counts = _unary(lambda b, x: _builtin(b, f"ctpop.v{WIDTH}i8", _I8, x), _BYTES)

_select = _generator(lambda b, mask, chosen, other: b.select(_is_set(b, mask), chosen, other))
# Chooses between bytes.
where = intrinsic(lambda context, mask, chosen, other: (_BYTES(mask, chosen, other), _select))

byte_lanes = _unary(lambda b, x: x, _BYTES)
word_lanes = _unary(lambda b, x: x, _WORDS)
float_lanes = _unary(lambda b, x: x, _FLOATS)
to_words = _unary(lambda b, x: b.zext(x, _I16), _WORDS)
# Each byte as the low three exponent bits and the top five mantissa bits of a float.
tiny_floats = _unary(
    lambda b, x: b.bitcast(b.shl(b.zext(x, _I32), _I32([18] * WIDTH)), _F32), _FLOATS
)
to_floats = _unary(lambda b, x: b.sitofp(b.zext(x, _I32), _F32), _FLOATS)

largest = _unary(
    lambda b, x: _builtin(b, f"vector.reduce.fmax.v{WIDTH}f32", ir.FloatType(), x), types.float32
)
# A comparison's result as one integer, with lane 0 in the lowest bit.
mask_bits = _unary(lambda b, x: b.bitcast(_is_set(b, x), ir.IntType(WIDTH)), types.uint64)


def _of_bits(name: str, *further: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _builtin(builder, f"{name}.i64", ir.IntType(64), values[0], *further)

    return intrinsic(lambda context, bits: (types.int64(types.uint64), generate))


count_set_bits = _of_bits("ctpop")
lowest_set_bit = _of_bits("cttz", ir.IntType(1)(0))


def _address(context: Any, builder: Any, signature: Any, values: Any, checked: bool = True) -> Any:
    array, start = context.make_array(signature.args[0])(context, builder, values[0]), values[1]
    if checked and context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(WIDTH - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.gep(array.data, [start])


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer = _VECTORS[signature.return_type].as_pointer()
    address = _address(context, builder, signature, values)
    return builder.load(builder.bitcast(address, pointer), align=1)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature, values)
    builder.store(values[2], builder.bitcast(address, values[2].type.as_pointer()), align=1)
    return context.get_dummy_value()


def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature, values, checked=False)
    for_reading_into_all_caches = (ir.IntType(32)(number) for number in (0, 3, 1))
    address = builder.bitcast(address, cgutils.voidptr_t)
    _builtin(builder, "prefetch.p0", ir.VoidType(), address, *for_reading_into_all_caches)
    return context.get_dummy_value()


# These take a contiguous array and the position of lane 0. A prefetch may point anywhere.
load = intrinsic(lambda context, array, at: (_LanesType(array.dtype)(array, types.int64), _load))
store = intrinsic(lambda context, array, at, lanes: (types.void(array, types.int64, lanes), _store))
prefetch = intrinsic(lambda context, array, at: (types.void(array, types.int64), _prefetch))
