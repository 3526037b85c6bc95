"""Finding what to append to one circuit to make it do what another does.

This covers the four rows of the paper's table of correction unitaries in two steps. A Clifford
makes the Pauli parts of the flows equal. Then one linear system gives a Pauli for each free
clbit, and a fixed one, that together set the signs right. Since it works on the flows that need
no hidden outcome, it finds a Pauli correction whenever there is one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..algebra.bits import BitMatrix, complement, row_reduce
from ..algebra.flow_table import INPUT, FlowTable
from ..algebra.paulis import Clifford, Paulis
from ..algebra.symplectic import complete_clifford, symplectic_basis
from ..convert.export import append_clifford, append_pauli
from ..kernel.interface import Indices
from ..simulation.flows import Flows

# The search for lighter Paulis stops after about this many word operations.
_SEARCH_WORK = 1 << 28


@dataclass(frozen=True)
class Correction:
    """A Clifford on the outputs, followed by Paulis.

    Attributes:
        clifford: The Clifford, if one is needed.
        paulis: A Pauli for each of ``clbits``, applied if it is 1; and last, a fixed one.
        clbits: Positions among the visible clbits.
    """

    clifford: Clifford | None
    paulis: Paulis
    clbits: Indices

    def append_to(self, circuit: QuantumCircuit, qubits: Sequence[int], visible: Indices) -> None:
        """Append the correction to a circuit with these output qubits and visible clbits."""
        if self.clifford is not None:
            append_clifford(circuit, self.clifford, qubits)
        for exponent, axes in _grouped(self.paulis).items():
            constant = int(len(self.clbits) in exponent)
            clbits = visible[self.clbits[list(exponent[: len(exponent) - constant])]]
            factors = [(qubits[position], axis) for position, axis in sorted(axes.items())]
            append_pauli(circuit, factors, [circuit.clbits[at] for at in clbits], constant)


def find_correction(reference: Flows, candidate: Flows) -> Correction | None:
    """Return a correction for the candidate: one that makes it equivalent, if there is one."""
    if not reference.num_inputs and not reference.num_outputs:
        return None
    wanted, table, clifford = reference.visible.table, candidate.visible.table, None
    if not wanted.same_paulis(table):
        clifford = _matching_clifford(reference, candidate)
        if clifford is None:
            return None
        moved = FlowTable.of(table.inputs(), clifford.conjugate(table.outputs()), table.parity)
        table = Flows(candidate.outcomes, moved).visible.table
    flips = BitMatrix.column_vector((wanted.phases ^ table.phases) >> 1)
    outputs, paulis = wanted.outputs(), None
    if reference.outcomes == candidate.outcomes:
        paulis = _light_solution(outputs, BitMatrix.hstack([wanted.parity ^ table.parity, flips]))
    if paulis is None:
        paulis = _relabeling_paulis(outputs, wanted.parity, BitMatrix.hstack([table.parity, flips]))
    return None if paulis is None else Correction(clifford, paulis, candidate.outcomes.free)


def _matching_clifford(reference: Flows, candidate: Flows) -> Clifford | None:
    """Return a Clifford that takes the candidate's outputs to the reference's, flow by flow."""
    wanted, table = reference.visible.table, candidate.visible.table
    if (wanted.in_x, wanted.in_z) != (table.in_x, table.in_z):
        return None
    carried = reference.visible.rank(INPUT)
    goal, start = wanted.outputs().bits(), table.outputs().bits()
    independent = goal.transpose().echelon()[1]
    for other in (start, BitMatrix.hstack([goal, start])):
        if len(other.echelon()[1]) != len(independent):
            return None  # They measure different things.
    # Stabilizers of the output may be paired in any way. Pairing those that both circuits have
    # with themselves keeps the Clifford away from the qubits that are right already.
    shared = _intersection(goal[carried:], start[carried:])
    goal, start = (
        BitMatrix.vstack(
            [bits[independent[independent < carried]], _extend(shared, bits[carried:])]
        )
        for bits in (goal, start)
    )
    firsts, seconds, rest = symplectic_basis(Paulis.from_bits(start))
    to_goal, to_start = (
        complete_clifford(*(Paulis.from_bits(rows @ bits) for rows in (rest, firsts, seconds)))
        for bits in (goal, start)
    )
    return to_goal @ to_start.inverse()


def _intersection(first: BitMatrix, second: BitMatrix) -> BitMatrix:
    relations = BitMatrix.vstack([first, second]).left_kernel()
    return relations.columns(slice(len(first))) @ first


def _extend(part: BitMatrix, whole: BitMatrix) -> BitMatrix:
    """Return a basis of the span of ``whole`` that begins with ``part``."""
    both = BitMatrix.vstack([part, whole])
    return both[both.transpose().echelon()[1]]


def _relabeling_paulis(outputs: Paulis, wanted: BitMatrix, signs: BitMatrix) -> Paulis | None:
    """Return Paulis that give the candidate's signs the range of the reference's.

    Args:
        outputs: The output of each shared flow.
        wanted: Each one's parity in the reference.
        signs: Each one's parity in the candidate, and last, whether its constant differs.
    """
    (_, bits, signs), _, (pivots,) = row_reduce([wanted, outputs.bits(), signs], [0])
    varying, outputs = len(pivots), Paulis.from_bits(bits)
    # The flows that need no clbit in the reference must need none, and have the same signs.
    paulis = _light_solution(outputs[varying:], signs[varying:])
    if paulis is None:
        return None
    # The others must vary independently. Each that does not is tied to a clbit that is spare.
    num_free = signs.num_columns - 1
    parities = (signs ^ outputs.commutators(paulis))[:varying].columns(slice(num_free))
    (_, stuck), _, (used,) = row_reduce([parities, bits[:varying]], [0])
    stuck, spare = stuck[len(used) :], complement(used, num_free)
    if len(stuck) > len(spare):
        return None
    ties = BitMatrix.units(spare[: len(stuck)], num_free + 1)
    extra = _light_solution(
        Paulis.from_bits(BitMatrix.vstack([bits[varying:], stuck])),
        BitMatrix.vstack([BitMatrix.zeros(len(bits) - varying, num_free + 1), ties]),
    )
    return None if extra is None else Paulis.hermitian(paulis.x ^ extra.x, paulis.z ^ extra.z)


def _light_solution(observables: Paulis, flips: BitMatrix) -> Paulis | None:
    """Return, for each column, a light Pauli that flips just the observables that it marks."""
    checks = observables.dual_bits()
    try:
        plain = Paulis.from_bits(checks.solve(flips).transpose())
    except ValueError:
        return None
    heavy = np.flatnonzero(plain.weights() > 1)
    if not len(heavy):
        return plain
    neutral = Paulis.from_bits(checks.transpose().left_kernel())
    if not len(neutral):
        return plain
    x, z = (BitMatrix(part.words.copy(), part.num_columns) for part in (plain.x, plain.z))
    singles, syndromes = _single_qubit_syndromes(observables), _as_integers(flips.transpose())
    steps = _SEARCH_WORK // (neutral.x.words.size + 64 * len(singles) + 4096)
    for row in heavy.tolist():
        weight = int((x[[row]] | z[[row]]).weights()[0])
        if (
            factors := _lookup(singles, syndromes[row], pairs=weight > 2 and steps > 0)
        ) is not None:
            axes = np.zeros((1, x.num_columns), np.uint8)
            for qubit, axis in factors:
                axes[0, qubit] ^= axis
            x.words[row], z.words[row] = (BitMatrix.from_dense(axes >> s & 1).words for s in (0, 1))
            weight = 0
        while weight and (steps := steps - 1) > 0:
            options = (neutral.x ^ x[[row]] | neutral.z ^ z[[row]]).weights()
            if options[best := int(options.argmin())] >= weight:
                break
            x.words[row] ^= neutral.x.words[best]
            z.words[row] ^= neutral.z.words[best]
            weight = int(options[best])
    # Lighter columns may share fewer qubits, and so take more gates in all.
    return min(Paulis.hermitian(x, z), plain, key=_gate_count)


def _as_integers(matrix: BitMatrix) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in matrix.words]


def _single_qubit_syndromes(observables: Paulis) -> dict[int, tuple[int, int]]:
    columns = zip(_as_integers(observables.z.transpose()), _as_integers(observables.x.transpose()))
    singles: dict[int, tuple[int, int]] = {}
    for qubit, (of_x, of_z) in enumerate(columns):
        for axis, syndrome in enumerate((of_x, of_z, of_x ^ of_z), 1):
            singles.setdefault(syndrome, (qubit, axis))
    return singles


def _lookup(
    singles: dict[int, tuple[int, int]], syndrome: int, pairs: bool
) -> list[tuple[int, int]] | None:
    """Return a Pauli of one factor, or of two, with a syndrome."""
    if syndrome in singles:
        return [singles[syndrome]]
    for first, factor in singles.items() if pairs else ():
        if syndrome ^ first in singles:
            return [factor, singles[syndrome ^ first]]
    return None


def _grouped(paulis: Paulis) -> dict[tuple[int, ...], dict[int, int]]:
    """Return, for each parity of rows, the axis that it applies on each qubit."""
    groups: dict[tuple[int, ...], dict[int, int]] = {}
    for axis, exponents in ((1, paulis.x.transpose()), (2, paulis.z.transpose())):
        for qubit in np.flatnonzero(exponents.nonzero_rows()).tolist():
            axes = groups.setdefault(tuple(exponents.support(qubit).tolist()), {})
            axes[qubit] = axes.get(qubit, 0) ^ axis
    return groups


def _gate_count(paulis: Paulis) -> int:
    return sum(map(len, _grouped(paulis).values()))
