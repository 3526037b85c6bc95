"""Logical actions, checked against the dense simulation."""

import itertools
import pickle
import random
from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli

from qiskit_stabverify import (
    StabilizerCircuit,
    StabilizerCode,
    UnsupportedCircuitError,
    logical_action,
)
from tests.codes import oracle
from tests.support import dense
from tests.support.surgery import surface_code_surgery


def test_logical_actions_agree_with_the_dense_simulation():
    seen = Counter()
    for seed in range(150):
        circuit, _, before, after = oracle.random_operation(random.Random(seed))
        action = logical_action(circuit, before.code, after.code)
        expected = oracle.logical_instrument(circuit, before, after)
        assert action.is_logical == (expected is not None), seed
        if expected is not None:
            form = oracle.reference_instrument(action.general_form.to_qiskit(), before.k, after.k)
            assert dense.compare(expected, form) == "EQUIVALENT", seed
            for observable, clbits in action.measurements:
                seen["measurement"] += 1
                matrix = np.kron(observable.to_matrix().T, np.eye(2**after.k))
                for outcome, choi in expected.items():
                    sign = (-1) ** sum(outcome[clbit] for clbit in clbits)
                    assert np.allclose(matrix @ choi, sign * choi), seed
        elif action.correction is not None:
            seen["corrected"] += 1
            assert oracle.logical_instrument(circuit.compose(action.correction), before, after), (
                seed
            )
        else:
            seen["beyond correction"] += 1
    assert len(seen) == 3
    assert min(seen.values()) >= 5


def test_effects_of_input_syndromes_agree_with_the_dense_simulation():
    seen = Counter()
    for seed in range(100):
        circuit, _, before, after = oracle.random_operation(random.Random(1000 + seed))
        action = logical_action(circuit, before.code, after.code)
        if not action or not before.checks:
            continue
        clean = oracle.logical_instrument(circuit, before, after)
        harmless = oracle.span(action.harmless_syndromes)
        for syndrome in itertools.product((0, 1), repeat=before.checks):
            pauli = np.eye(2**after.k)
            for bit in np.flatnonzero(syndrome) if after.k else ():
                pauli = pauli @ action.difference_paulis[int(bit)].to_matrix()
            flips = action.outcome_difference @ syndrome % 2
            output_syndrome = action.output_syndrome_map @ syndrome % 2
            actual = oracle.logical_instrument(circuit, before, after, syndrome, output_syndrome)
            predicted = oracle.followed_by(clean, pauli, flips)
            assert dense.compare(predicted, actual) == "EQUIVALENT", seed
            # With only its redundant clbits flipped, a harmless syndrome changes nothing.
            kinds = action.general_form.outcome_kinds
            misread = any(flip and kind != "redundant" for flip, kind in zip(flips, kinds))
            unharmed = oracle.followed_by(clean, np.eye(len(pauli)), flips)
            same = not misread and dense.compare(unharmed, actual) == "EQUIVALENT"
            assert (syndrome in harmless) == same, seed
            seen.update(harmful=not same, misread=misread, syndrome=int(output_syndrome.any()))
    assert min(seen.values()) >= 3


def test_slip_output_syndrome_may_not_follow_an_input_dependent_outcome():
    # The paper's check looks only at the random columns, and would pass this circuit.
    circuit = QuantumCircuit(2, 1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    code = oracle.known(StabilizerCode.repetition(2))
    assert oracle.logical_instrument(circuit, code, code) is None
    action = logical_action(circuit, code.code)
    assert not action
    assert "stabilizer 0 (Z0 Z1) is -1 when c[0] is 1" in action.reason
    assert oracle.logical_instrument(circuit.compose(action.correction), code, code)


def test_slip_output_syndrome_may_not_follow_the_first_random_outcome():
    # The paper's check looks at the last n - k random columns, and so misses the first coin.
    circuit = QuantumCircuit(4, 2)
    circuit.h([2, 3])
    circuit.measure([2, 3], [0, 1])
    with circuit.if_test((0, 1)):
        circuit.x(1)
    code = oracle.known(StabilizerCode.repetition(2))
    assert oracle.logical_instrument(circuit, code, code) is None
    assert "is -1 when c[0] is 1" in logical_action(circuit, code.code).reason


def test_slip_correction_is_the_image_of_x_and_not_its_preimage():
    code = oracle.known(StabilizerCode.five_qubit())
    circuit, flip = QuantumCircuit(5), Pauli("IIIIX")
    circuit.append(flip.evolve(code.encoder, frame="s"), range(5))
    action = logical_action(circuit, code.code)
    assert action.failed_stabilizer == code.code.stabilizers[0]
    assert oracle.logical_instrument(circuit.compose(action.correction), code, code)
    circuit.append(flip.evolve(code.encoder, frame="h"), range(5))
    assert oracle.logical_instrument(circuit, code, code) is None


@pytest.mark.parametrize(
    ("gates", "why"),
    [
        ([("h", 0)], "is random"),
        ([("cx", 0, 1)], "depends on the input, whose logical Z0 it holds"),
        ([("h", 2), ("cx", 2, 0)], "depends on a reset, a discarded qubit or a hidden outcome"),
    ],
)
def test_leaving_the_code_beyond_correction_says_why(gates, why):
    circuit = QuantumCircuit(3)
    for name, *qubits in gates:
        getattr(circuit, name)(*qubits)
    action = logical_action(circuit, StabilizerCode.repetition(2))
    assert f"stabilizer 0 (Z0 Z1) {why}" in str(action)
    assert (action.failed_stabilizer, action.correction) == (Pauli("ZZ"), None)
    for name in ("general_form", "measurements", "difference_paulis", "harmless_syndromes"):
        with pytest.raises(ValueError, match=r"no logical action.*stabilizer 0"):
            getattr(action, name)


def test_an_overwritten_outcome_cannot_be_corrected():
    circuit = QuantumCircuit(1, 1)
    circuit.measure(0, 0)
    codes = StabilizerCode(["X"]), StabilizerCode(["Z"])
    assert logical_action(circuit, *codes).correction.count_ops() == {"if_else": 1}
    hidden = StabilizerCircuit.from_qiskit(circuit, clbits=[])
    assert logical_action(hidden, *codes).correction is None


def test_surgery_measures_the_parity_of_the_seam_checks():
    circuit, code, result = surface_code_surgery(3)
    action = pickle.loads(pickle.dumps(logical_action(circuit, code)))
    assert action.measurements == ((Pauli("XX"), result),)
    assert action.correction.size() == 0
    assert action.failed_stabilizer is None


def test_what_cannot_be_converted_is_an_error():
    circuit = QuantumCircuit(3)
    circuit.t(0)
    with pytest.raises(UnsupportedCircuitError, match=r"'t' on q\[0\]"):
        logical_action(circuit, StabilizerCode.repetition(3))
