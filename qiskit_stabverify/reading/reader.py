"""Reading a Qiskit circuit into a program, one instruction after another."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any, Final, NamedTuple

import numpy as np
from qiskit.circuit import (
    Barrier,
    Clbit,
    Delay,
    IfElseOp,
    Measure,
    ParameterExpression,
    QuantumCircuit,
    Reset,
)
from qiskit.circuit.classical import expr

from .. import kernel
from ..kernel.interface import MEASURE, RESET, Feedback, Indices
from ..program.logic import Value
from ..program.program import Builder
from ..rotations import unitaries
from ..rotations.polynomials import Polynomial
from ..rotations.quaternions import Matrix
from .errors import NeedsSplit, NotStabilizer, Refusal, past_limit
from .expressions import Evaluator
from .memory import Case, Frame, Memory
from .names import Site
from .recovery import Recovery
from .settings import Settings

_KINDS: Final = {type(Measure()): MEASURE, type(Reset()): RESET, Barrier: 0, Delay: 0}
#: The axis of each Pauli gate.
AXES: Final = {"x": 1, "z": 2, "y": 3}
_FEEDBACK: Final = IfElseOp, Clbit, expr.Var, expr.Binary, expr.Binary.Op.BIT_XOR, AXES
# Angles that are exact but for floating point pass even a tolerance of zero.
_ROUNDING: Final = 1e-13
_MAX_CACHED_GATES: Final = 1 << 16

#: The branches of a choice, each with its condition.
Arms = list[tuple[Value, QuantumCircuit]]


class Scope(NamedTuple):
    """What the bits of a block stand for.

    Attributes:
        qubits: The circuit's index of each qubit of the block.
        clbits: The same for clbits.
        outer: For a block of control flow, the scope around it.
        site: The instruction that the block belongs to.
        depth: The number of instructions around the block.
    """

    qubits: dict[Any, int]
    clbits: dict[Any, int]
    outer: Scope | None
    site: Site | None
    depth: int

    def clbit_index(self, clbit: Any) -> int:
        """Return the index of a clbit. An expression may use ones that its block does not list."""
        scope: Scope | None = self
        while scope is not None:
            index = scope.clbits.get(clbit)
            if index is not None:
                return index
            scope = scope.outer
        raise Refusal("refers to a clbit that is not in its circuit")


class Call(NamedTuple):
    """An instruction in its place: its site, its clbits, and the scope that it stands in."""

    site: Site
    clbits: Sequence[int]
    scope: Scope


@lru_cache(maxsize=4)
def _gate_tables(tolerance: float) -> tuple[dict[Any, tuple[bytes, float]], dict[Any, Matrix]]:
    """Return the scanner's table of standard Clifford gates, and the matrix of each gate seen."""
    return {}, {}


