import pytest
import stim
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr

from qiskit_stabverify import (
    Limits,
    StabilizerCircuit,
    UnsupportedCircuitError,
    fault_distance,
    find_detectors,
)
from tests.support.memories import REPETITION, SURFACE, declaring, memory, routed


@pytest.mark.parametrize("task", [REPETITION, SURFACE, "surface_code:unrotated_memory_x"])
@pytest.mark.parametrize(("distance", "rounds"), [(3, 1), (3, 2), (5, 2), (5, 5)])
def test_they_are_stims_own_on_its_memories(task, distance, rounds):
    reference = memory(task, distance, rounds)
    circuit = reference.to_qiskit()
    circuit.metadata = {}
    assert sorted(find_detectors(circuit, reference.observables)) == sorted(reference.detectors)


@pytest.mark.parametrize("level", [1, 3])
def test_routing_does_not_change_them(level):
    reference = memory(SURFACE, 3)
    found = find_detectors(routed(reference.to_qiskit(), level), reference.observables)
    assert sorted(found) == sorted(reference.detectors)


@pytest.mark.parametrize("task", [REPETITION, SURFACE])
@pytest.mark.parametrize("rounds", [1, 2, 3])
def test_the_order_of_the_clbits_does_not_matter(task, rounds):
    reference = memory(task, 5, rounds)
    circuit = reference.to_qiskit().reverse_bits()

    def mirrored(parities):
        return sorted(sorted(circuit.num_clbits - 1 - at for at in own) for own in parities)

    found = find_detectors(circuit, mirrored(reference.observables))
    assert sorted(found) == mirrored(reference.detectors)


def test_colour_code():
    reference = memory("color_code:memory_xyz", 5)
    found = find_detectors(reference, reference.observables)
    assert len(found) == len(reference.detectors)
    assert sum(map(len, found)) <= sum(map(len, reference.detectors))
    assert fault_distance(reference, detectors=found).upper == fault_distance(reference).upper


@pytest.mark.parametrize("ancillas", ["kept", "corrected"])
def test_ancillas_that_are_not_reset(ancillas):
    circuit = QuantumCircuit(9, 21)
    for clbit in range(16):
        check = clbit % 4
        circuit.cx([check, check + 1], 5 + check), circuit.measure(5 + check, clbit)
        if ancillas == "corrected":
            with circuit.if_test((clbit, 1)):
                circuit.x(5 + check)
    circuit.measure(range(5), range(16, 21))
    found = find_detectors(circuit, [[16]])
    assert fault_distance(circuit, observables=[[16]]).lower == 5
    noisy = StabilizerCircuit.from_qiskit(circuit).to_stim(noise=0.01)
    model = declaring(noisy, found, [[16]]).detector_error_model(decompose_errors=True)
    assert model.num_detectors == 20


def test_a_stability_experiment_whose_observable_is_wide_and_brief():
    # Around a ring, the ZZ checks of qubits in |+> are random, but their product is not.
    size, rounds = 12, 4
    products = " ".join(f"{q} {(q + 1) % size}" for q in range(size))
    text = f"RX {' '.join(map(str, range(size)))}\n" + f"MZZ {products}\n" * rounds
    circuit = StabilizerCircuit.from_stim(stim.Circuit(text))
    expected = [[at, at + size] for at in range(size * (rounds - 1))]
    for start in (0, size, size * (rounds - 1)):
        assert find_detectors(circuit, [range(start, start + size)]) == expected


def test_overwritten_stored_and_unwritten_clbits():
    circuit = QuantumCircuit(2, 4)
    circuit.h(0), circuit.measure(0, 0), circuit.h(0), circuit.cx(0, 1)
    circuit.measure([0, 1], [0, 1])
    circuit.store(circuit.clbits[2], expr.logic_not(circuit.clbits[1]))
    assert sorted(find_detectors(circuit, [])) == [[0, 1], [1, 2], [3]]


def test_observables_that_depend_on_each_other():
    reference = memory(REPETITION, 3)
    observables = [*reference.observables * 2, []]
    assert sorted(find_detectors(reference, observables)) == sorted(reference.detectors)


def test_refusals():
    circuit = QuantumCircuit(1, 2)
    circuit.measure(0, 0), circuit.h(0), circuit.measure(0, 1)
    with pytest.raises(ValueError, match=r"Observable 1 \(c\[1\]\).*measurement into c\[0\]"):
        find_detectors(circuit, [[0], [1]])
    with pytest.raises(UnsupportedCircuitError, match="max_bytes"):
        find_detectors(memory(SURFACE, 5).to_qiskit(), [], limits=Limits(max_bytes=1000))
    with pytest.raises(TypeError, match="from_stim"):
        find_detectors(stim.Circuit("M 0"), [])


@pytest.mark.parametrize("function", [find_detectors, fault_distance])
def test_limits_that_are_given_replace_those_of_the_conversion(function):
    circuit = QuantumCircuit(3, 3)
    circuit.measure(range(3), range(3))
    few, enough = Limits(max_qubits=2), Limits(max_qubits=3)
    with pytest.raises(UnsupportedCircuitError, match="max_qubits"):
        function(StabilizerCircuit.from_qiskit(circuit), observables=[[0]], limits=few)
    stated = StabilizerCircuit.from_qiskit(circuit, limits=few)
    with pytest.raises(UnsupportedCircuitError, match="max_qubits"):
        function(stated, observables=[[0]])
    found = function(stated, observables=[[0]], limits=enough)
    assert str(found) == str(function(circuit, observables=[[0]]))
