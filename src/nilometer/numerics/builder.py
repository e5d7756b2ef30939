"""A builder of LLVM code that leaves out the needless packing and unpacking of records.

LLVM would remove that code too, but only after it had been printed, parsed and checked.
"""

from typing import Any

from llvmlite import ir


class Builder(ir.IRBuilder):
    def extract_value(self, agg: Any, idx: Any, name: str = "") -> Any:
        """A field is the value that was put there, or else is read once for all its uses."""
        for k in idx if isinstance(idx, tuple | list) else [idx]:
            while isinstance(agg, ir.InsertValue) and agg.indices[0] != k:
                agg = agg.aggregate
            if isinstance(agg, ir.InsertValue) and len(agg.indices) == 1:
                agg = agg.value
            else:
                agg = self._field(agg, k)
        return agg

    def _field(self, record: Any, k: int) -> Any:
        if not isinstance(record, ir.Instruction | ir.Argument):
            return super().extract_value(record, k)
        fields = vars(record).setdefault("fields", {})
        if k not in fields:
            # The block that makes the record comes before every use of it.
            home = self.function.blocks[0] if isinstance(record, ir.Argument) else record.parent
            builder = self if home is self.block else ir.IRBuilder(home)
            if builder is not self and home.is_terminated:
                builder.position_before(home.terminator)
            fields[k] = ir.IRBuilder.extract_value(builder, record, k)
        return fields[k]


def drop_unused_records(function: Any) -> None:
    """Remove the code that packs a record whose fields were all taken from their sources."""
    packing = ir.InsertValue, ir.ExtractValue
    used, pending = set(), []
    for block in function.blocks:
        for step in block.instructions:
            if isinstance(step, ir.PhiInstr):
                pending += [value for value, _ in step.incomings]
            elif not isinstance(step, packing):
                pending += step.operands
    while pending:
        if isinstance(step := pending.pop(), packing) and id(step) not in used:
            used.add(id(step))
            pending += step.operands
    for block in function.blocks:
        block.instructions[:] = [
            step for step in block.instructions if not isinstance(step, packing) or id(step) in used
        ]
