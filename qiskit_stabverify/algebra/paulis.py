"""Lists of Pauli operators, and Clifford unitaries given by their images."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..kernel.interface import Bits, Indices
from .bits import BitMatrix, Rows, row_products


def mod4(values: ArrayLike) -> Bits:
    """Return integers as exponents of ``i``."""
    return np.asarray(np.asarray(values) & 3, np.uint8)


@dataclass(frozen=True, eq=False)
class Paulis:
    """The operators ``i^phase X^x Z^z``, one to a row, with a column for each qubit."""

    x: BitMatrix
    z: BitMatrix
    phases: Bits

    @staticmethod
    def hermitian(x: BitMatrix, z: BitMatrix, signs: ArrayLike = 0) -> Paulis:
        """Return products of I, X, Y and Z, negated where ``signs`` is 1."""
        return Paulis(x, z, mod4((x & z).weights() + 2 * np.asarray(signs, np.intp)))

    @staticmethod
    def from_bits(bits: BitMatrix) -> Paulis:
        """Return the positive Hermitian operators whose rows are ``[x | z]``."""
        half = bits.num_columns // 2
        return Paulis.hermitian(bits.columns(slice(half)), bits.columns(slice(half, None)))

    @staticmethod
    def identities(count: int, num_qubits: int) -> Paulis:
        """Return ``count`` copies of the identity."""
        zeros = BitMatrix.zeros(count, num_qubits)
        return Paulis(zeros, zeros, np.zeros(count, np.uint8))

    @staticmethod
    def stack(parts: Sequence[Paulis]) -> Paulis:
        """Join lists on the same qubits."""
        return Paulis(
            BitMatrix.vstack([part.x for part in parts]),
            BitMatrix.vstack([part.z for part in parts]),
            np.concatenate([part.phases for part in parts]),
        )

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self.x.num_columns

    def __len__(self) -> int:
        return len(self.phases)

    def __getitem__(self, rows: Rows) -> Paulis:
        index = np.asarray(rows, np.intp) if isinstance(rows, Sequence) else rows
        return Paulis(self.x[index], self.z[index], self.phases[index])

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Paulis)
            and (self.x, self.z) == (other.x, other.z)
            and np.array_equal(self.phases, other.phases)
        )

    def bits(self) -> BitMatrix:
        """Return the rows ``[x | z]``."""
        return BitMatrix.hstack([self.x, self.z])

    def dual_bits(self) -> BitMatrix:
        """Return the rows ``[z | x]``, whose product with ``[x | z]`` is the commutator."""
        return BitMatrix.hstack([self.z, self.x])

    def signs(self) -> Bits:
        """Return 1 for each Hermitian operator that is a negated product of I, X, Y and Z."""
        return mod4(mod4(self.phases - (self.x & self.z).weights()) >> 1)

    def weights(self) -> Indices:
        """Return the number of qubits that each operator acts on."""
        return (self.x | self.z).weights()

    def commutators(self, other: Paulis) -> BitMatrix:
        """Return the matrix with a 1 where row ``i`` anticommutes with row ``j`` of ``other``."""
        return self.bits() @ other.dual_bits().transpose()

    def products(self, selectors: BitMatrix) -> Paulis:
        """Return the product of the rows that each selector picks, in ascending order."""
        (x, z), phases = row_products(selectors, [self.x, self.z], self.phases, 1)
        return Paulis(x, z, phases)


def placed(paulis: Paulis, qubits: Indices, num_qubits: int) -> Paulis:
    """Return operators moved onto some of a larger number of qubits."""
    x, z = (part.spread(qubits, num_qubits) for part in (paulis.x, paulis.z))
    return Paulis(x, z, paulis.phases)


@dataclass(frozen=True)
class Clifford:
    """A Clifford unitary ``C``, up to phase.

    Attributes:
        images: ``C X_j C^dagger`` for each qubit, and then ``C Z_j C^dagger`` for each.
    """

    images: Paulis

    @staticmethod
    def identity(num_qubits: int) -> Clifford:
        """Return the identity."""
        ones, zeros = BitMatrix.identity(num_qubits), BitMatrix.zeros(num_qubits, num_qubits)
        x, z = BitMatrix.vstack([ones, zeros]), BitMatrix.vstack([zeros, ones])
        return Clifford(Paulis(x, z, np.zeros(2 * num_qubits, np.uint8)))

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self.images.num_qubits

    @property
    def x_images(self) -> Paulis:
        """The images of X on each qubit."""
        return self.images[: self.num_qubits]

    @property
    def z_images(self) -> Paulis:
        """The images of Z on each qubit."""
        return self.images[self.num_qubits :]

    def conjugate(self, paulis: Paulis) -> Paulis:
        """Return ``C P C^dagger`` for each ``P``."""
        image = self.images.products(paulis.bits())
        return Paulis(image.x, image.z, mod4(image.phases + paulis.phases))

    def __matmul__(self, other: Clifford) -> Clifford:
        return Clifford(self.conjugate(other.images))

    def inverse(self) -> Clifford:
        """Return ``C^dagger``."""
        transposed = BitMatrix.vstack([self.images.z.transpose(), self.images.x.transpose()])
        x = transposed.columns(slice(self.num_qubits, None))
        z = transposed.columns(slice(self.num_qubits))
        round_trip = self.images.products(BitMatrix.hstack([x, z]))
        return Clifford(Paulis(x, z, mod4(4 - round_trip.phases)))
