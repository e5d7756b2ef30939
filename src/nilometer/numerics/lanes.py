"""Eight doubles handled as one value inside a kernel.

LLVM maps them to whatever the processor has, from one AVX-512 register to four NEON ones. They
serve where its own vectoriser does badly: rows of a dozen numbers, and sums whose order must not
depend on the machine. `load` and `store` check no bounds, so rows are padded to whole lanes.

A pair has sixteen lanes. It serves a loop that would spend its time on loading numbers to multiply
by. The arithmetic, `store`, the reductions, `larger`, `select`, `slid` and `pushed` take pairs too.
"""

import operator
import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from nilometer.numerics.compile import inline, intrinsic, kernel
from nilometer.numerics.fields import array_of, field, item_pointer

WIDTH, PAIR = 8, 16
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_I32 = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, count: int) -> None:
        super().__init__(name=f"Lanes{count}")
        self.vector = ir.VectorType(ir.DoubleType(), count)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Lanes, (self.vector.count,)


_LANES, _PAIR = _Lanes(WIDTH), _Lanes(PAIR)


def _common(*kinds: Any) -> _Lanes | None:
    """The type of the lanes among these, if there are some and they agree."""
    found = {kind for kind in kinds if isinstance(kind, _Lanes)}
    return found.pop() if len(found) == 1 else None


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_I32, len(order))(order))


def in_every_lane(builder: Any, number: Any, vector: Any = _VECTOR) -> Any:
    """The LLVM vector of copies of a double."""
    single = builder.insert_element(ir.Constant(vector, None), number, _I32(0))
    return _shuffle(builder, single, single, [0] * vector.count)


def _as_lanes(context: Any, builder: Any, values: Any, kinds: Any, lanes: Any) -> list[Any]:
    """The values, with each number among them copied into all of these lanes."""
    return [
        value
        if kind == lanes
        else in_every_lane(builder, context.cast(builder, value, kind, types.float64), lanes.vector)
        for value, kind in zip(values, kinds, strict=True)
    ]


def _pointer(context: Any, builder: Any, signature: Any, values: Any, vector: Any) -> Any:
    """The address of `array[index]`, where these are the first two arguments."""
    array_type, index_type = signature.args[:2]
    if isinstance(index_type, types.BaseTuple):
        given = list(zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True))
    else:
        given = [(values[1], index_type)]
    index = [context.cast(builder, value, have, types.intp) for value, have in given]
    item = item_pointer(context, builder, array_type, values[0], index)
    return builder.bitcast(item, vector.as_pointer())


def _is_dense(array: Any) -> bool:
    return array.layout == "C" and array.dtype == types.float64


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = signature.return_type.vector
    return builder.load(_pointer(context, builder, signature, values, vector), align=8, typ=vector)


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    """The eight numbers that start at `array[index]`."""
    return (_LANES(array, index), _load) if _is_dense(array) else None


@intrinsic
def load_pair(typing_context: Any, array: Any, index: Any) -> Any:
    """The sixteen numbers that start at `array[index]`."""
    return (_PAIR(array, index), _load) if _is_dense(array) else None


