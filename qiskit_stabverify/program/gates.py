"""What the kernel's gates do to Paulis, and how any Clifford is made of them."""

from __future__ import annotations

from collections.abc import Iterable, MutableMapping, Sequence
from typing import Final, TypeVar

import numpy as np

from ..algebra.bits import BitMatrix
from ..algebra.integers import to_integers
from ..algebra.paulis import Paulis
from ..kernel.interface import CX, CZ, PREIMAGE_AXES, SWAP

#: A gate as ``(code, a, b)``. A one-qubit gate repeats its qubit.
Gate = tuple[int, int, int]

_Sum = TypeVar("_Sum", int, frozenset[int])


def _preimages(code: int) -> dict[int, tuple[int, int]]:
    """Return ``U^dagger P U`` as (axis, sign) for each axis of ``P``."""
    x_axis, z_axis = PREIMAGE_AXES[code >> 2]
    x_sign, z_sign = code & 1, code >> 1 & 1
    right_handed = (x_axis, z_axis) in ((1, 2), (2, 3), (3, 1))
    y = x_axis ^ z_axis, x_sign ^ z_sign ^ (not right_handed)
    return {1: (x_axis, x_sign), 2: (z_axis, z_sign), 3: y}


def _code(x_preimage: tuple[int, int], z_preimage: tuple[int, int]) -> int:
    axes = PREIMAGE_AXES.index((x_preimage[0], z_preimage[0]))
    return 4 * axes + x_preimage[1] + 2 * z_preimage[1]


def _compose(first: int, second: int) -> int:
    early, late = PREIMAGES[first], PREIMAGES[second]
    x, z = ((early[axis][0], early[axis][1] ^ sign) for axis, sign in (late[1], late[2]))
    return _code(x, z)


PREIMAGES: Final = [_preimages(code) for code in range(CX)]
#: ``THEN[a][b]`` is the one-qubit gate ``a`` followed by ``b``.
THEN: Final = [[_compose(first, second) for second in range(CX)] for first in range(CX)]
INVERSE: Final = [*(row.index(0) for row in THEN), CX, CZ, SWAP]
Z, X, Y = 1, 2, 3
H: Final = _code((2, 0), (1, 0))
S: Final = _code((3, 1), (2, 0))
SX: Final = _code((1, 0), (3, 0))
#: For each axis, a gate that turns its Pauli into Z.
TO_Z: Final = {1: H, 2: 0, 3: SX}


def inverted(gates: Sequence[Gate]) -> list[Gate]:
    """Return the gates that undo ``gates``."""
    return [(INVERSE[code], a, b) for code, a, b in reversed(gates)]


def move_frame(
    x: MutableMapping[int, _Sum], z: MutableMapping[int, _Sum], code: int, a: int, b: int
) -> None:
    """Move the Pauli ``X^x Z^z`` from before a gate to after it, up to sign.

    The exponents may be bits, bit masks or sets: anything that adds by ``^``.
    """
    if code < CX:
        parts = (None, z[a], x[a], x[a] ^ z[a])  # Whether it anticommutes with each axis.
        x_axis, z_axis = PREIMAGE_AXES[code >> 2]
        x[a], z[a] = parts[z_axis], parts[x_axis]  # type: ignore[assignment]
    elif code == CX:
        x[b], z[a] = x[b] ^ x[a], z[a] ^ z[b]
    elif code == CZ:
        z[a], z[b] = z[a] ^ x[b], z[b] ^ x[a]
    else:
        x[a], x[b], z[a], z[b] = x[b], x[a], z[b], z[a]


