"""Values of the parameters at which circuits differ."""

import re
from functools import partial
from math import pi

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    InverseModifier,
    Parameter,
    ParameterVector,
)
from qiskit.circuit.library import PauliEvolutionGate, RXGate
from qiskit.quantum_info import Operator, SparsePauliOp

from qiskit_stabverify import Verdict, verify
from qiskit_stabverify.equivalence import by_binding, by_flows
from tests.support.differing import alone, gap_on_aer
from tests.support.workloads import random_dynamic

A, B = Parameter("a"), Parameter("b")


def turned(*angles):
    circuit = QuantumCircuit(1)
    for angle in angles:
        circuit.rx(angle, 0)
        circuit.t(0)
    return circuit


def test_the_reason_gives_values_at_which_the_matrices_differ():
    for pair in (
        (turned(A, B), turned(B, A)),
        (turned(A, B), turned(A, -A)),
        (turned(A.abs()), turned(A)),
    ):
        result = verify(*pair)
        assert result.verdict is Verdict.DIFFERENT
        values = {name: float(x) for name, x in re.findall(r"(\w) = (-?[\d.]+)", result.reason)}
        first, second = (Operator(own.assign_parameters(values, strict=False)) for own in pair)
        assert not first.equiv(second)
        assert all(own.parameters for own in pair)


def test_the_experiments_are_bound_and_differ_on_aer():
    assert gap_on_aer(verify(turned(A), turned(-2 * A)).witness) > 0.1


def test_agreement_at_some_values_proves_nothing():
    one = A.sin() ** 2 + A.cos() ** 2
    assert verify(turned(one), turned(1.0)).verdict is Verdict.UNDECIDED


def test_values_at_which_an_angle_is_undefined_are_passed_over():
    assert verify(turned((A * A - 1).log()), turned(A)).verdict is Verdict.DIFFERENT


def test_a_wide_dynamic_circuit_is_bound_to_a_clifford():
    def around(angle):
        circuit = random_dynamic(40, 200, 0)
        circuit.rzz(angle, 0, 1)
        circuit.ry(angle, range(40))
        return circuit.compose(random_dynamic(40, 200, 1))

    way = partial(by_binding.prove, generic=(), clifford=[by_flows.prove])
    result = alone(way, around(A), around(-A))
    assert result.verdict is Verdict.DIFFERENT
    assert result.reason.startswith("At a = pi/2, ")
    assert result.correction is None


def test_the_counter_of_a_loop_is_not_bound():
    def looped(sign):
        circuit = QuantumCircuit(1)
        with circuit.for_loop(range(3)) as counter:
            circuit.rx(0.1 * counter + sign * A, 0)
        return circuit

    assert re.match(r"At a = [\d.]+, the", verify(looped(1), looped(-1)).reason)


def test_a_gate_in_a_block_of_the_users_circuit_stays_unbound():
    def conditioned(angle):
        circuit = QuantumCircuit(1, 1)
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.append(turned(angle).to_gate(), [0])
        return circuit

    reference = conditioned(A)
    assert verify(reference, conditioned(-A)).verdict is Verdict.DIFFERENT
    assert reference.data[1].operation.blocks[0].data[0].operation.params == [A]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ((-5 * A - 5 * B).exp(), (-5 * A).exp() * (-5 * B).exp()),
        (pi * (1 - A.cos()) / A.sin() * (A / 2).cos(), pi * (A / 2).sin()),
        (pi * (1 - A.cos()) / (A.sin() * A.sin()) * (1 + A.cos()), pi),
        ((-2048 * A * A).exp() ** (1 / 1024), (-2 * A * A).exp()),
        ((-2000 * A * A).exp().sign() * B, B),
    ],
)
def test_rounding_of_a_huge_or_tiny_term_or_at_a_pole_is_no_difference(first, second):
    reference, candidate = QuantumCircuit(1), QuantumCircuit(1)
    reference.rz(first, 0)
    candidate.rz(second, 0)
    assert verify(reference, candidate).verdict is Verdict.UNDECIDED


def test_a_time_that_a_frequency_multiplies_is_given_a_small_value():
    result = verify(turned(5e9 * A), turned(5.1e9 * A))
    assert re.match(r"At a = [\d.]+e-\d+, the", result.reason)


def test_values_at_which_the_circuits_nearly_agree_do_not_end_the_search():
    nudged, slow = turned(A), QuantumCircuit(1)
    nudged.rz(1e-4, 0)
    slow.rz(1e-4 * A, 0)
    for pair in (nudged, turned(A.abs())), (slow, QuantumCircuit(1)):
        result = verify(*pair)
        assert result.verdict is Verdict.DIFFERENT
        assert result.reason.startswith("At a = -")


def test_every_one_of_many_values_is_given_after_the_finding():
    angles = ParameterVector("t", 60)
    pair = turned(*angles), turned(*angles[:30], -angles[30], *angles[31:])
    result = verify(*pair)
    assert "apart in the diamond norm" in str(result)
    values = [float(own) for own in re.findall(r"t\[\d+\] = (-?\d\.?\d*)", result.reason)]
    first, second = (Operator(own.assign_parameters(values)) for own in pair)
    assert not first.equiv(second)


def test_a_frequency_leaves_the_other_parameters_their_usual_values():
    time = Parameter("t")
    pair = turned(5e9 * time, A), turned(5e9 * time, 1.1 * A)
    result = verify(*pair)
    values = {name: float(own) for name, own in re.findall(r"(\w) = ([^,]+),", result.reason)}
    assert values["t"] < 1e-4 < 0.1 < values["a"]
    first, second = (Operator(own.assign_parameters(values)) for own in pair)
    assert not first.equiv(second, atol=1e-3)


@pytest.mark.parametrize("factor", [1e9, 1e12, 1e15, 1e18])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (A.exp() - 1, ((A / 2).exp() - 1) * ((A / 2).exp() + 1)),
        (1 - 1 / (1 + A), A / (1 + A)),
        (((1 + A) * (1 + A)).log(), 2 * (1 + A).log()),
        (((1 + A) ** 2 - 1) * A.cos(), A * (2 + A) * (A + pi / 2).sin()),
    ],
)
def test_rounding_of_terms_that_cancel_is_no_difference(first, second, factor):
    def evolved(time):
        circuit = QuantumCircuit(1)
        circuit.append(PauliEvolutionGate(SparsePauliOp("X", factor), time), [0])
        return circuit

    assert verify(turned(factor * first), turned(factor * second)).verdict is Verdict.UNDECIDED
    assert verify(evolved(first), evolved(second)).verdict is Verdict.UNDECIDED


def test_a_long_sum_is_bound():
    total = sum(ParameterVector("t", 150))
    assert verify(turned(total), turned(-total)).verdict is Verdict.DIFFERENT


def test_a_frequency_leaves_the_other_terms_of_its_angle_their_usual_values():
    result = verify(turned(5e9 * B + A), turned(5e9 * B + A + A * A))
    assert re.match(r"At a = 0\.\d+, b = [\d.]+e-", result.reason)


def test_an_annotation_of_an_annotation_is_bound():
    circuit, right, wrong = (QuantumCircuit(2) for _ in range(3))
    inverse = AnnotatedOperation(RXGate(A), InverseModifier())
    circuit.append(AnnotatedOperation(inverse, ControlModifier(1)), [0, 1])
    right.crx(-A, 0, 1)
    wrong.crx(A, 0, 1)
    assert verify(circuit, right)
    assert verify(circuit, wrong).verdict is Verdict.DIFFERENT
    assert circuit.data[0].operation.base_op == AnnotatedOperation(RXGate(A), InverseModifier())
