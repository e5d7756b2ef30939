"""Short LLVM code for what kernels mostly do: index arrays, read shapes and loop over ranges.

numba copies a whole array or range to the stack to read one field. LLVM removes the copies, but
they are most of what it is given. Less common cases are left to numba.
"""

import inspect
import operator
from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils, ir

from nilometer.numerics.builder import Builder, drop_unused_records
from nilometer.numerics.direct import direct_call
from nilometer.numerics.fields import array_of, field, item_pointer
from nilometer.numerics.variables import FewerCopies

_WORD = llvm.IntType(64)
_RANGES = {
    types.range_state64_type: types.range_iter64_type,
    types.unsigned_range_state64_type: types.unsigned_range_iter64_type,
}
_FIELDS = {"shape": "shape", "size": "nitems"}
_HALVES = {"pair_first": 0, "pair_second": 1}
_ARITHMETIC = {operator.add, operator.sub, operator.mul, operator.truediv}
_ARITHMETIC |= {operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge}


def _is_plain_slice(kind: Any) -> bool:
    return isinstance(kind, types.SliceType) and not kind.has_step


def _is_natural(i: Any) -> bool:
    """Whether a whole number is known not to be negative."""
    if isinstance(i, llvm.Constant):
        return isinstance(i.constant, int) and i.constant >= 0
    return getattr(i, "is_natural", False)


