"""A tape of plain arithmetic as machine code, with eight sets of inputs in the vector lanes.

Such a *program* is one loop with no branch, so LLVM compiles it in milliseconds, where numba would
take seconds. A kernel calls it by `run`, with five arrays and the number of steps:

- `state` and `out`, whose rows of eight lanes it finds by their numbers. The state stays in
  registers from step to step, and each step writes the next rows of `out`;
- `lanes`, with such rows too, and `numbers`, with one number for all lanes. It finds the row or the
  number of its cell j at the position `slots[j]`. Each step has a row of slots, but only a cell
  that is `TIMED` is read again. What depends on no such cell is computed once, before the loop.
"""

import hashlib
import threading
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import llvmlite
import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import codegen, config

from nilometer.numerics.cache import cache_folder, read_entry, source_hash, write_entry
from nilometer.numerics.compile import intrinsic
from nilometer.numerics.fields import field
from nilometer.numerics.lanes import WIDTH, in_every_lane
from nilometer.numerics.tape import ABS, ADD, DIVIDE, LARGER, MULTIPLY, SUBTRACT, Tape

STATE, OUT, LANES, NUMBERS, _SLOTS = range(5)
# This is added to LANES or NUMBERS for a cell that varies from step to step.
TIMED = 8
# A place in the arrays: one of the first four, and the row or the cell.
Place = tuple[int, int]

_DOUBLE, _INTEGER = ir.DoubleType(), ir.IntType(64)
_VECTOR = ir.VectorType(_DOUBLE, WIDTH)
_ITEMS = _VECTOR, _VECTOR, _VECTOR, _DOUBLE, _INTEGER
_PROGRAM = ir.FunctionType(ir.VoidType(), [*(item.as_pointer() for item in _ITEMS), _INTEGER])
_INSTRUCTIONS = {ADD: "fadd", SUBTRACT: "fsub", MULTIPLY: "fmul", DIVIDE: "fdiv"}
_LOCK = threading.Lock()


class Recorded(NamedTuple):
    """A program reads the tape's inputs from these places, and then writes the results."""

    tape: Tape
    inputs: Sequence[Place]
    results: Sequence[tuple[Place, Any]]


def _row(builder: Any, array: int, row: int, offset: Any = None) -> Any:
    """The address of a row of the state or of `out`, or that of a slot."""
    at = _INTEGER(row) if offset is None else builder.add(offset, _INTEGER(row))
    return builder.gep(builder.function.args[array], [at])


def _read(builder: Any, place: Place, offset: Any = None) -> Any:
    array, row = place[0] % TIMED, place[1]
    if array == STATE:
        return builder.load(_row(builder, STATE, row), align=8)
    at = builder.load(_row(builder, _SLOTS, row, offset))
    value = builder.load(builder.gep(builder.function.args[array], [at]), align=8)
    return in_every_lane(builder, value) if array == NUMBERS else value


def _needed_steps(tape: Tape, results: set[int]) -> list[list[int]]:
    """The steps that lead to the `results`. The places of their operands are added to that set."""
    steps = []
    for k in range(len(tape.steps) - 4, -1, -4):
        if tape.steps[k + 1] in results:
            steps.append(step := tape.steps[k : k + 4])
            results.update(step[2:])
    return steps[::-1]


def _module(name: str, tape: Tape, inputs: Sequence[Place], results: Any) -> Any:
    module = ir.Module()
    function = ir.Function(module, _PROGRAM, name)
    before, loop, after = (ir.IRBuilder(function.append_basic_block()) for _ in range(3))
    absolute = ir.Function(module, ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.fabs.v{WIDTH}f64")
    wanted = {place: tape.place(x) for place, x in results}
    steps = _needed_steps(tape, needed := {*wanted.values()})
    # The values that differ from step to step are in `moving`, and all others in `fixed`.
    carried = [k for k, place in enumerate(inputs) if place in wanted and k in needed]
    step, moving, fixed = loop.phi(_INTEGER), {k: loop.phi(_VECTOR) for k in carried}, {}
    slots = loop.mul(step, _INTEGER(sum(array != STATE for array, _ in inputs)))
    out = loop.mul(step, _INTEGER(sum(array == OUT for array, _ in wanted)))

    def value(number: int) -> Any:
        if number < len(inputs) and number not in moving and number not in fixed:
            if inputs[number][0] > TIMED:
                moving[number] = _read(loop, inputs[number], slots)
            else:
                fixed[number] = _read(before, inputs[number])
        return moving.get(number) or fixed.get(number) or _VECTOR([tape.numbers[number]] * WIDTH)

    for code, result, a, b in steps:
        operands = value(a), value(b)
        builder, values = (loop, moving) if a in moving or b in moving else (before, fixed)
        if code == ABS:
            values[result] = builder.call(absolute, operands[:1])
        elif code == LARGER:
            values[result] = builder.select(builder.fcmp_ordered(">", *operands), *operands)
        else:
            values[result] = getattr(builder, _INSTRUCTIONS[code])(*operands, flags=("contract",))
    for k in carried:
        moving[k].add_incoming(_read(before, inputs[k]), before.block)
        moving[k].add_incoming(value(wanted[inputs[k]]), loop.block)
    for (array, row), number in wanted.items():
        builder, offset = (loop, out) if array == OUT else (after, None)
        builder.store(value(number), _row(builder, array, row, offset), align=8)
    step.add_incoming(_INTEGER(0), before.block)
    step.add_incoming(following := loop.add(step, _INTEGER(1)), loop.block)
    before.branch(loop.block)
    loop.cbranch(loop.icmp_signed("<", following, function.args[-1]), loop.block, after.block)
    after.ret_void()
    return llvm.parse_assembly(str(module))


@cache
def _engine() -> tuple[Any, Any, tuple[str, ...]]:
    """What holds the machine code, what emits it, and the processor, which is numba's."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = config.CPU_NAME or llvm.get_host_cpu_name(), config.CPU_FEATURES
    features = codegen.get_host_cpu_features() if features is None else features
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(cpu, features, jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    return engine, machine, (target.triple, cpu, features, llvmlite.__version__)


@cache
def program(record: Callable[..., Recorded | None], *arguments: Any) -> int:
    """The address of the program `record(*arguments)`, which is kept in the disk cache.

    The arguments' `repr` must tell all that it depends on. If `record` gives None, this gives zero.
    """
    with _LOCK:
        engine, machine, target = _engine()
        key = source_hash(record.__module__), record.__name__, arguments, target
        name = f"program_{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}"
        if not engine.get_function_address(name):
            if (code := read_entry(path := cache_folder() / "programs" / name)) is None:
                recorded = record(*arguments)
                code = machine.emit_object(_module(name, *recorded)) if recorded else b""
                write_entry(path, code)
            if not code:
                return 0
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            engine.finalize_object()
        return int(engine.get_function_address(name))


@intrinsic
def run(typing_context: Any, address: Any, arrays: Any, count: Any) -> Any:
    """Take one or more steps of the program at this address. Its five arrays are in C order."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = (builder.extract_value(values[1], k) for k in range(len(arrays)))
        data = (field(context, builder, *pair, "data") for pair in zip(arrays, given, strict=True))
        pointers = [builder.bitcast(*pair) for pair in zip(data, _PROGRAM.args, strict=False)]
        builder.call(builder.inttoptr(values[0], _PROGRAM.as_pointer()), [*pointers, values[2]])
        return context.get_dummy_value()

    return types.none(types.int64, arrays, types.int64), generate
