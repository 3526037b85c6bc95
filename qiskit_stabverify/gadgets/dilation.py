"""A circuit as rotations on its inputs and on zeros, and the steps that take the zeros out.

This is outcome-complete simulation with each outcome kept as a qubit. The Z of a qubit in zero is
a stabilizer. A rotation that commutes with all the stabilizers does not act on those qubits at all.
One that does not *wakes* one of them, and a change of basis makes it X on that qubit alone.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from ..algebra.tableau import Pauli
from ..rotations.attempts import Loss
from .ledger import Ledger
from .rotations import Rotation


@dataclass(eq=False)
class Dilation:
    """Rotations, first to last, and what can be seen after them. Cliffords are in the axes.

    What it does is to pull each product of observables back to an operator on the inputs.

    Attributes:
        rotations: The rotations.
        observables: At first, X and Z of each output, and then Z of each visible clbit.
        inputs: The mask of the input qubits. All the others start in zero.
        origins: For each qubit, the position of an instruction to blame for it.
    """

    rotations: list[Rotation]
    observables: list[Pauli]
    inputs: int
    origins: Sequence[int]

    def copy(self) -> Dilation:
        """Return a dilation with lists of its own."""
        return replace(self, rotations=self.rotations[:], observables=self.observables[:])

    @property
    def awake(self) -> int:
        """The mask of the inputs, and of the qubits that a rotation takes out of zero."""
        mask = self.inputs
        for rotation in self.rotations:
            mask |= rotation.axis.x
        return mask

    def simplify(self, ledger: Ledger) -> None:
        """Take out the stabilizers, merge rotations, and drop those that cannot be seen."""
        count = -1
        while count != len(self.rotations):
            count = len(self.rotations)
            self._merge(ledger)
            if count == len(self.rotations):
                self._drop_unseen(ledger)

    def drop_small(self, ledger: Ledger) -> bool:
        """Drop the small rotations, and tell whether there were any."""
        small = [r for r in self.rotations if not r.symbol and abs(r.angle) <= ledger.droppable]
        self.rotations = [r for r in self.rotations if r.symbol or abs(r.angle) > ledger.droppable]
        ledger.loss = ledger.loss.plus(Loss(0.0, sum(abs(rotation.angle) for rotation in small)))
        return bool(small)

    def turn(self, start: int, axis: Pauli, turns: int, ledger: Ledger) -> None:
        """Put quarter turns before the rotation at ``start``."""
        if turns:
            self._change(start, axis, 0, lambda row: row.turned(axis, turns), ledger)

    def _change(
        self, start: int, axis: Pauli, qubits: int, image: Callable[[Pauli], Pauli], ledger: Ledger
    ) -> None:
        """Map the rows from ``start`` on that anticommute with an axis or touch some qubits."""
        x, z, _ = axis
        later = self.rotations[start:]
        ledger.spend((len(later) + len(self.observables)) // 2)

        def changing(rows: Iterable[Pauli]) -> list[int]:
            found = [
                at
                for at, (own_x, own_z, _) in enumerate(rows)
                if (own_x & z ^ own_z & x).bit_count() & 1 or (own_x | own_z) & qubits
            ]
            ledger.spend(8 * len(found))
            return found

        for at in changing(rotation.axis for rotation in later):
            self.rotations[start + at] = later[at].about(image(later[at].axis))
        self.observables = rows = self.observables[:]
        for at in changing(rows):
            rows[at] = image(rows[at])

    def _wake(self, start: int, axis: Pauli, qubit: int, ledger: Ledger) -> None:
        """Make an axis X on a qubit in zero, by a gate that this qubit controls."""

        def image(row: Pauli) -> Pauli:
            flips = row.x & qubit
            rest = row.times(axis) if flips else row
            rest = Pauli(rest.x, rest.z & ~qubit | qubit * rest.anticommutes(axis), rest.phase)
            return rest.times(Pauli(qubit)) if flips else rest

        self._change(start, axis, qubit, image, ledger)

    def _merge(self, ledger: Ledger) -> None:
        kept: list[Rotation] = []
        places: dict[tuple[int, int, int], int] = {}
        awake = self.inputs
        ledger.spend(8 * len(self.rotations))
        for at, ((x, z, phase), angle, symbol, origin) in enumerate(self.rotations):
            if woken := x & ~awake:
                qubit = woken & -woken
                self._wake(at + 1, Pauli(x, z, phase), qubit, ledger)
                x, z, phase, awake = qubit, 0, 0, awake | qubit
            z &= awake
            if not x | z:
                continue
            axis = Pauli(x, z, (x & z).bit_count() & 3)
            angle = angle if axis.phase == phase else -angle
            place = places.get((x, z, symbol), -1)
            if place < 0 or not commutes_with_all(axis, kept, place + 1, ledger):
                place = places[x, z, symbol] = len(kept)
                kept.append(Rotation(axis, 0.0, symbol, origin))
            turns, rest = ledger.add(kept[place].angle, angle, symbol)
            kept[place] = Rotation(axis if rest else Pauli(), rest, symbol, kept[place].origin)
            if not rest:
                del places[x, z, symbol]
            self.turn(at + 1, axis, turns, ledger)
        self.rotations = [rotation for rotation in kept if rotation.angle]

    def _drop_unseen(self, ledger: Ledger) -> None:
        """Drop each rotation that commutes with all that may have an expectation after it."""
        masks = [self.inputs]
        for rotation in self.rotations:
            masks.append(masks[-1] | rotation.axis.x)
        width = len(self.origins)
        seen = _Span(ledger)
        asleep = ~masks[-1]
        dead = _Span(ledger)
        for x, z, _ in self.observables:
            vector = dead.reduce((x & asleep) << 2 * width | x << width | z & masks[-1], 2 * width)
            (dead if vector >> 2 * width else seen).add(vector)
        kept = []
        for at in reversed(range(len(self.rotations))):
            x, z, _ = self.rotations[at].axis
            if seen.anticommutes(z << width | x):
                kept.append(self.rotations[at])
                seen.add(x << width | z)
            if woken := masks[at + 1] ^ masks[at]:
                seen.exclude(woken << width)
        self.rotations = kept[::-1]


def commutes_with_all(axis: Pauli, rotations: list[Rotation], start: int, ledger: Ledger) -> bool:
    """Tell whether an axis commutes with the rotations from ``start`` on."""
    x, z, _ = axis
    for at in range(start, len(rotations)):
        other = rotations[at].axis
        if (x & other.z ^ z & other.x).bit_count() & 1:
            ledger.spend(1 + at - start)
            return False
    ledger.spend(1 + len(rotations) - start)
    return True


class _Span:
    """Paulis without their phases, as vectors ``x | z`` that are filed by their highest bit."""

    def __init__(self, ledger: Ledger) -> None:
        self._rows: dict[int, int] = {}
        self._ledger = ledger

    def reduce(self, vector: int, floor: int = 0) -> int:
        """Clear the highest bits of a vector, down to ``floor``, as far as the rows allow."""
        steps = 1
        while (top := vector.bit_length()) > floor and top in self._rows:
            vector ^= self._rows[top]
            steps += 1
        self._ledger.spend(steps // 2)
        return vector

    def add(self, vector: int) -> None:
        """Add a vector to the span."""
        if vector := self.reduce(vector):
            self._rows[vector.bit_length()] = vector

    def anticommutes(self, swapped: int) -> bool:
        """Tell whether some row anticommutes with a Pauli that is given as ``z | x``."""
        self._ledger.spend(len(self._rows) // 4)
        return any((row & swapped).bit_count() & 1 for row in self._rows.values())

    def exclude(self, bit: int) -> None:
        """Keep only the vectors that lack a bit."""
        self._ledger.spend(len(self._rows) // 4)
        if having := sorted(top for top, row in self._rows.items() if row & bit):
            lowest = self._rows.pop(having[0])
            for top in having[1:]:
                self._rows[top] ^= lowest
