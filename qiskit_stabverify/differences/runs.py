"""Grouping the gates of a body into runs on one or two qubits, and multiplying those out.

The first qubit of a run is the lowest bit of its matrix's indices.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, chain
from typing import Final, NamedTuple

import numpy as np

from ..kernel.interface import BLOCK, MEASURE, ROTATION, SWAP, Operations, Tape
from ..program.general import Body, GeneralProgram
from ..rotations.quaternions import Matrix
from ..rotations.unitaries import AXIS_MATRICES, GATE_MATRICES

_IDENTITIES: Final = [np.eye(1 << size, dtype=complex) for size in range(3)]


class Operation(NamedTuple):
    """A row of a body. A rotation has ``ROTATION`` plus its pair Pauli as its code."""

    code: int
    a: int
    b: int
    origin: int
    angle: float = 0.0
    symbol: int = 0


class Runs(NamedTuple):
    """A body's rows, in an order in which they do the same.

    A run is gates on one qubit; gates on two, from one that joins them to another; or one row of
    any other kind. Long circuits stay in arrays, since an object for each gate is slow.

    Attributes:
        rows: The rows. A rotation on one qubit has it as both ``a`` and ``b``.
        offsets: Where each run starts, and where the last ends.
        qubits: The qubits of each run.
        others: The numbers of the runs that are not unitaries which depend on nothing.
    """

    rows: Operations
    offsets: list[int]
    qubits: list[tuple[int, ...]]
    others: set[int]


def operations_of(tables: GeneralProgram | Tape, rows: Operations) -> Iterator[Operation]:
    """Yield some rows, with their angles looked up."""
    for code, a, b, origin in zip(*rows.T.tolist()):
        if code < ROTATION:
            yield Operation(code, a, b, origin)
            continue
        number, pauli = divmod(code - ROTATION, 16)
        if not pauli & 3:
            a, pauli = b, pauli >> 2
        angle, symbol = tables.angles[number], tables.symbols[number]
        yield Operation(ROTATION + pauli, a, b if pauli >> 2 else a, origin, angle, symbol)


def runs_of(program: GeneralProgram, body: Body) -> Runs:
    """Return the runs of a body."""
    rows = body.operations.copy()
    codes, firsts, seconds, _ = rows.T
    rotates = codes >= ROTATION
    on_second, on_first = rotates & (codes & 3 == 0), rotates & (codes & 12 == 0)
    firsts[on_second], seconds[on_first] = seconds[on_second], firsts[on_first]
    codes[on_second] = codes[on_second] & ~15 | codes[on_second] >> 2 & 3
    special = (codes >= MEASURE) & (codes <= BLOCK)
    special[rotates] = np.array(program.symbols, bool)[codes[rotates] - ROTATION >> 4]

    members: list[list[int]] = []
    qubits: list[tuple[int, ...]] = []
    others: set[int] = set()
    pairs: dict[int, list[int]] = {}
    waiting: defaultdict[int, list[int]] = defaultdict(list)

    def close(closing: Iterable[int]) -> None:
        for qubit in closing:
            pairs.pop(qubit, None)
            if qubit in waiting:
                members.append(waiting.pop(qubit))
                qubits.append((qubit,))

    for at, (is_special, a, b) in enumerate(zip(*(x.tolist() for x in (special, firsts, seconds)))):
        if is_special:
            block = program.blocks[a] if codes[at] == BLOCK else None
            own = (a,) if block is None else tuple(block.qubits)
            close([*pairs, *waiting] if block is not None and block.escapes else own)
            others.add(len(members))
            members.append([at])
            qubits.append(own)
        elif a == b:
            waiting[a].append(at)
        elif a in pairs and pairs[a] is pairs.get(b):
            pairs[a] += [*waiting.pop(a, ()), *waiting.pop(b, ()), at]
        else:
            close((a, b))
            pairs[a] = pairs[b] = [at]
            members.append(pairs[a])
            qubits.append((a, b))
    close(list(waiting))
    order = np.fromiter(chain.from_iterable(members), np.intp, len(rows))
    return Runs(rows[order], [0, *accumulate(map(len, members))], qubits, others)


def matrix_of(qubits: Sequence[int], gates: Iterable[Operation]) -> Matrix:
    """Return the product of a run of gates."""
    first, size = qubits[0], len(qubits)
    product: Matrix = _IDENTITIES[size]
    for code, a, b, _, angle, _ in gates:
        product = _gate(code, angle, a != b, a != first, size).dot(product)
    return product


def pauli_matrix(axes: Sequence[int]) -> Matrix:
    """Return the matrix of a Pauli, given its axis on each qubit."""
    matrix: Matrix = np.ones((1, 1), complex)
    for axis in axes:
        matrix = _tensor(AXIS_MATRICES[axis], matrix)
    return matrix


@lru_cache(maxsize=4096)
def _gate(code: int, angle: float, joins: bool, on_second: bool, size: int) -> Matrix:
    if code < ROTATION:
        matrix = GATE_MATRICES[code]
    else:
        pauli = pauli_matrix([code & 3, code >> 2 & 3][: 1 + joins])
        matrix = math.cos(angle / 2) * np.eye(len(pauli)) - 1j * math.sin(angle / 2) * pauli
    if joins:
        return GATE_MATRICES[SWAP] @ matrix @ GATE_MATRICES[SWAP] if on_second else matrix
    if size == 1:
        return matrix
    return _tensor(matrix, AXIS_MATRICES[0]) if on_second else _tensor(AXIS_MATRICES[0], matrix)


def _tensor(high: Matrix, low: Matrix) -> Matrix:
    """Return ``np.kron(high, low)``, several times faster."""
    return (high[:, None, :, None] * low[:, None]).reshape(len(high) * len(low), -1)
