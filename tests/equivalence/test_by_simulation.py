"""Verdicts by simulation, against the independent dense oracle and Aer."""

import copy
import math
import pickle
import random
import re
from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Operator, random_unitary

from qiskit_stabverify import Difference, Limits, StabilizerCircuit, Verdict, verify
from qiskit_stabverify.equivalence import by_simulation
from tests.support import dense, dense_tree
from tests.support.building import circuit_of, without
from tests.support.dense_render import render
from tests.support.differing import alone, frequencies, gap_on_aer, routed
from tests.support.distances import diamond_distance
from tests.support.mutations import mutated
from tests.support.workloads import lookup_decoder, random_general


def simulated(reference, candidate, **options):
    return alone(by_simulation.prove, reference, candidate, **options)


def agrees_with_oracle(reference, candidate, rng):
    options = {"initially_zero": rng.random() < 0.3, "counts_only": rng.random() < 0.3}
    result = simulated(reference, candidate, **options)
    equal = dense.verdict(reference, candidate, **options) == "EQUIVALENT"
    assert result.verdict is (Verdict.EQUIVALENT if equal else Verdict.DIFFERENT)
    assert result.deviation < 1e-8
    return result.verdict


def test_routed_dynamic_circuits_and_their_mutants_get_the_oracles_verdict(scale):
    verdicts = Counter()
    for seed in range(12 * scale):
        rng = random.Random(seed)
        reference = random_general(3, 25, seed, dynamic=seed % 3 > 0)
        candidate = routed(reference, seed)
        for own in (candidate, mutated(candidate, rng), mutated(candidate, rng)):
            verdicts[agrees_with_oracle(reference, own, rng)] += 1
    assert min(verdicts[Verdict.EQUIVALENT], verdicts[Verdict.DIFFERENT]) >= 10


def test_any_control_flow_without_a_while_loop_gets_the_oracles_verdict(scale):
    verdicts = Counter()
    for seed in range(50 * scale):
        rng = random.Random(seed)
        tree = dense_tree.random_tree(rng)
        dense_tree.spoil(tree, rng)
        other = copy.deepcopy(tree)
        (dense_tree.damage if seed % 2 else dense_tree.rewrite)(other, rng)
        pair = [render(own, vendor=False) for own in (tree, other)]
        if not any(map(has_while_loop, pair)):
            verdicts[agrees_with_oracle(*pair, rng)] += 1
    assert min(verdicts[Verdict.EQUIVALENT], verdicts[Verdict.DIFFERENT]) >= 8


def has_while_loop(circuit):
    flows = [own.operation for own in circuit.data if own.is_control_flow()]
    return any(own.name == "while_loop" or any(map(has_while_loop, own.blocks)) for own in flows)


def test_a_decoder_that_overwrites_its_syndrome_is_decided():
    result = verify(lookup_decoder(3), lookup_decoder(3, table=(1, 2, 3)))
    assert result.verdict is Verdict.DIFFERENT
    assert gap_on_aer(result.witness) > 0.1


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("t 0; ch 0 1; ry 0.3 0", "ry 0.3 0; id 1", {"initially_zero": True}),
        ("ry 0.3 0; measure 0 0; ch 0 1", "t 1; ry 0.3 0; measure 0 0", {"counts_only": True}),
        ("ry 0.6 0; ch 0 1; reset 0; reset 1", "reset 0; reset 1", {}),
    ],
)
def test_what_does_not_count_is_no_difference(first, second, options):
    assert verify(circuit_of(first), circuit_of(second), **options)


def test_a_hidden_clbit_is_summed_over():
    def hiding(text):
        return StabilizerCircuit.from_qiskit(circuit_of(text), clbits=[], rotations=True)

    dephasing = hiding("ry 0.4 0; measure 0 0")
    assert verify(dephasing, hiding("ry 0.4 0; x 0; measure 0 0; x 0"))
    assert verify(dephasing, hiding("ry 0.5 0; measure 0 0")).verdict is Verdict.DIFFERENT


@pytest.mark.parametrize(
    ("angle", "strict", "lenient"),
    [
        (5e-8, "EQUIVALENT", "EQUIVALENT"),
        (1e-6, "UNDECIDED", "EQUIVALENT"),
        (1.9e-4, "UNDECIDED", "EQUIVALENT"),
        (3e-4, "DIFFERENT", "DIFFERENT"),
    ],
)
def test_the_table_of_approximations_holds(angle, strict, lenient):
    # Only from zero is the first gate idle, so cancelling proves nothing.
    reference = circuit_of("ch 0 1; ry 0.4 0; ch 0 1")
    candidate = circuit_of(f"ry {0.4 + angle} 0; ch 0 1")
    result = verify(reference, candidate, initially_zero=True)
    assert result.verdict.name == strict
    if strict != "DIFFERENT":
        assert result.deviation == pytest.approx(angle, rel=0.1)
    result = verify(reference, candidate, initially_zero=True, allow_approximate=True)
    assert result.verdict.name == lenient


