"""Verdicts on logical actions, and their evidence."""

import pickle
import random
from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate
from qiskit.transpiler import CouplingMap

from qiskit_stabverify import (
    Limits,
    StabilizerCircuit,
    StabilizerCode,
    Verdict,
    general_form,
    verify_logical,
)
from tests.codes import oracle
from tests.support import dense, programs
from tests.support.surgery import FAULTS, measure_xx, surface_code_surgery

STEANE = StabilizerCode.steane()


def compiled(circuit, level=2):
    side = int(np.ceil(np.sqrt(circuit.num_qubits + 1)))
    return transpile(
        circuit,
        basis_gates=["cz", "rz", "sx", "x", "if_else", "measure", "reset"],
        coupling_map=CouplingMap.from_grid(side, side),
        optimization_level=level,
        seed_transpiler=1,
    )


def dense_verdict(circuit, reference, before, after):
    actual = oracle.logical_instrument(circuit, before, after)
    if actual is None:
        return "DIFFERENT"
    return dense.compare(oracle.reference_instrument(reference, before.k, after.k), actual)


@pytest.mark.parametrize("batch", range(4))
def test_verdicts_and_evidence_agree_with_the_dense_simulation(batch):
    seen = Counter()
    for seed in range(40 * batch, 40 * batch + 40):
        rng = random.Random(seed)
        circuit, reference, before, after = oracle.random_operation(rng)
        if reference.num_qubits and rng.random() < 0.3:
            reference = programs.mutate(reference, rng)
        result = verify_logical(circuit, reference, before.code, after.code)
        assert result.verdict.name == dense_verdict(circuit, reference, before, after), seed
        seen[result.verdict] += 1
        if result.outcome_map is not None:
            actual = oracle.logical_instrument(circuit, before, after)
            for one, first in oracle.reference_instrument(reference, before.k, after.k).items():
                for other, second in actual.items():
                    same = dense.same_action(first, second)
                    assert result.outcome_map.relates(one, other) == same, seed
        if result.witness is not None:
            seen["witness"] += 1
            counts = map(dense.distribution, result.witness.experiments())
            assert dense.total_variation(*counts) > 0.49, seed
        if result.verdict is Verdict.DIFFERENT and result.correction is not None:
            seen["correction"] += 1
            fixed = circuit.compose(result.correction)
            assert dense_verdict(fixed, reference, before, after) != "DIFFERENT", seed
    assert len(seen) == 5


def transversal(name):
    """A transversal gate on the Steane code, the logical gate that it makes, and the code."""
    blocks = 2 if name == "cx" else 1
    circuit, reference = QuantumCircuit(7 * blocks), QuantumCircuit(blocks)
    getattr(circuit, name)(*(range(7 * block, 7 * block + 7) for block in range(blocks)))
    getattr(reference, "sdg" if name == "s" else name)(*range(blocks))
    return circuit, reference, StabilizerCode.product(*[STEANE] * blocks)


@pytest.mark.parametrize("level", [None, 0, 1, 2, 3])
@pytest.mark.parametrize("name", ["h", "s", "cx"])
def test_transversal_gates_on_the_steane_code(name, level):
    circuit, reference, code = transversal(name)
    broken = circuit.copy()
    del broken.data[3]
    if level is not None:
        circuit, broken = compiled(circuit, level), compiled(broken, level)
    assert verify_logical(circuit, reference, code).verdict is Verdict.EQUIVALENT
    result = verify_logical(broken, reference, code)
    assert result.verdict is Verdict.DIFFERENT
    assert "leaves the output code" in result.reason


@pytest.mark.parametrize(("name", "wrong", "kind"), [("s", "s", "SIGN"), ("h", "sx", "CLIFFORD")])
def test_a_wrong_logical_gate_is_corrected_on_the_physical_qubits(name, wrong, kind):
    circuit, reference = compiled(transversal(name)[0]), QuantumCircuit(1)
    getattr(reference, wrong)(0)
    result = pickle.loads(pickle.dumps(verify_logical(circuit, reference, STEANE)))
    assert (result.verdict, result.difference.name) == (Verdict.DIFFERENT, kind)
    assert result.witness.input_pauli.num_qubits == result.witness.output_pauli.num_qubits == 1
    assert dense.total_variation(*map(dense.distribution, result.witness.experiments())) > 0.49
    assert verify_logical(circuit.compose(result.correction), reference, STEANE)


@pytest.mark.parametrize("distance", range(3, 8))
def test_surface_code_surgery_measures_logical_xx(distance):
    circuit, code, clbits = surface_code_surgery(distance)
    for candidate in (circuit, compiled(circuit, 2 if distance < 5 else 1)):
        result = verify_logical(candidate, measure_xx(), code)
        assert result.verdict is Verdict.RELABELED
        (parity,) = result.outcome_map.candidate_matrix
        assert tuple(np.flatnonzero(parity)) == clbits
        assert result.outcome_map.shift.tolist() == [0]


