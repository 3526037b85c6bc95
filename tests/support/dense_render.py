"""A program tree as a ``QuantumCircuit``, each statement spelled as its style says."""

from __future__ import annotations

import itertools
import random
from functools import cache, reduce
from math import pi
from typing import Any

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitError, Clbit, ForLoopOp, Parameter, library
from qiskit.circuit.classical import expr, types

from tests.support import dense_spelling as spelling
from tests.support.dense_tree import COUNT_WIDTH, Formula, Node, Tree, walk

# What Qiskit allows inside a custom instruction.
_FLAT = {"gate", "open", "pauli", "rotate", "permute", "prepare", "measure", "observe", "reset"}


@cache
def loops_take_vars() -> bool:
    """Whether this Qiskit lets a ``for_loop`` count in a ``Var``."""
    counter = expr.Var.new("i", types.Uint(2))
    try:
        ForLoopOp(range(1), counter, QuantumCircuit(inputs=[counter]))
    except CircuitError:
        return False
    return True


def render(tree: Tree, *, vendor: bool = True) -> QuantumCircuit:
    """The circuit of ``tree``. Only if ``vendor`` may it hold IBM's opaque instructions."""
    circuit = QuantumCircuit(
        QuantumRegister(tree.num_qubits, "q"),
        *(ClassicalRegister(width, name) for width, name in zip(tree.registers, "ab")),
        [Clbit() for _ in range(tree.num_clbits - sum(tree.registers))],
    )
    renderer = _Renderer(tree, circuit, vendor)
    named = _variables(tree.body)
    if "flag" in named:
        renderer.variables["flag"] = circuit.add_var("flag", expr.lift(True))
    if "count" in named:
        renderer.variables["count"] = circuit.add_var("count", _uint(1, COUNT_WIDTH))
    renderer.block(tree.body)
    return circuit


def _variables(block: list[Node]) -> set[str]:
    """Which of flag and count the block names."""
    pending, found = [node.value for node in walk(block)], set()
    while pending:
        value = pending.pop()
        if value in (("flag",), ("count",)):
            found.add(value[0])
        elif isinstance(value, tuple):
            pending.extend(value)
    return found


def _uint(value: int, width: int) -> expr.Expr:
    return expr.lift(value, types.Uint(width))


