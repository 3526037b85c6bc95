"""Unrolling ``for`` loops."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from math import inf
from typing import Any

from qiskit.circuit import AnnotatedOperation, ForLoopOp, Parameter, QuantumCircuit
from qiskit.circuit.exceptions import CircuitError

from .errors import Refusal, past_limit
from .expressions import constant, width_of
from .names import Site
from .reader import Call, Reader, Scope

# After this many passes, a loop that cannot break is judged by its cheapest pass so far.
_TRIAL_PASSES = 3
# A loop that only a break can keep within the limit may take this share of it, or this many
# operations. Its passes are slow, and it would be refused in the end unless that break comes.
_TRIAL_SHARE, _TRIAL_OPERATIONS = 1250, 16_000
# Inside a loop, the count of operations at which the outermost one is given up.
_give_up_at: ContextVar[float | None] = ContextVar("give_up_at", default=None)
_UNBINDABLE = ArithmeticError, AttributeError, CircuitError, RuntimeError, TypeError, ValueError

_Read = Callable[[Any, Scope], None]


class LoopExit(Exception):
    """A ``break`` or a ``continue`` on its way to its loop."""

    def __init__(self, site: Site) -> None:
        self.site = site


def for_loop(reader: Reader, operation: Any, call: Call, read: _Read | None = None) -> None:
    """Convert a ``for`` loop, and give each pass to ``read`` or else to the reader.

    The outermost of a nest is sized before it is unrolled.
    """
    read = read or reader.read
    if _give_up_at.get() is not None:
        _unroll(reader, operation, call, read)
        return
    limit = reader.limits.max_operations
    least, most, _ = _size(operation, reader.limits.max_nesting)
    reader.check_room_for(least)
    trial = max(limit // _TRIAL_SHARE, _TRIAL_OPERATIONS) if reader.spent + most > limit else inf
    token = _give_up_at.set(reader.spent + trial)
    try:
        _unroll(reader, operation, call, read)
    finally:
        _give_up_at.reset(token)


def _unroll(reader: Reader, operation: Any, call: Call, read: _Read) -> None:
    indices, variable, body = operation.params
    if not isinstance(indices, range | tuple | list):
        raise Refusal("has bounds that are known only at run time")
    scope, instructions = reader.enter(body, call, True), list(body.data)
    if isinstance(variable, Parameter) and variable not in body.parameters:
        variable = None
    cheapest = None
    for done, index in enumerate(indices):
        if done == _TRIAL_PASSES and cheapest and not _may_break_later(body, variable):
            reader.check_room_for(cheapest * (_length(indices) - done))
        if reader.spent > (_give_up_at.get() or inf):
            problem = "has not reached a break in time, and without one has too many operations"
            raise Refusal(past_limit(problem, "max_operations", reader.limits.max_operations))
        before = reader.spent
        if isinstance(variable, Parameter):
            instructions = bound(body, {variable: index}).data
        elif variable is not None:
            if index >> width_of(variable.type):
                raise Refusal(f"has the index {index}, which its variable cannot hold")
            reader.memory.store(variable, constant(index, width_of(variable.type)))
        try:
            reader.spend(0 if instructions else 1)
            read(instructions, scope)
        except LoopExit as leaving:
            if leaving.site.name == "break_loop":
                return
        cheapest = min(cheapest or reader.spent, reader.spent - before)


def bound(body: QuantumCircuit, values: Mapping[Parameter, float]) -> QuantumCircuit:
    """Return a circuit with values for some parameters, and leave the circuit as it is.

    Qiskit 2.6 shares the gates of inner blocks between a circuit and its copy, and binds them in
    place. A custom gate there would keep the first value for every later pass. It also cannot bind
    an annotated operation whose base is another.

    Raises:
        Refusal: If Qiskit cannot bind them, as when an angle is not a real number there.
    """
    copy = _bindable(body)
    try:
        copy.assign_parameters(values, inplace=True)
    except _UNBINDABLE as error:
        point = ", ".join(f"{own.name} = {value}" for own, value in values.items())
        cause = error if isinstance(error, AttributeError) else "an angle is not a real number"
        raise Refusal(f"cannot be bound by Qiskit at {point}: {cause}") from error
    return copy


def _bindable(circuit: QuantumCircuit) -> QuantumCircuit:
    copy = circuit.copy()
    if not copy.has_control_flow_op() and "annotated" not in copy.count_ops():
        return copy
    result = copy.copy_empty_like()
    for instruction in copy.data:
        if instruction.is_control_flow():
            operation = instruction.operation
            if any(block.num_parameters for block in operation.blocks):
                blocks = [_bindable(block) for block in operation.blocks]
                instruction = instruction.replace(operation.replace_blocks(blocks))
        elif instruction.name == "annotated":
            instruction = instruction.replace(_unnested(instruction.operation))
        # The checks of ``append`` would refuse a clbit that only an outer block lists.
        result._append(instruction)  # noqa: SLF001
    return result


def _unnested(operation: Any) -> Any:
    while isinstance(base := getattr(operation, "base_op", None), AnnotatedOperation):
        operation = AnnotatedOperation(base.base_op, [*base.modifiers, *operation.modifiers])
    return operation


def _size(operation: Any, depth: int) -> tuple[int, int, bool]:
    """Size an instruction of control flow, as far as its loops multiply it.

    Returns:
        The operations that it takes at least, those that it takes if no loop is left early, and
        whether it may leave a pass of the loop around it.
    """
    least = most = 0
    jumps = False
    for block in operation.blocks if depth else ():
        for instruction in block.data:
            jumps |= instruction.name in ("break_loop", "continue_loop")
            if instruction.is_control_flow():
                inner = _size(instruction.operation, depth - 1)
                least, most, jumps = least + inner[0], most + inner[1], jumps or inner[2]
    if not isinstance(operation, ForLoopOp):
        return 0, most, jumps
    indices, _, body = operation.params
    passes = _length(indices) if isinstance(indices, range | tuple | list) else 0
    own = len(body.data) or 1
    return 0 if jumps else passes * (own + least), passes * (own + most), False


def _length(indices: Any) -> int:
    """Return the length of a sequence, even of a range that is too long for ``len``."""
    if not indices:
        return 0
    return int(indices.index(indices[-1]) + 1 if isinstance(indices, range) else len(indices))


def _may_break_later(body: QuantumCircuit, variable: Any) -> bool:
    """Tell whether a body has a ``break``, and anything that can make one pass unlike another."""
    names, waiting = set(), [body]
    while waiting:
        for instruction in waiting.pop().data:
            names.add(instruction.name)
            if instruction.is_control_flow():
                waiting += instruction.operation.blocks
    return "break_loop" in names and (variable is not None or "store" in names)
