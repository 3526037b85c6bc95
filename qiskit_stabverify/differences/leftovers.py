"""What is left of a word once a candidate's gates have been cancelled against it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Final

from ..kernel.interface import ROTATION, Tape
from ..kernel.python.word import rows_of
from ..program.gates import INVERSE, PauliColumns, inverted, onto_one_qubit, synthesize
from ..program.general import GeneralBuilder
from ..rotations.attempts import Budget, Strategy
from .branching import Meter
from .pauli_sums import PauliSum, Propagation, Rotation, factors_in, pauli_of, product, undone
from .runs import Operation

#: Looking at this many qubits of a row costs as much as reading one factor.
QUBITS_PER_FACTOR: Final = 64
#: Writing a factor of a Pauli as gates costs this many times as much as reading it.
_WRITING: Final = 8


def tape_of(operations: Iterable[Operation], width: int) -> Tape:
    """Return gates for a word to read."""
    builder = GeneralBuilder()
    for code, a, b, builder.origin, angle, _ in operations:
        if code < ROTATION:
            builder.append(code, a, b)
        else:
            builder.rotate(a, b, code - ROTATION, angle)
    places = {qubit: qubit for qubit in range(width)}
    return Tape(builder.take(0).operations, builder.angles, builder.symbols, places)


def inverse(operations: Sequence[Operation]) -> Iterator[Operation]:
    """Yield the gates that undo these."""
    for code, a, b, origin, angle, _ in reversed(operations):
        yield Operation(INVERSE[code] if code < ROTATION else code, a, b, origin, -angle)


@dataclass(frozen=True)
class Leftover:
    """A unitary, as rotations that are followed by a Clifford.

    Attributes:
        rotations: The rotations, first to last.
        origins: The origin of each in the reference, or -1.
        preimages: What the Clifford turns into X, and then into Z, of each qubit.
        loss: A bound on the diamond-norm distance by which this misses the true product.
    """

    rotations: list[Rotation]
    origins: list[int]
    preimages: list[tuple[tuple[int, int], int]]
    loss: float

    def pull(self, terms: PauliSum, propagation: Propagation) -> tuple[PauliSum, float]:
        """Return ``U^dagger terms U``, and a bound on the operator norm of what it dropped."""
        pulled: PauliSum = {}
        width = len(self.preimages) // 2
        for (x, z), value in terms.items():
            pauli, value = (0, 0), value * (1, 1j, -1, -1j)[(x & z).bit_count() & 3]
            for row in (qubit for qubit, _ in factors_in(x | z << width, 0)):
                factor, sign = self.preimages[row]
                pauli, phase = product(pauli, factor)
                value *= phase * sign
            pulled[pauli] = value
        return propagation.push(pulled, undone(self.rotations))

    def inverse(self, meter: Meter) -> Iterator[Operation]:
        """Yield gates that undo it, or raise ``OutOfReach``."""
        paulis = [(x, z) for x, z, _ in self.rotations] + [pauli for pauli, _ in self.preimages]
        meter.spend(1, _WRITING * sum((x | z).bit_count() for x, z in paulis))
        for qubits in self._groups():
            meter.spend(1, len(qubits) ** 2 / 2)
            for code, a, b in inverted(synthesize(self._columns(qubits))):
                yield Operation(code, qubits[a], qubits[b], -1)
        for (x, z, angle), origin in zip(undone(self.rotations), reversed(self.origins)):
            gates, qubit = onto_one_qubit(factors_in(x, z))
            yield from (Operation(*gate, -1) for gate in gates)
            yield Operation(ROTATION + 2, qubit, qubit, origin, angle)
            yield from (Operation(*gate, -1) for gate in inverted(gates))

    def _groups(self) -> Iterator[list[int]]:
        """Yield the smallest sets of qubits over which the Clifford is a tensor product."""
        width = len(self.preimages) // 2
        leaders = list(range(width))

        def leader(qubit: int) -> int:
            while leaders[qubit] != qubit:
                leaders[qubit] = leaders[leaders[qubit]]
                qubit = leaders[qubit]
            return qubit

        for row, ((x, z), _) in enumerate(self.preimages):
            for qubit in rows_of(x | z):
                leaders[leader(qubit)] = leader(row % width)
        return (list(own) for _, own in groupby(sorted(range(width), key=leader), leader))

    def _columns(self, qubits: Sequence[int]) -> PauliColumns:
        """Return the Clifford on one such set."""
        width, number = len(self.preimages) // 2, {qubit: at for at, qubit in enumerate(qubits)}
        columns = PauliColumns(dict.fromkeys(number.values(), 0), dict.fromkeys(number.values(), 0))
        rows = (self.preimages[half + qubit] for half in (0, width) for qubit in qubits)
        for row, (pauli, sign) in enumerate(rows):
            columns.signs |= (sign < 0) << row
            for qubit, axis in factors_in(*pauli):
                columns.x[number[qubit]] |= (axis & 1) << row
                columns.z[number[qubit]] |= (axis >> 1) << row
        return columns


class Quotient:
    """Some gates, times the inverse of others that are cancelled from their start.

    Attributes:
        is_stuck: Whether cancelling was given up part of the way. Only the strays then count.
        depth: How far the first gates cancelled against themselves.
    """

    def __init__(self, tape: Tape, strategy: Strategy, budget: Budget) -> None:
        self._qubits, self._droppable = range(len(tape.places)), strategy.droppable
        word = strategy.word(len(tape.places), budget.max_bytes)
        self._rows = [word.add_row(q, axis, -1, False) for axis in (1, 2) for q in self._qubits]
        word.prepend(tape, 0, len(tape.operations))
        self._word, self._budget, self.is_stuck, self.depth = word, budget, False, word.depth

    def cancel(self, tape: Tape, start: int, stop: int) -> Quotient:
        """Cancel some more gates, and return the quotient itself."""
        self.is_stuck |= not self._budget.cancel(self._word, tape, start, stop)
        self._word.work = self._budget.work
        for qubit in self._qubits:
            self._word.settle(qubit)
        self._budget.work = self._word.work
        return self

    def strays(self) -> list[int]:
        """Return the origins of the cancelled gates that left a rotation which is not small."""
        rotations = map(self._word.rotation, self._live())
        return [own for angle, _, _, own in rotations if own >= 0 and abs(angle) > self._droppable]

    def leftover(self, meter: Meter) -> Leftover:
        """Return the product so far, or raise ``OutOfReach`` if it has too many factors."""
        word = self._word

        def pauli(row: int) -> tuple[tuple[int, int], int]:
            sign, factors = word.pauli(row)
            meter.spend(1, len(factors) + len(self._qubits) / QUBITS_PER_FACTOR)
            return pauli_of(factors), -1 if sign & 1 else 1

        rotations, origins = [], []
        for row in self._live():
            (axis, sign), (angle, _, origin, _) = pauli(row), word.rotation(row)
            rotations.append(Rotation(*axis, sign * angle))
            origins.append(origin)
        preimages = list(map(pauli, self._rows))
        return Leftover(rotations, origins, preimages, word.snapped + word.dropped)

    def _live(self) -> Iterator[int]:
        row = self._word.size
        while (row := self._word.next_row(-1, row)) >= 0:
            yield row
