"""A program as the few large steps that a state vector is taken through."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice, pairwise
from typing import Final, NamedTuple, TypeAlias

import numpy as np

from ..kernel.interface import BLOCK, MEASURE, RESET
from ..program.general import Block, Body, GeneralProgram
from ..program.logic import ONE, Value
from ..rotations import unitaries
from ..rotations.quaternions import Matrix
from ..rotations.unitaries import AXIS_MATRICES
from .runs import matrix_of, operations_of, runs_of

#: Up to this many qubits, a gate costs about as much as one pass over the amplitudes.
_FUSED_QUBITS: Final = 6
_LOOKAHEAD: Final = 256


class OutOfReach(Exception):
    """The programs are not of the kind, or of the size, that can be simulated."""


class Unitary(NamedTuple):
    """A matrix, whose lowest bit is the first qubit, applied where a condition holds."""

    qubits: tuple[int, ...]
    matrix: Matrix
    condition: Value = ONE


class Collapse(NamedTuple):
    """A measurement of one qubit into an atom, or a reset if there is no atom."""

    qubits: tuple[int, ...]
    atom: int | None


class Branch(NamedTuple):
    """A block, with the condition, the steps and the results of each of its bodies."""

    qubits: tuple[int, ...]
    block: Block
    arms: list[tuple[Value, list[Step], tuple[Value, ...]]]


Step: TypeAlias = Unitary | Collapse | Branch


def steps_of(program: GeneralProgram) -> list[Step]:
    """Return the steps that can bear on a program's outputs or clbits.

    Raises:
        OutOfReach: If it has a ``while`` loop or an unbound angle.
    """
    live, kept = set(program.outputs), []
    for step in reversed(list(_steps(program, program.body))):
        resets = isinstance(step, Collapse) and step.atom is None
        if (resets or isinstance(step, Unitary)) and live.isdisjoint(step.qubits):
            continue
        kept.append(step)
        (live.difference_update if resets else live.update)(step.qubits)
    return kept[::-1]


def touched(steps: Iterable[Step]) -> set[int]:
    """Return the qubits that some step acts on."""
    return {qubit for step in steps for qubit in step.qubits}


def fused(steps: Iterable[Step]) -> list[Step]:
    """Return steps that do the same, with neighbouring gates multiplied together."""
    result: list[Step] = []
    for plain, group in groupby(steps, lambda s: isinstance(s, Unitary) and s.condition == ONE):
        own = list(group)
        result += _fused([gate for gate in own if isinstance(gate, Unitary)]) if plain else own
    return result


def _steps(program: GeneralProgram, body: Body) -> Iterator[Step]:
    runs = runs_of(program, body)
    operations = operations_of(program, runs.rows)
    for qubits, (start, stop) in zip(runs.qubits, pairwise(runs.offsets)):
        own = list(islice(operations, stop - start))
        code, a, b, _, _, symbol = own[0]
        if code == BLOCK:
            yield _branch(program, program.blocks[a])
        elif code in (MEASURE, RESET):
            yield Collapse(qubits, b if code == MEASURE else None)
        elif symbol > 0:
            raise OutOfReach
        elif symbol:
            yield Unitary(qubits, AXIS_MATRICES[code & 3], frozenset([-symbol]))
        else:
            matrix = matrix_of(qubits, own)
            if abs(matrix - matrix[0, 0] * matrix_of(qubits, ())).max() > 4e-15:
                yield Unitary(qubits, matrix)


def _branch(program: GeneralProgram, block: Block) -> Branch:
    # A body has more results than its block if it sets a variable that another leaves unset.
    if block.repeats or any(len(own.results) != len(block.values) for own in block.bodies.values()):
        raise OutOfReach
    arms = [
        (key if isinstance(key, frozenset) else ONE, fused(_steps(program, body)), body.results)
        for key, body in block.bodies.items()
    ]
    return Branch(tuple(touched(step for _, steps, _ in arms for step in steps)), block, arms)


def _fused(gates: Sequence[Unitary]) -> Iterator[Unitary]:
    waiting = _absorbed(gates)[::-1]
    while waiting:
        qubits: dict[int, None] = {}
        blocked: set[int] = set()
        taken: list[Unitary] = []
        passed: list[Unitary] = []
        while waiting and len(passed) < _LOOKAHEAD:
            gate = waiting.pop()
            if blocked.isdisjoint(gate.qubits) and len({*qubits, *gate.qubits}) <= _FUSED_QUBITS:
                taken.append(gate)
                qubits.update(dict.fromkeys(gate.qubits))
            else:
                passed.append(gate)
                blocked.update(gate.qubits)
        waiting += reversed(passed)
        order = list(qubits)
        matrix: Matrix = np.eye(1 << len(order), dtype=complex)
        for gate in taken:
            matrix = unitaries.apply(gate.matrix, [order.index(q) for q in gate.qubits], matrix)
        yield Unitary(tuple(order), matrix)


def _absorbed(gates: Sequence[Unitary]) -> list[Unitary]:
    """Multiply one-qubit gates into a neighbour, so that they take no room in a fused gate."""
    for backwards in (False, True):
        result: list[Unitary] = []
        latest: dict[int, int] = {}
        for gate in gates:
            if len(gate.qubits) > 1 or (at := latest.get(gate.qubits[0])) is None:
                latest.update(dict.fromkeys(gate.qubits, len(result)))
                result.append(gate)
                continue
            qubits, matrix, _ = result[at]
            position = [qubits.index(gate.qubits[0])]
            if backwards:
                matrix = unitaries.apply(gate.matrix.T, position, matrix.T).T
            else:
                matrix = unitaries.apply(gate.matrix, position, matrix)
            result[at] = Unitary(qubits, matrix)
        gates = result[::-1]
    return list(gates)
