"""A Clifford unitary that is changed in place: the paper's procedures for Paulis and Cliffords.

Only the preimages are stored. Multiplying from the left by something of weight ``w`` then costs
``O(w)`` products of rows, and an image costs one pass over the rows.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .integers import from_integers, ones
from .paulis import Clifford, Paulis


class Pauli(NamedTuple):
    """The operator ``i^phase X^x Z^z``. Bit ``q`` of ``x`` and of ``z`` belongs to qubit ``q``."""

    x: int = 0
    z: int = 0
    phase: int = 0

    @staticmethod
    def on(qubit: int, axis: int, sign: int = 0) -> Pauli:
        """Return X, Z or Y on one qubit for the axis 1, 2 or 3, negated if ``sign`` is 1."""
        return Pauli((axis & 1) << qubit, (axis >> 1) << qubit, (axis == 3) + 2 * sign)

    @staticmethod
    def of(factors: Iterable[tuple[int, int]], negated: int = 0) -> Pauli:
        """Return a product of ``(qubit, axis)`` factors, where 1 is X, 2 is Z and 3 is Y."""
        x = z = 0
        for qubit, axis in factors:
            x |= (axis & 1) << qubit
            z |= (axis >> 1) << qubit
        return Pauli(x, z, (x & z).bit_count() + 2 * negated & 3)

    def factors(self) -> list[tuple[int, int]]:
        """Return ``(qubit, axis)`` for each factor."""
        x, z, _ = self
        return [(q, (x >> q & 1) | (z >> q & 1) << 1) for q in ones(x | z)]

    def times(self, other: Pauli, phase: int = 0) -> Pauli:
        """Return the product ``i^phase self other``."""
        phase += self.phase + other.phase + 2 * (self.z & other.x).bit_count()
        return Pauli(self.x ^ other.x, self.z ^ other.z, phase & 3)

    def anticommutes(self, other: Pauli) -> int:
        """Return 1 if the two anticommute, and 0 if they commute."""
        return (self.x & other.z ^ self.z & other.x).bit_count() & 1

    def turned(self, axis: Pauli, turns: int) -> Pauli:
        """Return what this Pauli, just after some quarter turns about an axis, is before them."""
        if not turns & 3 or not self.anticommutes(axis):
            return self
        x, z, phase = self.times(axis) if turns & 1 else self
        return Pauli(x, z, phase - turns & 3)


class Tableau:
    """A Clifford ``C``, which starts as the identity.

    Attributes:
        xs: ``C^dagger X_q C`` for each qubit.
        zs: ``C^dagger Z_q C`` for each qubit.
    """

    def __init__(self, num_qubits: int) -> None:
        self.xs = [Pauli(1 << qubit, 0) for qubit in range(num_qubits)]
        self.zs = [Pauli(0, 1 << qubit) for qubit in range(num_qubits)]

    def preimage(self, pauli: Pauli) -> Pauli:
        """Return ``C^dagger P C``."""
        result = Pauli(0, 0, pauli.phase)
        for rows, support in ((self.xs, pauli.x), (self.zs, pauli.z)):
            for qubit in ones(support):
                result = result.times(rows[qubit])
        return result

    def image(self, pauli: Pauli) -> Pauli:
        """Return ``C P C^dagger``."""
        # It has X on a qubit where it anticommutes with Z, and the other way round.
        x, z = (
            sum(
                1 << qubit
                for qubit, row in enumerate(rows)
                if (row.x & pauli.z ^ row.z & pauli.x).bit_count() & 1
            )
            for rows in (self.zs, self.xs)
        )
        return Pauli(x, z, pauli.phase - self.preimage(Pauli(x, z)).phase & 3)

    def _anticommuting(self, pauli: Pauli) -> Iterator[tuple[list[Pauli], int]]:
        """Yield the place of the preimage of each ``X_q`` and ``Z_q`` that ``pauli`` negates."""
        for rows, support in ((self.xs, pauli.z), (self.zs, pauli.x)):
            for qubit in ones(support):
                yield rows, qubit

    def left_multiply_pauli(self, pauli: Pauli) -> None:
        """Replace ``C`` by ``P C``."""
        for rows, qubit in self._anticommuting(pauli):
            x, z, phase = rows[qubit]
            rows[qubit] = Pauli(x, z, phase ^ 2)

    def left_multiply_exp(self, pauli: Pauli) -> None:
        """Replace ``C`` by ``exp(i pi/4 P) C``, for a Hermitian ``P``.

        Each preimage is multiplied into itself. The paper's pseudo-code builds the new preimage
        of X from the old one of Z, which is a slip.
        """
        preimage = self.preimage(pauli)
        for rows, qubit in self._anticommuting(pauli):
            rows[qubit] = rows[qubit].times(preimage, 1)

    def left_multiply_controlled(self, control: Pauli, target: Pauli) -> None:
        """Multiply from the left by the gate that applies ``target`` where ``control`` is -1.

        The two must be Hermitian, and commute.
        """
        first, second = self.preimage(control), self.preimage(target)
        for rows, qubit in self._anticommuting(target):
            rows[qubit] = first.times(rows[qubit])
        for rows, qubit in self._anticommuting(control):
            rows[qubit] = rows[qubit].times(second)

    def left_multiply_swap(self, a: int, b: int) -> None:
        """Replace ``C`` by ``SWAP C``."""
        for rows in (self.xs, self.zs):
            rows[a], rows[b] = rows[b], rows[a]

    def right_multiply_swap(self, a: int, b: int) -> None:
        """Replace ``C`` by ``C SWAP``."""

        def swapped(bits: int) -> int:
            return bits ^ (1 << a | 1 << b) if (bits >> a ^ bits >> b) & 1 else bits

        for rows in (self.xs, self.zs):
            rows[:] = [Pauli(swapped(x), swapped(z), phase) for x, z, phase in rows]

    def disentangle(self, qubit: int) -> None:
        """Make ``C`` the identity on a qubit that is zero in ``C|0>``, and keep that state.

        Raises:
            ValueError: If the qubit is not in zero.
        """
        if self.zs[qubit].x or self.zs[qubit].phase:
            raise ValueError(f"Qubit {qubit} is not in the state zero.")
        x, z = Pauli.on(qubit, 1), Pauli.on(qubit, 2)
        pivot = next(ones(self.zs[qubit].z))
        flip, stabilizer = (self.image(Pauli.on(pivot, axis)) for axis in (1, 2))
        self.left_multiply_controlled(flip, stabilizer.times(z))
        self.right_multiply_swap(qubit, pivot)
        if self.xs[qubit].z >> qubit & 1:
            self.left_multiply_exp(z)
        self.left_multiply_controlled(z, x.times(self.image(x)))

    def deallocate_last(self) -> None:
        """Remove the last qubit from the state ``C|0>``, in which it must be zero."""
        self.disentangle(len(self.xs) - 1)
        del self.xs[-1], self.zs[-1]

    def to_clifford(self) -> Clifford:
        """Return ``C``."""
        rows, size = self.xs + self.zs, len(self.xs)
        x = from_integers([row.x for row in rows], size)
        z = from_integers([row.z for row in rows], size)
        return Clifford(Paulis(x, z, np.array([row.phase for row in rows], np.uint8))).inverse()
