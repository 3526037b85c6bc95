"""Proving that two unitary programs differ, by cancelling what they share at both ends.

Cut the candidate as ``V2 F V1``. Cancel ``V2`` from the end of the reference and ``V1`` from its
start, so that it is ``V2 R V1``. That is an identity for any cut. If the cut is at the fault, then
``R`` and ``F`` are a few rotations and a Clifford each.

``V1`` must leave alone the qubits that start in zero, and ``V2`` those that are measured or
discarded. Then both can be undone from outside, and the programs are as far apart as ``R`` and
``F`` are. An observable that those take back to unlike sums of Paulis bounds that from below.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Final, NamedTuple

import numpy as np

from ..program.general import inverse_tape
from ..rotations.attempts import DEPTHS, Budget, Strategy
from .alignment import Alignment
from .branching import Meter
from .leftovers import QUBITS_PER_FACTOR, Leftover, Quotient, tape_of
from .pauli_sums import Propagation, TooManyTerms, distance
from .steps import OutOfReach

_MAX_TERMS: Final = 2048
#: A Pauli on this many qubits takes twice as long as one on few.
_WIDE: Final = 1024
#: A leftover that moves no more observables than two qubits have is not worth another cut.
_FEW_OBSERVABLES: Final = 4


class Cut(NamedTuple):
    """A cut that shows a difference.

    Attributes:
        start: The number of the candidate's runs in ``V1``.
        stop: The number in ``V1`` and ``F``.
        distance: A lower bound on the diamond-norm distance between the programs.
        moved: For each observable that shows it, the mask of its qubits.
        loss: The sum of the angles that were snapped away or dropped.
        quotient: The word of ``R``.
    """

    start: int
    stop: int
    distance: float
    moved: list[int]
    loss: float
    quotient: Quotient


class Cutter:
    """The cuts of one pair.

    Args:
        pair: The programs.
        strategy: How to cancel.
        budget: The work that cancelling may take.
        work: The number of terms that may be taken through a rotation. Twice as many factors of
            leftovers may be read.
    """

    def __init__(self, pair: Alignment, strategy: Strategy, budget: Budget, work: int) -> None:
        self._pair, self._strategy, self._budget = pair, strategy, budget
        self._propagation = Propagation(_MAX_TERMS, work // (1 + len(pair.names) // _WIDE))
        self._meter = Meter(1, 2 * work)
        self._width, self._offsets = len(pair.names), pair.offsets
        size, rows = len(pair.offsets) - 1, pair.candidate.operations.copy()
        rows[:, 3] = np.repeat(np.arange(size), np.diff(pair.offsets))  # The number of its run.
        self._forwards = pair.reference, pair.candidate._replace(operations=rows)
        self._backwards = inverse_tape(self._forwards[0]), inverse_tape(self._forwards[1])
        starts = rows[np.isin(rows[:, 1:3], list(pair.zeros)).any(axis=1), 3]
        stops = rows[~np.isin(rows[:, 1:3], list(pair.free)).all(axis=1), 3] + 1
        self._latest_start = int(starts.min(initial=size))
        self._earliest_stop = int(stops.max(initial=0))

    def best(self, margin: float) -> Cut | None:
        """Return a cut that shows a distance of more than ``margin`` and all small rotations."""
        found: list[Cut] = []
        # A cut reads three Cliffords.
        if 6 * self._width**2 / QUBITS_PER_FACTOR > self._meter.work:
            return None
        with suppress(OutOfReach):
            self._search(margin, found)
        return min(found, key=lambda cut: len(cut.moved), default=None)

    def _search(self, margin: float, found: list[Cut]) -> None:
        strategies = [self._strategy, replace(self._strategy, searching=True)]
        if Quotient(self._forwards[0], self._strategy, self._budget).depth > DEPTHS[0]:
            strategies.insert(0, replace(self._strategy, max_depth=DEPTHS[0]))
        for self._strategy in strategies:
            tried = set()
            for place in self._places():
                ends = min(place, self._latest_start), max(place, self._earliest_stop)
                if ends not in tried and not self._propagation.is_spent:
                    tried.add(ends)
                    found += filter(None, [self._cut(*ends, margin)])
                if found and (len(found[-1].moved) <= _FEW_OBSERVABLES or ends[0] < ends[1]):
                    break
            if found or self._propagation.is_spent:
                break

    def extra(self, cut: Cut) -> Leftover | None:
        """Return the inverse of what the candidate does in addition, if that is not too much."""
        start, stop = self._offsets[cut.start], self._offsets[cut.stop]
        quotient = cut.quotient.cancel(self._forwards[1], start, stop)
        return None if quotient.is_stuck else quotient.leftover(Meter(1, math.inf))

    def _places(self) -> Iterator[int]:
        """Yield cuts. Nothing cancels once the fault is passed, from either end."""
        size = len(self._offsets) - 1

        def strays(side: int) -> list[int]:
            reference, candidate = (self._forwards, self._backwards)[side]
            quotient = Quotient(reference, self._strategy, self._budget)
            return quotient.cancel(candidate, 0, self._offsets[-1]).strays()

        yield (late := min(strays(0), default=size))
        yield (early := max(strays(1), default=-1) + 1)
        yield from (min(late + 1, size), max(early - 1, 0))
        yield from (early + (late - early) * quarters // 4 for quarters in (2, 1, 3))

    def _cut(self, start: int, stop: int, margin: float) -> Cut | None:
        strategy, budget, offsets = self._strategy, self._budget, self._offsets
        tape, loss, meter = self._forwards[0], 0.0, self._meter
        if after := offsets[-1] - offsets[stop]:
            quotient = Quotient(self._backwards[0], strategy, budget)
            if quotient.cancel(self._backwards[1], 0, after).is_stuck:
                return None
            rest = quotient.leftover(meter)
            tape, loss = tape_of(rest.inverse(meter), self._width), rest.loss
        quotient = Quotient(tape, strategy, budget).cancel(self._forwards[1], 0, offsets[start])
        if quotient.is_stuck:
            return None
        candidate = self._forwards[1]
        middle = candidate._replace(operations=candidate.operations[offsets[start] : offsets[stop]])
        sides = quotient.leftover(meter), Quotient(middle, strategy, budget).leftover(meter)
        loss += sides[0].loss + sides[1].loss
        angles = (abs(own.angle) for side in sides for own in side.rotations)
        margin += sum(angle for angle in angles if angle <= strategy.droppable)

        zeros = sum(1 << qubit for qubit in self._pair.zeros)
        largest, moved = 0.0, []
        for observables in self._pair.observables:
            try:
                first, second = (s.pull(o, self._propagation) for s, o in zip(sides, observables))
            except TooManyTerms:
                if self._propagation.is_spent:
                    break
                continue
            gap = distance(first[0], second[0], zeros) - first[1] - second[1] - loss
            if gap > margin:
                largest = max(largest, gap)
                moved.append(max((x | z for own in observables for x, z in own), default=0))
        return Cut(start, stop, largest, moved, loss, quotient) if moved else None
