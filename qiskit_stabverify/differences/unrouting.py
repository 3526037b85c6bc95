"""Taking a program's swaps out, however they are spelled, by renaming its qubits.

A run on two qubits that is a swap, or nothing, between one-qubit gates becomes those gates. An
ancilla that routing only passed through is then left with gates of its own alone.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Final, NamedTuple

import numpy as np

from ..kernel.interface import BLOCK, MEASURE, ROTATION, SWAP, Operations
from ..program.general import Block, Body, GeneralProgram
from ..rotations.quaternions import Matrix, euler_angles
from ..rotations.unitaries import GATE_MATRICES
from .runs import Operation, matrix_of, runs_of

#: A run this near to a product is replaced by it, and the distance is counted as snapped away.
_NEAR: Final = 1e-9
_NOISE: Final = 1e-13

#: The first fields of an :class:`~.runs.Operation`.
_Gate = tuple[int, int, int, int, float]


class Unrouted(NamedTuple):
    """A program without swaps.

    Attributes:
        program: The program. Its qubits are named after where they started.
        wires: For each row of its body, the wires that ``a`` and ``b`` were on.
    """

    program: GeneralProgram
    wires: Operations

    def wire(self, origin: int, qubit: int) -> int:
        """Return where a qubit is just after the gates of an instruction that acts on it."""
        rows = self.program.body.operations
        return int(self.wires[(rows[:, 1:3] == qubit) & (rows[:, 3:] == origin)][-1])


class _Places(dict[int, int]):
    """The new name of what is on each wire."""

    def __missing__(self, wire: int) -> int:
        return wire


def without_swaps(program: GeneralProgram) -> Unrouted:
    """Return a program that does what a bound one does, to within its ``deviation``."""
    writer, places = _Writer(program), _Places()
    body, wires = writer.body(program.body, places, True)
    unrouted = replace(
        program,
        body=body,
        angles=writer.angles,
        symbols=writer.symbols,
        blocks=writer.blocks,
        outputs=[places[wire] for wire in program.outputs],
        deviation=program.deviation + writer.deviation,
    )
    return Unrouted(unrouted, wires)


class _Writer:
    def __init__(self, program: GeneralProgram) -> None:
        self.angles, self.symbols, self.deviation = program.angles[:], program.symbols[:], 0.0
        self.blocks: list[Block] = []
        self._program = program

    def body(self, body: Body, places: _Places, renames: bool) -> tuple[Body, Operations]:
        """Return a body on the new names, and the wires of its rows."""
        runs = runs_of(self._program, body)
        codes, firsts, seconds, origins = runs.rows.T.tolist()
        #: The rows to take, with new ones numbered after the old.
        order, new = array("i"), array("i")
        #: For each run: its number of rows, its first wire, and the names of both of its wires.
        names = array("i")
        for qubits, (start, stop) in zip(runs.qubits, pairwise(runs.offsets)):
            count, made = len(order), len(new)
            if codes[start] == BLOCK:
                block = self._block(self._program.blocks[firsts[start]], places, renames)
                self.blocks.append(block)
                names.extend((1, firsts[start], len(self.blocks) - 1, 0))
                order.append(start)
                continue
            a, b = qubits[0], qubits[-1]
            split = None
            if renames and a != b and (stop - start > 1 or codes[start] == SWAP):
                own = slice(start, stop)
                split = _as_product(tuple(self._listed(a, codes[own], firsts[own], seconds[own])))
            if split is None:
                order.extend(range(start, stop))
            else:
                if split.swaps:
                    places[a], places[b] = places[b], places[a]
                self.deviation += 2 * split.error if split.error > _NOISE else 0.0
                for side, axis, angle in split.rotations:
                    code = ROTATION + 16 * len(self.angles) + axis
                    new.extend((code, qubits[side], qubits[side], origins[stop - 1]))
                    self.angles.append(angle)
                    self.symbols.append(0)
                order.extend(range(len(codes) + made // 4, len(codes) + len(new) // 4))
            names.extend((len(order) - count, a, places[a], places[b]))
        rows = np.concatenate([runs.rows, _table(new)])[np.array(order, np.intp)]
        wires, table = rows[:, 1:3].copy(), _table(names)
        _, first_wire, first, second = np.repeat(table, table[:, 0], axis=0).T[:, :, None]
        rows[:, 1:3] = np.where(wires == first_wire, first, second)
        rows[:, 2] = np.where(rows[:, 0] == MEASURE, wires[:, 1], rows[:, 2])
        return Body(rows, body.results), wires

    def _listed(self, first: int, *columns: list[int]) -> Iterator[_Gate]:
        for code, a, b in zip(*columns):
            if code < ROTATION:
                yield code, a != first, b != first, -1, 0.0
            else:
                angle = self.angles[code - ROTATION >> 4]
                yield ROTATION + (code & 15), a != first, b != first, -1, angle

    def _block(self, block: Block, places: _Places, renames: bool) -> Block:
        # An exit would skip the swaps that put a body's qubits back.
        renames = renames and block.kind == "choice" and not block.escapes
        bodies = {key: self._restored(own, places, renames) for key, own in block.bodies.items()}
        return replace(block, bodies=bodies, qubits=[places[wire] for wire in block.qubits])

    def _restored(self, body: Body, entry: _Places, renames: bool) -> Body:
        """Return a body on the new names that leaves each qubit on the wire where it found it."""
        places, swaps = _Places(entry), array("i")
        body, _ = self.body(body, places, renames)
        for wire in list(places):
            if places[wire] != entry[wire]:
                other = next(own for own in places if places[own] == entry[wire])
                swaps.extend((SWAP, places[wire], places[other], -1))
                places[wire], places[other] = places[other], places[wire]
        return Body(np.concatenate([body.operations, _table(swaps)]), body.results)


def _table(entries: array[int]) -> Operations:
    return np.array(entries, np.int32).reshape(-1, 4)


class _Product(NamedTuple):
    """A swap or none, and then rotations ``(qubit, axis, angle)``, to within an error."""

    swaps: bool
    rotations: list[tuple[int, int, float]]
    error: float


@lru_cache(maxsize=1024)  # Routing spells most swaps in a few ways.
def _as_product(gates: tuple[_Gate, ...]) -> _Product | None:
    """Return gates on the qubits 0 and 1 as a product, if they are one."""
    matrix = matrix_of((0, 1), (Operation(*gate) for gate in gates))
    for swaps in False, True:
        if found := _factors(matrix @ GATE_MATRICES[SWAP] if swaps else matrix):
            rotations = [
                (qubit, axis, angle)
                for qubit, factor in enumerate(found[:2])
                for axis, angle in zip((2, 3, 2), euler_angles(factor))
                if abs(angle) > 1e-15
            ]
            return _Product(swaps, rotations, found[2])
    return None


def _factors(matrix: Matrix) -> tuple[Matrix, Matrix, float] | None:
    """Return the factors of a product on its first and second qubits, and how far they miss."""
    table = matrix.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    row, column = divmod(int(abs(table).argmax()), 4)
    low, high = table[row], table[:, column] / table[row, column]
    error = float(np.linalg.norm(high[:, None] * low - table))
    # Scaling the factors to unitaries may move them by as much again, each.
    return (low, high, 3 * error) if error <= _NEAR else None
