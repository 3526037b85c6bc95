"""An encoding Clifford, and the maps between a code's logical and physical operators."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..algebra.paulis import Clifford, Paulis, placed


def restricted(paulis: Paulis, qubits: slice) -> Paulis:
    """Return operators on some of their qubits. On the others they must be I or Z."""
    return Paulis(paulis.x.columns(qubits), paulis.z.columns(qubits), paulis.phases)


@dataclass(frozen=True)
class Encoder:
    """The paper's code ``[[n, k, C]]``: ``C`` takes syndrome qubits, and then logical ones."""

    clifford: Clifford
    num_logical: int

    @property
    def num_qubits(self) -> int:
        """The number of physical qubits, ``n``."""
        return self.clifford.num_qubits

    @property
    def num_checks(self) -> int:
        """The number of independent stabilizers, ``n - k``."""
        return self.num_qubits - self.num_logical

    @property
    def stabilizers(self) -> Paulis:
        """The generators."""
        return self.clifford.z_images[: self.num_checks]

    @property
    def destabilizers(self) -> Paulis:
        """For each generator, an operator that flips it alone and no logical operator."""
        return self.clifford.x_images[: self.num_checks]

    @property
    def xs(self) -> Paulis:
        """The logical X operators."""
        return self.clifford.x_images[self.num_checks :]

    @property
    def zs(self) -> Paulis:
        """The logical Z operators."""
        return self.clifford.z_images[self.num_checks :]

    @cached_property
    def inverse(self) -> Clifford:
        """The unencoding Clifford."""
        return self.clifford.inverse()

    def physical(self, logical: Paulis) -> Paulis:
        """Return the representatives of operators on the logical qubits."""
        qubits = np.arange(self.num_checks, self.num_qubits)
        return self.clifford.conjugate(placed(logical, qubits, self.num_qubits))

    def logical(self, physical: Paulis) -> Paulis:
        """Return what operators that commute with the stabilizers do to the logical qubits."""
        return restricted(self.inverse.conjugate(physical), slice(self.num_checks, None))