class _Renderer:
    """Appends statements to a circuit. ``_kind`` writes a node of that kind."""

    def __init__(self, tree: Tree, circuit: QuantumCircuit, vendor: bool) -> None:
        self.tree, self.circuit, self.vendor = tree, circuit, vendor
        self.variables: dict[str, expr.Var] = {}
        self.names = (f"v{index}" for index in itertools.count())

    def block(self, nodes: list[Node]) -> None:
        for node in nodes:
            getattr(self, f"_{node.kind}")(node, random.Random(node.style))

    def _by_vendor(self, name: str, node: Node, rng: random.Random, share: float) -> bool:
        """Write ``node`` as the vendor's instruction, in a share of the cases."""
        if rng.random() >= share or not self.vendor:
            return False
        clbits = [node.value] if name.startswith("measure") else []
        self.circuit.append(spelling.vendor_instruction(name), node.qubits, clbits)
        return True

    def _gate(self, node: Node, rng: random.Random) -> None:
        if not (node.value == "x" and self._by_vendor("xslow", node, rng, 0.15)):
            spelling.gate(self.circuit, node.value, node.qubits, rng)

    def _open(self, node: Node, rng: random.Random) -> None:
        spelling.open_controlled(self.circuit, node.value, node.qubits, rng)

    def _pauli(self, node: Node, rng: random.Random) -> None:
        spelling.pauli(self.circuit, node.value, node.qubits, rng)

    def _rotate(self, node: Node, rng: random.Random) -> None:
        spelling.rotate(self.circuit, *node.value, node.qubits, rng)

    def _permute(self, node: Node, rng: random.Random) -> None:
        spelling.permute(self.circuit, node.value, node.qubits, rng)

    def _prepare(self, node: Node, rng: random.Random) -> None:
        spelling.prepare(self.circuit, node.value, node.qubits, rng)

    def _observe(self, node: Node, rng: random.Random) -> None:
        letters, negated, clbit = node.value
        target = self.circuit.clbits[clbit]
        spelling.observe(self.circuit, letters, negated, node.qubits, target, rng)

    def _measure(self, node: Node, rng: random.Random) -> None:
        if rng.random() < 0.1:
            self.circuit.rz(rng.random(), node.qubits)
        if not self._by_vendor("measure_2", node, rng, 0.15):
            self.circuit.measure(node.qubits[0], node.value)

    def _reset(self, node: Node, rng: random.Random) -> None:
        if rng.random() < 0.1:
            self.circuit.ry(rng.random(), node.qubits)
        if not self._by_vendor("reset_2", node, rng, 0.25):
            self.circuit.reset(node.qubits)

    def _measure_reset(self, node: Node, rng: random.Random) -> None:
        if self._by_vendor("measure_reset", node, rng, 0.5):
            return
        self.circuit.measure(node.qubits[0], node.value)
        if rng.random() < 0.5:
            self.circuit.reset(node.qubits)
        else:
            with self.circuit.if_test((self.circuit.clbits[node.value], 1)):
                self.circuit.x(node.qubits)

    def _idle(self, node: Node, rng: random.Random) -> None:
        way = rng.randrange(4)
        if way == 0:
            self.circuit.barrier()
        elif way == 1:
            self.circuit.delay(16, node.qubits)
        elif way == 2:
            self.circuit.delay(self.circuit.add_stretch(next(self.names)), node.qubits)
        else:
            self.circuit.append(library.GlobalPhaseGate(rng.random()), [])

    def _t(self, node: Node, rng: random.Random) -> None:
        self.circuit.t(node.qubits)

    def _run_time_break(self, node: Node, rng: random.Random) -> None:
        with self.circuit.for_loop(range(2)):
            self.circuit.h(node.qubits)
            self.circuit.measure(node.qubits[0], node.value)
            with self.circuit.if_test((self.circuit.clbits[node.value], 1)):
                self.circuit.break_loop()

    def _store(self, node: Node, rng: random.Random) -> None:
        target, source = node.value
        if target[0] == "bit":
            self.circuit.store(self._bit(target[1], rng), self._boolean(source, rng))
        elif target[0] == "flag":
            self.circuit.store(self.variables["flag"], self._boolean(source, rng))
        else:
            place, value = self._integer(target), self._integer(source)
            if value.type != place.type:
                value = expr.cast(value, place.type)
            self.circuit.store(place, value)

    def _if(self, node: Node, rng: random.Random) -> None:
        formula, (then, otherwise) = node.value, node.blocks
        if rng.random() < 0.25:
            formula, then, otherwise = ("not", formula), otherwise, then
        way = rng.randrange(10)
        if way == 0:
            with self.circuit.switch(self._boolean(formula, rng)) as case:
                with case(False):
                    self.block(otherwise)
                with case(rng.choice([True, case.DEFAULT])):
                    self.block(then)
        elif way == 1:
            # The copy keeps the second test right even if the first branch writes what it reads.
            copy = self.circuit.add_var(next(self.names), self._boolean(formula, rng))
            self._branch(copy, then, [])
            self._branch(expr.logic_not(copy), otherwise, [])
        elif way < 6 and formula[0] == "and" and not otherwise:
            with self.circuit.if_test(self._condition(formula[1], rng)):
                self._branch(self._condition(formula[2], rng), then, [])
        else:
            self._branch(self._condition(formula, rng), then, otherwise)

    def _branch(self, condition: Any, then: list[Node], otherwise: list[Node]) -> None:
        with self.circuit.if_test(condition) as else_:
            self.block(then)
        if otherwise:
            with else_:
                self.block(otherwise)

    def _switch(self, node: Node, rng: random.Random) -> None:
        target, default = self._integer(node.value[0]), node.blocks[-1]
        cases = list(zip(node.value[1], node.blocks))
        rng.shuffle(cases)
        if rng.random() < 0.3:
            self._chain(target, cases, default)
            return
        with self.circuit.switch(target) as case:
            for labels, block in cases:
                with case(*labels):
                    self.block(block)
            if default:
                with case(case.DEFAULT):
                    self.block(default)

    def _chain(self, target: expr.Expr, cases: list[Any], default: list[Node]) -> None:
        if not cases:
            self.block(default)
            return
        labels, block = cases[0]
        matches = reduce(expr.logic_or, [expr.equal(target, label) for label in labels])
        with self.circuit.if_test(matches) as else_:
            self.block(block)
        with else_:
            self._chain(target, cases[1:], default)

    def _group(self, node: Node, rng: random.Random) -> None:
        (body,), way = node.blocks, rng.randrange(4)
        if way < 2 and all(inner.kind in _FLAT for inner in body):
            inner = QuantumCircuit(self.tree.num_qubits, self.tree.num_clbits, name="routine")
            _Renderer(self.tree, inner, self.vendor).block(body)
            self.circuit.append(inner.to_instruction(), self.circuit.qubits, self.circuit.clbits)
        elif way < 3:
            with self.circuit.box():
                self.block(body)
        else:
            self.block(body)

    def _repeat(self, node: Node, rng: random.Random) -> None:
        (body,), rounds, way = node.blocks, node.value, rng.randrange(5)
        if way == 0:
            self.block(body * rounds)
            return
        if way == 1 and rounds:
            self.block(body)
            rounds -= 1
        stops = way == 2 and rounds == 1
        with self.circuit.for_loop(range(5 if stops else rounds)):
            self.block(body)
            if stops or way == 3:
                (self.circuit.break_loop if stops else self.circuit.continue_loop)()
                self.circuit.h(node.qubits)

    def _sweep(self, node: Node, rng: random.Random) -> None:
        if rng.random() < 0.3:
            for turns in node.value:
                spelling.rotate(self.circuit, "Z", turns, node.qubits, rng)
                self.block(node.blocks[0])
            return
        with self.circuit.for_loop(node.value, Parameter(next(self.names))) as turns:
            self.circuit.rz(turns * pi / 2, node.qubits)
            self.block(node.blocks[0])

    def _until(self, node: Node, rng: random.Random) -> None:
        (rounds, last), (before, after), way = node.value, node.blocks, rng.randrange(3)
        if way == 0:
            self.block((before + after) * min(rounds, last) + before * (last < rounds))
            return
        # Qiskit lets a body with a loop Var capture no other.
        automatic = way == 1 and loops_take_vars() and not _variables([node])
        counter = expr.Var.new(next(self.names), types.Uint(2))
        if not automatic:
            self.circuit.add_var(counter, _uint(0, 2))
        with self.circuit.for_loop(range(rounds), counter if automatic else None):
            self.block(before)
            with self.circuit.if_test(expr.equal(counter, last)):
                self.circuit.break_loop()
            self.block(after)
            if not automatic:
                self.circuit.store(counter, expr.add(counter, _uint(1, 2)))

    def _condition(self, formula: Formula, rng: random.Random) -> Any:
        """An expression, or often the ``(target, value)`` pair where there is one."""
        if rng.random() < 0.6:
            if formula[0] == "bit":
                return self.circuit.clbits[formula[1]], 1
            if formula[0] == "not" and formula[1][0] == "bit":
                return self.circuit.clbits[formula[1][1]], 0
            if formula[0] == "equal" and formula[1][0] == "register":
                return self.circuit.cregs[formula[1][1]], formula[2]
        return self._boolean(formula, rng)

    def _bit(self, index: int, rng: random.Random) -> expr.Expr:
        clbit = self.circuit.clbits[index]
        homes = self.circuit.find_bit(clbit).registers
        return expr.index(*homes[0]) if homes and rng.random() < 0.25 else expr.lift(clbit)

    def _boolean(self, formula: Formula, rng: random.Random) -> expr.Expr:
        kind, *operands = formula
        if kind == "bit":
            return self._bit(operands[0], rng)
        if kind == "flag":
            return self.variables["flag"]
        if kind == "const":
            return expr.lift(operands[0])
        if kind in ("equal", "less", "index"):
            return rng.choice(_tests(kind, self._integer(operands[0]), operands[1]))
        values = [self._boolean(operand, rng) for operand in operands]
        rng.shuffle(values)
        return rng.choice(_CONNECTIVES[kind])(*values)

    def _integer(self, formula: Formula) -> expr.Expr:
        kind = formula[0]
        if kind == "register":
            return expr.lift(self.circuit.cregs[formula[1]])
        if kind == "count":
            return self.variables["count"]
        number = self._integer(formula[1])
        if kind == "invert":
            return expr.bit_not(number)
        return getattr(expr, kind)(number, _uint(formula[2], number.type.width))


