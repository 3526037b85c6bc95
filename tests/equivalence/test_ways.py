"""What one way of proving leaves to the next."""

import pytest
from qiskit import QuantumCircuit, transpile

from qiskit_stabverify import Verdict, verify
from tests.support.building import circuit_of


def test_too_many_dropped_rotations_may_still_be_a_difference():
    circuit = circuit_of("rz 0.00015 0; rx 0.00015 0;" * 1200)
    assert verify(circuit, QuantumCircuit(1), allow_approximate=True).verdict is Verdict.DIFFERENT


def test_a_fault_after_a_synthesised_gate_is_not_placed_at_that_gate():
    circuit = QuantumCircuit(8)
    circuit.h(range(4))
    circuit.mcx([0, 1, 2, 3], 4)
    circuit.compose(circuit_of("ry 0.3 4; cx 4 0; ry 0.4 0"), inplace=True)
    faulty = transpile(circuit, basis_gates=["u", "cx"], seed_transpiler=1)
    faulty.rx(0.2, 0)
    result = verify(circuit, faulty, initially_zero=True)
    assert result.verdict is Verdict.DIFFERENT
    assert result.location[1] >= len(faulty.data) - 10


@pytest.mark.parametrize(
    ("reference", "candidate", "location"),
    [
        ("t 0; reset 1; cx 0 1; h 1; t 2", "t 0; reset 1; cx 0 1; x 1; h 1; t 2", (3, 4)),
        ("t 0; reset 0; t 2", "t 0; reset 0; h 1; t 2", (None, 2)),
        ("ry 0.3 0; measure 0 0; h 0", "ry 0.3 0; measure 0 0; s 0; h 0; z 0", (2, 4)),
    ],
)
def test_a_clifford_that_displaces_no_rotation_is_located_at_the_end_of_its_wire(
    reference, candidate, location
):
    result = verify(circuit_of(reference), circuit_of(candidate))
    assert (result.verdict, result.location) == (Verdict.DIFFERENT, location)
