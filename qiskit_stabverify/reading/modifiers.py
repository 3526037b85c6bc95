"""What inverses, powers and controls mean, whatever the gates under them are called.

Qiskit's ``inverse`` and ``control`` go by name: they take any gate called ``x`` for X, and the
inverse of one called ``x_dg`` too. So an operation is first unrolled, with its global phase, to
*leaves* whose class fixes their meaning: standard gates, matrices, Cliffords and Pauli evolutions.
Only those are inverted or controlled. An evolution that is taken as its formula is no leaf.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, Final, NamedTuple

import numpy as np
from qiskit import circuit as qc
from qiskit.circuit import library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator

from ..rotations import unitaries
from ..rotations.quaternions import Matrix
from .declarations import declared_circuit
from .errors import Refusal, past_limit
from .general.angles import Angles
from .high_level.evolutions import assumed_formula, commute, terms_of
from .high_level.meanings import usable_definition
from .leaves import (
    STANDARD,
    Step,
    check_width,
    inverse_leaves,
    is_standard,
    is_symbolic,
    leaf_matrix,
    plain,
    steps_in,
)
from .reader import angle_of
from .settings import Assumptions, Definitions, Limits

_PAULI_ROTATION: Final = getattr(library, "PauliProductRotationGate", ())
_LEAVES: Final = (library.UnitaryGate, Clifford, library.PauliEvolutionGate)
_BY_CLASS: Final = (*_LEAVES, _PAULI_ROTATION, library.PermutationGate, library.LinearFunction)
_DEFAULT_LIMITS: Final = Limits()


def unitary_of(
    operation: Any, definitions: Definitions, limits: Limits = _DEFAULT_LIMITS
) -> Matrix:
    """Return the matrix of a small operation, global phase included.

    Raises:
        Refusal: If it is not made of gates, has an unbound parameter, or is too wide or too long.
    """
    try:
        return Unroller(definitions, limits).matrix(operation)
    except QiskitError as error:
        raise Refusal(f"cannot be expanded by Qiskit: {error}") from error


class Meaning(NamedTuple):
    """An operation, one level down, and what holds of all the levels below.

    Attributes:
        steps: What it consists of, or ``None`` for a leaf or an opaque instruction.
        modifiers: What is then applied to the steps as a whole, in order.
        size: The number of leaves, with whole powers written out.
        symbolic: Whether it has an unbound parameter.
        misleading: Whether Qiskit would take some part of it for what it is not.
    """

    steps: list[Step] | None
    modifiers: Sequence[Any]
    size: int
    symbolic: bool
    misleading: bool


class Unroller:
    """Unrolls operations. Each distinct one is looked into once, however often it is called."""

    def __init__(
        self,
        definitions: Definitions,
        limits: Limits,
        by_matrix: bool = True,
        assumed: Assumptions | None = None,
    ) -> None:
        self._definitions, self._limits, self._by_matrix = definitions, limits, by_matrix
        self._assumed = assumed
        # Both are by identity. The first holds each operation, to keep its identity in use.
        self._meanings: dict[int, tuple[Any, Meaning]] = {}
        self._matrices: dict[int, Matrix] = {}

    def meaning(self, operation: Any, depth: int = 0) -> Meaning:
        """Look into an operation, and refuse one that is past the limits."""
        if id(operation) in self._meanings:
            return self._meanings[id(operation)][1]
        if depth > self._limits.max_nesting:
            problem = "is nested too deeply (a definition may contain itself)"
            raise Refusal(past_limit(problem, "max_nesting", self._limits.max_nesting))
        steps, modifiers = self._opened(operation, depth)
        parts = [self.meaning(inner, depth + 1) for inner, _ in steps or ()]
        size = max(1, sum(part.size for part in parts))
        size *= math.prod(max(1, math.ceil(abs(power))) for power in powers_of(modifiers))
        if size > self._limits.max_operations:
            problem = f"comes to at least {size:,} operations"
            raise Refusal(past_limit(problem, "max_operations", self._limits.max_operations))
        symbolic = is_symbolic(operation) if steps is None else any(own.symbolic for own in parts)
        misleading = any(part.misleading for part in parts) or self._is_misnamed(operation)
        meaning = Meaning(steps, modifiers, size, symbolic, misleading)
        self._meanings[id(operation)] = operation, meaning
        return meaning

    def has_false_definition(self, operation: Any, depth: int = 0) -> bool:
        """Tell whether this is a controlled gate whose definition Qiskit may have made by name."""
        base = operation.base_gate if isinstance(operation, qc.ControlledGate) else None
        return base is not None and self.meaning(base, depth + 1).misleading

    def definition_of(self, operation: Any) -> qc.QuantumCircuit | None:
        """Return the definition of an operation, if that is what it is read by."""
        if (
            is_standard(operation)
            or operation.name in self._definitions
            or isinstance(operation, _BY_CLASS)
            or self.has_false_definition(operation)
        ):
            return None
        return usable_definition(operation)

    def matrix(self, operation: Any) -> Matrix:
        """Return the matrix of an operation, global phase included."""
        if id(operation) in self._matrices:
            return self._matrices[id(operation)]
        check_width(operation.num_qubits)
        steps, modifiers, *_ = self.meaning(operation)
        if steps is None:
            matrix = leaf_matrix(operation)
        else:
            matrix = np.eye(
                1 << operation.num_qubits - len(control_values(modifiers)), dtype=complex
            )
            for inner, qubits in steps:
                part = self.matrix(inner)
                matrix = unitaries.apply(part, list(qubits), matrix) if qubits else part * matrix
        for modifier in modifiers:
            matrix = _modified(matrix, modifier)
        self._matrices[id(operation)] = matrix
        return matrix

    def leaves(
        self,
        operation: Any,
        qubits: Sequence[int],
        inverse: bool = False,
        controls: Sequence[int] = (),
    ) -> Iterator[Step]:
        """Yield gates that make up an operation or its inverse, where all ``controls`` are 1."""
        steps, modifiers, size, symbolic, _ = self.meaning(operation)
        values, powers = control_values(modifiers), powers_of(modifiers)
        small = len(controls) + len(qubits) <= unitaries.MAX_MATRIX_QUBITS and not symbolic
        if (values and small and self._by_matrix) or any(power % 1 for power in powers):
            gate = library.UnitaryGate(self.matrix(operation), check_input=False)
            yield from self.leaves(gate, qubits, inverse, controls)
            return
        if steps is None:
            own = inverse_leaves(operation) if inverse else [(operation, range(len(qubits)))]
            for leaf, at in own:
                yield from self._controlled(leaf, [qubits[q] for q in at], controls)
            return
        controls, targets = [*controls, *qubits[: len(values)]], qubits[len(values) :]
        # Qiskit's circuits for many controls grow as the square of their number.
        if values and size * len(controls) ** 2 > self._limits.max_operations:
            problem = f"comes to about {size * len(controls) ** 2:,} operations"
            raise Refusal(past_limit(problem, "max_operations", self._limits.max_operations))
        repeats = math.prod(map(int, powers))
        inverse ^= repeats < 0
        flips = [(library.XGate(), [qubit]) for qubit, value in zip(qubits, values) if not value]
        yield from flips
        for _ in range(abs(repeats)):
            for inner, at in reversed(steps) if inverse else steps:
                yield from self.leaves(inner, [targets[q] for q in at], inverse, controls)
        yield from flips

    def _controlled(self, leaf: Any, qubits: list[int], controls: Sequence[int]) -> Iterator[Step]:
        if not controls:
            yield leaf, qubits
        elif is_standard(leaf) and not qubits:
            yield from self._controlled(
                library.PhaseGate(*leaf.params), [controls[0]], controls[1:]
            )
        elif is_standard(leaf) or self._stays_exact(leaf):
            yield plain(leaf).control(len(controls), annotated=False), [*controls, *qubits]
        else:
            matrix = self.matrix(leaf)
            check_width(len(controls) + len(qubits))
            matrix = _modified(matrix, qc.ControlModifier(len(controls)))
            yield library.UnitaryGate(matrix, check_input=False), [*controls, *qubits]

    def _stays_exact(self, leaf: Any) -> bool:
        """Tell whether this is an evolution that is read exactly with more qubits too."""
        return isinstance(leaf, library.PauliEvolutionGate) and (
            self._assumed is None or commute(terms_of(leaf, Angles().polynomial))
        )

    def _is_misnamed(self, operation: Any) -> bool:
        name = operation.name
        if is_standard(operation):
            return bool(name != qc.CircuitInstruction(operation).name)
        return name in self._definitions or name in _names_known_to_qiskit()

    def _opened(self, operation: Any, depth: int) -> tuple[list[Step] | None, Sequence[Any]]:
        """Return the steps and the modifiers of an operation, as the reader understands it."""
        if is_standard(operation):
            return None, ()
        if isinstance(operation, qc.Barrier | qc.Delay) and operation.definition is None:
            return [], ()
        if operation.name in self._definitions:
            declared = declared_circuit(self._definitions[operation.name], operation)
            return steps_in(declared, operation), ()
        if self._assumed is not None and isinstance(operation, library.PauliEvolutionGate):
            terms = terms_of(operation, Angles().polynomial)
            formula = assumed_formula(operation, terms, self._assumed, unitaries.MAX_MATRIX_QUBITS)
            return None if formula is None else steps_in(formula, operation), ()
        if isinstance(operation, _LEAVES):
            return None, ()
        if isinstance(operation, qc.AnnotatedOperation):
            base = operation.base_op
            return [(base, range(base.num_qubits))], operation.modifiers
        if self.has_false_definition(operation, depth):
            base = _base_of(operation)
            control = qc.ControlModifier(operation.num_ctrl_qubits, operation.ctrl_state)
            return [(base, range(base.num_qubits))], [control]
        if isinstance(operation, _PAULI_ROTATION):
            evolution = library.PauliEvolutionGate(operation.pauli(), operation.params[0] / 2)
            return [(evolution, range(operation.num_qubits))], ()
        if isinstance(operation, library.PermutationGate):
            return [(library.SwapGate(), pair) for pair in swaps_of(operation.pattern)], ()
        if isinstance(operation, library.LinearFunction):
            return [(library.CXGate(), pair) for pair in _additions(operation.linear)], ()
        definition = usable_definition(operation)
        return None if definition is None else steps_in(definition, operation), ()


def swaps_of(pattern: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Yield swaps that bring qubit ``pattern[k]`` to each position ``k``."""
    holds = list(range(len(pattern)))
    place = list(holds)
    for position, wanted in enumerate(map(int, pattern)):
        if (source := place[wanted]) != position:
            yield position, source
            holds[source], place[holds[position]] = holds[position], source


