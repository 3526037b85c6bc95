"""Sums of Paulis, and what rotations do to them.

A Pauli is two bit masks ``(x, z)``, and has Y where both are set. Distinct Paulis are orthogonal,
so the length of a sum's coefficients is at most its operator norm.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Final, NamedTuple

from ..algebra import tableau
from ..kernel.interface import QUARTER_TURNS, ROTATION
from ..kernel.python.word import QUARTER, split_angle
from .runs import Operation

Pauli = tuple[int, int]
PauliSum = dict[Pauli, complex]

#: Smaller terms are dropped, and counted.
_DUST: Final = 1e-7


class Rotation(NamedTuple):
    """``exp(-i angle P / 2)``."""

    x: int
    z: int
    angle: float


class TooManyTerms(Exception):
    """A sum has grown past its limit."""


def pauli_of(factors: Iterable[tuple[int, int]]) -> Pauli:
    """Return the Pauli with an axis on each of some qubits."""
    return tableau.Pauli.of(factors)[:2]


def factors_in(x: int, z: int) -> list[tuple[int, int]]:
    """Return the qubits of a Pauli in order, each with its axis."""
    return tableau.Pauli(x, z).factors()


def rotations_of(operations: Iterable[Operation]) -> Iterator[Rotation]:
    """Yield gates as rotations."""
    for code, a, b, _, angle, _ in operations:
        parts = [(code - ROTATION, angle)]
        if code < ROTATION:
            parts = [(pauli, turns * QUARTER) for pauli, turns in QUARTER_TURNS[code]]
        for pauli, own in parts:
            yield Rotation(*pauli_of([(a, pauli & 3), (b, pauli >> 2)]), own)


def undone(rotations: Sequence[Rotation]) -> list[Rotation]:
    """Return the rotations that undo these."""
    return [Rotation(x, z, -angle) for x, z, angle in reversed(rotations)]


def product(first: Pauli, second: Pauli) -> tuple[Pauli, complex]:
    """Return the product of two Paulis, and its phase."""
    x, z = first[0] ^ second[0], first[1] ^ second[1]
    power = (first[0] & first[1]).bit_count() + (second[0] & second[1]).bit_count()
    power += 2 * (first[1] & second[0]).bit_count() - (x & z).bit_count()
    return (x, z), (1, 1j, -1, -1j)[power & 3]


class Propagation:
    """Takes sums through rotations, within a limit on their terms and on the work in all."""

    def __init__(self, max_terms: int, work: int) -> None:
        self._max_terms, self._work = max_terms, work

    @property
    def is_spent(self) -> bool:
        """Whether the work has run out."""
        return self._work < 0

    def push(self, terms: PauliSum, rotations: Iterable[Rotation]) -> tuple[PauliSum, float]:
        """Return ``U terms U^dagger``, and a bound on the operator norm of what it dropped.

        Raises:
            TooManyTerms: If a limit is passed.
        """
        terms, dropped, support = dict(terms), 0.0, 0
        for x, z in terms:
            support |= x | z
        for x, z, angle in rotations:
            self._work -= len(terms) if support & (x | z) else 1
            if len(terms) > self._max_terms or self._work < 0:
                raise TooManyTerms
            if not support & (x | z):
                continue
            moved = [
                own for own in terms.items() if (own[0][0] & z ^ own[0][1] & x).bit_count() & 1
            ]
            if not moved:
                continue
            support |= x | z
            cos, sin = _cos_sin(angle)
            changed = {pauli: cos * value for pauli, value in moved}
            for pauli, value in moved if sin else ():
                image, phase = product((x, z), pauli)
                changed[image] = changed.get(image, 0) - 1j * sin * phase * value
            terms.update(changed)
            dropped += sum(abs(terms.pop(p)) for p, own in changed.items() if abs(own) < _DUST)
        return terms, dropped


def distance(first: PauliSum, second: PauliSum, zeros: int = 0) -> float:
    """Return the length of a difference, on states in which the qubits of a mask are zero."""
    total: PauliSum = {}
    for terms, sign in ((first, 1), (second, -1)):
        for (x, z), value in terms.items():
            if not x & zeros:
                total[x, z & ~zeros] = total.get((x, z & ~zeros), 0) + sign * value
    return math.hypot(*map(abs, total.values()))


def _cos_sin(angle: float) -> tuple[float, float]:
    turns, rest = split_angle(angle)
    cos, sin = math.cos(rest), math.sin(rest)
    return ((cos, sin), (-sin, cos), (-cos, -sin), (sin, -cos))[turns]