@pytest.mark.parametrize("distance", range(3, 8))
@pytest.mark.parametrize("fault", FAULTS)
def test_broken_surgery_is_caught(fault, distance):
    circuit, code, _ = surface_code_surgery(distance, 2, fault)
    if distance == 3:
        circuit = compiled(circuit)
    result = verify_logical(circuit, measure_xx(), code)
    if fault == "logical Z":
        # Z on one qubit after the measurement is not the same as negating its result.
        assert result.difference.name == "SIGN"
    assert result.verdict is Verdict.DIFFERENT
    if fault in ("no feed-forward", "logical Z"):
        fixed = verify_logical(circuit.compose(result.correction), measure_xx(), code)
        assert fixed.verdict is Verdict.RELABELED


def test_leaving_the_code_names_a_physical_stabilizer():
    circuit = QuantumCircuit(7)
    circuit.z(2)
    result = verify_logical(circuit, QuantumCircuit(1), STEANE)
    assert "stabilizer 0 (X0 X2 X4 X6) is always -1. 1 more failed too." in str(result)
    assert result.witness.output_pauli == STEANE.stabilizers[0]
    assert result.outcome_map is None
    assert result.correction == circuit


def test_later_edits_do_not_reach_a_result():
    circuit, reference, code = transversal("h")
    circuit.x(0)
    before = circuit.copy()
    result = verify_logical(circuit, reference, code)
    assert circuit == before
    circuit.x(0)
    assert dense.total_variation(*map(dense.distribution, result.witness.experiments())) > 0.49


def test_preparation_and_readout():
    code, nothing = StabilizerCode.repetition(3), StabilizerCode.trivial(0)
    prepare, plus = QuantumCircuit(3), QuantumCircuit(1)
    prepare.h(0)
    prepare.cx(0, [1, 2])
    plus.h(0)
    assert verify_logical(prepare, plus, nothing, code)
    assert verify_logical(prepare, plus, code, initially_zero=True)
    assert not verify_logical(prepare, plus, code)

    readout, measure = QuantumCircuit(3, 3), QuantumCircuit(1, 1)
    readout.h(range(3))
    readout.measure(range(3), range(3))
    measure.h(0)
    measure.measure(0, 0)
    assert verify_logical(readout, measure, code).verdict is Verdict.DIFFERENT
    for result in (
        verify_logical(readout, measure, code, nothing),
        verify_logical(readout, measure, code, counts_only=True),
    ):
        assert result.outcome_map.convert_counts({"011": 2, "111": 5}) == {"0": 2, "1": 5}


def test_stated_wires_and_general_forms():
    circuit, reference, _ = transversal("h")
    moved = QuantumCircuit(14).compose(circuit, range(7))
    moved.swap(range(7), range(7, 14))
    stated = StabilizerCircuit.from_qiskit(moved, inputs=range(7), outputs=range(7, 14))
    assert not verify_logical(moved, reference, STEANE)
    assert verify_logical(stated, general_form(reference), STEANE)
    assert verify_logical(general_form(circuit), StabilizerCircuit.from_qiskit(reference), STEANE)


def test_options_reach_the_conversion():
    circuit, reference, _ = transversal("h")
    circuit.append(Gate("pause", 1, []), [0])
    circuit.rz(1e-5, 1)
    options = {"definitions": {"pause": QuantumCircuit(1)}, "tolerance": 1e-4}
    result = verify_logical(circuit, reference, STEANE, **options)
    assert result
    assert result.deviation == pytest.approx(1e-5, rel=0.01)
    for changed, cause in (
        ({"definitions": None}, "'pause'"),
        ({"tolerance": 1e-7}, "'rz'"),
        ({"limits": Limits(max_qubits=6)}, "max_qubits"),
    ):
        result = verify_logical(circuit, reference, STEANE, **{**options, **changed})
        assert result.verdict is Verdict.UNDECIDED
        assert cause in result.reason


@pytest.mark.parametrize(
    ("circuit", "reference", "message"),
    [
        (QuantumCircuit(6), QuantumCircuit(1), "code has 7 qubits, but the circuit has 6 input"),
        (QuantumCircuit(14), QuantumCircuit(2), "1 logical qubit, but the reference has 2 input"),
        (QuantumCircuit(7), QuantumCircuit(0), "1 logical qubit, but the reference has 0 input"),
        (StabilizerCircuit.from_qiskit(QuantumCircuit(8)), QuantumCircuit(1), "circuit has 8"),
    ],
)
def test_sizes_that_do_not_fit_are_errors(circuit, reference, message):
    with pytest.raises(ValueError, match=message):
        verify_logical(circuit, reference, STEANE)


def test_arguments_in_the_wrong_order_are_errors():
    with pytest.raises(TypeError, match="input code must be a StabilizerCode, not QuantumCircuit"):
        verify_logical(QuantumCircuit(7), STEANE, QuantumCircuit(1))
