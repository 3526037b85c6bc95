"""Many ways to write the same quantum statement, one of which a seed picks."""

from __future__ import annotations

import random
from collections.abc import Sequence
from math import pi, sqrt

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    Clbit,
    ControlModifier,
    Gate,
    Instruction,
    InverseModifier,
    PowerModifier,
    library,
)
from qiskit.quantum_info import Clifford, Pauli, SparsePauliOp

GATES = library.get_standard_gate_name_mapping()
# Each gate as others, up to a phase. A step is a name and the places of its qubits.
IDENTITIES = {
    "x": "h0 z0 h0",
    "y": "z0 x0",
    "z": "s0 s0",
    "h": "s0 sx0 s0",
    "s": "z0 sdg0",
    "sdg": "s0 z0",
    "sx": "h0 s0 h0",
    "sxdg": "sx0 x0",
    "cx": "h0 h1 cx10 h0 h1",
    "cy": "sdg1 cx01 s1",
    "cz": "h0 cx10 h0",
    "swap": "cx01 cx10 cx01",
    "dcx": "cx01 cx10",
    "iswap": "s0 s1 cz01 swap01",
    "ecr": "s0 sx1 cx01 x0",
}
_PREPARATIONS = {"0": "", "1": "x", "+": "h", "-": "x h", "r": "h s", "l": "h sdg"}
_QUARTER_TURNS = ("id", "s", "z", "sdg")

Qubits = Sequence[int]


def expand(name: str, qubits: Qubits) -> list[tuple[str, tuple[int, ...]]]:
    """The gates that ``IDENTITIES`` gives for ``name`` on ``qubits``."""
    return [
        (step.rstrip("01"), tuple(qubits[int(place)] for place in step if place.isdigit()))
        for step in IDENTITIES[name].split()
    ]


def gate(circuit: QuantumCircuit, name: str, qubits: Qubits, rng: random.Random) -> None:
    standard, places = GATES[name], range(len(qubits))
    way = rng.randrange(14)
    if way == 0:
        for step, wires in expand(name, qubits):
            circuit.append(GATES[step], wires)
    elif way == 1:
        circuit.unitary(np.exp(1j * rng.random()) * standard.to_matrix(), qubits)
    elif way == 2:
        circuit.append(Clifford(standard), qubits)
    elif way == 3:
        modifier = rng.choice([InverseModifier(), PowerModifier(-1)])
        circuit.append(AnnotatedOperation(standard.inverse(), modifier), qubits)
    elif way == 4:
        inner = QuantumCircuit(len(qubits), name=f"my_{name}", global_phase=0.3)
        for step, wires in expand(name, places):
            inner.append(GATES[step], wires)
        circuit.append(inner.to_gate(), qubits)
    elif way in (5, 6):
        _through_other_angles(circuit, name, qubits, rng)
    else:
        circuit.append(standard, qubits)


def _through_other_angles(
    circuit: QuantumCircuit, name: str, qubits: Qubits, rng: random.Random
) -> None:
    """A run that is the gate as a whole, though its parts are not Clifford."""
    angle = rng.uniform(0.2, 1.3)
    if name == "s":
        circuit.t(qubits[0])
        circuit.t(qubits[0])
    elif name in ("cx", "cy", "cz"):
        circuit.rz(angle, qubits[0])
        getattr(circuit, f"r{name[1]}")(2 * angle, qubits[1])
        circuit.append(GATES[name], qubits)
        circuit.p(-angle, qubits[0])
        getattr(circuit, f"r{name[1]}")(-2 * angle, qubits[1])
    elif name == "swap":
        circuit.ry(angle, qubits[0])
        circuit.swap(*qubits)
        circuit.ry(-angle, qubits[1])
    elif len(qubits) == 2:
        circuit.rzz(angle, *qubits)
        circuit.unitary(GATES[name].to_matrix() @ library.RZZGate(-angle).to_matrix(), qubits)
    else:
        circuit.u(angle, 0.4, 0.0, qubits[0])
        circuit.rz(-0.4, qubits[0])
        circuit.ry(-angle, qubits[0])
        circuit.append(GATES[name], qubits)


def open_controlled(circuit: QuantumCircuit, name: str, qubits: Qubits, rng: random.Random) -> None:
    way = rng.randrange(3)
    if way == 0:
        getattr(circuit, f"c{name}")(*qubits, ctrl_state=0)
    elif way == 1:
        circuit.append(AnnotatedOperation(GATES[name], ControlModifier(1, ctrl_state=0)), qubits)
    else:
        circuit.append(GATES[f"c{name}"], qubits)
        circuit.append(GATES[name], qubits[1:])