def test_many_small_rotations_are_approximate_and_one_as_large_is_not():
    reference, candidate = QuantumCircuit(2), QuantumCircuit(2)
    for _ in range(20):
        reference.rzz(1e-4, 0, 1)
    result = simulated(reference, candidate)
    assert result.verdict is Verdict.UNDECIDED
    assert result.deviation == pytest.approx(2e-3)
    assert "allow_approximate" in result.reason
    candidate.rzz(3e-3, 0, 1)
    result = simulated(reference, candidate)
    assert result.verdict is Verdict.DIFFERENT
    assert "at least 0.00099 apart" in result.reason
    assert "small rotations add up to as much" in result.reason
    assert simulated(QuantumCircuit(2), candidate).verdict is Verdict.DIFFERENT


def test_only_the_small_rotations_that_were_dropped_are_snapped():
    reference, candidate = QuantumCircuit(2), QuantumCircuit(2)
    for _ in range(5):
        reference.rx(1.5e-4, 0)
        reference.ry(1.5e-4, 1)
    reference.rx(0.3, 0)
    candidate.rx(0.3 + 7.5e-4, 0)
    result = simulated(reference, candidate)
    assert "allow_approximate" in result.reason
    assert result.deviation == pytest.approx(7.5e-4, rel=0.03)


@pytest.mark.parametrize("size", [1e-5, 1.2e-4, 1.9e-4, 2.1e-4, 3e-4, 1e-3, 1e-2])
def test_every_small_distance_is_on_one_side_of_an_approximation(size, scale):
    for seed in range(4 * scale):
        width, rng = 2 + seed % 2, np.random.default_rng(seed)
        basis = random_unitary(2**width, seed=seed).data
        phases = rng.random(2**width) ** (1 + 8 * (seed % 4 > 1))
        phases *= size / np.ptp(phases)
        reference = random_general(width, 12, seed, dynamic=False)
        fault = (basis * np.exp(1j * phases)) @ basis.conj().T
        candidate = QuantumCircuit(width)
        candidate.unitary(fault @ Operator(reference).data, candidate.qubits)
        result, true = simulated(reference, candidate), diamond_distance(reference, candidate)
        if size < 2e-4:
            assert "allow_approximate" in result.reason
            assert true <= result.deviation * (1 + 1e-6) <= 2e-4
        elif result.verdict is Verdict.DIFFERENT:
            assert float(re.search(r"at least (\S+) apart", result.reason)[1]) <= true * 1.0001
        else:  # The matrix has small rotations of its own, which account for some of it.
            assert "allow_approximate" in result.reason
            assert true <= result.deviation * (1 + 1e-6) < 5e-4


def with_small_angles(seed):
    rng, circuit = random.Random(seed), QuantumCircuit(3)
    for _ in range(30):
        angle = rng.choice((rng.uniform(-3, 3), rng.uniform(-2e-4, 2e-4), math.pi / 4))
        name = rng.choice(("rx", "ry", "rz", "cp", "rzz", "crx"))
        getattr(circuit, name)(angle, *rng.sample(range(3), 1 + (name not in ("rx", "ry", "rz"))))
    return circuit


def test_small_rotations_that_both_circuits_hold_are_no_approximation(scale):
    exact = 0
    for seed in range(40 * scale):
        reference = with_small_angles(seed)
        candidate = routed(reference, seed, spare=0)
        distance = diamond_distance(reference, Operator.from_circuit(candidate))
        result = verify(reference, candidate)
        assert result or distance > 1e-8
        assert distance <= result.deviation + 1e-12
        exact += bool(result)
    assert exact >= 15


def test_a_long_circuit_on_six_qubits_with_ten_collapses_gets_a_verdict():
    reference = QuantumCircuit(6, 5)
    for step in range(5):
        reference.compose(random_general(6, 12, step, dynamic=False), inplace=True)
        reference.ry(1 + step, (step, 5))
        reference.measure(step, step)
        reference.reset(5)
    reference.compose(random_general(6, 400, 0, dynamic=False), inplace=True)
    assert simulated(reference, routed(reference, 1, spare=0))


def test_the_deviation_bounds_what_the_worst_input_shows():
    reference, candidate = QuantumCircuit(4), QuantumCircuit(4)
    candidate.mcp(1e-4, [0, 1, 2], 3)
    phases = Operator(candidate).data.diagonal()
    assert simulated(reference, candidate).deviation >= abs(phases[0] - phases[-1]) * (1 - 1e-9)


def test_idle_wires_and_routing_ancillas_cost_nothing():
    reference = QuantumCircuit(40, 3).compose(random_general(3, 20, 1), range(3))
    candidate = routed(reference, 1, spare=12)
    assert simulated(reference, candidate, limits=Limits(max_bytes=1 << 20))