class PauliColumns:
    """Hermitian Paulis that gates conjugate all at once: bit ``i`` of each integer is row ``i``."""

    def __init__(self, x: dict[int, int], z: dict[int, int], signs: int = 0) -> None:
        self.x, self.z, self.signs = x, z, signs

    @staticmethod
    def of(paulis: Paulis) -> PauliColumns:
        """Return the columns of ``paulis``."""

        def columns(matrix: BitMatrix) -> dict[int, int]:
            return dict(enumerate(to_integers(matrix.transpose())))

        signs = columns(BitMatrix.column_vector(paulis.signs()))[0]
        return PauliColumns(columns(paulis.x), columns(paulis.z), signs)

    def axis(self, row: int, qubit: int) -> int:
        """Return 0, 1, 2 or 3 where a row has I, X, Z or Y."""
        return (self.x[qubit] >> row & 1) | (self.z[qubit] >> row & 1) << 1

    def apply(self, code: int, a: int, b: int) -> None:
        """Replace each ``P`` by ``U P U^dagger``."""
        x, z = self.x, self.z
        if code < CX:
            rows_with = (0, x[a] & ~z[a], z[a] & ~x[a], x[a] & z[a])
            for axis, sign in PREIMAGES[code].values():
                self.signs ^= rows_with[axis] if sign else 0
        elif code == CX:
            self.signs ^= x[a] & z[b] & ~(x[b] ^ z[a])
        elif code == CZ:
            self.signs ^= x[a] & x[b] & (z[a] ^ z[b])
        move_frame(x, z, code, a, b)


def merged(gates: Iterable[Gate]) -> list[Gate]:
    """Return the gates with each run of one-qubit gates multiplied out."""
    result: list[Gate] = []
    waiting: dict[int, int] = {}
    for code, a, b in gates:
        if code < CX:
            waiting[a] = THEN[waiting.get(a, 0)][code]
            continue
        result += [(run, q, q) for q in (a, b) if (run := waiting.pop(q, 0))]
        result.append((code, a, b))
    return result + [(run, q, q) for q, run in sorted(waiting.items()) if run]


def synthesize(preimages: PauliColumns) -> list[Gate]:
    """Return gates for the Clifford ``C`` with these rows ``C^dagger P C``, X before Z.

    The gates that bring the rows back to single Paulis, qubit by qubit, multiply to ``C``. There
    are at most about ``n^2`` of them, and none on a qubit that ``C`` leaves alone. The argument
    is used up.
    """
    size = len(preimages.x)
    gates: list[Gate] = []

    def emit(code: int, a: int, b: int) -> None:
        if code:
            preimages.apply(code, a, b)
            gates.append((code, a, b))

    def support(row: int, start: int) -> list[tuple[int, int]]:
        return [(q, axis) for q in range(start, size) if (axis := preimages.axis(row, q))]

    for qubit in range(size):
        factors = support(size + qubit, qubit)
        for other, axis in factors:
            emit(TO_Z[axis], other, other)
        pivot = factors[0][0]
        for other, _ in factors[1:]:
            emit(CX, other, pivot)
        if pivot != qubit:
            emit(SWAP, qubit, pivot)
        for other, axis in support(qubit, qubit):
            emit({1: 0, 2: H, 3: S}[axis], other, other)
            if other != qubit:
                emit(CX, qubit, other)
    for qubit in range(size):
        signs = preimages.signs
        emit((signs >> qubit & 1) | (signs >> size + qubit & 1) << 1, qubit, qubit)
    return merged(gates)


def onto_one_qubit(
    axes: Iterable[tuple[int, int]], negated: bool = False
) -> tuple[list[Gate], int]:
    """Return gates that turn a Pauli product into Z on one qubit, and that qubit.

    Args:
        axes: ``(qubit, axis)`` for each factor. There must be one at least.
        negated: Whether the product has a minus sign.
    """
    factors = list(axes)
    target = factors[-1][0]
    turns = [(TO_Z[axis], q, q) for q, axis in factors if axis != 2]
    ladder = [(CX, q, target) for q, _ in factors[:-1]]
    sign = [(X, target, target)] if negated else []
    return turns + ladder + sign, target


def factors_of(paulis: Paulis, row: int) -> list[tuple[int, int]]:
    """Return ``(qubit, axis)`` for each factor of one row."""
    one = paulis[row : row + 1]
    axes = (one.x.to_dense() | one.z.to_dense() << 1)[0]
    qubits = np.flatnonzero(axes)
    return list(zip(qubits.tolist(), axes[qubits].tolist()))
