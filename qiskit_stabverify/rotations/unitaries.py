"""Finding the Clifford in a small unitary or state vector.

Qubit 0 is the lowest bit of an index, as in Qiskit.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache, reduce
from itertools import combinations
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernel.interface import CX, CZ, SWAP, Indices
from ..program.gates import THEN, Gate, H, PauliColumns, S, X, Z, inverted, merged, synthesize
from . import quaternions
from .quaternions import Matrix, Rotation

#: The widest matrix that is analysed. The cost grows as ``8^n``.
MAX_MATRIX_QUBITS: Final = 8

PAULIS: Final = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
#: The matrix of each axis: I, X, Z and Y.
AXIS_MATRICES: Final = np.array([np.eye(2), *PAULIS[[0, 2, 1]]])

#: The unitary of each gate code.
GATE_MATRICES: Final[dict[int, Matrix]] = {
    **{
        code: quaternions.to_matrix(rotation) for code, rotation in enumerate(quaternions.CLIFFORDS)
    },
    CX: np.eye(4, dtype=complex)[[0, 3, 2, 1]],
    CZ: np.diag([1, 1, 1, -1]).astype(complex),
    SWAP: np.eye(4, dtype=complex)[[0, 2, 1, 3]],
}


class Factors(NamedTuple):
    """A unitary as Clifford gates followed by one rotation on each qubit, give or take an angle."""

    gates: Sequence[Gate]
    rotations: list[Rotation]
    deviation: float


def apply(matrix: Matrix, positions: list[int], target: Matrix) -> Matrix:
    """Return a gate on some qubits, times the columns of ``target``."""
    size, count = len(target).bit_length() - 1, len(positions)
    first = positions[0]
    if positions == list(range(first, first + count)):
        return (matrix @ target.reshape(1 << size - first - count, 1 << count, -1)).reshape(
            target.shape
        )
    order, undo = _gathering(size, tuple(positions))
    return np.asarray((matrix @ target[order].reshape(1 << count, -1)).reshape(target.shape)[undo])


@lru_cache(maxsize=256)
def _gathering(size: int, positions: tuple[int, ...]) -> tuple[Indices, Indices]:
    """Return the order of indices that makes ``positions`` the highest bits, and its inverse."""
    axes = [size - 1 - position for position in reversed(positions)]
    indices = np.arange(1 << size).reshape((2,) * size)
    order = np.moveaxis(indices, axes, range(len(axes))).ravel()
    return order, np.argsort(order)


def factor(unitary: Matrix, tolerance: float) -> Factors | None:
    """Write a unitary as a Clifford and then one-qubit rotations, if it is that.

    It is exactly when, for each qubit, the preimages of X, Y and Z together involve only three
    Paulis. Two of the three are the Clifford's preimages, and the coefficients are the rotation.
    """
    size = len(unitary).bit_length() - 1
    singles, gather, hadamard, phases = _transform(size)
    if size > 2:
        # Three Paulis reach only three entries of a column, and a few columns cost little.
        columns = unitary.conj().T @ (singles @ unitary[:, [0, len(unitary) // 3, -1]])
        weights = np.sort(np.square(np.abs(columns)).reshape(size, 3, -1, 3).sum(axis=1), axis=1)
        if weights[:, :-3].sum(axis=1).max() > 3 * len(unitary) * tolerance**2 + 1e-20:
            return None
    preimages = unitary.conj().T @ (singles @ unitary)
    spectra = preimages.reshape(3 * size, -1)[:, gather] @ hadamard
    coefficients = (spectra * phases).real.reshape(size, 3, -1)
    largest = np.argsort(-np.square(coefficients).sum(axis=1).round(3), kind="stable")[:, :3]
    at = np.arange(size)[:, None], slice(None), largest
    kept = coefficients[at].tolist()
    coefficients[at] = 0
    errors = np.sqrt(np.square(coefficients).sum(axis=2).max(axis=1)).tolist()
    if max(errors) > min(tolerance, 0.1):
        return None
    found, x_rows, z_rows = [], [], []
    for (z_like, x_like, third), (z_row, x_row, _) in zip(kept, largest.tolist()):
        # The sign of the third follows from the other two, since a rotation keeps handedness.
        handedness = sum(
            third[i] * (z_like[i - 2] * x_like[i - 1] - z_like[i - 1] * x_like[i - 2])
            for i in range(3)
        )
        y_like = third if handedness > 0 else [-value for value in third]
        found.append(quaternions.from_preimages(zip(x_like, y_like, z_like)))
        x_rows.append(x_row)
        z_rows.append(z_row)
    return Factors(_gates_with_preimages((*x_rows, *z_rows)), found, sum(errors))


def clifford_gates(unitary: Matrix, tolerance: float) -> tuple[list[Gate], float] | None:
    """Return the gates of a Clifford unitary and the angle snapped away, or ``None``."""
    # The entries of a Clifford that are not 0 differ by powers of i, and that is quick to see.
    powers = np.square(np.square(unitary / unitary.flat[np.abs(unitary).argmax()]))
    if np.minimum(np.abs(powers), np.abs(powers - 1)).max() > 0.01 + 100 * len(unitary) * tolerance:
        return None
    factors = factor(unitary, tolerance)
    if factors is None:
        return None
    snapped = [quaternions.nearest_clifford(rotation) for rotation in factors.rotations]
    if any(angle > tolerance for _, angle in snapped):
        return None
    gates = merged([*factors.gates, *((code, q, q) for q, (code, _) in enumerate(snapped))])
    return gates, factors.deviation + sum(angle for _, angle in snapped)


@cache
def _transform(size: int) -> tuple[Matrix, Indices, Matrix, Matrix]:
    """Return X, Y, Z on each qubit, and the transform to Pauli coefficients ``[x, z]``."""
    index = np.arange(1 << size)
    identity = np.eye(1 << size, dtype=complex)
    singles = np.array([apply(pauli, [q], identity) for q in range(size) for pauli in PAULIS])
    gather = (index ^ index[:, None]) << size | index
    hadamard = reduce(np.kron, [np.array([[1, 1], [1, -1]], complex)] * size)
    phases = reduce(np.kron, [np.array([[1, 1], [1, -1j]]) / 2] * size)
    return singles, gather, hadamard, phases


@lru_cache(maxsize=16384)
def _gates_with_preimages(rows: tuple[int, ...]) -> tuple[Gate, ...]:
    """Return gates for positive preimages, each written as ``x << size | z``."""
    size = len(rows) // 2

    def columns() -> PauliColumns:
        x, z = (
            {q: sum((row >> shift + q & 1) << i for i, row in enumerate(rows)) for q in range(size)}
            for shift in (size, 0)
        )
        return PauliColumns(x, z)

    if size == 2:  # Synthesis would spell CZ, the commonest gate of all, with three.
        trial = columns()
        trial.apply(CZ, 0, 1)
        if (trial.x, trial.z, trial.signs) == ({0: 1, 1: 2}, {0: 4, 1: 8}, 0):
            return ((CZ, 0, 1),)
    return tuple(synthesize(columns()))


def state_gates(vector: NDArray[np.complex128]) -> tuple[list[Gate], float]:
    """Return gates that prepare a stabilizer state, and the angle by which they miss ``vector``.

    The angle is large for a vector that is not a stabilizer state.
    """
    size = len(vector).bit_length() - 1
    state = (vector / np.linalg.norm(vector)).reshape(-1, 1)
    gates: list[Gate] = []

    def undo(code: int, a: int, b: int) -> None:
        nonlocal state
        gates.append((code, a, b))
        state = apply(GATE_MATRICES[code], [a] if code < CX else [a, b], state)

    def ones(index: int) -> list[int]:
        return [q for q in range(size) if index >> q & 1]

    def quarter_turns(index: int) -> int:
        return round(float(np.angle(state[index, 0] / state[0, 0])) * 2 / np.pi) % 4

    for qubit in ones(int(np.abs(state).argmax())):
        undo(X, qubit, qubit)
    # Make the support every pattern of some qubits, then take away the phases of those patterns.
    varying = 0
    while True:
        support = np.flatnonzero(np.abs(state) > abs(state[0, 0]) / 2)
        outside = support[support & ~varying != 0]
        if not len(outside):
            break
        pivot, *others = ones(int(outside[0]) & ~varying)
        for other in others:
            undo(CX, pivot, other)
        varying |= 1 << pivot
    for qubit in ones(varying):
        undo((0, THEN[S][Z], Z, S)[quarter_turns(1 << qubit)], qubit, qubit)
    for a, b in combinations(ones(varying), 2):
        if quarter_turns(1 << a | 1 << b):
            undo(CZ, a, b)
    for qubit in ones(varying):
        undo(H, qubit, qubit)
    return merged(inverted(gates)), 2 * float(np.linalg.norm(state[1:]))
