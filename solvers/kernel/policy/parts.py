"""Reading, writing and turning the first few lanes of vectors.

The compiler drops the work on lanes that are never written, so these make narrower vectors.
"""

from itertools import product
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from solvers.kernel.lanes.vectors import LANES, VECTOR


def _picked(builder: Any, one: Any, other: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(one, other, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def _at(builder: Any, memory: Any, place: int, count: int) -> Any:
    """A pointer to `count` numbers, from that many past the start of `memory`."""
    numbers = builder.bitcast(memory, ir.DoubleType().as_pointer())
    first = builder.gep(numbers, [ir.IntType(32)(place)])
    return builder.bitcast(first, ir.VectorType(ir.DoubleType(), count).as_pointer())


@intrinsic(prefer_literal=True)
def read(_: Any, memory: Any, count: Any) -> Any:
    """A constant count of numbers as a vector, whose other lanes are zero."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        own = builder.load(_at(builder, values[0], 0, size := count.literal_value), align=8)
        return _picked(builder, own, own.type(None), [min(lane, size) for lane in range(LANES)])

    return VECTOR(memory, count), generate


@intrinsic(prefer_literal=True)
def narrowed(_: Any, vector: Any, count: Any) -> Any:
    """Zero beyond a constant count of lanes, so that a loop does not carry the others."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        lanes = [lane if lane < count.literal_value else LANES for lane in range(LANES)]
        return _picked(builder, values[0], values[0].type(None), lanes)

    return VECTOR(vector, count), generate


@intrinsic(prefer_literal=True)
def write(_: Any, memory: Any, count: Any, vector: Any) -> Any:
    """Store a constant count of lanes."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        own = _picked(builder, values[2], values[2], list(range(count.literal_value)))
        builder.store(own, _at(builder, values[0], 0, count.literal_value), align=8)
        return context.get_dummy_value()

    return types.none(memory, count, vector), generate


@intrinsic(prefer_literal=True)
def transpose(_: Any, source: Any, rows: Any, lanes: Any, target: Any) -> Any:
    """Turn a constant count of vectors and of their lanes, both rounded up to fours."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        for row, lane in product(*(range(0, own.literal_value, 4) for own in (rows, lanes))):
            places = (_at(builder, values[0], (row + k) * LANES + lane, 4) for k in range(4))
            a, b, c, d = (builder.load(place, align=8) for place in places)
            for k, pair in enumerate(([0, 4, 2, 6], [1, 5, 3, 7])):
                halves = _picked(builder, a, b, pair), _picked(builder, c, d, pair)
                for own, picks in (k, [0, 1, 4, 5]), (k + 2, [2, 3, 6, 7]):
                    place = _at(builder, values[3], (lane + own) * LANES + row, 4)
                    builder.store(_picked(builder, *halves, picks), place, align=8)
        return context.get_dummy_value()

    return types.none(source, rows, lanes, target), generate