class DirectLower(FewerCopies):
    def setup_function(self, description: Any) -> None:
        super().setup_function(description)
        self.builder = Builder(self.entry_block)
        self.call_helper = self.call_conv.init_call_helper(self.builder)

    def lower_normal_function(self, description: Any) -> None:
        super().lower_normal_function(description)
        drop_unused_records(self.function)

    def lower_block(self, block: Any) -> None:
        super().lower_block(block)
        # Keep LLVM from unrolling a loop of unknown length, which is mostly a few steps.
        offset = next(k for k, each in self.func_ir.blocks.items() if each is block)
        for target in block.terminator.get_targets():
            if target in self.dominators.get(offset, ()):
                words: list[Any] = ["llvm.loop.unroll.runtime.disable"]
                if hasattr(self.builder.function, "has_long_loops"):
                    words = ["llvm.loop.interleave.count", cgutils.int32_t(2)]
                hint = self.module.add_metadata(words)
                loop = self.module.add_metadata([f"loop {target}"])
                loop.operands = (loop, hint)  # LLVM knows a loop by a node that refers to itself
                self.builder.block.terminator.set_metadata("llvm.loop", loop)

    def _positions(self, array: Any, index: Any) -> tuple[list[Any], Any] | None:
        """Where an index of whole numbers points, and the end of a slice that may follow them.

        The result is None for any other kind of indexing.
        """
        array_type, index_type = self.typeof(array.name), self.typeof(index.name)
        several = isinstance(index_type, types.BaseTuple)
        kinds = list(index_type) if several else [index_type]
        if not (
            type(array_type) is types.Array
            and isinstance(array_type.dtype, types.Float | types.Integer)
            and (array_type.layout, array_type.aligned) == ("C", True)
            and array_type.ndim >= len(kinds) > 0
            and all(isinstance(kind, types.Integer) for kind in kinds[:-1])
            and (isinstance(kinds[-1], types.Integer) or _is_plain_slice(kinds[-1]))
            and not self.context.enable_boundscheck
        ):
            return None
        context, builder = self.context, self.builder
        value, given = self.loadvar(array.name), self.loadvar(index.name)
        shape, positions = field(context, builder, array_type, value, "shape"), []
        for axis, kind in enumerate(kinds):
            if isinstance(kind, types.IntegerLiteral) and kind.literal_value >= 0:
                positions.append(cgutils.intp_t(kind.literal_value))
                continue
            i = builder.extract_value(given, axis) if several else given
            length = builder.extract_value(shape, axis)
            if _is_plain_slice(kind):
                start, stop = (self._wrapped(builder.extract_value(i, k), length) for k in (0, 1))
                start = self._clamped(start, start.type(0), length)
                return [*positions, start], self._clamped(stop, start, length)
            i = context.cast(builder, i, kind, types.intp)
            positions.append(self._wrapped(i, length) if kind.signed else i)
        return positions, None

    def _wrapped(self, i: Any, length: Any) -> Any:
        if _is_natural(i):
            return i
        builder = self.builder
        return builder.select(builder.icmp_signed("<", i, i.type(0)), builder.add(i, length), i)

    def _clamped(self, i: Any, low: Any, high: Any) -> Any:
        builder = self.builder
        i = builder.select(builder.icmp_signed("<", i, low), low, i)
        return builder.select(builder.icmp_signed(">", i, high), high, i)

    def _address(self, array: Any, positions: list[Any]) -> Any:
        kind = self.typeof(array.name)
        index = positions + [cgutils.intp_t(0)] * (kind.ndim - len(positions))
        return item_pointer(self.context, self.builder, kind, self.loadvar(array.name), index)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (found := self._positions(value, index)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        context, builder, result = self.context, self.builder, signature.return_type
        positions, stop = found
        pointer = self._address(value, positions)
        if not isinstance(result, types.Array):
            return context.cast(builder, builder.load(pointer), result, resty)
        kind, array = self.typeof(value.name), self.loadvar(value.name)
        axes = slice(-result.ndim, None)
        shape, strides = (
            cgutils.unpack_tuple(builder, field(context, builder, kind, array, name))[axes]
            for name in ("shape", "strides")
        )
        if stop is not None:
            shape[0] = builder.sub(stop, positions[-1])
        view = array_of(context, builder, result, array, pointer, shape, strides)
        self.incref(result, view)
        return context.cast(builder, view, result, resty)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        have = self.typeof(value.name)
        found = self._positions(target, index) if isinstance(have, types.Number) else None
        if found is None or found[1] is not None or len(found[0]) < signature.args[0].ndim:
            return super().lower_setitem(target, index, value, signature)
        pointer = self._address(target, found[0])
        number = self.context.cast(self.builder, self.loadvar(value.name), have, signature.args[2])
        wanted = signature.args[0].dtype
        return self.builder.store(
            self.context.cast(self.builder, number, signature.args[2], wanted), pointer
        )

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        signature, context, builder = self.fndesc.calltypes[expr], self.context, self.builder
        is_square = op is operator.pow and self.typeof(expr.rhs.name) == types.literal(2)
        if is_square and self.typeof(expr.lhs.name) == signature.return_type == types.float64:
            x = self.loadvar(expr.lhs.name)
            return context.cast(builder, builder.fmul(x, x), types.float64, resty)
        if op not in _ARITHMETIC or not set(signature.args) <= {types.float64, types.int64}:
            return super().lower_binop(resty, expr, op)
        values = [
            context.cast(builder, self.loadvar(side.name), self.typeof(side.name), wanted)
            for side, wanted in zip((expr.lhs, expr.rhs), signature.args, strict=True)
        ]
        result = context.get_function(op, signature)(builder, values)
        return context.cast(builder, result, signature.return_type, resty)

    def lower_inst(self, inst: Any) -> None:
        if (
            isinstance(inst, ir.StaticSetItem)
            and type(self.typeof(inst.target.name)) is types.Array
        ):
            signature = self.fndesc.calltypes[inst]
            self.lower_setitem(inst.target, inst.index_var, inst.value, signature)
        else:
            super().lower_inst(inst)

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        if expr.op == "call" and not expr.kws:
            function = self.typeof(expr.func.name)
            if getattr(function, "typing_key", None) is range and (limits := self._range(expr)):
                return limits
            if found := direct_call(function, self.fndesc.calltypes[expr].args):
                signature, generate = found
                values = self.fold_call_args(function, signature, expr.args, expr.vararg, ())
                value = generate(self.context, self.builder, signature.return_type, values)
                return self.context.cast(self.builder, value, signature.return_type, resty)
        if expr.op in ("static_getitem", "getattr", "getiter", "iternext", *_HALVES):
            kind = self.typeof(expr.value.name)
            if expr.op == "static_getitem" and type(kind) is types.Array and expr.index_var:
                signature = self.fndesc.calltypes[expr]
                return self.lower_getitem(resty, expr, expr.value, expr.index_var, signature)
            if expr.op == "getattr" and type(kind) is types.Array and expr.attr in _FIELDS:
                array, name = self.loadvar(expr.value.name), _FIELDS[expr.attr]
                have = self.context.data_model_manager[kind].get_type(name)
                value = field(self.context, self.builder, kind, array, name)
                return self.context.cast(self.builder, value, have, resty)
            if expr.op == "getiter" and hasattr(
                limits := self.loadvar(expr.value.name), "is_plain"
            ):
                return self._iterator(self.loadvar(expr.value.name))
            if expr.op == "iternext" and kind in _RANGES.values():
                return self._next(resty, self.loadvar(expr.value.name))
            if expr.op in _HALVES and isinstance(kind.first_type, types.Integer):
                half = self.builder.extract_value(self.loadvar(expr.value.name), _HALVES[expr.op])
                have = (kind.first_type, kind.second_type)[_HALVES[expr.op]]
                return self.context.cast(self.builder, half, have, resty)
        return super().lower_expr(resty, expr)

    def _range(self, call: Any) -> Any:
        """The start, stop and step that a call of `range` gives, if the step is a constant."""
        signature, kinds = self.fndesc.calltypes[call], [self.typeof(a.name) for a in call.args]
        step = 1 if len(kinds) < 3 else getattr(kinds[2], "literal_value", 0)
        # For a comprehension numba may ask the iterator its length, which ours does not keep.
        has_comprehension = any(map(inspect.iscode, self.func_ir.func_id.code.co_consts))
        if not step or call.vararg or has_comprehension or signature.return_type not in _RANGES:
            return None
        ends = [
            self.context.cast(self.builder, self.loadvar(argument.name), have, wanted)
            for argument, have, wanted in zip(call.args[:2], kinds, signature.args, strict=False)
        ]
        limits = cgutils.make_anonymous_struct(self.builder, [_WORD(0), *ends, _WORD(step)][-3:])
        limits.is_plain = True
        return limits

    def _iterator(self, limits: Any) -> Any:
        """numba's iterator: a pointer to the next value, the stop, the step, and no count."""
        start, stop, step = cgutils.unpack_tuple(self.builder, limits, 3)
        following = cgutils.alloca_once_value(self.builder, start)
        following.is_natural = step.constant > 0 and _is_natural(start)
        fields = [following, stop, step, following.type(None)]
        return cgutils.make_anonymous_struct(self.builder, fields)

    def _next(self, pair_type: Any, iterator: Any) -> Any:
        builder = self.builder
        following, stop, step = cgutils.unpack_tuple(builder, iterator, 3)
        value = builder.load(following)
        value.is_natural = _is_natural(following)
        if isinstance(step, llvm.Constant):
            valid = builder.icmp_signed("<" if step.constant > 0 else ">", value, stop)
        else:
            orders = (builder.icmp_signed(order, value, stop) for order in "<>")
            valid = builder.select(builder.icmp_signed(">", step, _WORD(0)), *orders)
        builder.store(builder.add(value, step, flags=["nsw"]), following)
        pair = self.context.get_constant_undef(pair_type)
        return builder.insert_value(builder.insert_value(pair, value, 0), valid, 1)