@pytest.mark.parametrize("measures", [False, True])
def test_wide_unitary_circuits_are_checked_on_random_states(measures):
    reference = random_general(13, 80, 0, dynamic=False)
    phases, flipped = reference.copy(), reference.copy()
    phases.cp(0.3, 2, 7)
    flipped.crx(0.05, 2, 7)
    for circuit in (reference, phases, flipped) if measures else ():
        circuit.measure_all()
    result = simulated(reference, routed(reference, 2))
    assert result
    assert "chance of error of 3e-10" in result.reason
    assert simulated(reference, phases).verdict.name == ("EQUIVALENT" if measures else "DIFFERENT")
    assert simulated(reference, flipped).verdict is Verdict.DIFFERENT


def test_a_random_check_does_not_pass_a_fault_on_a_few_states_or_a_dirty_ancilla():
    reference = QuantumCircuit(12)
    reference.h(range(12))
    rare, dirty = reference.copy(), QuantumCircuit(13).compose(reference)
    rare.mcp(1e-3, list(range(5)), 5)
    dirty.cry(1e-2, 0, 12)
    assert not simulated(reference, rare)
    assert not simulated(reference, dirty)


def test_a_small_distance_that_random_states_show_is_reported_with_its_bound():
    # The ancilla flips a qubit with a chance of sin(0.005)**2.
    reference = random_general(12, 100, 0, dynamic=False)
    candidate = QuantumCircuit(13).compose(reference)
    candidate.ry(0.01, 12)
    candidate.cx(12, 0)
    result = verify(reference, candidate, allow_approximate=True)
    assert result.verdict is Verdict.UNDECIDED
    lower = float(re.search(r"at least (\S+) apart", result.reason)[1])
    assert lower == pytest.approx(2 * math.sin(0.005) ** 2, rel=0.05)
    assert lower < result.deviation
    assert result.location[1] >= len(reference.data)


@pytest.mark.parametrize(("width", "verdict"), [(8, Verdict.DIFFERENT), (11, Verdict.UNDECIDED)])
def test_the_limits_count_the_algebra_on_whole_matrices(width, verdict):
    reference = QuantumCircuit(width)
    reference.ry(0.3, range(width))
    candidate = reference.copy()
    candidate.mcp(1e-3, list(range(7)), 7)  # Random states show little of a phase on so few.
    result = simulated(reference, candidate)
    assert result.verdict is verdict
    assert 0 < float(re.search(r"at least (\S+) apart", result.reason)[1]) <= 1e-3


def test_a_witness_gives_the_probabilities_that_aer_does(scale):
    checked = 0
    for seed in range(6 * scale):
        reference = random_general(3, 25, seed)
        result = simulated(reference, mutated(routed(reference, seed), random.Random(seed)))
        if result or result.witness.output_pauli is None:
            continue
        witness = pickle.loads(pickle.dumps(result)).witness
        assert witness.input_pauli is None
        for claim, counts in zip(re.findall(r"\d\.\d+", str(witness)), frequencies(witness)):
            odd = sum(share for key, share in counts.items() if parity_of(key, witness))
            assert odd == pytest.approx(float(claim), abs=0.05)
        checked += 1
    assert checked >= 4


def parity_of(key, witness):
    own, _, clbits = key.partition(" ")
    return (own.count("1") + sum(int(clbits[::-1][at]) for at in witness.clbits)) % 2


def test_a_difference_in_the_counts_is_named_and_located():
    reference = circuit_of("ry 0.4 0; t 0; h 0; measure 0 0")
    result = verify(reference, circuit_of("ry 0.4 0; rz 0.3 0; h 0; measure 0 0"))
    assert (result.verdict, result.difference) == (Verdict.DIFFERENT, Difference.OUTCOMES)
    assert result.location is not None
    assert result.correction is None


def test_a_measurement_that_is_lost_or_misplaced_is_a_difference():
    reference = circuit_of("ry 0.4 0; cx 0 1; h 1; measure 0 0; measure 1 1")
    for candidate in (
        without(reference, lambda position, _: position == 3),
        circuit_of("ry 0.4 0; cx 0 1; h 1; measure 0 1; measure 1 0"),
    ):
        assert gap_on_aer(verify(reference, candidate).witness) > 0.2


def test_what_cannot_be_simulated_stays_undecided():
    reference, candidate = (circuit_of(f"ry {angle} 0; measure 0 0; h 0") for angle in (0.3, 0.4))
    assert verify(reference, candidate).verdict is Verdict.DIFFERENT
    assert simulated(reference, candidate, limits=Limits(max_bytes=256)) is None
    looping, reading = reference.copy(), reference.copy()
    with looping.while_loop((0, 1)):
        looping.measure(0, 0)
    reading.add_input(flag := expr.Var.new("flag", types.Bool()))
    with reading.if_test(flag):
        reading.t(0)
    for own in (looping, reading):
        assert verify(own, candidate).verdict is Verdict.UNDECIDED
