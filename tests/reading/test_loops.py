import math
from contextlib import contextmanager

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter

from qiskit_stabverify import verify
from tests.support.building import circuit_of


@contextmanager
def default_case(circuit):
    with circuit.switch(circuit.clbits[0]) as case, case(case.DEFAULT):
        yield


@pytest.mark.parametrize(
    "inner",
    [lambda c: c.for_loop([0]), lambda c: c.if_test((0, False)), lambda c: c.box(), default_case],
    ids=["for", "if", "box", "switch"],
)
def test_a_custom_gate_in_an_inner_block_gets_each_value_of_the_loop(inner):
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(3)) as i, inner(circuit):
        gate = Gate("turn", 1, [i * math.pi / 2])
        gate.definition = QuantumCircuit(1)
        gate.definition.rz(i * math.pi / 2, 0)
        circuit.append(gate, [0])
    assert not verify(QuantumCircuit(1, 1), circuit)
    assert verify(circuit_of("sdg 0", 1, 1), circuit)
    (kept,) = circuit.data[0].operation.blocks[0].data[0].operation.blocks[0].data
    assert kept.operation.definition.parameters[0] == i


@pytest.mark.parametrize(
    "angle", [lambda i: 1 / i, lambda i: (i - 2).log(), lambda i: (i - 2) ** 0.5]
)
def test_an_index_at_which_an_angle_is_undefined_is_named(angle):
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(3)) as i:
        circuit.rx(angle(i), 0)
    result = verify(circuit, QuantumCircuit(1))
    assert result.verdict.name == "UNDECIDED"
    assert f"at {i.name} = 0: an angle is not a real number" in result.reason


def test_an_angle_that_comes_to_a_negative_number_at_some_index():
    a, circuit, written = Parameter("a"), QuantumCircuit(1), QuantumCircuit(1)
    with circuit.for_loop(range(2)) as i:
        circuit.rz(i * a - 0.3, 0)
    written.rz(a - 0.6, 0)
    assert verify(circuit, written)
    written.rz(a - a - 0.3, 0)
    assert verify(circuit, written).verdict.name == "DIFFERENT"