def _additions(linear: Any) -> list[tuple[int, int]]:
    """Return the control and target of each CX in a circuit for an invertible binary matrix."""
    rows, undoing = np.array(linear, bool), []
    for column in range(len(rows)):
        if not rows[column:, column].any():
            raise Refusal("has a matrix that is not invertible")
        if (pivot := column + int(rows[column:, column].argmax())) != column:
            rows[column] ^= rows[pivot]
            undoing.append((pivot, column))
        others = [int(row) for row in np.flatnonzero(rows[:, column]) if row != column]
        rows[others] ^= rows[column]
        undoing += [(column, row) for row in others]
    return undoing[::-1]


@cache
def _names_known_to_qiskit() -> frozenset[str]:
    rules = qc.SessionEquivalenceLibrary.keys()
    return frozenset({*STANDARD, *(key.name for key in rules), "barrier", "snapshot", "store"})


def _base_of(controlled: Any) -> Any:
    """Return the gate that a ``ControlledGate`` controls, if that says all that it does."""
    base = controlled.base_gate
    # Binding a controlled gate's parameters does not reach the definition of its base.
    free = list(getattr(base.definition, "parameters", ()))
    fits = controlled.num_ctrl_qubits + base.num_qubits == controlled.num_qubits
    if not fits or (free and free != list(base.params)):
        raise Refusal(
            f"controls '{base.name}', which Qiskit would take in part for one of its own gates, by "
            "name. Give custom gates names of their own, or control with annotated=True"
        )
    return base


