"""Qiskit's high-level operations, read by their meaning and not by Qiskit's synthesis of them.

Synthesis is part of what is being verified, so it must not be trusted for the reference.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, Final

import numpy as np
from qiskit.circuit import AnnotatedOperation, CircuitInstruction, QuantumCircuit, library
from qiskit.quantum_info import Clifford
from qiskit.transpiler.passes.routing.commuting_2q_gate_routing.commuting_2q_block import (
    Commuting2qBlock,
)

from ..algebra.bits import BitMatrix
from ..algebra.paulis import Paulis
from ..kernel.interface import SWAP
from ..program.gates import Gate, PauliColumns, factors_of, inverted, onto_one_qubit, synthesize
from ..rotations import unitaries
from ..rotations.polynomials import Polynomial
from .errors import Refusal
from .high_level import evolutions
from .high_level.checks import modified_error
from .leaves import Step, check_width, checked_matrix, hamiltonian_of
from .modifiers import Unroller, swaps_of, unitary_of
from .quantum_info import from_qiskit_clifford, from_qiskit_paulis
from .reader import Call, Reader
from .settings import MAX_DEVIATION

Handler = Callable[[Reader, Any, Call], None]

_BATCH: Final = 1 << 14


def by_matrix(reader: Reader, matrix_of: Callable[[], Any], call: Call) -> None:
    """Convert an operation by its matrix, which is computed only if it is small enough."""
    qubits = call.site.qubits
    check_width(len(qubits))
    matrix = checked_matrix(matrix_of(), len(qubits))
    error = float(np.abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max())
    if error > min(2 * reader.tolerance + 1e-12, MAX_DEVIATION):
        raise Refusal(f"has a matrix that is not unitary (off by {error:.2g})")
    reader.recovery.deviation += error
    if qubits:
        reader.unitary(matrix, call)


def _gates(reader: Reader, gates: list[Gate], call: Call) -> None:
    reader.spend(len(gates))
    reader.recovery.cliffords(gates, call.site.qubits, call.site)


def _unitary(reader: Reader, operation: Any, call: Call) -> None:
    by_matrix(reader, operation.to_matrix, call)


def _clifford(reader: Reader, operation: Any, call: Call) -> None:
    images = from_qiskit_clifford(operation).images
    half = np.arange(len(images) // 2)
    partners = BitMatrix.units(np.concatenate([half + len(half), half]), len(images))
    if images.commutators(images) != partners:
        raise Refusal("has a tableau that is not that of a unitary")
    _gates(reader, inverted(synthesize(PauliColumns.of(images))), call)


def _linear_function(reader: Reader, operation: Any, call: Call) -> None:
    matrix = BitMatrix.from_dense(operation.linear)
    size = len(matrix)
    try:
        inverse = matrix.solve(BitMatrix.identity(size))
    except ValueError:
        raise Refusal("has a matrix that is not invertible") from None
    zeros = BitMatrix.zeros(size, size)
    x, z = BitMatrix.vstack([inverse.transpose(), zeros]), BitMatrix.vstack([zeros, matrix])
    _gates(reader, synthesize(PauliColumns.of(Paulis.hermitian(x, z))), call)


def _permutation(reader: Reader, operation: Any, call: Call) -> None:
    _gates(reader, [(SWAP, a, b) for a, b in swaps_of(operation.pattern)], call)


def _pauli_measurement(reader: Reader, operation: Any, call: Call) -> None:
    pauli = from_qiskit_paulis(operation.pauli())
    gates, target = onto_one_qubit(factors_of(pauli, 0), bool(pauli.signs()[0]))
    _gates(reader, gates, call)
    reader.measure(call.site.qubits[target], call.clbits[0], call.site)
    _gates(reader, inverted(gates), call)


def _rotate(reader: Reader, factors: list[tuple[int, int]], angle: Polynomial, call: Call) -> None:
    """Convert ``exp(-i angle P / 2)``."""
    if factors:
        gates, target = onto_one_qubit(factors)
        _gates(reader, gates, call)
        reader.rotate(call.site.qubits[target], angle, call.site)
        _gates(reader, inverted(gates), call)


def _pauli_rotation(reader: Reader, operation: Any, call: Call) -> None:
    pauli = from_qiskit_paulis(operation.pauli())
    angle = reader.angle(operation.params[0])
    _rotate(reader, factors_of(pauli, 0), -angle if pauli.signs()[0] else angle, call)


def _pauli_evolution(reader: Reader, operation: Any, call: Call) -> None:
    terms, most = evolutions.terms_of(operation, reader.angle), reader.max_exponential_qubits
    reader.notes.update(evolutions.notes_on(operation))
    formula = evolutions.assumed_formula(operation, terms, reader.settings.assumed, most)
    if formula is not None:
        reader.read(formula.data, reader.enter(formula, call, False))
    elif not (terms := {label: angle for label, angle in terms.items() if angle}):
        return
    elif evolutions.commute(terms):
        paulis = from_qiskit_paulis(list(terms))
        for row, angle in enumerate(terms.values()):
            _rotate(reader, factors_of(paulis, row), angle, call)
    elif evolutions.exact_width(terms, most) is None:
        raise Refusal(
            f"has terms that do not commute, and unbound parameters or more than {most} qubits. "
            f"{evolutions.EXACT_EVOLUTION[:-1]}"
        )
    else:
        reader.notes.add(evolutions.EXACT_EVOLUTION)
        by_matrix(reader, lambda: unitary_of(operation, {}), call)


def _initialize(reader: Reader, operation: Any, call: Call) -> None:
    amplitudes = operation.params
    if len(amplitudes) != 1 << len(call.site.qubits) or isinstance(amplitudes[0], str):
        definition = operation.definition  # A label or a number: resets and one-qubit gates.
        reader.read(definition.data, reader.enter(definition, call, False))
        return
    vector = np.array(amplitudes, complex)
    if not np.isfinite(vector).all() or not vector.any():
        raise Refusal("has amplitudes that are NaN, infinite or all zero")
    for qubit in call.site.qubits:
        reader.reset(qubit, call.site)
    # Qiskit's circuit for a state may change altogether with the last digit of an amplitude.
    state = vector / np.linalg.norm(vector)
    reader.prepare(state, lambda: library.StatePreparation(amplitudes).definition, call)


def _read_steps(reader: Reader, steps: Iterator[Step], call: Call) -> None:
    """Convert operations on the qubits of an instruction, holding only a few at a time."""
    block = QuantumCircuit(len(call.site.qubits))
    scope, bits = reader.enter(block, call, False), block.qubits
    instructions = (CircuitInstruction(inner, [bits[q] for q in at]) for inner, at in steps)
    while batch := list(islice(instructions, _BATCH)):
        reader.read(batch, scope)


def by_modifiers(reader: Reader, operation: Any, call: Call) -> None:
    """Convert an annotated or a controlled operation by what it modifies."""
    settings = reader.settings
    unroller = Unroller(
        settings.definitions, reader.limits, reader.controls_by_matrix, settings.assumed
    )
    reader.check_room_for(unroller.meaning(operation).size)
    if call.clbits:
        raise Refusal("modifies an instruction that has clbits. Write it without modifiers")
    reader.recovery.deviation += modified_error(operation, unroller, settings)
    _read_steps(reader, unroller.leaves(operation, range(len(call.site.qubits))), call)


def _commuting_block(reader: Reader, operation: Any, call: Call) -> None:
    """Convert the swap-strategy router's block, whose gates name qubits of the circuit itself."""
    place = {qubit: position for position, qubit in enumerate(call.site.qubits)}
    try:
        steps = [(node.op, [place[call.scope.qubits[q]] for q in node.qargs]) for node in operation]
    except KeyError:
        raise Refusal("holds gates on qubits that it does not act on") from None
    steps.sort(key=lambda step: step[1])
    # The gates come as a set, so they have a meaning only if they do commute.
    on_qubit: dict[int, list[tuple[Any, list[int]]]] = {}
    for inner, qubits in steps:
        if isinstance(inner, library.PauliEvolutionGate):
            matrix = hamiltonian_of(inner).to_matrix()
            matrix = matrix / (np.abs(matrix).max() or 1)
        else:
            matrix = unitary_of(inner, reader.settings.definitions, reader.limits)
        for qubit in qubits:
            earlier = on_qubit.setdefault(qubit, [])
            reader.spend(len(earlier))
            if not all(_commute((matrix, qubits), other) for other in earlier):
                raise Refusal("holds gates that do not commute, in no particular order")
            earlier.append((matrix, qubits))
    _read_steps(reader, iter(steps), call)


def _commute(*gates: tuple[Any, list[int]]) -> bool:
    wires = sorted({qubit for _, qubits in gates for qubit in qubits})
    identity = np.eye(1 << len(wires), dtype=complex)
    a, b = (unitaries.apply(own, list(map(wires.index, at)), identity) for own, at in gates)
    return bool(np.abs(a @ b - b @ a).max() < 1e-14)


HANDLERS: Final[list[tuple[type, Handler]]] = [
    (kind, handler)
    for kind, handler in (
        (library.UnitaryGate, _unitary),
        (Clifford, _clifford),
        (library.LinearFunction, _linear_function),
        (library.PermutationGate, _permutation),
        (getattr(library, "PauliProductMeasurement", None), _pauli_measurement),
        (getattr(library, "PauliProductRotationGate", None), _pauli_rotation),
        (library.PauliEvolutionGate, _pauli_evolution),
        (library.Initialize, _initialize),
        (AnnotatedOperation, by_modifiers),
        (Commuting2qBlock, _commuting_block),
    )
    if kind is not None
]