@intrinsic
def store(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    """Write lanes, or eight copies of a number, from `array[index]` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (lanes,) = _as_lanes(context, builder, values[2:], [value], _common(value) or _LANES)
        builder.store(lanes, _pointer(context, builder, signature, values, lanes.type), align=8)
        return context.get_dummy_value()

    return (types.none(array, index, value), generate) if _is_dense(array) else None


@intrinsic
def gather(typing_context: Any, vector: Any, places: Any, j: Any) -> Any:
    """The numbers of the vector at `places[j : j + 8]`, which are unsigned and of 32 bits."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def item(which: int, index: Any) -> Any:
            return item_pointer(context, builder, signature.args[which], values[which], [index])

        lanes, word = ir.Constant(_VECTOR, None), values[2].type
        for k in range(0, WIDTH, 2):
            # Loads are what limits the speed, so one of them reads two places.
            pointer = builder.bitcast(item(1, builder.add(values[2], word(k))), word.as_pointer())
            pair = builder.load(pointer, align=4, typ=word)
            halves = builder.and_(pair, word(2**32 - 1)), builder.lshr(pair, word(32))
            for i, place in enumerate(halves if sys.byteorder == "little" else halves[::-1]):
                lanes = builder.insert_element(lanes, builder.load(item(0, place)), _I32(k + i))
        return lanes

    signature = _LANES(vector, places, types.intp)
    return (signature, generate) if places.dtype == types.uint32 else None


@intrinsic
def store_whole(typing_context: Any, vector: Any, j: Any, lanes: Any) -> Any:
    """Write the whole parts of lanes from 0 to 2³¹ into a vector of 32-bit numbers, from j on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = builder.fptosi(values[2], ir.VectorType(_I32, WIDTH))
        item = item_pointer(context, builder, signature.args[0], values[0], [values[1]])
        builder.store(whole, builder.bitcast(item, whole.type.as_pointer()), align=4)
        return context.get_dummy_value()

    signature = types.none(vector, types.intp, _LANES)
    return (signature, generate) if vector.dtype == types.uint32 else None


def _splat(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _as_lanes(context, builder, values, signature.args, signature.return_type)[0]


@intrinsic
def splat(typing_context: Any, number: Any) -> Any:
    """A number in every lane."""
    return _LANES(number), _splat


@intrinsic
def splat_pair(typing_context: Any, number: Any) -> Any:
    """A number in every lane of a pair."""
    return _PAIR(number), _splat


def _reduction(instruction: Any) -> Any:
    @intrinsic
    def apply(typing_context: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            value, count = values[0], lanes.vector.count
            for step in (8, 4, 2, 1)[count == WIDTH :]:
                partner = _shuffle(builder, value, value, [i ^ step for i in range(count)])
                value = instruction(builder, value, partner)
            return builder.extract_element(value, _I32(0))

        return types.float64(lanes), generate

    return apply


def _arithmetic(name: str) -> Any:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", b, a), b, a)


def _define(symbols: tuple[Any, ...], name: str) -> None:
    def typer(context: Any) -> Any:
        return lambda a, b: _common(a, b)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sides = _as_lanes(context, builder, values, signature.args, signature.return_type)
        return _arithmetic(name)(builder, *sides)

    for symbol in symbols:
        type_callable(symbol)(typer)
        for pair in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
            lower_builtin(symbol, *pair)(generate)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv, operator.itruediv), "fdiv")

total = _reduction(_arithmetic("fadd"))
largest = _reduction(_larger)


@intrinsic
def larger(typing_context: Any, left: Any, right: Any) -> Any:
    """The larger in each lane, where either side may be a number."""
    lanes = _common(left, right) or _LANES

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _larger(builder, *_as_lanes(context, builder, values, signature.args, lanes))

    return lanes(left, right), generate


@intrinsic
def running_total(typing_context: Any, lanes: Any) -> Any:
    """Each lane plus all those before it. They must be finite."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = values[0]
        for step in (1, 2, 4):
            # In each group of 2 · step lanes, the second half adds the total of the first.
            half = _shuffle(builder, value, value, [i & -2 * step | step - 1 for i in range(WIDTH)])
            is_second = _VECTOR([float(i & step > 0) for i in range(WIDTH)])
            added = _arithmetic("fmul")(builder, is_second, half)
            value = _arithmetic("fadd")(builder, value, added)
        return value

    return _LANES(lanes), generate


@intrinsic
def leading(typing_context: Any, lanes: Any) -> Any:
    """The first lane, as a number."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(values[0], _I32(0))

    return types.float64(lanes), generate


@intrinsic
def last(typing_context: Any, lanes: Any) -> Any:
    """The last lane, in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffle(builder, values[0], values[0], [WIDTH - 1] * WIDTH)

    return _LANES(lanes), generate


@intrinsic
def slid(typing_context: Any, lanes: Any, following: Any) -> Any:
    """The lanes from the second on, and then the first of the `following`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffle(builder, values[0], values[1], [*range(1, lanes.vector.count + 1)])

    return lanes(lanes, following), generate


@intrinsic
def pushed(typing_context: Any, preceding: Any, lanes: Any) -> Any:
    """The last of the `preceding` lanes, and then all the lanes but the last."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count = lanes.vector.count
        return _shuffle(builder, values[0], values[1], [*range(count - 1, 2 * count - 1)])

    return lanes(preceding, lanes), generate


@intrinsic
def select(typing_context: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes where `mask` is positive, and else `other`. Some may be numbers."""
    lanes = _common(mask, chosen, other) or _LANES

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask, *choices = _as_lanes(context, builder, values, signature.args, lanes)
        return builder.select(builder.fcmp_ordered(">", mask, lanes.vector(0.0)), *choices)

    return lanes(mask, chosen, other), generate


@intrinsic
def registers(typing_context: Any, items: Any) -> Any:
    """An empty matrix on the stack, with a pair of lanes for each item of a tuple.

    A tuple's length is part of its type. LLVM therefore unrolls the loops over these rows, and then
    keeps them in registers.
    """
    result = types.Array(types.float64, 2, "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        room = cgutils.alloca_once(builder, ir.ArrayType(_PAIR.vector, len(items)))
        data = builder.bitcast(room, ir.DoubleType().as_pointer())
        shape, strides = ([*map(cgutils.intp_t, a)] for a in ((len(items), PAIR), (8 * PAIR, 8)))
        nobody = context.get_constant_null(result)
        return array_of(context, builder, result, nobody, data, shape, strides)

    return result(items), generate


@intrinsic
def transpose_tile(typing_context: Any, source: Any, i: Any, j: Any, target: Any) -> Any:
    """Set `target[j:j+8, i:i+8]` to the transpose of `source[i:i+8, j:j+8]`.

    The target may have fewer rows.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def row(which: int, first: Any, second: Any, k: int) -> Any:
            array_type = signature.args[which]
            index = [builder.add(first, first.type(k)), second]
            item = item_pointer(context, builder, array_type, values[which], index)
            return builder.bitcast(item, _VECTOR.as_pointer())

        _, down, across, _ = values
        rows = [builder.load(row(0, down, across, k), align=8, typ=_VECTOR) for k in range(WIDTH)]
        for step in (1, 2, 4):
            low = [c + WIDTH - step if c & step else c for c in range(WIDTH)]
            high = [c + WIDTH if c & step else c + step for c in range(WIDTH)]
            rows = [
                _shuffle(builder, rows[k & ~step], rows[k | step], high if k & step else low)
                for k in range(WIDTH)
            ]
        shape = field(context, builder, target, values[3], "shape")
        left = builder.sub(builder.extract_value(shape, 0), across)
        for k in range(WIDTH):
            with builder.if_then(builder.icmp_signed(">", left, left.type(k))):
                builder.store(rows[k], row(3, across, down, k), align=8)
        return context.get_dummy_value()

    return types.none(source, types.intp, types.intp, target), generate


@inline
def padded(size: int) -> int:
    """The size rounded up to whole lanes."""
    return (size + WIDTH - 1) // WIDTH * WIDTH


@inline
def inner(a: np.ndarray, b: np.ndarray) -> float:
    """The inner product of two padded vectors."""
    part = splat(0.0)
    for j in range(0, a.size, WIDTH):
        part += load(a, j) * load(b, j)
    return total(part)


@intrinsic
def reshaped(typing_context: Any, array: Any, shape: Any) -> Any:
    """The first numbers of an array, in this shape. It compiles sooner than `reshape`, and checks
    nothing."""
    result = types.Array(types.float64, len(shape), "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lengths, strides = cgutils.unpack_tuple(builder, values[1]), [cgutils.intp_t(8)]
        for length in lengths[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        data = field(context, builder, array, values[0], "data")
        context.nrt.incref(builder, array, values[0])
        return array_of(context, builder, result, values[0], data, lengths, strides)

    whole_numbers = types.UniTuple(types.intp, len(shape))
    return (result(array, whole_numbers), generate) if _is_dense(array) else None


@kernel
def aligned(rows: int, columns: int) -> np.ndarray:
    """A matrix of zeros whose rows are padded to whole lanes and start on a cache line."""
    width = padded(columns)
    room = np.zeros(rows * width + WIDTH)
    skip = (WIDTH - np.int64(room.ctypes.data) // 8 % WIDTH) % WIDTH
    return reshaped(room[skip:], (rows, width))
