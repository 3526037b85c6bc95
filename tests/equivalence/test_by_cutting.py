"""Differences that are proved by a cut, against dense matrices and Aer."""

import math
import random
import re

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp

from qiskit_stabverify import Difference, Limits, Verdict, verify
from qiskit_stabverify.equivalence import by_cutting
from tests.support import dense
from tests.support.building import circuit_of
from tests.support.differing import alone, frequencies, routed
from tests.support.distances import diamond_distance
from tests.support.mutations import mutated
from tests.support.workloads import random_general


def cut(reference, candidate, **options):
    return alone(by_cutting.prove, reference, candidate, **options)


def inserted(circuit, position, extra):
    result = circuit.copy()
    for instruction in reversed(extra.data):
        qubits = [result.qubits[extra.find_bit(qubit).index] for qubit in instruction.qubits]
        result.data.insert(position, instruction.replace(qubits=qubits))
    return result


def test_a_cut_is_found_for_unequal_pairs_and_never_for_equal_ones(scale):
    equal = unequal = found = 0
    for seed in range(24 * scale):
        rng = random.Random(seed)
        reference = random_general(4, rng.choice((6, 20)), seed, dynamic=False)
        reference.add_bits(QuantumCircuit(0, 4).clbits)
        qubits = rng.sample(range(4), rng.choice((0, 0, 2, 4)))
        for clbit, qubit in enumerate(qubits):
            reference.measure(qubit, clbit)
        options = {"initially_zero": rng.random() < 0.25, "counts_only": rng.random() < 0.25}
        healthy = routed(reference, seed)
        for candidate in (healthy, mutated(healthy, rng), mutated(healthy, rng)):
            result = cut(reference, candidate, **options)
            if dense.verdict(reference, candidate, **options) == "EQUIVALENT":
                assert result is None, seed
                equal += 1
            else:
                unequal, found = unequal + 1, found + (result is not None)
    assert equal >= 24
    assert found >= 0.9 * unequal >= 18


def test_the_rotation_that_is_named_mends_the_candidate_and_the_distance_is_a_bound(scale):
    mended = 0
    for seed in range(16 * scale):
        reference = random_general(4, 25, seed, dynamic=False)
        candidate = mutated(routed(reference, seed, spare=0), random.Random(seed))
        if (result := cut(reference, candidate)) is None:
            continue
        least = float(re.search(r"at least (\S+) apart", result.reason)[1])
        assert least <= diamond_distance(reference, Operator.from_circuit(candidate)) + 1e-6
        if named := re.search(r"rotation by (\S+) about (.*), at position (\d+)", result.reason):
            sign, _, parts = named[1].partition("pi")
            angle = float(f"{sign}1") * math.pi / int(parts[1:] or 1) if _ else float(sign)
            factors = named[2].split()
            term = "".join(own[0] for own in factors), [int(own[1:]) for own in factors], 1
            undoing = QuantumCircuit(4)
            pauli = SparsePauliOp.from_sparse_list([term], 4)
            undoing.append(PauliEvolutionGate(pauli, -angle / 2), range(4))
            fixed = inserted(candidate, int(named[3]) + 1, undoing.decompose())
            assert Operator.from_circuit(fixed).equiv(Operator(reference), atol=5e-3), seed
            assert result.location[1] == int(named[3])
            mended += 1
    assert mended >= 6


def test_a_changed_angle_among_thirty_qubits_is_named():
    reference = random_general(30, 200, 0, dynamic=False)
    reference.rz(0.5, 7)
    position = len(reference.data) - 1
    reference.compose(random_general(30, 200, 1, dynamic=False), inplace=True)
    candidate = reference.copy()
    candidate.data[position] = candidate.data[position].replace(params=[0.52])
    result = verify(reference, candidate)
    assert (result.verdict, result.difference) == (Verdict.DIFFERENT, Difference.ACTION)
    assert f"an extra rotation by 0.02 about Z7, at position {position} " in result.reason
    assert result.location[1] == position
    assert verify(reference, candidate, limits=Limits(max_operations=5000)).verdict.name == (
        "UNDECIDED"
    )


def test_changed_gates_among_thirty_routed_qubits_are_found(scale):
    reference = random_general(30, 150, 0, dynamic=False)
    candidate, rng = routed(reference, 2), random.Random(0)
    verdicts = [verify(reference, mutated(candidate, rng)).verdict for _ in range(5 * scale)]
    assert verdicts.count(Verdict.DIFFERENT) >= 0.8 * len(verdicts)