def _tests(kind: str, number: expr.Expr, constant: int) -> list[expr.Expr]:
    """Spellings of one test of an integer."""
    width = number.type.width
    value = _uint(constant, width)
    if kind == "less":
        return [
            expr.less(number, value),
            expr.greater(value, number),
            expr.logic_not(expr.greater_equal(number, value)),
            expr.logic_not(expr.less_equal(value, number)),
        ]
    if kind == "index":
        return [
            expr.index(number, constant),
            expr.cast(expr.bit_and(number, _uint(1 << constant, width)), types.Bool()),
            expr.equal(expr.bit_and(expr.shift_right(number, constant), _uint(1, width)), 1),
            expr.index(expr.shift_left(number, width - 1 - constant), width - 1),
        ]
    bits = [expr.equal(expr.index(number, i), bool(constant >> i & 1)) for i in range(width)]
    return [
        expr.equal(number, value),
        expr.logic_not(expr.not_equal(value, number)),
        expr.logic_not(expr.bit_xor(number, value)),
        expr.equal(expr.cast(number, types.Uint(8)), constant),
        reduce(expr.logic_and, bits),
    ]


_CONNECTIVES: dict[str, list[Any]] = {
    "not": [
        expr.logic_not,
        expr.bit_not,
        lambda a: expr.equal(a, False),
        lambda a: expr.bit_xor(True, a),
    ],
    "xor": [
        expr.bit_xor,
        expr.bit_xor,
        expr.not_equal,
        lambda a, b: expr.equal(a, expr.logic_not(b)),
        lambda a, b: expr.logic_and(expr.logic_or(a, b), expr.logic_not(expr.logic_and(a, b))),
    ],
    "and": [
        expr.logic_and,
        expr.bit_and,
        lambda a, b: expr.logic_not(expr.logic_or(expr.logic_not(a), expr.logic_not(b))),
    ],
    "or": [
        expr.logic_or,
        expr.bit_or,
        lambda a, b: expr.bit_xor(expr.bit_xor(a, b), expr.bit_and(a, b)),
    ],
}
