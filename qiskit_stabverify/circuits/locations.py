"""The places at which a circuit can fail: after each gate and reset, and at each measurement.

A transpiler's gates need not be Clifford one by one. So the circuit is followed in its *Clifford
frame*: at any point it equals Clifford gates, and then one rotation on each qubit. A fault is a
Pauli in that frame. A two-qubit gate that breaks this form opens a *block*, which is one location,
and which ends as soon as the form is back. Any error inside it is a sum of Paulis after it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Final, Literal, NamedTuple

import numpy as np
from qiskit import circuit as qc
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import PauliGate, UnitaryGate, XGate, YGate, ZGate

from ..kernel.interface import COIN
from ..program.program import Program
from ..reading.errors import Refusal, UnsupportedCircuitError
from ..reading.names import Site
from ..reading.settings import MAX_DEVIATION, Settings
from ..rotations import quaternions, unitaries
from ..rotations.quaternions import IDENTITY, Matrix, Rotation
from .export import append_gates
from .source import Source
from .unrolling import Step, in_standard_gates, kind_of, unrolled

_ROUNDING: Final = 1e-13


#: An instruction that runs. The site's qubits are the circuit's.
Member = tuple[Site, CircuitInstruction]


class Location(NamedTuple):
    """A place for one fault.

    Attributes:
        kind: What fails. A ``delay`` takes noise, but is no fault.
        after: The instruction of the unrolled circuit that the fault follows.
        qubits: The qubits.
        members: The instructions that fail here: one, or all those of a block.
        frame: For each qubit, the rotation from the Clifford frame; or nothing, if none has one.
    """

    kind: Literal["gate", "reset", "measure", "delay"]
    after: int
    qubits: Sequence[int]
    members: Sequence[Member]
    frame: Sequence[Rotation] = ()


@dataclass(frozen=True, eq=False)
class Located:
    """A circuit with its locations.

    Attributes:
        circuit: The circuit, unrolled.
        program: Its action. The origins are indices of ``circuit``.
        locations: The locations, in order.
        ends: For each location, the number of operations of the program before its fault.
    """

    circuit: QuantumCircuit
    program: Program
    locations: list[Location]
    ends: list[int]


def locate(source: Source) -> Located:
    """Find the locations of a circuit.

    Raises:
        UnsupportedCircuitError: If it is not one stabilizer circuit, or a fault has no place.
    """
    program = source.program()  # First, for its limits and for its account of what is wrong.
    try:
        circuit, steps = unrolled(source.circuit, source.settings)
        follower = _Follower(source, circuit)
        for index, (instruction, step) in enumerate(zip(circuit.data, steps)):
            follower.take(instruction, step, index)
        follower.settle(source.outputs.tolist())
    except Refusal as refusal:
        raise UnsupportedCircuitError(source.explain(refusal)) from refusal.__cause__
    cliffords = circuit if follower.rewritten is None else follower.rewritten
    if cliffords is not source.circuit:
        program = replace(source, circuit=cliffords).program()
    operations = program.operations.copy()
    if follower.origins:
        operations[:, 3] = np.array(follower.origins)[operations[:, 3]]
    indices = [location.after for location in follower.locations]
    quantum = np.flatnonzero(operations[:, 0] < COIN)
    done = np.searchsorted(operations[quantum, 3], indices, side="right")
    ends = np.concatenate([[0], quantum + 1])[done].tolist()
    program = replace(program, operations=operations)
    return Located(circuit, program, follower.locations, ends)


@dataclass(eq=False)
class _Block:
    qubits: list[int]
    unitary: Matrix
    members: list[Member] = field(default_factory=list)


class _Follower:
    """Rewrites a circuit in its Clifford frame. Unlike a reader, it ends each block at once.

    Attributes:
        rewritten: The circuit so far, in gates that are each Clifford; or ``None``, while it is
            that already.
        origins: For each of its instructions, the index of the one that it was made for.
        locations: The locations so far.
    """

    def __init__(self, source: Source, circuit: QuantumCircuit) -> None:
        self.rewritten: QuantumCircuit | None = None
        self._circuit, self._index = circuit, 0
        self.origins: list[int] = []
        self.locations: list[Location] = []
        self._settings, self._tolerance = source.settings, max(source.settings.tolerance, _ROUNDING)
        self._rotations: dict[int, tuple[Rotation, Site]] = {}
        self._blocks: dict[int, _Block] = {}
        self._standard: dict[Any, tuple[Matrix, bool]] = {}
        self._deviation = 0.0

    def take(self, instruction: CircuitInstruction, step: Step, index: int) -> None:
        self._index, site = index, step.site
        if step.branches:
            self.settle(site.qubits)
            self._copy(instruction)
            for inner in _conditioned_gates(step, self._settings):
                self.locations.append(Location("gate", index, inner[0].qubits, [inner]))
        elif not instruction.is_standard_gate():
            self._operation((site, instruction), index)
        elif site.qubits:
            self._standard_gate((site, instruction), index)
        if self.rewritten is not None:
            self.origins += [index] * (len(self.rewritten.data) - len(self.origins))

    def settle(self, qubits: Sequence[int]) -> None:
        """Insist that some qubits are in the Clifford frame."""
        for qubit in qubits:
            if (pending := self._take_rotation(qubit)) is not None:
                raise _no_frame(pending[1])

    def _operation(self, member: Member, index: int) -> None:
        site, instruction = member
        qubits = list(site.qubits)
        operation = instruction.operation
        kind = kind_of(operation)
        if kind is qc.Delay:
            # Inside a block, the noise of a delay waits for the end of the block.
            if qubits[0] in self._blocks:
                self._blocks[qubits[0]].members.append(member)
            else:
                self.locations.append(Location("delay", index, qubits, [member]))
        elif kind in (qc.Measure, qc.Reset):
            pending = self._take_rotation(qubits[0])
            if pending is not None and kind is qc.Measure:
                code, angle = quaternions.measured_clifford(pending[0])
                if angle > self._tolerance:
                    raise _no_frame(pending[1])
                self._emit([(code, 0, 0)], qubits, angle, site)
            self._copy(instruction)
            what: Literal["measure", "reset"] = "measure" if kind is qc.Measure else "reset"
            self.locations.append(Location(what, index, qubits, [member]))
        elif kind is qc.Store:
            self._copy(instruction)
        elif kind is UnitaryGate and len(qubits) <= 2:
            self._unitary(operation.to_matrix(), member, index)
        elif kind is not qc.Barrier and qubits:
            self.settle(qubits)
            try:
                spelled = in_standard_gates(operation, self._settings)
            except UnsupportedCircuitError:
                raise _no_frame(site) from None
            self._rewrite().compose(spelled, instruction.qubits, instruction.clbits, inplace=True)
            self.locations.append(Location("gate", index, qubits, [member]))

    def _standard_gate(self, member: Member, index: int) -> None:
        site, instruction = member
        qubits = list(site.qubits)
        if len(qubits) > 2:
            raise _no_frame(site)
        key = (instruction.name, *map(float, instruction.params))
        if key not in self._standard:
            matrix = instruction.operation.to_matrix()
            self._standard[key] = matrix, bool(unitaries.clifford_gates(matrix, _ROUNDING))
        matrix, is_clifford = self._standard[key]
        if is_clifford and not any(q in self._rotations or q in self._blocks for q in qubits):
            self._copy(instruction)
            self.locations.append(Location("gate", index, qubits, [member]))
        else:
            self._unitary(matrix, member, index)

    def _unitary(self, matrix: Matrix, member: Member, index: int) -> None:
        site, qubits = member[0], list(member[0].qubits)
        self._rewrite()
        block = self._blocks.get(qubits[0])
        if block is None and len(qubits) == 1:
            before, began = self._rotations.pop(qubits[0], (IDENTITY, site))
            rotation = quaternions.then(before, quaternions.from_matrix(matrix))
            frame = [self._keep(qubits[0], rotation, began)]
            self.locations.append(Location("gate", index, qubits, [member], frame))
            return
        if block is None or block is not self._blocks.get(qubits[-1]):
            pending = [self._take_rotation(qubit) for qubit in qubits]
            low, high = (quaternions.to_matrix(own[0] if own else IDENTITY) for own in pending)
            block = _Block(qubits, np.asarray(np.kron(high, low), complex))
            self._blocks.update(dict.fromkeys(qubits, block))
        block.members.append(member)
        positions = [block.qubits.index(qubit) for qubit in qubits]
        block.unitary = unitaries.apply(matrix, positions, block.unitary)
        if len(qubits) == 2 and (factors := unitaries.factor(block.unitary, self._tolerance)):
            self._emit(factors.gates, block.qubits, factors.deviation, site)
            frame = [self._keep(*own, site) for own in zip(block.qubits, factors.rotations)]
            for qubit in qubits:
                del self._blocks[qubit]
            self.locations.append(Location("gate", index, block.qubits, block.members, frame))

    def _copy(self, instruction: CircuitInstruction) -> None:
        if self.rewritten is not None:
            self.rewritten.append(instruction, copy=False)

    def _rewrite(self) -> QuantumCircuit:
        if self.rewritten is None:
            self.rewritten, self.origins = self._circuit.copy_empty_like(), [*range(self._index)]
            for instruction in self._circuit.data[: self._index]:
                self._copy(instruction)
        return self.rewritten

    def _take_rotation(self, qubit: int) -> tuple[Rotation, Site] | None:
        if qubit in self._blocks:
            raise _no_frame(self._blocks[qubit].members[0][0])
        return self._rotations.pop(qubit, None)

    def _keep(self, qubit: int, rotation: Rotation, began: Site) -> Rotation:
        """Emit a rotation if it is Clifford, and return what is left of it."""
        code, angle = quaternions.nearest_clifford(rotation)
        if angle > self._tolerance:
            self._rotations[qubit] = rotation, began
            return rotation
        self._emit([(code, 0, 0)], [qubit], angle, began)
        return IDENTITY

    def _emit(self, gates: Sequence[Any], qubits: list[int], angle: float, site: Site) -> None:
        self._deviation += angle
        if self._deviation > MAX_DEVIATION:
            raise Refusal(f"takes the angles snapped to Cliffords past {MAX_DEVIATION:g}", site)
        append_gates(self._rewrite(), gates, qubits)


def _conditioned_gates(choice: Step, settings: Settings) -> Iterator[Member]:
    """Yield the gates in all branches. Each can fail whether or not its branch is taken."""
    for branch in choice.branches:
        gates = []
        for step in branch:
            site, own = step.site, step.instruction.operation
            if step.branches:
                yield from _conditioned_gates(step, settings)
            elif not site.qubits or kind_of(own) in (qc.Barrier, qc.Delay, qc.Store):
                continue
            elif isinstance(own, PauliGate) or (isinstance(own, qc.Gate) and own.num_qubits == 1):
                gates.append((own, site.qubits))
                yield site, step.instruction
            else:
                raise Refusal(
                    "is in a branch, where faults can be placed only after Paulis and one-qubit "
                    "gates. Write the branch as the Paulis that it comes to",
                    site,
                )
        if not all(kind_of(own) in (XGate, YGate, ZGate) for own, _ in gates):
            alone = QuantumCircuit(len(choice.site.qubits))
            for own, qubits in gates:
                alone.append(own, [choice.site.qubits.index(q) for q in qubits], copy=False)
            try:  # Even a branch that is always taken must leave no rotation behind.
                Source.of(alone, settings).program()
            except UnsupportedCircuitError:
                raise _no_frame(choice.site) from None


def _no_frame(site: Site) -> Refusal:
    return Refusal(
        "is not Clifford, and neither is it part of a run on one or two qubits that is. Pauli "
        "faults have no place there, so write it in Clifford gates",
        site,
    )
