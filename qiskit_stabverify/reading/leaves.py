"""The gates whose class fixes their meaning: their matrices, and their inverses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Final

import numpy as np
from qiskit import circuit as qc
from qiskit.circuit import library
from qiskit.quantum_info import Clifford, SparseObservable, SparsePauliOp

from ..rotations import unitaries
from ..rotations.quaternions import Matrix
from .errors import Refusal
from .reader import angle_of

#: An operation, and the positions of its qubits.
Step = tuple[Any, Sequence[int]]

STANDARD: Final = library.get_standard_gate_name_mapping()


def check_width(num_qubits: int) -> None:
    """Refuse to compute a matrix that is too wide."""
    if num_qubits > unitaries.MAX_MATRIX_QUBITS:
        raise Refusal(
            f"is known only by a matrix, and has more than {unitaries.MAX_MATRIX_QUBITS} qubits. "
            "Write it as gates or as a Clifford"
        )


def checked_matrix(entries: Any, num_qubits: int) -> Matrix:
    """Return a matrix that must be finite and fit its qubits."""
    matrix = np.asarray(entries, complex)
    if matrix.shape != (1 << num_qubits,) * 2:
        raise Refusal(f"has a matrix of shape {matrix.shape}, which does not fit its qubits")
    if not np.isfinite(matrix).all():
        raise Refusal("has a matrix with entries that are NaN or infinite")
    return matrix


def hamiltonian_of(evolution: Any) -> SparsePauliOp:
    """Return the operator of a ``PauliEvolutionGate`` as one sum of Paulis."""
    groups = evolution.operator if isinstance(evolution.operator, list) else [evolution.operator]
    sums = []
    for group in groups:
        if not isinstance(group, SparseObservable):
            sums.append(group)
            continue
        # Each projector doubles the number of Paulis in its term.
        for label, _, _ in group.to_sparse_list():
            if sum(letter not in "XYZ" for letter in label) > unitaries.MAX_MATRIX_QUBITS:
                raise Refusal(f"has a term with more than {unitaries.MAX_MATRIX_QUBITS} projectors")
        sums.append(SparsePauliOp.from_sparse_observable(group))
    return SparsePauliOp.sum(sums)


def is_standard(operation: Any) -> bool:
    """Tell whether Qiskit knows an operation as one of its own gates, whatever its name."""
    return bool(qc.CircuitInstruction(operation).is_standard_gate())


def is_symbolic(leaf: Any) -> bool:
    """Tell whether a leaf has an unbound parameter."""
    return any(getattr(value, "parameters", None) for value in getattr(leaf, "params", ()))


def plain(leaf: Any) -> Any:
    """Return a standard gate or an evolution anew, without a changed name or method."""
    if isinstance(leaf, library.PauliEvolutionGate):
        return library.PauliEvolutionGate(leaf.operator, leaf.time)
    values = [v if getattr(v, "parameters", None) else angle_of(v) for v in leaf.params]
    return STANDARD.get(qc.CircuitInstruction(leaf).name, leaf).base_class(*values)


def steps_in(body: qc.QuantumCircuit, operation: Any) -> list[Step]:
    """Return the steps of an operation's definition, with its global phase as the last."""
    if body.num_qubits != operation.num_qubits:
        raise Refusal(
            f"has '{operation.name}' on {operation.num_qubits} qubits, but its definition has "
            f"{body.num_qubits}"
        )
    index = {qubit: position for position, qubit in enumerate(body.qubits)}
    steps: list[Step] = [(own.operation, [index[q] for q in own.qubits]) for own in body.data]
    if body.global_phase != 0:
        steps.append((library.GlobalPhaseGate(body.global_phase), []))
    return steps


def leaf_matrix(leaf: Any) -> Matrix:
    """Return the matrix of a bound leaf, global phase included."""
    if is_standard(leaf):
        for value in leaf.params:
            angle_of(value)
        entries = plain(leaf).to_matrix()
    elif isinstance(leaf, library.PauliEvolutionGate):
        hamiltonian = hamiltonian_of(leaf)
        for coefficient in hamiltonian.coeffs:
            angle_of(coefficient)
        energies, states = np.linalg.eigh(hamiltonian.to_matrix())
        entries = states * np.exp(-1j * angle_of(leaf.time) * energies) @ states.conj().T
    elif isinstance(leaf, Clifford):
        entries = leaf.to_matrix()  # A tableau has no phase, so Qiskit's choice stands.
    elif hasattr(leaf, "__array__"):
        entries = leaf.__array__(dtype=complex)
    elif isinstance(leaf, qc.Gate):
        raise Refusal(
            f"modifies '{leaf.name}', which has no definition and no matrix. Say what it does "
            f"with definitions={{'{leaf.name}': circuit}}"
        )
    else:
        raise Refusal(f"holds '{leaf.name}', which is not a gate, so it has no inverse or matrix")
    return checked_matrix(entries, leaf.num_qubits)


def inverse_leaves(leaf: Any) -> Iterator[Step]:
    """Yield the leaves of the inverse of a leaf."""
    qubits = range(leaf.num_qubits)
    if is_standard(leaf):
        gate = plain(leaf)
        if is_standard(inverse := gate.inverse()):
            yield inverse, qubits
            return
        for inner, outer in reversed(steps_in(gate.definition, gate)):
            yield from ((own, [outer[q] for q in at]) for own, at in inverse_leaves(inner))
    elif isinstance(leaf, library.PauliEvolutionGate):
        yield library.PauliEvolutionGate(leaf.operator, -leaf.time), qubits
    elif isinstance(leaf, Clifford) and len(qubits) > unitaries.MAX_MATRIX_QUBITS:
        yield leaf.adjoint(), qubits
    else:
        check_width(len(qubits) if hasattr(leaf, "__array__") else 0)
        yield library.UnitaryGate(leaf_matrix(leaf).conj().T, check_input=False), qubits
