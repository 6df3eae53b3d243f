"""A Numba type for sixteen doubles that are worked on together.

Numba does not vectorise loops over lanes reliably, so the type maps straight to an LLVM vector,
which becomes two AVX-512 registers, four of AVX2 or eight of SSE2 or NEON. With fewer lanes, more
of the time goes on following indices. Operations are neither fused nor reordered, so every
processor gives the same bits.

A `Vector` has arithmetic and comparisons, with numbers too. A comparison gives a mask, which has
`&`, `|` and `~`. Indexing `Vectors` reads or writes a whole vector, with no check of the index.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from solvers.arrays import Floats

LANES = 16

Vector: TypeAlias = Any
Vectors: TypeAlias = Any
Mask: TypeAlias = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)


class _Native(types.Type):
    def __init__(self, name: str, llvm: ir.Type) -> None:
        super().__init__(name)
        self.llvm = llvm


@register_model(_Native)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Native) -> None:
        super().__init__(manager, kind, kind.llvm)


VECTOR, _mask = _Native("Vector", _DOUBLES), _Native("Mask", _BITS)
_vectors = _Native("Vectors", _DOUBLES.as_pointer())


def aligned(count: int) -> Floats:
    """`(count, LANES)`, not yet filled, with each row at the start of a cache line."""
    space = np.empty((count + 1) * LANES)
    first = space.__array_interface__["data"][0] // -8 % LANES
    return space[first : first + count * LANES].reshape(count, LANES)


def _widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _Native):
        return value
    number, lane = context.cast(builder, value, kind, types.float64), ir.IntType(32)
    first = builder.insert_element(_DOUBLES(None), number, lane(0))
    return builder.shuffle_vector(first, first, ir.VectorType(lane, LANES)(None))


def _lowered(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code generation that calls `emit(builder, *arguments)`, with numbers made into vectors."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widened(context, builder, *pair) for pair in pairs))

    return generate


def _typed(function: Any, rule: Callable[..., Any]) -> None:
    """Tell Numba the result's type. Unlike `overload`, this compiles nothing for each use."""

    class Template(AbstractTemplate):
        def generic(self, arguments: Any, _: Any) -> Any:
            kinds = [types.unliteral(kind) for kind in arguments]
            result = rule(*kinds)
            return result and result(*kinds)

    infer_global(function)(Template)


def _operator(function: Any, emit: Callable[..., Any], takes: Any, gives: Any) -> None:
    _typed(function, lambda *kinds: gives if takes in kinds else None)
    for kinds in (_Native,), (_Native, _Native), (_Native, types.Number), (types.Number, _Native):
        lower_builtin(function, *kinds)(_lowered(emit))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


def _absolute(builder: Any, value: Any) -> Any:
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
    name = f"llvm.fabs.v{LANES}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])


for _name, _emit in ("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv"):
    for _prefix in "", "i":
        _operator(getattr(operator, _prefix + _name), getattr(ir.IRBuilder, _emit), VECTOR, VECTOR)
for _name, _symbol in ("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="):
    _operator(getattr(operator, _name), _comparison(_symbol), VECTOR, _mask)
_operator(operator.neg, ir.IRBuilder.fneg, VECTOR, VECTOR)
_operator(abs, _absolute, VECTOR, VECTOR)
_operator(operator.and_, ir.IRBuilder.and_, _mask, _mask)
_operator(operator.or_, ir.IRBuilder.or_, _mask, _mask)
_operator(operator.invert, ir.IRBuilder.not_, _mask, _mask)
_typed(operator.getitem, lambda array, _: VECTOR if array == _vectors else None)
_typed(operator.setitem, lambda array, *_: types.none if array == _vectors else None)


def _element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(values[0], [index])


@lower_builtin(operator.getitem, _Native, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_element(context, builder, signature, values), align=8 * LANES)


@lower_builtin(operator.setitem, _Native, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = _widened(context, builder, values[2], signature.args[2])
    builder.store(value, _element(context, builder, signature, values), align=8 * LANES)
    return context.get_dummy_value()


@intrinsic
def every(_: Any, number: Any) -> Any:
    """The number in every lane."""
    return VECTOR(number), _lowered(lambda _, value: value)


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    return VECTOR(mask, yes, no), _lowered(ir.IRBuilder.select)


@intrinsic
def least(_: Any, new: Any, old: Any) -> Any:
    """The smaller in each lane, and `old` where `new` is NaN."""
    return VECTOR(new, old), _lowered(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))


@intrinsic
def most(_: Any, new: Any, old: Any) -> Any:
    """The larger in each lane, and `old` where `new` is NaN."""
    return VECTOR(new, old), _lowered(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))


@intrinsic
def anywhere(_: Any, mask: Any) -> Any:
    def emit(builder: Any, bits: Any) -> Any:
        whole = ir.IntType(LANES)
        return builder.icmp_unsigned("!=", builder.bitcast(bits, whole), whole(0))

    return types.boolean(mask), _lowered(emit)


@intrinsic
def numbers_of(_: Any, vectors: Any) -> Any:
    """The same memory as single numbers: lane `k` of vector `i` is at `i * LANES + k`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(vectors), generate


def _pointer_type(array: Any) -> Any:
    return _vectors if array.ndim == 2 else types.CPointer(array.dtype)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(data, context.get_value_type(_pointer_type(kind)))


@intrinsic
def pointer(_: Any, array: Any) -> Any:
    """`Vectors` for an array from `aligned`, and a plain pointer for one of a single axis."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _data(context, builder, array, values[0])

    return _pointer_type(array)(array), generate


@intrinsic
def carve(_: Any, fields: Any, array: Any, starts: Any) -> Any:
    """The named tuple `fields`, of pointers to `array[starts[0]]`, `array[starts[1]]` and so on.

    Pointers cost far less than arrays, both to pass and to compile.
    """
    count = len(fields.instance_class._fields)
    result = types.NamedUniTuple(_pointer_type(array), count, fields.instance_class)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = _data(context, builder, array, values[1])
        first = _data(context, builder, starts, values[2])
        offsets = [builder.load(builder.gep(first, [ir.IntType(32)(k)])) for k in range(count)]
        return context.make_tuple(builder, result, [builder.gep(data, [k]) for k in offsets])

    return result(fields, array, starts), generate
