"""Two programs that are unitary but for their last measurements, laid on the same qubits."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..kernel.interface import MEASURE, SWAP, Operations, Tape
from ..program.general import Body, GeneralProgram
from ..program.logic import ONE, Value
from ..rotations.proof import overlay
from .pauli_sums import PauliSum, pauli_of
from .runs import runs_of
from .steps import OutOfReach


class Alignment(NamedTuple):
    """The gates of both programs, on qubits that are numbered from zero.

    Attributes:
        reference: Its gates, and then swaps that take its outputs to the candidate's.
        candidate: Its gates.
        offsets: Where each of its runs starts, and where the last ends.
        names: The candidate's own name for each qubit.
        zeros: The qubits that start in zero.
        free: The qubits that both keep, and that neither measures.
        observables: What each circuit's outputs and clbits show, as it is before the measurements.
    """

    reference: Tape
    candidate: Tape
    offsets: list[int]
    names: list[int]
    zeros: set[int]
    free: set[int]
    observables: list[tuple[PauliSum, PauliSum]]


def is_unitary_until_measured(program: GeneralProgram) -> bool:
    """Tell quickly whether it may be so: it has no reset, block, parameter or conditioned gate."""
    stops = program.body.stops
    return all(code == MEASURE for _, code, *_ in stops) and not any(program.symbols)


def aligned(reference: GeneralProgram, candidate: GeneralProgram) -> Alignment:
    """Lay inputs on inputs, zeros on zeros, and outputs on outputs.

    Raises:
        OutOfReach: If either has more than bound gates and last measurements.
    """
    first, _, first_atoms = _unitary_part(reference)
    second, offsets, second_atoms = _unitary_part(candidate)
    used = {*first_atoms.values(), *first.qubits([])}, {*second_atoms.values(), *second.qubits([])}
    start, ends, names = overlay(reference, candidate, *used)
    number = {name: qubit for qubit, name in enumerate(names)}
    places = {own: number[name] for own, name in start.items() if name in number}

    # Where its discarded qubits go is free. Those that are measured are best put by their partners.
    goals = {number[end]: number[own] for own, end in ends}
    kept = set(goals)
    for atom in first_atoms.keys() & second_atoms.keys():
        if (own := places[first_atoms[atom]]) not in goals.values():
            goals.setdefault(number[second_atoms[atom]], own)
    swaps = []
    where, holds = list(range(len(names))), list(range(len(names)))
    for end, own in goals.items():
        if (now := where[own]) != end:
            swaps.append((SWAP, now, end, -1))
            where[holds[end]], where[own] = now, end
            holds[now], holds[end] = holds[end], own

    measured = (
        {atom: where[places[qubit]] for atom, qubit in first_atoms.items()},
        {atom: number[qubit] for atom, qubit in second_atoms.items()},
    )
    gates = np.concatenate([_renamed(first, places), np.array(swaps, np.int32).reshape(-1, 4)])
    same = {qubit: qubit for qubit in range(len(names))}
    return Alignment(
        reference.tape(Body(gates), same),
        candidate.tape(Body(_renamed(second, number)), same),
        offsets,
        names,
        set(range(len(names))).difference(number.get(name) for name in candidate.inputs),
        kept.difference(*(own.values() for own in measured)),
        list(
            _observables(sorted(kept), (reference.body.results, candidate.body.results), measured)
        ),
    )


def _unitary_part(program: GeneralProgram) -> tuple[Body, list[int], dict[int, int]]:
    """Return the runs that bear on an output or a clbit, their offsets, and each atom's qubit."""
    live, busy, atoms = set(program.outputs), set[int](), {}
    runs = runs_of(program, program.body)
    kept = np.zeros(len(runs.qubits), bool)
    for run, qubits in reversed(list(enumerate(runs.qubits))):
        if run in runs.others:
            code, qubit, atom, _ = runs.rows[runs.offsets[run]].tolist()
            if code != MEASURE or qubit in busy:
                raise OutOfReach
            atoms[atom] = qubit
            live.add(qubit)
        elif not live.isdisjoint(qubits):
            kept[run] = True
            live.update(qubits)
            busy.update(qubits)
    lengths = np.diff(runs.offsets).astype(np.intp)
    return Body(runs.rows[np.repeat(kept, lengths)]), [0, *lengths[kept].cumsum().tolist()], atoms


def _renamed(gates: Body, names: Mapping[int, int]) -> Operations:
    rows = gates.operations.copy()
    qubits, places = np.unique(rows[:, 1:3].ravel(), return_inverse=True)
    rows[:, 1:3] = np.array([names[q] for q in qubits.tolist()], np.int32)[places].reshape(-1, 2)
    return rows


def _observables(
    kept: Sequence[int], results: Sequence[Sequence[Value]], measured: Sequence[dict[int, int]]
) -> Iterator[tuple[PauliSum, PauliSum]]:
    qubits = [set(own.values()) for own in measured]
    for qubit in kept:
        x, z = pauli_of([(qubit, 1)]), pauli_of([(qubit, 2)])
        yield {z: 1}, {z: 1}
        if qubit not in qubits[0] or qubit not in qubits[1]:
            yield {} if qubit in qubits[0] else {x: 1}, {} if qubit in qubits[1] else {x: 1}
    for values in zip(*results):
        if all(value - ONE <= own.keys() for value, own in zip(values, measured)):
            first, second = map(_sign_of, values, measured)
            if first != second or first.keys().isdisjoint((0, 1 << qubit) for qubit in kept):
                yield first, second


def _sign_of(parity: Value, measured: Mapping[int, int]) -> PauliSum:
    z = 0
    for atom in parity - ONE:
        z ^= 1 << measured[atom]
    return {(0, z): -1 if parity & ONE else 1}
