"""A rotation about a Pauli on any number of qubits."""

from __future__ import annotations

from typing import NamedTuple

from ..algebra.tableau import Pauli


class Rotation(NamedTuple):
    """``exp(-i t P / 2)`` about a Hermitian Pauli.

    Attributes:
        axis: ``P``.
        angle: ``t``, or what the symbol is multiplied by to give it.
        symbol: 0 for a number, and otherwise the index of an unknown real number.
        origin: The position of the instruction that it comes from.
    """

    axis: Pauli
    angle: float
    symbol: int
    origin: int

    def about(self, axis: Pauli) -> Rotation:
        """Return the same angle about another axis."""
        return Rotation(axis, self.angle, self.symbol, self.origin)
