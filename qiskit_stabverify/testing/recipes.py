"""A circuit as plain data, which is easy to shrink, to build and to print as Python."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, Final

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.classical import expr

_ANGLES: Final = ("0", "pi / 2", "pi", "3 * pi / 2")


@dataclass(frozen=True)
class Statement:
    """One instruction, with the statements inside it.

    Attributes:
        method: The method of ``QuantumCircuit`` that appends it.
        qubits: Its qubits, unless it is control flow.
        clbits: The clbit that it measures into, or those whose parity it branches on.
        quarter_turns: Its angles, in units of pi / 2, from 0 to 3.
        value: The parity that takes the first block, or the length of a loop.
        blocks: The blocks of control flow.
    """

    method: str
    qubits: tuple[int, ...] = ()
    clbits: tuple[int, ...] = ()
    quarter_turns: tuple[int, ...] = ()
    value: int = 1
    blocks: tuple[Block, ...] = ()


Block = tuple[Statement, ...]


@dataclass(frozen=True)
class Recipe:
    """A circuit on one quantum and one classical register."""

    num_qubits: int
    num_clbits: int
    statements: Block

    def build(self) -> QuantumCircuit:
        """Return the circuit."""
        circuit = QuantumCircuit(self.num_qubits, self.num_clbits)
        _append(circuit, self.statements)
        return circuit

    def code(self) -> str:
        """Return a script that leaves the same circuit in ``circuit``."""
        body = "\n".join(_lines(self.statements)) if self.statements else ""
        lines = ["from math import pi", ""] if "pi" in body else []
        lines.append("from qiskit import QuantumCircuit")
        if "expr." in body:
            lines.append("from qiskit.circuit.classical import expr")
        lines += ["", f"circuit = QuantumCircuit({self.num_qubits}, {self.num_clbits})", body]
        return "\n".join(lines).rstrip()


def walk(block: Block) -> Iterator[Statement]:
    """Yield the statements of a block, at every depth."""
    for statement in block:
        yield statement
        for inner in statement.blocks:
            yield from walk(inner)


def _append(circuit: QuantumCircuit, block: Block) -> None:
    for statement in block:
        method, blocks = statement.method, statement.blocks
        if method == "if_test":
            with circuit.if_test(_condition(circuit, statement)) as otherwise:
                _append(circuit, blocks[0])
            if len(blocks) > 1:
                with otherwise:
                    _append(circuit, blocks[1])
        elif method == "switch":
            with circuit.switch(circuit.clbits[statement.clbits[0]]) as case:
                for label, inner in zip((statement.value, case.DEFAULT), blocks):
                    with case(label):
                        _append(circuit, inner)
        elif blocks:
            with circuit.box() if method == "box" else circuit.for_loop(range(statement.value)):
                _append(circuit, blocks[0])
        else:
            angles = [turns * math.pi / 2 for turns in statement.quarter_turns]
            getattr(circuit, method)(*angles, *statement.qubits, *statement.clbits)


def _condition(circuit: QuantumCircuit, statement: Statement) -> Any:
    bits = [circuit.clbits[index] for index in statement.clbits]
    if len(bits) == 1:
        return bits[0], statement.value
    parity = reduce(expr.bit_xor, bits)
    return parity if statement.value else expr.logic_not(parity)


def _lines(block: Block) -> Iterator[str]:
    if not block:
        yield "pass"
    for statement in block:
        method, blocks = statement.method, statement.blocks
        if method == "if_test":
            head = f"with circuit.if_test({_condition_text(statement)})"
            if len(blocks) == 1:
                yield from _suites([f"{head}:"], blocks)
            else:
                # An inner else must not take the name of an outer one.
                name = f"else_{sum(inner.method == 'if_test' for inner in walk(blocks[0])) or ''}"
                yield from _suites([f"{head} as {name}:", f"with {name}:"], blocks)
        elif method == "switch":
            name = f"case{sum(inner.method == 'switch' for inner in walk(blocks[0])) or ''}"
            yield f"with circuit.switch(circuit.clbits[{statement.clbits[0]}]) as {name}:"
            heads = f"with {name}({statement.value}):", f"with {name}({name}.DEFAULT):"
            yield from _indented(_suites(heads, blocks))
        elif blocks:
            count = "" if method == "box" else f"range({statement.value})"
            yield from _suites([f"with circuit.{method}({count}):"], blocks)
        else:
            angles = [_ANGLES[turns] for turns in statement.quarter_turns]
            arguments = [*angles, *map(str, statement.qubits + statement.clbits)]
            yield f"circuit.{method}({', '.join(arguments)})"


def _condition_text(statement: Statement) -> str:
    bits = [f"circuit.clbits[{index}]" for index in statement.clbits]
    if len(bits) == 1:
        return f"({bits[0]}, {statement.value})"
    parity = reduce("expr.bit_xor({}, {})".format, bits)
    return parity if statement.value else f"expr.logic_not({parity})"


def _suites(heads: Sequence[str], blocks: Sequence[Block]) -> Iterator[str]:
    for head, block in zip(heads, blocks):
        yield head
        yield from _indented(_lines(block))


def _indented(lines: Iterable[str]) -> Iterator[str]:
    return (f"    {line}" for line in lines)
