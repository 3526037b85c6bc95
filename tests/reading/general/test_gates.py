"""Gates as rotations, against their matrices."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, library
from qiskit.quantum_info import Operator, random_statevector, random_unitary

from qiskit_stabverify import verify
from qiskit_stabverify.circuits.source import Source
from qiskit_stabverify.kernel.python.word import steps_of
from qiskit_stabverify.reading.general.gates import checked_definition
from qiskit_stabverify.reading.general.reader import Unknowns
from qiskit_stabverify.reading.settings import Settings
from tests.support.building import alone

GATES = {
    name: gate.base_class(*(0.3, -0.7, 4.1, 1.9)[: len(gate.params)])
    for name, gate in library.get_standard_gate_name_mapping().items()
    if isinstance(gate, Gate) and gate.num_qubits
}
GATES |= {f"unitary {n}": library.UnitaryGate(random_unitary(1 << n, n)) for n in (1, 2, 3)}
GATES |= {f"matrix of {n}": library.UnitaryGate(GATES[n]) for n in ("x", "y", "rz", "swap", "cp")}
GATES |= {"c3x": library.C3XGate(), "c4x": library.C4XGate()}
GATES |= {f"mcx {n}": library.MCXGate(n) for n in (3, 4)}
GATES["open controls"] = library.C3XGate(ctrl_state=5)
GATES["controls"] = library.RYGate(0.3).control(2, ctrl_state=1, annotated=True)


def product_of(circuit):
    program = Source.of(circuit, Settings()).read_general(Unknowns())
    tape = program.tape(program.body, {q: q for q in range(circuit.num_qubits)})
    total = Operator(np.eye(1 << circuit.num_qubits))
    for index in range(len(program.body.stops), len(tape.operations)):
        for a, b, pauli, angle, _ in steps_of(tape, index):
            axes = Operator.from_label("IXZY"[pauli >> 2] * (a != b) + "IXZY"[pauli & 3]).data
            turn = math.cos(angle / 2) * np.eye(len(axes)) - 1j * math.sin(angle / 2) * axes
            total = total.compose(turn, [a] if a == b else [a, b])
    return total


@pytest.mark.parametrize("name", GATES)
def test_each_gate_has_its_matrix(name):
    assert product_of(alone(GATES[name])).equiv(Operator(GATES[name]), atol=1e-10)


def test_initialize_makes_its_state():
    state = random_statevector(8, 1)
    assert state.equiv(product_of(alone(library.Initialize(state))).data[:, 0])


def test_an_edited_definition_of_a_standard_gate_is_not_read_or_remembered():
    checked_definition.cache_clear()
    gate = library.CSwapGate().to_mutable()
    gate.definition = QuantumCircuit(3)
    assert not verify(alone(gate), QuantumCircuit(3), tolerance=0.05, allow_approximate=True)
    assert not verify(alone(library.CSwapGate()), QuantumCircuit(3))
    assert verify(alone(gate), alone(library.CSwapGate()))


def test_c3x_is_proved_against_its_synthesis_and_told_from_another_gate():
    circuit = alone(library.C3XGate())
    assert verify(circuit, transpile(circuit, basis_gates=["cx", "u"])).verdict.name == "EQUIVALENT"
    assert verify(circuit, alone(library.C3SXGate())).verdict.name == "DIFFERENT"
