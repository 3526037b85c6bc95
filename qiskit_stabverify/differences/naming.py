"""Finding the place at which a leftover is simplest. This only words a difference that is proved.

A unitary between two gates does the same as its conjugate on the far side of either. So the
leftover is slid along the candidate, until it is one rotation.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import Final, NamedTuple

import numpy as np

from ..kernel.interface import ROTATION, Tape
from ..kernel.python.word import split_angle
from ..rotations.quaternions import Matrix
from .leftovers import Leftover
from .pauli_sums import (
    PauliSum,
    Propagation,
    TooManyTerms,
    factors_in,
    pauli_of,
    rotations_of,
    undone,
)
from .runs import Operation, operations_of, pauli_matrix

_MAX_QUBITS: Final = 5
_MAX_TERMS: Final = 256
_MAX_PLACES: Final = 200
_WORK: Final = 200_000


class Extra(NamedTuple):
    """What a candidate does in addition, just after one of its instructions.

    Attributes:
        origin: The instruction's position.
        factors: Each qubit that it acts on, with its axis if it is one rotation.
        angle: Its angle, if it is one rotation.
    """

    origin: int
    factors: list[tuple[int, int]]
    angle: float | None


def simplest(undoing: Leftover, gates: Tape, place: int, noise: float) -> Extra | None:
    """Describe a unitary before a gate, given its inverse, and the size of terms to ignore."""
    propagation = Propagation(_MAX_TERMS, _WORK)
    try:
        terms = _as_sum(undoing, propagation, noise)
    except TooManyTerms:
        return None
    if terms is None:
        return None
    rows, found = gates.operations, []
    for indices in (range(place)[::-1], range(place, len(rows))):
        for at, gate, own in islice(_slide(terms, gates, indices, propagation), _MAX_PLACES):
            own = {pauli: value for pauli, value in own.items() if abs(value) > noise}
            qubits = {qubit for qubit, _ in factors_in(_support(own), 0)}
            if not qubits or not qubits <= {gate.a, gate.b}:
                continue
            # Only the end of an instruction is a place in the circuit as it was written.
            parts = np.flatnonzero(rows[:, 3] == gate.origin)
            if qubits.isdisjoint(rows[parts[parts > at], 1:3].ravel().tolist()):
                angles = [part.angle for part in operations_of(gates, rows[parts])]
                found.append(_ranked(own, gate, angles, noise))
    return min(found, key=lambda ranked: ranked[0])[1] if found else None


def _as_sum(undoing: Leftover, propagation: Propagation, noise: float) -> PauliSum | None:
    """Return a unitary on a few qubits as a sum of Paulis, from what it makes of each X and Z."""
    images = {}
    for qubit in range(len(undoing.preimages) // 2):
        paulis = [pauli_of([(qubit, axis)]) for axis in (1, 2)]
        both = [undoing.pull({pauli: 1}, propagation)[0] for pauli in paulis]
        both = [{p: value for p, value in own.items() if abs(value) > noise} for own in both]
        if any(own.keys() != {p} or own[p].real < 0 for own, p in zip(both, paulis)):
            images[qubit] = both
    if not 0 < len(images) <= _MAX_QUBITS:
        return None

    def matrix(terms: PauliSum) -> Matrix:
        axes = [dict(factors_in(*pauli)) for pauli in terms]
        parts = [pauli_matrix([own.get(qubit, 0) for qubit in images]) for own in axes]
        return np.asarray(np.tensordot(list(terms.values()), parts, 1))

    # Its first column is fixed by the image of every Z, and the images of X give the others.
    columns = np.linalg.eigh(sum(matrix(z) for _, z in images.values()))[1][:, -1:]
    for x, _ in images.values():
        columns = np.concatenate([columns, matrix(x) @ columns], axis=1)
    terms = {
        pauli_of(zip(images, axes)): complex(np.vdot(pauli_matrix(axes), columns)) / len(columns)
        for axes in product(range(4), repeat=len(images))
    }
    return {pauli: value for pauli, value in terms.items() if abs(value) > noise}


def _slide(
    terms: PauliSum, gates: Tape, indices: range, propagation: Propagation
) -> Iterator[tuple[int, Operation, PauliSum]]:
    """Yield each gate that a sum meets, after its index, and the sum as it is just after that."""
    support, forwards = _support(terms), indices.step > 0
    firsts, seconds = gates.operations[:, 1:3].T.tolist()
    for at in indices:
        if not (support >> firsts[at] | support >> seconds[at]) & 1:
            continue
        (gate,) = operations_of(gates, gates.operations[at : at + 1])
        rotations = list(rotations_of([gate]))
        try:
            moved, _ = propagation.push(terms, rotations if forwards else undone(rotations))
        except TooManyTerms:
            return
        yield at, gate, moved if forwards else terms
        terms, support = moved, _support(moved)


def _support(terms: PauliSum) -> int:
    support = 0
    for x, z in terms:
        support |= x | z
    return support


def _ranked(
    terms: PauliSum, gate: Operation, angles: Sequence[float], noise: float
) -> tuple[tuple[int, ...], Extra]:
    """Describe a sum after an instruction that has these angles, and ends with this gate.

    One rotation ranks first, and then one on few qubits, and then one like the instruction's own.
    """
    identity, support = terms.pop((0, 0), 0), _support(terms)
    if len(terms) != 1:
        rank = 1, support.bit_count(), len(terms)
        return rank, Extra(gate.origin, factors_in(support, 0), None)
    ((pauli, value),) = terms.items()
    angle = 2 * math.atan((1j * value / identity).real) if identity else math.pi
    rest = abs(split_angle(angle)[1])
    same_angle = rest > noise and any(abs(abs(split_angle(a)[1]) - rest) < noise for a in angles)
    same_axis = gate.code >= ROTATION and next(rotations_of([gate]))[:2] == pauli
    rank = 0, support.bit_count(), -2 * same_angle - same_axis
    return rank, Extra(gate.origin, factors_in(*pauli), angle)
