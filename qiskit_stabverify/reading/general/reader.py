"""A reader that keeps rotations as they are, and control flow as blocks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Final

from qiskit import circuit as qc
from qiskit.circuit import library

from ... import kernel
from ...kernel.interface import MEASURE, ROTATION, Indices
from ...program.general import GeneralBuilder
from ...program.logic import ZERO, Logic, Value
from ...rotations.cliffords import clifford_of
from ...rotations.polynomials import Polynomial
from ...rotations.quaternions import Matrix
from .. import branches
from ..declarations import guarded
from ..errors import NeedsSplit, Refusal
from ..instructions import CircuitReader
from ..memory import Case, Memory
from ..names import Site
from ..reader import Arms, Call, Scope
from ..settings import Settings, allowed_error
from . import matrices
from .angles import Angles
from .blocks import BlockReader
from .gates import checked_definition, templates

_MEASURE, _RESET = type(qc.Measure()), type(qc.Reset())
_IDLE: Final = {qc.Barrier, qc.Delay}
_MAX_STATE_QUBITS: Final = 16


@dataclass(frozen=True)
class Unknowns:
    """The names of run-time bits and of parameters, which both circuits of a comparison share."""

    logic: Logic = field(default_factory=Logic)
    angles: Angles = field(default_factory=Angles)


class _ValueMemory(Memory):
    """A memory whose records are values, since nothing is simulated."""

    conditions: list[Value]

    def record(self, value: Value) -> int:
        self.conditions.append(value)
        return len(self.conditions) - 1


class GeneralReader(CircuitReader):
    """Reads a circuit for :mod:`...rotations.matching`.

    Args:
        circuit: The circuit.
        visible: Its visible clbits.
        settings: How to read it.
        unknowns: The names that it shares with another circuit.
        merges_branches: Whether branches that differ by a Pauli become conditioned Paulis, as they
            do in a stabilizer circuit. If not, they are a block like any others.
    """

    builder: GeneralBuilder
    controls_by_matrix, max_exponential_qubits = False, 6

    def __init__(
        self,
        circuit: qc.QuantumCircuit,
        visible: Indices,
        settings: Settings,
        unknowns: Unknowns,
        merges_branches: bool = True,
    ) -> None:
        builder = GeneralBuilder()
        definitions = {name: guarded(own) for name, own in settings.definitions.items()}
        settings = replace(settings, definitions=definitions)
        super().__init__(circuit, visible, settings, Case(unknowns.logic), builder=builder)
        self.memory = memory = _ValueMemory(
            builder, circuit.num_clbits, visible, Case(unknowns.logic)
        )
        memory.conditions = builder.conditions
        self.scanner = kernel.RotationScanner(
            builder.operations, builder.angles, builder.symbols, templates(), _IDLE
        )
        self.merges_branches = merges_branches
        self._angles, self._blocks = unknowns.angles, BlockReader(self, builder)
        # Inside a branch, the offset up to which the operations are Clifford gates.
        self._settled = 0
        for variable in circuit.iter_input_vars():
            self._blocks.set_input(variable)

    def operation(self, operation: Any, call: Call) -> None:
        """Convert anything but a standard gate."""
        # The commonest come first and by exact type, since Qiskit's isinstance is slow.
        kind, site = type(operation), call.site
        if kind is _MEASURE:
            self.measure(site.qubits[0], call.clbits[0], site)
        elif kind is _RESET:
            self.reset(site.qubits[0], site)
        elif kind is qc.IfElseOp:
            branches.if_else(self, operation, call)
        elif isinstance(operation, qc.WhileLoopOp | qc.ForLoopOp):
            self._blocks.loop(operation, call)
        else:
            super().operation(operation, call)

    def branch(self, arms: Arms, default: qc.QuantumCircuit | None, call: Call) -> None:
        """Convert a choice among branches, as conditioned Paulis if that can be done."""
        if self.frames is not None:
            super().branch(arms, default, call)
            # Its conditioned Paulis stand at this offset, so no gates may be merged across it.
            self._settled = len(self.builder.operations)
            return
        if self.merges_branches:
            start, saved = len(self.builder.operations), self.memory.saved()
            try:
                super().branch(arms, default, call)
                return
            except (NeedsSplit, Refusal):  # A refusal that stands comes again below.
                del self.builder.operations[start:]
                self.frames = None
                self.memory.restore(saved)
        self._blocks.choice(arms, default, call)

    def settle(self, qubits: Sequence[int], site: Site) -> None:
        """Inside a branch, turn the latest operations into Clifford gates."""
        builder = self.builder
        if (
            self.frames is not None
            and max(builder.operations[self._settled :: 4], default=0) >= ROTATION
        ):
            numbers = iter(builder.operations[self._settled :])
            rows = list(zip(numbers, numbers, numbers, numbers))
            if (
                found := clifford_of(rows, builder.angles, builder.symbols, self.tolerance)
            ) is None:
                raise NeedsSplit(ZERO, "is not Clifford")
            del builder.operations[self._settled :]
            builder.gates(found[0])
            self.recovery.deviation += found[1]
        self._settled = len(builder.operations)

    def enter(self, block: qc.QuantumCircuit, call: Call, control_flow: bool) -> Scope:
        """Return the scope of a block."""
        self._settled = min(self._settled, len(self.builder.operations))
        return super().enter(block, call, control_flow)

    def measure(self, qubit: int, clbit: int, site: Site) -> None:
        """Measure a qubit."""
        if self.frames is not None:
            raise NeedsSplit(ZERO, "measures in a branch")
        (atom,) = self.memory.forget(clbit)
        self.builder.append(MEASURE, qubit, atom)

    def reset(self, qubit: int, site: Site) -> None:
        """Reset a qubit."""
        if self.frames is not None:
            raise NeedsSplit(ZERO, "resets in a branch")
        self.builder.reset(qubit)

    def angle(self, parameter: Any) -> Polynomial:
        """Return a number or an expression as an angle."""
        return self._angles.polynomial(parameter)

    def rotate(self, qubit: int, angle: Polynomial, site: Site) -> None:
        """Convert a rotation about Z."""
        for number, symbol in self._angles.terms(angle):
            self.builder.rotate(qubit, qubit, 2, number, symbol)

    def unitary(self, matrix: Matrix, call: Call) -> None:
        """Convert a matrix."""
        qubits, error = call.site.qubits, 0.0
        if len(qubits) > 2:
            self._by_hint(library.UnitaryGate(matrix, check_input=False).definition, matrix, call)
            return
        if len(qubits) == 2:
            turns, error = matrices.weyl_turns(matrix)
        else:
            turns = matrices.euler_turns(matrix)
        self._count(error)
        for a, b, pauli, angle in turns:
            self.builder.rotate(qubits[a], qubits[b], pauli, angle)

    def prepare(self, state: Matrix, hint: Callable[[], qc.QuantumCircuit], call: Call) -> None:
        """Convert the preparation of a state on qubits that have just been reset."""
        if len(call.site.qubits) > _MAX_STATE_QUBITS:
            super().prepare(state, hint, call)
        else:
            self._by_hint(hint(), state.reshape(-1, 1), call)

    def standard_gate(self, instruction: Any, call: Call) -> None:
        """Convert a standard gate that the scanner left: it has an expression, or no template."""
        name, qubits = instruction.name, call.site.qubits
        if (template := templates().get(name)) is None:
            definition = checked_definition(name)
            self.read(definition.data, self.enter(definition, call, False))
            return
        angles = [self._angles.terms(self.angle(value)) for value in instruction.params if template]
        steps = iter(template)
        for code, first, second, parameter, factor in zip(steps, steps, steps, steps, steps):
            a, b = qubits[int(first)], qubits[int(second)]
            if code < ROTATION:
                self.builder.append(int(code), a, b)
                continue
            for number, symbol in angles[int(parameter)] if parameter >= 0 else [(1.0, 0)]:
                self.builder.rotate(a, b, int(code) - ROTATION, factor * number, symbol)

    def _by_hint(self, hint: qc.QuantumCircuit, wanted: Matrix, call: Call) -> None:
        self._count(matrices.hint_distance(hint, wanted, self.limits))
        self.read(hint.data, self.enter(hint, call, False))

    def _count(self, error: float) -> None:
        if not error <= allowed_error(self.tolerance):
            raise Refusal(f"is missed by {error:.2g} in Qiskit's own synthesis of it")
        self.recovery.deviation += error if error > 1e-13 else 0.0