class Reader(ABC):
    """The state of one conversion, and the instructions that need no more than a matrix.

    Subclasses supply :meth:`operation` for all the others. If ``fresh`` gives the qubits that
    start in zero, the recovery is told of those and of every reset.

    Attributes:
        spent: The number of instructions read so far.
        notes: What may explain why the circuit does not match another.
        max_exponential_qubits: The widest evolution that is read by its matrix.
        frames: Inside a branch, its conditioned Paulis with their offsets in the operations.
        merges_branches: Whether branches that differ by a Pauli become conditioned Paulis.
        controls_by_matrix: Whether a small controlled operation is read by its matrix.
    """

    merges_branches = controls_by_matrix = True
    max_exponential_qubits: int = unitaries.MAX_MATRIX_QUBITS

    def __init__(
        self,
        circuit: QuantumCircuit,
        visible: Indices,
        settings: Settings,
        case: Case,
        fresh: Iterable[int] | None = None,
        builder: Builder | None = None,
    ) -> None:
        self.settings, self.limits = settings, settings.limits
        self.tolerance = max(settings.tolerance, _ROUNDING)
        self.builder = builder or Builder()
        self.recovery = Recovery(self.builder, circuit.num_qubits, self.tolerance)
        self.memory = Memory(self.builder, circuit.num_clbits, visible, case)
        self.spent = 0
        self.notes: set[str] = set()
        self.frames: list[tuple[int, Frame]] | None = None
        self._gates, self._matrices = _gate_tables(self.tolerance)
        memory, busy = self.memory, self.recovery.busy
        self._follows_states = fresh is not None
        for qubit in () if fresh is None else fresh:
            self.recovery.mark_fresh(qubit)
        kinds = _KINDS if fresh is None else {}
        # In a case, a condition must be resolved: the case may have decided it.
        feedback = None if case.zeros else Feedback(*_FEEDBACK, memory.stored_clbits)
        self.scanner: kernel.Scanner | kernel.RotationScanner = kernel.Scanner(
            self.builder.operations,
            self._gates,
            kinds,
            busy,
            memory.latest,
            memory.writes,
            feedback,
        )
        qubits, clbits = (
            dict(zip(bits, range(len(bits)))) for bits in (circuit.qubits, circuit.clbits)
        )
        self.root = Scope(qubits, clbits, None, None, 0)

    @property
    def deviation(self) -> float:
        """The sum of the angles that were snapped away."""
        return self.scanner.deviation + self.recovery.deviation

    @abstractmethod
    def operation(self, operation: Any, call: Call) -> None:
        """Convert anything but a standard gate."""

    @abstractmethod
    def branch(self, arms: Arms, default: QuantumCircuit | None, call: Call) -> None:
        """Convert a choice among branches, whose conditions exclude each other."""

    def read(self, instructions: Sequence[Any], scope: Scope) -> None:
        """Convert the instructions of a block."""
        self.spend(len(instructions))
        scanner, remaining, position = self.scanner, iter(instructions), 0
        qubits, clbits, _, parent, _ = scope
        origin = -1 if parent is None else self.builder.origin
        while (found := scanner.scan(remaining, position, origin, qubits, clbits)) is not None:
            position = scanner.position
            if parent is None:
                self.builder.origin = position
            site = Site(found.name, position, [qubits[bit] for bit in found.qubits], parent)
            try:
                if found.is_standard_gate():
                    self.standard_gate(found, Call(site, (), scope))
                else:
                    call = Call(site, [clbits[bit] for bit in found.clbits], scope)
                    self.operation(found.operation, call)
            except (Refusal, NeedsSplit) as stop:
                stop.site = stop.site or site
                raise
            position += 1

    def enter(self, block: QuantumCircuit, call: Call, control_flow: bool) -> Scope:
        """Return the scope of a block that stands for an instruction, or for a part of one."""
        if call.scope.depth >= self.limits.max_nesting:
            problem = "is nested too deeply (a definition may contain itself)"
            raise Refusal(past_limit(problem, "max_nesting", self.limits.max_nesting))
        qubits, clbits = block.qubits, block.clbits
        if len(qubits) != len(call.site.qubits) or len(clbits) != len(call.clbits):
            raise Refusal(
                f"has {len(call.site.qubits)} qubits and {len(call.clbits)} clbits, but its "
                f"definition has {len(qubits)} and {len(clbits)}"
            )
        return Scope(
            dict(zip(qubits, call.site.qubits)),
            dict(zip(clbits, call.clbits)),
            call.scope if control_flow else None,
            call.site,
            call.scope.depth + 1,
        )

    def evaluator(self, scope: Scope) -> Evaluator:
        """Return the evaluator of expressions in a scope."""
        return Evaluator(self.memory, scope.clbit_index)

    def spend(self, count: int) -> None:
        """Count instructions against the limit."""
        self.check_room_for(count)
        self.spent += count

    def check_room_for(self, count: int) -> None:
        """Stop now if ``count`` more instructions would pass the limit."""
        if self.spent + count > self.limits.max_operations:
            problem = f"comes to at least {self.spent + count:,} operations"
            raise Refusal(past_limit(problem, "max_operations", self.limits.max_operations))

    def measure(self, qubit: int, clbit: int, site: Site) -> None:
        """Measure a qubit."""
        self.recovery.before_measurement(qubit, site)
        self.memory.measure(qubit, clbit)

    def reset(self, qubit: int, site: Site) -> None:
        """Reset a qubit."""
        self.recovery.before_reset(qubit, site)
        self.builder.reset(qubit)
        if self._follows_states:
            self.recovery.mark_fresh(qubit)

    def settle(self, qubits: Sequence[int], site: Site) -> None:
        """Leave only Clifford gates on some qubits, before or after a branch."""
        self.recovery.settle(qubits, site)

    def angle(self, parameter: Any) -> Polynomial:
        """Return a parameter as an angle, for exact arithmetic."""
        return Polynomial.number(angle_of(parameter))

    def rotate(self, qubit: int, angle: Polynomial, site: Site) -> None:
        """Convert a rotation about Z."""
        phase = math.prod(complex(math.cos(part), math.sin(part)) for _, part in angle.floats())
        self.recovery.unitary(np.diag([1, complex(phase)]), [qubit], site)

    def unitary(self, matrix: Matrix, call: Call) -> None:
        """Convert a matrix."""
        self.recovery.unitary(matrix, call.site.qubits, call.site)

    def prepare(self, state: Matrix, hint: Callable[[], QuantumCircuit], call: Call) -> None:
        """Convert the preparation of a state on qubits that have just been reset."""
        gates, angle = unitaries.state_gates(state)
        if not angle <= self.tolerance:
            raise NotStabilizer(
                "prepares a state that is not a stabilizer state. If its amplitudes were rounded, "
                "pass a larger tolerance"
            )
        self.recovery.deviation += angle
        self.spend(len(gates))
        self.recovery.cliffords(gates, call.site.qubits, call.site)

    def standard_gate(self, instruction: Any, call: Call) -> None:
        """Convert a standard gate that the scanner left."""
        site = call.site
        if not site.qubits:
            return  # Global phase never counts.
        angles = [angle_of(parameter) for parameter in instruction.params]
        key = (site.name, *angles) if angles else site.name
        matrix = self._matrices.get(key)
        if matrix is None:
            matrix = instruction.matrix
            if matrix is None:
                matrix = instruction.operation.base_class(*angles).to_matrix()
            self._learn(key, matrix)
        entry = self._gates.get(key)
        if entry is None or not self.recovery.close_blocks_for(site.qubits[0], site.qubits[-1]):
            self.recovery.unitary(matrix, site.qubits, site, clifford=entry is not None)
        else:
            steps = iter(entry[0])
            self.builder.gates(zip(steps, steps, steps), site.qubits)
            self.recovery.deviation += entry[1]

    def _learn(self, key: Any, matrix: Matrix) -> None:
        if len(self._matrices) > _MAX_CACHED_GATES:
            self._matrices.clear()
            self._gates.clear()
        if len(matrix) <= 4 and (found := unitaries.clifford_gates(matrix, self.tolerance)):
            self._gates[key] = bytes(number for gate in found[0] for number in gate), found[1]
        self._matrices[key] = matrix


def angle_of(parameter: Any) -> float:
    """Return a parameter as a finite number."""
    if isinstance(parameter, ParameterExpression) and parameter.parameters:
        names = ", ".join(sorted(free.name for free in parameter.parameters))
        raise NotStabilizer(
            f"has the unbound parameter {names}. Bind it with assign_parameters, and verify each "
            "value that you use"
        )
    angle = complex(parameter)
    if angle.imag or not math.isfinite(angle.real):
        raise Refusal(f"has the angle {parameter}, which is not a finite real number")
    return angle.real
