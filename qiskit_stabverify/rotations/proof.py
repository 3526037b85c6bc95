"""Laying two general programs on the same qubits, and trying strategies on them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count
from typing import Any, Final, NamedTuple

from ..kernel.interface import MEASURE
from ..program.general import GeneralProgram
from .attempts import DEPTHS, Budget, Loss, Mismatch, Strategy
from .matching import Match

Programs = tuple[GeneralProgram, GeneralProgram]

#: How many of the latest measurements may be to blame for a mismatch.
_SUSPECTS: Final = 3
_MAX_REPAIRS: Final = 24
#: If a proof dropped more than this many of the largest small rotations, it surely had to.
_FEW_DROPPED: Final = 16


class Wiring(NamedTuple):
    """The arguments of a :class:`~.matching.Match` that say where qubits are."""

    places: tuple[dict[int, int], dict[int, int]]
    width: int
    outputs: dict[int, int]


def overlay(
    reference: GeneralProgram, candidate: GeneralProgram, first: set[int], second: set[int]
) -> tuple[dict[int, int], list[tuple[int, int]], list[int]]:
    """Lay inputs on inputs and zeros on zeros, given the qubits that each program uses.

    Returns:
        In the candidate's names: where each qubit of the reference starts; where each output
        ends in the one and in the other; and all qubits. The last two leave out idle wires.
    """
    start = dict(zip(reference.inputs, candidate.inputs, strict=True))
    start.update(zip(reference.zeros, chain(candidate.zeros, count(-1, -1))))
    active = {start[qubit] for qubit in first} | second
    ends = [
        (start[own], end) for own, end in zip(reference.outputs, candidate.outputs, strict=True)
    ]
    ends = [(own, end) for own, end in ends if own != end or own in active]
    return start, ends, sorted(active.union(*ends))


def wiring(reference: GeneralProgram, candidate: GeneralProgram) -> Wiring:
    """Number the wires that either program uses."""
    first, second = (program.body.qubits(program.blocks) for program in (reference, candidate))
    start, ends, names = overlay(reference, candidate, first, second)
    number = {qubit: at for at, qubit in enumerate(names)}
    places = {q: number[start[q]] for q in first}, {q: number[q] for q in second}
    return Wiring(places, len(number), {number[own]: number[end] for own, end in ends})


class _Attempt(NamedTuple):
    """Two programs, where their qubits are, and how to go about them."""

    programs: Programs
    wiring: Wiring
    strategy: Strategy

    def but(self, **changes: Any) -> _Attempt:
        return self._replace(strategy=replace(self.strategy, **changes))

    def prove(self, budget: Budget) -> Loss:
        (reference, candidate), (places, width, outputs) = self.programs, self.wiring
        match = Match(self.programs, places, width, self.strategy, budget)
        try:
            return match.prove(reference.body, candidate.body, outputs)
        except Mismatch as mismatch:
            mismatch.reached, mismatch.aligned = match.reached, match.aligned
            mismatch.depth = match.depth
            raise


def prove_somehow(programs: Programs, first: Strategy, budget: Budget) -> Loss:
    """Prove that two programs do the same, with one strategy after another.

    Raises:
        Mismatch: That of the first strategy, if no proof is found.
    """
    attempt, loss = _search(_Attempt(programs, wiring(*programs), first), budget)
    # A small rotation that both circuits hold may have been dropped from each, for nothing.
    if 0 < loss.dropped <= _FEW_DROPPED * first.droppable:
        with suppress(Mismatch):
            return attempt.but(droppable=first.tolerance, eager=False).prove(budget)
    return loss


def _search(first: _Attempt, budget: Budget) -> tuple[_Attempt, Loss]:
    try:
        return _prove_with_repairs(first, budget)
    except Mismatch as mismatch:
        for attempt in _others(first, mismatch.depth):
            with suppress(Mismatch):
                return attempt, attempt.prove(budget)
        raise


def _prove_with_repairs(attempt: _Attempt, budget: Budget) -> tuple[_Attempt, Loss]:
    """Exempt a measurement from aligning wherever that lets the proof go on.

    A gate that seemed to have been dropped before a measurement may have been moved after it.
    """
    try:
        return attempt, attempt.prove(budget)
    except Mismatch as mismatch:
        best = mismatch
    suspects = list(best.aligned[-_SUSPECTS:])
    for _ in range(_MAX_REPAIRS):
        if not suspects:
            break
        repaired = attempt.but(unaligned=attempt.strategy.unaligned | {suspects.pop()})
        try:
            return repaired, repaired.prove(budget)
        except Mismatch as mismatch:
            if mismatch.reached > best.reached:
                best, attempt, suspects = mismatch, repaired, list(mismatch.aligned[-_SUSPECTS:])
    raise best


def _others(first: _Attempt, depth: int) -> Iterator[_Attempt]:
    yield from (first.but(max_depth=own) for own in DEPTHS if own < depth)
    reference, candidate = first.programs
    if any(code == MEASURE for _, code, *_ in reference.body.stops):
        yield first.but(aligning=False)
        yield first.but(aligning=False, unphasing=False)
    yield first.but(merging=False)
    yield first.but(searching=True)
    yield _Attempt((candidate, reference), wiring(candidate, reference), first.strategy)
    yield first.but(eager=True, searching=True)