def powers_of(modifiers: Sequence[Any]) -> list[float]:
    """Return the power that each modifier but the controls raises to."""
    return [
        -1 if isinstance(modifier, qc.InverseModifier) else angle_of(modifier.power)
        for modifier in modifiers
        if not isinstance(modifier, qc.ControlModifier)
    ]


def control_values(modifiers: Sequence[Any]) -> list[int]:
    """Return the value that each control asks for. Those added last come first."""
    return [
        modifier.ctrl_state >> position & 1
        for modifier in reversed(modifiers)
        if isinstance(modifier, qc.ControlModifier)
        for position in range(modifier.num_ctrl_qubits)
    ]


def _modified(matrix: Matrix, modifier: Any) -> Matrix:
    if isinstance(modifier, qc.ControlModifier):
        stride = 1 << modifier.num_ctrl_qubits
        controlled = np.eye(stride * len(matrix), dtype=complex)
        controlled[modifier.ctrl_state :: stride, modifier.ctrl_state :: stride] = matrix
        return controlled
    (power,) = powers_of([modifier])
    if power % 1:
        return np.asarray(Operator(matrix).power(power).data)  # With Qiskit's choice of root.
    return np.linalg.matrix_power(matrix if power > 0 else matrix.conj().T, abs(int(power)))
