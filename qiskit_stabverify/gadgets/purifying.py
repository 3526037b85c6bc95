"""A program as one unitary on more qubits, by deferring its measurements.

A measurement is a CX onto a new qubit, which then stands for its outcome. A reset leaves the old
qubit behind and takes a new one. A rotation under a parity is two rotations by half the angle, one
of them with a Z on each outcome of the parity. Other conditions are sums of such signs.
"""

from __future__ import annotations

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, zip_longest
from typing import Final, NamedTuple

from ..algebra.tableau import Pauli
from ..kernel.interface import BLOCK, CX, CZ, MEASURE, RESET, ROTATION, Tape
from ..program.gates import inverted, onto_one_qubit
from ..program.general import Block, Body, GeneralBuilder, GeneralProgram
from ..program.logic import ONE, ZERO, Logic, Value
from .dilation import Dilation
from .ledger import Ledger, OutOfReach
from .rotations import Rotation
from .words import pull_back, quarter_turns

_X, _Z = 1, 2
_MAX_SIGNS: Final = 256
#: A real function of outcomes: for each parity, the coefficient of ``(-1)^parity``.
_Signs = dict[Value, float]


class _Step(NamedTuple):
    """A rotation about factors on the program's qubits, which happens if a condition holds."""

    condition: Value
    factors: list[tuple[int, int]]
    angle: float
    symbol: int


