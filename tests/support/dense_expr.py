"""Classical memory, and the value of Qiskit's expressions on it, for the dense simulation."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr, types

_OPERATORS: dict[str, Callable[..., Any]] = {
    "BIT_NOT": operator.invert,
    "LOGIC_NOT": operator.not_,
    "NEGATE": operator.neg,
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": lambda left, right: bool(left and right),
    "LOGIC_OR": lambda left, right: bool(left or right),
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_LEFT": operator.lshift,
    "SHIFT_RIGHT": operator.rshift,
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
    "DIV": lambda left, right: left / right if isinstance(left, float) else left // right,
}


class Memory(NamedTuple):
    """All clbits as one integer, and the value of each variable under its UUID."""

    bits: int = 0
    variables: frozenset[tuple[Any, Any]] = frozenset()

    def bit(self, index: int) -> int:
        return self.bits >> index & 1

    def with_bit(self, index: int, value: int) -> Memory:
        return Memory(_set_bit(self.bits, index, value), self.variables)

    def variable(self, var: expr.Var) -> Any:
        values = dict(self.variables)
        if var.var not in values:
            raise ValueError(f"variable {var.name!r} is read before it has a value")
        return values[var.var]

    def with_variable(self, var: expr.Var, value: Any) -> Memory:
        return Memory(self.bits, self.without([var]).variables | {(var.var, value)})

    def without(self, variables: list[expr.Var]) -> Memory:
        gone = {var.var for var in variables}
        return Memory(self.bits, frozenset(item for item in self.variables if item[0] not in gone))


def reader(source: Any, clbits: Mapping[Clbit, int]) -> Callable[[Memory], Any]:
    """The value of an expression, clbit, register or ``(target, value)`` condition.

    The tree is flattened into postfix order, so its depth does not matter.
    """
    if isinstance(source, tuple):
        read, wanted = reader(source[0], clbits), int(source[1])
        return lambda memory: read(memory) == wanted
    steps = []
    pending = [expr.lift(source)]
    while pending:
        node = pending.pop()
        function, operands = _step(node, clbits)
        steps.append((function, len(operands)))
        pending.extend(operands)
    steps.reverse()

    def evaluate(memory: Memory) -> Any:
        stack: list[Any] = []
        for function, arity in steps:
            if arity:
                stack[-arity:] = [function(*stack[-arity:])]
            else:
                stack.append(function(memory))
        return stack[0]

    return evaluate


def writer(target: expr.Expr, clbits: Mapping[Clbit, int]) -> Callable[[Memory, Any], Memory]:
    """The memory after a value is stored in ``target``."""
    if isinstance(target, expr.Index):
        whole, position = reader(target.target, clbits), reader(target.index, clbits)
        write, width = writer(target.target, clbits), target.target.type.width
        return lambda memory, value: write(
            memory, _set_bit(whole(memory), _in_range(position(memory), width), value)
        )
    if target.standalone:
        return lambda memory, value: memory.with_variable(target, value)
    indices = _indices(target.var, clbits)

    def write_bits(memory: Memory, value: int) -> Memory:
        for place, index in enumerate(indices):
            memory = memory.with_bit(index, value >> place & 1)
        return memory

    return write_bits


def _step(node: expr.Expr, clbits: Mapping[Clbit, int]) -> tuple[Callable[..., Any], list[Any]]:
    """A node as a function of its operands' values, or of the memory if it has no operand."""
    if isinstance(node, expr.Var):
        if node.standalone:
            return lambda memory: memory.variable(node), []
        indices = _indices(node.var, clbits)
        return lambda memory: sum(memory.bit(i) << place for place, i in enumerate(indices)), []
    fit = _fitter(node.type)
    if isinstance(node, expr.Value):
        return lambda _: fit(node.value), []
    if isinstance(node, expr.Index):
        width = node.target.type.width
        return lambda whole, place: whole >> _in_range(place, width) & 1, [node.target, node.index]
    if isinstance(node, expr.Cast):
        return (lambda value: int(value != 0)) if node.type == types.Bool() else fit, [node.operand]
    function = _OPERATORS[node.op.name]
    operands = [node.operand] if isinstance(node, expr.Unary) else [node.left, node.right]
    return lambda *values: fit(function(*values)), operands


def _fitter(type_: types.Type) -> Callable[[Any], Any]:
    """Wraps a result into ``type_``. A Bool is one bit."""
    if type_.kind is types.Float:
        return float
    if type_.kind not in (types.Bool, types.Uint):
        raise ValueError(f"cannot evaluate an expression of type {type_}")
    modulus = 2 if type_.kind is types.Bool else 2**type_.width
    return lambda value: int(value) % modulus


def _indices(target: Clbit | ClassicalRegister, clbits: Mapping[Clbit, int]) -> list[int]:
    return [clbits[bit] for bit in ([target] if isinstance(target, Clbit) else target)]


def _set_bit(whole: int, place: int, value: int) -> int:
    return whole & ~(1 << place) | int(value) << place


def _in_range(place: int, width: int) -> int:
    if place >= width:
        raise ValueError(f"index {place} is past the end of a {width}-bit value")
    return place