def pauli(circuit: QuantumCircuit, letters: str, qubits: Qubits, rng: random.Random) -> None:
    way = rng.randrange(4)
    if way == 0:
        rotate(circuit, letters, 2, qubits, rng)
    elif way == 1:
        for letter, qubit in zip(letters, qubits):
            circuit.append(GATES[letter.lower()], [qubit])
    else:
        circuit.pauli(letters[::-1], qubits)


def rotate(
    circuit: QuantumCircuit, letters: str, turns: int, qubits: Qubits, rng: random.Random
) -> None:
    sign, way = rng.choice([1, -1]), rng.randrange(4)
    label, angle = letters[::-1], turns * pi / 2
    if way == 0 and hasattr(library, "PauliProductRotationGate"):
        axis = sign * Pauli(label)
        circuit.append(library.PauliProductRotationGate(axis, sign * angle), qubits)
    elif way == 1:
        operator = SparsePauliOp(label, sign * 0.5)
        circuit.append(library.PauliEvolutionGate(operator, sign * angle), qubits)
    elif way == 2 and letters in ("X", "Y", "Z", "XX", "YY", "ZZ", "ZX"):
        getattr(circuit, f"r{letters.lower()}")(angle, *qubits)
    else:
        steps = _onto_first_z(letters, qubits)
        _append(circuit, [*steps, (GATES[_QUARTER_TURNS[turns % 4]], qubits[:1]), *_undo(steps)])


def observe(
    circuit: QuantumCircuit,
    letters: str,
    negated: bool,
    qubits: Qubits,
    clbit: Clbit,
    rng: random.Random,
) -> None:
    if rng.random() < 0.6 and hasattr(library, "PauliProductMeasurement"):
        observable = Pauli("-" * negated + letters[::-1])
        circuit.append(library.PauliProductMeasurement(observable), qubits, [clbit])
        return
    steps = _onto_first_z(letters, qubits) + [(GATES["x"], qubits[:1])] * negated
    _append(circuit, steps)
    circuit.measure(qubits[0], clbit)
    _append(circuit, _undo(steps))


def permute(circuit: QuantumCircuit, pattern: Qubits, qubits: Qubits, rng: random.Random) -> None:
    way = rng.randrange(3)
    if way == 0:
        circuit.append(library.PermutationGate(pattern), qubits)
    elif way == 1:
        matrix = np.eye(len(pattern), dtype=bool)[list(pattern)]
        circuit.append(library.LinearFunction(matrix), qubits)
    else:
        holds = list(range(len(pattern)))
        for place, wanted in enumerate(pattern):
            found = holds.index(wanted)
            if found != place:
                circuit.swap(qubits[place], qubits[found])
                holds[place], holds[found] = wanted, holds[place]


def prepare(circuit: QuantumCircuit, labels: str, qubits: Qubits, rng: random.Random) -> None:
    way = rng.randrange(3)
    if way == 0:
        bell = [sqrt(0.5), 0, 0, sqrt(0.5)]
        circuit.initialize(bell if labels == "bell" else labels[::-1], qubits)
        return
    circuit.reset(qubits)
    if labels == "bell":
        circuit.h(qubits[way - 1])
        circuit.cx(qubits[way - 1], qubits[2 - way])
    elif way == 1:
        circuit.append(library.StatePreparation(labels[::-1]), qubits)
    else:
        for label, qubit in zip(labels, qubits):
            _append(circuit, [(GATES[name], [qubit]) for name in _PREPARATIONS[label].split()])


def vendor_instruction(name: str) -> Instruction:
    """One of IBM's one-qubit instructions, which have a name and no definition."""
    if name == "xslow":
        return Gate(name, 1, [])
    return Instruction(name, 1, int(name.startswith("measure")), [])


def _onto_first_z(letters: str, qubits: Qubits) -> list[tuple[Gate, Qubits]]:
    """Gates that turn the Pauli into Z on its first qubit."""
    turns = {"X": "h", "Y": "sx"}
    steps = [(GATES[turns[p]], [qubit]) for p, qubit in zip(letters, qubits) if p in turns]
    return steps + [(GATES["cx"], [qubit, qubits[0]]) for qubit in qubits[1:]]


def _undo(steps: list[tuple[Gate, Qubits]]) -> list[tuple[Gate, Qubits]]:
    return [(operation.inverse(), qubits) for operation, qubits in reversed(steps)]


def _append(circuit: QuantumCircuit, steps: list[tuple[Gate, Qubits]]) -> None:
    for operation, qubits in steps:
        circuit.append(operation, qubits)