def purify(
    program: GeneralProgram, inputs: Sequence[int], logic: Logic, ledger: Ledger, regroup: bool
) -> Dilation:
    """Return a program's dilation, with these qubits as its inputs.

    Raises:
        OutOfReach: If it has a loop, an input variable, or a branch that is not unitary.
    """
    purifier = _Purifier(program, logic, ledger)
    for qubit in inputs:
        purifier.wire(qubit)
    purifier.run()
    observables = [(purifier.wire(qubit), axis) for qubit in program.outputs for axis in (_X, _Z)]
    observables += [(purifier.copy_of(value), _Z) for value in program.body.results]
    builder, origins = purifier.builder, purifier.origins
    places = {wire: wire for wire in range(len(origins))}
    ledger.spend(len(places) * len(observables) // 64)
    tape = Tape(builder.take(0).operations, builder.angles, builder.symbols, places)
    rotations, rows = pull_back(tape, observables, ledger, regroup)
    return Dilation(rotations, rows, (1 << len(inputs)) - 1, origins)


class _Purifier:
    """Writes the unitary. Its qubits are called wires.

    Attributes:
        origins: For each wire, the position of its last measurement, or else of its last use.
    """

    def __init__(self, program: GeneralProgram, logic: Logic, ledger: Ledger) -> None:
        self.builder, self.origins = GeneralBuilder(), array("i")
        self._program, self._logic, self._ledger = program, logic, ledger
        self._wires: dict[int, int] = {}
        self._outcomes: dict[int, int] = {}
        self._measured: dict[int, int] = {}
        self._signs: dict[int, _Signs] = {0: {ZERO: -1.0}}

    def wire(self, qubit: int) -> int:
        """Return the wire that a qubit is on."""
        if qubit not in self._wires:
            self._wires[qubit] = self._new_wire()
        return self._wires[qubit]

    def run(self) -> None:
        """Write the program's operations."""
        program, builder = self._program, self.builder
        self._ledger.spend(4 * len(program.body.operations))
        for code, a, b, builder.origin in program.body.operations.tolist():
            if code == RESET:
                self._wires.pop(a, None)
            elif code == BLOCK:
                self._write(self._choice(program.blocks[a], ONE))
            elif code == MEASURE:
                copy = self._outcomes[b] = self._new_wire()
                builder.append(CX, self.wire(a), copy)
                self._measured[self.wire(a)] = builder.origin
            else:
                self._gate(code, self.wire(a), self.wire(b))
        for wire, origin in self._measured.items():
            self.origins[wire] = origin

    def copy_of(self, value: Value) -> int:
        """Return a wire whose Z is a value."""
        if len(value) == 1 and min(value) in self._outcomes:
            return self._outcomes[min(value)]
        wire = self._new_wire()
        for atom in sorted(value):
            self._flip(wire, _X, atom)
        return wire

    def _new_wire(self) -> int:
        self.origins.append(-1)
        return len(self.origins) - 1

    def _gate(self, code: int, a: int, b: int) -> None:
        self.origins[a] = self.origins[b] = self.builder.origin
        if code < ROTATION:
            self.builder.append(code, a, b)
            return
        number, pauli = divmod(code - ROTATION, 16)
        angle, symbol = self._program.angles[number], self._program.symbols[number]
        if symbol < 0:
            self._flip(a, pauli, -symbol)
        else:
            self.builder.rotate(a, b, pauli, angle, symbol)

    def _flip(self, wire: int, axis: int, atom: int) -> None:
        """Apply a Pauli if an atom is 1."""
        if atom in self._outcomes and axis in (_X, _Z):
            self.builder.append(CX if axis == _X else CZ, self._outcomes[atom], wire)
        else:
            self._rotate(frozenset([atom]), [(wire, axis)], math.pi, 0)

    def _write(self, steps: Iterable[_Step]) -> None:
        for condition, factors, angle, symbol in steps:
            wires = [(self.wire(qubit), axis) for qubit, axis in factors]
            self._rotate(condition, wires, angle, symbol)

    def _rotate(
        self, condition: Value, factors: list[tuple[int, int]], angle: float, symbol: int
    ) -> None:
        for parity, share in self._indicator(condition).items():
            self._ledger.spend(16 * (len(factors) + len(parity)))
            signs = [(self._outcomes[atom], _Z) for atom in sorted(parity)]
            gates, wire = onto_one_qubit(signs + factors)
            self.builder.gates(gates)
            self.builder.rotate(wire, wire, _Z, share * angle, symbol)
            self.builder.gates(inverted(gates))

    def _choice(self, block: Block, outer: Value) -> Iterator[_Step]:
        """Yield the steps of all branches. They take turns, so that what they share adds up."""
        if not block.plain:
            raise OutOfReach
        branches = [
            self._branch(body, self._logic.all_of([outer, condition]))
            for condition, body in block.bodies.items()
            if isinstance(condition, frozenset) and len(body.operations)
        ]
        for parts in zip(*branches):
            yield from filter(None, chain.from_iterable(zip_longest(*parts)))

    def _branch(self, body: Body, condition: Value) -> tuple[list[_Step], list[_Step]]:
        """Return the steps of a branch: those of the Clifford at its end come second."""
        steps: list[_Step] = []
        start = 0
        for index, code, a, _, _ in body.stops:
            if code != BLOCK:
                raise OutOfReach
            steps += chain(*self._unitary(Body(body.operations[start:index]), condition))
            steps += self._choice(self._program.blocks[a], condition)
            start = index + 1
        rotations, clifford = self._unitary(Body(body.operations[start:]), condition)
        return steps + rotations, clifford

    def _unitary(self, body: Body, condition: Value) -> tuple[list[_Step], list[_Step]]:
        qubits = sorted(body.qubits([]))
        numbers = (body.operations[:, 0] - ROTATION) // 16
        numbers = numbers[is_rotation := numbers >= 0]
        # With tables of its own, a body costs no more than its length.
        operations = body.operations.copy()
        operations[is_rotation, 0] += 16 * (is_rotation.cumsum()[is_rotation] - 1 - numbers)
        angles = array("d", (self._program.angles[number] for number in numbers))
        symbols = array("i", (self._program.symbols[number] for number in numbers))
        tape = Tape(operations, angles, symbols, {qubit: at for at, qubit in enumerate(qubits)})
        generators = [(at, axis) for at in range(len(qubits)) for axis in (_X, _Z)]
        self._ledger.spend(200)
        rotations, rows = pull_back(tape, generators, self._ledger, len(numbers) > 1 >= len(qubits))

        def step(rotation: Rotation) -> _Step:
            axis, angle, symbol, _ = rotation
            factors = [(qubits[at], own) for at, own in axis.factors()]
            if symbol < 0:
                both = self._logic.all_of([condition, frozenset([-symbol])])
                return _Step(both, factors, math.pi, 0)
            sign = 1 if axis == Pauli.of(axis.factors()) else -1
            return _Step(condition, factors, sign * angle, symbol)

        return list(map(step, rotations)), list(map(step, quarter_turns(rows, self._ledger)))

    def _indicator(self, value: Value) -> _Signs:
        """Return the function that is 1 where a value is, and 0 elsewhere."""
        return _one_minus(self._product(map(self._sign, value)), 0.5, 0.5)

    def _sign(self, atom: int) -> _Signs:
        """Return ``(-1)^atom``."""
        if atom in self._outcomes:
            return {frozenset([atom]): 1.0}
        if atom not in self._signs:
            if atom not in self._logic.products:
                raise OutOfReach
            factors = map(self._indicator, self._logic.products[atom])
            self._signs[atom] = _one_minus(self._product(factors), 1, 2)
        return self._signs[atom]

    def _product(self, functions: Iterable[_Signs]) -> _Signs:
        total = {ZERO: 1.0}
        for function in functions:
            self._ledger.spend(len(total) * len(function))
            terms: _Signs = defaultdict(float)
            for parity, share in total.items():
                for other, factor in function.items():
                    terms[parity ^ other] += share * factor
            total = {parity: share for parity, share in terms.items() if share}
            if len(total) > _MAX_SIGNS:
                raise OutOfReach
        return total


def _one_minus(function: _Signs, one: float, factor: float) -> _Signs:
    """Return ``one - factor * function``."""
    terms = {ZERO: 0.0} | {parity: -factor * share for parity, share in function.items()}
    terms[ZERO] += one
    return {parity: share for parity, share in terms.items() if share}
