"""What steers and bounds an attempt to cancel, and how one ends."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple

from .. import kernel
from ..kernel.interface import Tape

#: The operations that are cancelled between two looks at the word.
_STRIDE: Final = 256
#: Values of ``max_depth`` that follow a transpiler better than none, the likeliest first.
DEPTHS: Final = 2, 4, 1


@dataclass(frozen=True)
class Strategy:
    """Choices that steer a proof. None of them can make it wrong.

    Attributes:
        tolerance: An angle up to this is snapped away.
        droppable: A rotation by up to this is dropped if it gets in the way.
        merging: Whether the reference's rotations are merged with each other.
        max_depth: How far that may cascade: the most hints that a merge may pass.
        searching: Whether gates that are Clifford as a pair may cancel rotations too.
        aligning: Whether a measurement makes up for the diagonal Cliffords before it. If not, it
            has no partner row, and rotations that commute with it merge across it.
        unphasing: Whether a measurement takes out the rotations about its own axis, which are a
            phase. If not, they stay for a candidate that has moved them after it.
        unaligned: The atoms of measurements that are exempt from ``aligning``.
        eager: Whether small rotations are dropped before they get in the way.
    """

    tolerance: float
    droppable: float
    merging: bool = True
    max_depth: int = 1 << 30
    searching: bool = False
    aligning: bool = True
    unphasing: bool = True
    unaligned: frozenset[int] = frozenset()
    eager: bool = False

    def word(self, num_qubits: int, max_bytes: int) -> kernel.Canceller:
        """Return an empty word that makes these choices."""
        tolerance = self.droppable if self.eager else self.tolerance
        word = kernel.Canceller(num_qubits, tolerance, self.droppable, max_bytes)
        word.merging, word.max_depth, word.searching = self.merging, self.max_depth, self.searching
        return word

    def aligns(self, atom: int) -> bool:
        """Tell whether the measurement of an atom makes up for diagonal Cliffords."""
        return self.aligning and atom not in self.unaligned


class Loss(NamedTuple):
    """The sums of the angles that were within the tolerance, and of those that were dropped."""

    snapped: float = 0.0
    dropped: float = 0.0

    def plus(self, other: Loss) -> Loss:
        """Return the sum of two losses."""
        return Loss(self.snapped + other.snapped, self.dropped + other.dropped)


class Mismatch(Exception):
    """Something found no partner. That proves nothing.

    Attributes:
        problem: What went wrong.
        origins: The position of the instruction in each circuit, or -1.
        is_at_end: Whether all found partners. Those are then the last that bear on the problem.
        reached: The number of the candidate's measurements that had found their partners.
        aligned: The atoms of those that had made up for a gate on two qubits, in order.
        depth: The ``max_depth`` that would have changed nothing.
    """

    reached = depth = 0
    aligned: Sequence[int] = ()

    def __init__(
        self, problem: str, reference: int = -1, candidate: int = -1, *, is_at_end: bool = False
    ) -> None:
        self.problem, self.origins, self.is_at_end = problem, (reference, candidate), is_at_end


@dataclass
class Budget:
    """What attempts may still do.

    Attributes:
        work: The subsets of rows that may be tried.
        max_bytes: The size that a word may reach.
        patience: The rows that a word may gain before an attempt is given up.
    """

    work: int
    max_bytes: int
    patience: float = math.inf

    @staticmethod
    def of(work: int, max_bytes: int, max_operations: int) -> Budget:
        """Return a budget whose patience suits a limit. What it costs grows with its square."""
        return Budget(work, max_bytes, _STRIDE + math.isqrt(max_operations) // 8)

    def cancel(self, word: kernel.Canceller, tape: Tape, start: int, stop: int) -> bool:
        """Cancel some operations against a word, and tell whether that went on to the last.

        Past a fault every gate adds rows, and each row makes all later gates slower.
        """
        least = math.inf
        for at in range(start, stop, _STRIDE):
            if at > start:
                least = min(least, load := word.load)
                if load > least + self.patience:
                    return False
            word.work = self.work
            word.cancel(tape, at, min(at + _STRIDE, stop))
            self.work = word.work
        return True
