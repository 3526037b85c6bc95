"""Laying two general programs on the same qubits, and trying strategies on them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, count
from typing import Final, NamedTuple

from ..kernel.interface import MEASURE
from ..program.general import GeneralProgram
from .attempts import Budget, Loss, Mismatch, Strategy
from .matching import Match

Programs = tuple[GeneralProgram, GeneralProgram]

#: How many of the latest measurements may be to blame for a mismatch.
_SUSPECTS: Final = 3
_MAX_REPAIRS: Final = 24


class Wiring(NamedTuple):
    """The arguments of a :class:`~.matching.Match` that say where qubits are."""

    places: tuple[dict[int, int], dict[int, int]]
    width: int
    outputs: dict[int, int]


def wiring(reference: GeneralProgram, candidate: GeneralProgram) -> Wiring:
    """Lay inputs on inputs and zeros on zeros. Wires that neither program uses are left out."""
    first, second = (program.body.qubits(program.blocks) for program in (reference, candidate))
    start = dict(zip(reference.inputs, candidate.inputs, strict=True))
    start.update(zip(reference.zeros, chain(candidate.zeros, count(-1, -1))))
    active = {start[qubit] for qubit in first} | second
    ends = [
        (start[own], end) for own, end in zip(reference.outputs, candidate.outputs, strict=True)
    ]
    ends = [(own, end) for own, end in ends if own != end or own in active]
    number = {qubit: at for at, qubit in enumerate(sorted(active.union(*ends)))}
    places = {q: number[start[q]] for q in first}, {q: number[q] for q in second}
    return Wiring(places, len(number), {number[own]: number[end] for own, end in ends})


def prove(programs: Programs, strategy: Strategy, budget: Budget) -> Loss:
    """Prove that two programs do the same.

    Raises:
        Mismatch: If no proof is found.
    """
    places, width, outputs = wiring(*programs)
    match = Match(programs, places, width, strategy, budget)
    try:
        return match.prove(programs[0].body, programs[1].body, outputs)
    except Mismatch as mismatch:
        mismatch.reached, mismatch.aligned = match.reached, match.aligned
        raise


def _prove_with_repairs(programs: Programs, strategy: Strategy, budget: Budget) -> Loss:
    """Do the same, and exempt a measurement from aligning wherever that lets the proof go on.

    A gate that seemed to have been dropped before a measurement may have been moved after it.
    """
    try:
        return prove(programs, strategy, budget)
    except Mismatch as mismatch:
        best = mismatch
    suspects = list(best.aligned[-_SUSPECTS:])
    for _ in range(_MAX_REPAIRS):
        if not suspects:
            break
        repaired = replace(strategy, unaligned=strategy.unaligned | {suspects.pop()})
        try:
            return prove(programs, repaired, budget)
        except Mismatch as mismatch:
            if mismatch.reached > best.reached:
                best, strategy, suspects = mismatch, repaired, list(mismatch.aligned[-_SUSPECTS:])
    raise best


def prove_somehow(programs: Programs, first: Strategy, budget: Budget) -> Loss:
    """Do the same with one strategy after another. A mismatch is that of the first."""
    failure = None
    for pair, strategy in _attempts(programs, first):
        try:
            return (prove if failure else _prove_with_repairs)(pair, strategy, budget)
        except Mismatch as mismatch:
            failure = failure or mismatch
    raise failure or AssertionError


def _attempts(programs: Programs, first: Strategy) -> Iterator[tuple[Programs, Strategy]]:
    yield programs, first
    if any(code == MEASURE for _, code, *_ in programs[0].body.stops):
        yield programs, replace(first, aligning=False)
        yield programs, replace(first, aligning=False, unphasing=False)
    yield programs, replace(first, merging=False)
    yield programs, replace(first, searching=True)
    yield programs[::-1], first
    yield programs, replace(first, eager=True, searching=True)
