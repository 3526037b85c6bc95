"""Any circuit in the kernel's terms: Cliffords, rotations, measurements, resets and blocks.

Classical data has no operations here. Each bit that is learnt at run time is an atom of a
:class:`~.logic.Logic`, and conditions and results are values over those atoms. ``MEASURE`` has its
atom as ``b``. A Pauli under a condition is a half turn for each atom of the condition.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..kernel.interface import BLOCK, MEASURE, RESET, ROTATION, Operations, Tape
from .gates import INVERSE
from .logic import Value
from .program import Builder

# Most bodies have fewer operations than this, for which NumPy is slower than a loop.
_FEW = 32


@dataclass(frozen=True, eq=False)
class Body:
    """Operations, and the values that some classical bits end with."""

    operations: Operations
    results: tuple[Value, ...] = ()

    @cached_property
    def stops(self) -> list[tuple[int, int, int, int, int]]:
        """The measurements, resets and blocks, each as its index and its row."""
        rows = self.operations
        if len(rows) < _FEW:
            listed = enumerate(rows.tolist())
            return [(at, c, a, b, o) for at, (c, a, b, o) in listed if MEASURE <= c <= BLOCK]
        indices = np.flatnonzero((rows[:, 0] >= MEASURE) & (rows[:, 0] <= BLOCK))
        return list(zip(indices.tolist(), *rows[indices].T.tolist()))

    def qubits(self, blocks: Sequence[Block]) -> set[int]:
        """Return the qubits that some operation acts on."""
        rows = self.operations
        if len(rows) < _FEW:
            touched = {
                q for row in rows.tolist() if not MEASURE <= row[0] <= BLOCK for q in row[1:3]
            }
        else:
            gates = rows[(rows[:, 0] < MEASURE) | (rows[:, 0] > BLOCK), 1:3]
            touched = set(np.flatnonzero(np.bincount(gates.ravel())).tolist())
        for _, code, a, _, _ in self.stops:
            touched.update(blocks[a].qubits if code == BLOCK else [a])
        return touched

    def last_origin(self, qubits: Collection[int], blocks: Sequence[Block]) -> int:
        """Return the origin of the last operation on any of some qubits, or -1."""
        rows = self.operations
        touches = np.isin(rows[:, 1], list(qubits)) | np.isin(rows[:, 2], list(qubits))
        for at, code, a, _, _ in self.stops:
            touches[at] = any(q in qubits for q in (blocks[a].qubits if code == BLOCK else [a]))
        return int(rows[touches, 3].max(initial=-1))


NOTHING = Body(np.zeros((0, 4), np.int32))


@dataclass(frozen=True, eq=False)
class Block:
    """Control flow. Two blocks do the same if their signatures are equal and their bodies agree.

    Attributes:
        signature: Everything classical: its kind, its conditions, the values that it starts from,
            and the atoms that stand for its results afterwards.
        bodies: What it may run, by condition.
        qubits: The qubits that those act on.
        plain: Whether it is only a choice among bodies, which leaves no classical trace.
        escapes: Whether it is, or may run, a ``break`` or ``continue`` of a loop around it.
        kind: ``choice``, ``while``, ``for``, ``pass`` (of a ``for``), or the name of an exit.
        values: The atoms that a body's results become. For an exit, the results that it gives to
            the block at which it ends. The signature holds these and the kind.
    """

    signature: Hashable
    bodies: Mapping[Hashable, Body]
    qubits: Sequence[int]
    plain: bool = False
    escapes: bool = False
    kind: str = "choice"
    values: tuple[Value, ...] = ()

    @property
    def repeats(self) -> bool:
        """Whether it is a loop with no bound on its passes."""
        return self.kind == "while"


@dataclass(frozen=True, eq=False)
class GeneralProgram:
    """A body whose results are the visible clbits, and the tables that its operations index.

    Attributes:
        inputs: The qubits that start in any state.
        zeros: All the others, in an order that is likely to pair them with another circuit's.
        outputs: The qubits that are kept.
        deviation: The sum of the angles that were snapped away in reading it.
        notes: What may explain why it does not match another.
    """

    body: Body
    angles: array[float]
    symbols: array[int]
    blocks: Sequence[Block]
    inputs: Sequence[int]
    zeros: Sequence[int]
    outputs: Sequence[int]
    deviation: float = 0.0
    notes: Sequence[str] = ()

    def tape(self, body: Body, places: dict[int, int]) -> Tape:
        """Return one of its bodies for a word to read."""
        return Tape(body.operations, self.angles, self.symbols, places)


def inverse_tape(tape: Tape) -> Tape:
    """Return the gates that undo a tape's."""
    operations = tape.operations[::-1].copy()
    gates = operations[:, 0] < ROTATION
    operations[gates, 0] = np.array(INVERSE)[operations[gates, 0]]
    return tape._replace(operations=operations, angles=array("d", (-a for a in tape.angles)))


class GeneralBuilder(Builder):
    """A builder that also takes rotations and blocks.

    Attributes:
        conditions: The value of each record.
    """

    def __init__(self) -> None:
        super().__init__()
        self.angles, self.symbols = array("d"), array("i")
        self.blocks: list[Block] = []
        self.conditions: list[Value] = []

    def rotate(self, a: int, b: int, pauli: int, angle: float, symbol: int = 0) -> None:
        """Append a rotation about a pair Pauli."""
        self.operations.extend((ROTATION + 16 * len(self.angles) + pauli, a, b, self.origin))
        self.angles.append(angle)
        self.symbols.append(symbol)

    def conditioned_pauli(self, factors: Iterable[tuple[int, int]], record: int) -> None:
        """Apply a product of ``(qubit, axis)`` factors if a record is 1."""
        for qubit, axis in factors:
            for part in (1, 2):
                for atom in self.conditions[record] if axis & part else ():
                    self.rotate(qubit, qubit, part, math.pi, -atom)

    def reset(self, qubit: int) -> None:
        """Discard a qubit, and allocate it again in zero."""
        self.append(RESET, qubit, qubit)

    def block(self, block: Block) -> None:
        """Append a block."""
        self.append(BLOCK, len(self.blocks))
        self.blocks.append(block)

    def take(self, start: int, results: Iterable[Value] = ()) -> Body:
        """Take back the operations from an offset on, and return them."""
        operations = np.array(self.operations[start:], np.int32).reshape(-1, 4)
        del self.operations[start:]
        return Body(operations, tuple(results))