@pytest.mark.parametrize(
    ("extra", "matters"),
    [
        ("ry 0.3 2", False),
        ("crx 0.3 2 0", False),
        ("cp 0.3 0 2", False),
        ("h 2; cx 0 2", False),
        ("crx 0.3 0 2", True),
        ("x 2; crx 0.3 2 0", True),
        ("swap 0 2", True),
    ],
)
def test_a_leftover_on_an_ancilla_counts_only_if_it_reaches_the_data(extra, matters):
    reference = circuit_of("ry 0.4 0; ch 0 1; t 1; ch 1 0")
    candidate = circuit_of(f"ry 0.4 0; ch 0 1; {extra}; t 1; ch 1 0", 3)
    assert (cut(reference, candidate) is not None) is matters


@pytest.mark.parametrize(
    ("ending", "matters"),
    [
        ("cp 0.3 0 1; t 0; measure 0 0; measure 1 1", False),
        ("h 0; rx 0.3 0; h 0; measure 1 1; measure 0 0", False),
        ("rx 0.3 0; measure 0 0; measure 1 1", True),
        ("measure 0 1; measure 1 0", True),
        ("measure 0 0", True),
    ],
)
def test_phases_before_last_measurements_are_no_difference(ending, matters):
    reference = circuit_of("ry 0.4 0; ch 0 1; measure 0 0; measure 1 1")
    assert (cut(reference, circuit_of(f"ry 0.4 0; ch 0 1; {ending}", 2, 2)) is not None) is matters


def test_what_an_approximation_may_drop_is_no_difference():
    reference = QuantumCircuit(8)
    for qubit in range(1, 8):
        reference.rzz(1.9e-4, 0, qubit)
    assert cut(reference, QuantumCircuit(8)) is None
    assert cut(circuit_of("rz 0.3 0"), circuit_of("rz 0.30019 0")) is None
    assert cut(circuit_of("rz 0.3 0"), circuit_of("rz 0.30021 0")) is not None


def test_the_echo_returns_to_zero_on_aer_after_the_reference_alone():
    reference = random_general(5, 40, 3, dynamic=False)
    candidate = inserted(routed(reference, 2), 60, circuit_of("h 4"))
    witness = verify(reference, candidate).witness
    assert (witness.holds_in, witness.input_pauli, witness.output_pauli) == (
        "reference",
        None,
        None,
    )
    healthy, faulty = frequencies(witness)
    assert healthy == {"00000": 1.0}
    assert faulty.get("00000", 0) < 0.8


def test_a_wide_leftover_counts_against_the_limit():
    def ladder(angle):
        circuit = QuantumCircuit(200)
        circuit.h(range(200))
        circuit.cx(range(199), range(1, 200))
        circuit.rx(angle, 100)
        circuit.t(range(200))
        return circuit

    assert cut(ladder(0.1), ladder(0.2)).verdict is Verdict.DIFFERENT
    assert cut(ladder(0.1), ladder(0.2), limits=Limits(max_operations=200_000)) is None


def test_a_clifford_that_is_a_product_is_written_factor_by_factor():
    reference = QuantumCircuit(400)
    for qubit in range(0, 400, 2):
        reference.h(qubit)
        reference.cx(qubit, qubit + 1)
        reference.ry(0.5, qubit + 1)
    candidate = inserted(reference, 300, circuit_of("rx 0.1 0"))
    result = cut(reference, candidate, limits=Limits(max_operations=200_000))
    assert "extra rotation by 0.1 about X0" in result.reason


def test_a_cut_that_takes_in_the_whole_candidate_does_not_blame_its_start():
    shared = "; ".join(f"ry 0.{n + 2} {n % 3}; cx {n % 3} {(n + 1) % 3}" for n in range(7))
    ending = "; cx 0 1; ry 0.7 1; cx 1 2; measure 0 0; measure 1 1; measure 2 2"
    faults = "ry 0.5 0; cx 0 2; rx 0.9 2; cx 2 1; ry 1.1 1"
    reference, candidate = (circuit_of(f"{shared}; {own}{ending}") for own in ("t 0", faults))
    result = verify(reference, candidate, initially_zero=True, counts_only=True)
    assert result.verdict is Verdict.DIFFERENT
    assert "position 0" not in result.reason
    assert 14 <= result.location[1] <= 18
