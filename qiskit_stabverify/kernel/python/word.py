"""What is left to do of a circuit: a list of Pauli rotations, followed by a Clifford.

Each rotation is a *row*, and the one that acts first is on *top*, at the highest index. All
Cliffords have been moved to the end, so a row's Pauli is written on the qubits as they are at the
start. *Fixed* rows are Paulis that only take part in that bookkeeping: the caller uses them for
measurements, resets and blocks, and to read off the Clifford.

A rotation of the reference that cancels against a later one leaves a *hint*. That is no part of the
word. If the candidate still holds both, it tells what to look for in place of the first.

The rows are stored by columns, so a Clifford gate costs a few operations on bit masks.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Final

from ..interface import FIXED, QUARTER_TURNS, ROTATION, Tape

QUARTER: Final = math.pi / 2
#: Anything smaller is the rounding of floating point.
NOISE: Final = 1e-14
#: What a row takes besides its two bits for each qubit.
ROW_BYTES: Final = 32
#: The axis that comes after each in the cycle X, Y, Z.
_NEXT_AXIS: Final = (0, 3, 1, 2)

#: A rotation: its qubits, its pair Pauli, its angle and its symbol.
Step = tuple[int, int, int, float, int]


def steps_of(tape: Tape, index: int) -> list[Step]:
    """Return an operation as rotations. One that has one qubit has it as both ``a`` and ``b``."""
    code, first, second, _ = tape.operations[index].tolist()
    if code >= ROTATION:
        number, pauli = divmod(code - ROTATION, 16)
        parts = [(pauli, tape.angles[number], tape.symbols[number])]
    else:
        parts = [(pauli, turns * QUARTER, 0) for pauli, turns in QUARTER_TURNS[code]]
    a, b = tape.places[first], tape.places[second]
    return [
        (a, b if pauli >> 2 else a, pauli, angle, symbol)
        if pauli & 3
        else (b, b, pauli >> 2, angle, symbol)
        for pauli, angle, symbol in parts
    ]


def split_angle(angle: float) -> tuple[int, float]:
    """Return the nearest number of quarter turns, and the rest. A T gate has none."""
    if abs(angle) > 16:  # The C library reduces exactly, and a remainder by our pi would not.
        angle = math.atan2(math.sin(angle), math.cos(angle))
    turns = int(angle / QUARTER + math.copysign(0.499999, angle))
    return turns % 4, angle - turns * QUARTER


def rows_of(mask: int) -> Iterator[int]:
    """Yield the rows of a mask from the top down."""
    while mask:
        yield (row := mask.bit_length() - 1)
        mask ^= 1 << row


class Word:
    """The rows, and the one rule that changes them: putting a rotation before them all.

    Args:
        num_qubits: The number of qubits.
        tolerance: An angle up to this is snapped away at once.
        droppable: A rotation by up to this is *small*. It is dropped if it gets in the way.
        max_bytes: Rows that would take more than this are a ``MemoryError``.

    Attributes:
        size: One more than the top row.
        snapped: The sum of the angles that were snapped away.
        dropped: The sum of the angles of the small rotations that were dropped.
        merging: Whether :meth:`prepend` merges rotations.
        max_depth: The most hints that such a merge may pass and not commute with.
        depth: The most that one has passed, or would have.
    """

    def __init__(
        self, num_qubits: int, tolerance: float, droppable: float, max_bytes: int = 1 << 62
    ) -> None:
        self._max_rows = max_bytes // (num_qubits // 4 + ROW_BYTES)
        self.size, self.snapped, self.dropped, self.merging = 0, 0.0, 0.0, True
        self.max_depth, self.depth = 1 << 30, 0
        self._tolerance, self._droppable = tolerance, droppable
        self._x, self._z = [0] * num_qubits, [0] * num_qubits
        self._signs = self._live = self._small = self._tied = self._conditioned = self._hints = 0
        #: What a new row has in place of an origin in the reference.
        self._near = -1
        self._following_hint = False
        self._angles: list[float] = []
        self._symbols: list[int] = []
        self._origins: list[list[int]] = []

    def prepend(self, tape: Tape, start: int, stop: int) -> None:
        """Put some operations of the reference before the word."""
        for index in reversed(range(start, stop)):
            for step in reversed(steps_of(tape, index)):
                self._rotate(*step, 0, int(tape.operations[index, 3]))

    def turn(self, a: int, b: int, pauli: int, turns: int) -> None:
        """Put quarter turns about a pair Pauli before the word."""
        self._turn(a, b, pauli, turns, self.size)

    def _turn(self, a: int, b: int, pauli: int, turns: int, above: int) -> None:
        """Put them just over the rows under ``above``."""
        flipped = rows = self._anticommuting(a, b, pauli) & (1 << above) - 1
        if turns & 1:
            # Such a row Q becomes -i Q P. It anticommutes with P on just one of the qubits.
            flipped = rows if turns & 2 else 0
            for qubit, axis in ((a, pauli & 3), (b, pauli >> 2)):
                if axis:
                    flipped ^= rows & self._having(qubit, _NEXT_AXIS[axis])
                    self._x[qubit] ^= rows if axis & 1 else 0
                    self._z[qubit] ^= rows if axis & 2 else 0
        self._signs ^= flipped if turns & 3 else 0

    def add_row(self, qubit: int, axis: int, origin: int, live: bool) -> int:
        """Put a fixed row on top. One that is not ``live`` is in nothing's way, and stays."""
        row = self._new_row(qubit, qubit, axis, FIXED)
        self._origins[row][0] = origin
        self._live ^= 0 if live else 1 << row
        return row

    def remove(self, row: int) -> None:
        """Take a row out."""
        keep = ~(1 << row)
        self._live, self._small, self._tied = (
            m & keep for m in (self._live, self._small, self._tied)
        )
        self._symbols[row] = 0
        while (
            self.size
            and not (self._live | self._hints) >> self.size - 1
            and not self._symbols[self.size - 1]
        ):
            self.size -= 1

    def drop(self, row: int) -> bool:
        """Take a row out if it is small, and tell whether it was."""
        if small := bool(self._small >> row & 1):
            self.dropped += abs(self._angles[row])
            self.remove(row)
        return small

    def next_row(self, qubit: int, above: int) -> int:
        """Return the highest live row under ``above`` that acts on a qubit, or on any for -1."""
        rows = self._live if qubit < 0 else self._live & (self._x[qubit] | self._z[qubit])
        return (rows & (1 << above) - 1).bit_length() - 1

    def axis(self, row: int, qubit: int) -> int:
        """Return a row's axis on a qubit."""
        return (self._x[qubit] >> row & 1) | (self._z[qubit] >> row & 1) << 1

    def pauli(self, row: int) -> tuple[int, list[tuple[int, int]]]:
        """Return a row's sign bit, plus 2 if it is tied, and its ``(qubit, axis)`` factors."""
        factors = [(q, axis) for q in range(len(self._x)) if (axis := self.axis(row, q))]
        return (self._signs >> row & 1) | (self._tied >> row & 1) << 1, factors

    def rotation(self, row: int) -> tuple[float, int, int, int]:
        """Return a row's angle, its symbol, and its origins in both circuits, or -1 for none.

        A row of the candidate alone may have ``-2 - origin`` of the row that it took the place of.
        """
        return self._angles[row], self._symbols[row], self._origins[row][0], self._origins[row][1]

    def anticommuting(self, qubit: int, axis: int) -> int:
        """Return the mask of the rows, live or not, that anticommute with a one-qubit Pauli."""
        return self._anticommuting(qubit, qubit, axis) & (1 << self.size) - 1

    def clear_z(self, row: int, qubit: int) -> None:
        """Take the factor Z on a qubit out of a row."""
        self._z[qubit] &= ~(1 << row)

    @property
    def load(self) -> int:
        """The number of live rows and hints."""
        return (self._live | self._hints).bit_count()

    @property
    def tied(self) -> int:
        """The mask of the rows whose sign the caller has tied to outcomes. They never merge."""
        return self._tied

    @tied.setter
    def tied(self, rows: int) -> None:
        self._tied = rows

    def _rotate(
        self, a: int, b: int, pauli: int, angle: float, symbol: int, side: int, origin: int
    ) -> None:
        """Put a rotation before the word, for the reference (side 0) or the candidate (1)."""
        turns, rest = (0, angle) if symbol else split_angle(angle)
        self.turn(a, b, pauli, turns)
        if not symbol and abs(rest) <= self._tolerance:
            self.snapped += abs(rest) if abs(rest) > NOISE else 0.0
            return
        row = self._partner(a, b, pauli, symbol, side) if side or self.merging else -1
        depth = 0
        if row >= 0 and not side:
            depth = ((self._hints & self._anticommuting(a, b, pauli)) >> row).bit_count()
            self.depth = max(self.depth, depth)
        if row < 0 or depth > self.max_depth or not _can_add(self._signed_angle(row), rest):
            row, depth = self._new_row(a, b, pauli, symbol), 0
        elif side:
            self._expose(row, a, b, pauli, symbol)
        self._origins[row][side] = origin
        old = self._signed_angle(row)
        turns, total = (0, old + rest) if symbol else split_angle(old + rest)
        if self._following_hint and abs(total) > self._droppable:
            turns, total = 0, old + rest  # A quarter turn would put the other hints out of line.
        self._angles[row] = -total if self._signs >> row & 1 else total
        if symbol:
            if old and (symbol < 0 or abs(total) <= min(1e-12, 1e-9 * abs(old))):
                self.remove(row)
            return
        self._turn(a, b, pauli, turns, row)
        small = abs(rest) <= self._droppable and (not old or self._small >> row & 1)
        self._small &= ~(1 << row)
        self._small |= bool(small or abs(total) <= self._droppable) << row
        hinting = depth > 0
        if abs(total) <= self._tolerance:
            self.snapped += abs(total) if abs(total) > NOISE else 0.0
            self.remove(row)
            hinting = True
        if hinting and not side and not small:
            row = self._new_row(a, b, pauli, 0)
            self._angles[row] = rest
            self._live, self._hints = self._live ^ 1 << row, self._hints | 1 << row

    def _partner(self, a: int, b: int, pauli: int, symbol: int, side: int) -> int:
        """Return a row that a rotation can reach and merge with, or -1."""
        blockers = self._blockers(a, b, pauli, symbol) & ~(self._small if side else 0)
        same = self._having(a, pauli & 3) & self._live & ~self._tied
        same &= self._having(b, pauli >> 2) if a != b else same
        for row in rows_of(same >> blockers.bit_length() << blockers.bit_length()):
            if self._symbols[row] == symbol and self._is_within(row, a, b):
                return row
        return -1

    def _expose(self, row: int, a: int, b: int, pauli: int, symbol: int) -> None:
        """Drop the small rows that keep a row from the top. There must be no others."""
        self._hints &= ~(self._anticommuting(a, b, pauli) >> row << row)
        for other in rows_of(self._blockers(a, b, pauli, symbol) >> row + 1 << row + 1):
            if not self.drop(other):
                raise AssertionError("A rotation was moved past one that it does not commute with.")

    def _blockers(self, a: int, b: int, pauli: int, symbol: int) -> int:
        # Conditioned Paulis commute with each other up to a phase.
        rows = self._anticommuting(a, b, pauli) & self._live
        return rows & ~self._conditioned if symbol < 0 else rows

    def _new_row(self, a: int, b: int, pauli: int, symbol: int) -> int:
        row, bit = self.size, 1 << self.size
        if row >= self._max_rows:
            raise MemoryError
        self.size += 1
        self._x, self._z = ([column & bit - 1 for column in half] for half in (self._x, self._z))
        for qubit, axis in ((a, pauli & 3), (b, pauli >> 2)):
            self._x[qubit] |= bit if axis & 1 else 0
            self._z[qubit] |= bit if axis & 2 else 0
        self._signs, self._tied = self._signs & bit - 1, self._tied & bit - 1
        self._conditioned = self._conditioned & bit - 1 | (bit if symbol < 0 else 0)
        self._live |= bit
        self._angles[row:], self._symbols[row:], self._origins[row:] = (
            [0.0],
            [symbol],
            [[self._near, -1]],
        )
        return row

    def _signed_angle(self, row: int) -> float:
        return -self._angles[row] if self._signs >> row & 1 else self._angles[row]

    def _having(self, qubit: int, axis: int) -> int:
        x, z = self._x[qubit], self._z[qubit]
        return (x if axis & 1 else ~x) & (z if axis & 2 else ~z)

    def _anticommuting(self, a: int, b: int, pauli: int) -> int:
        rows = 0
        for qubit, axis in ((a, pauli & 3), (b, pauli >> 2)):
            rows ^= (self._z[qubit] if axis & 1 else 0) ^ (self._x[qubit] if axis & 2 else 0)
        return rows

    def _is_within(self, row: int, a: int, b: int) -> bool:
        bit = 1 << row
        columns = enumerate(zip(self._x, self._z))
        return not any(x & bit or z & bit for q, (x, z) in columns if q != a and q != b)


def _can_add(first: float, second: float) -> bool:
    """Tell whether a sum of coefficients loses next to nothing to rounding."""
    total = first + second
    return abs(total) < 512 or (total - first == second and total - second == first)
