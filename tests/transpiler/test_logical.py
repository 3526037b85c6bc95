"""The pass that verifies a logical action."""

import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, PassManager, generate_preset_pass_manager
from qiskit.transpiler.passes import RemoveFinalMeasurements, SetLayout

from qiskit_stabverify import (
    StabilizerCode,
    Verdict,
    VerificationError,
    VerificationWarning,
    VerifyLogicalAction,
)
from tests.support.surgery import measure_xx, surface_code_surgery

REPETITION = StabilizerCode.repetition(3)


def pipeline(stage, check):
    manager = generate_preset_pass_manager(
        2,
        basis_gates=["cz", "rz", "sx", "x", "if_else", "measure", "reset"],
        coupling_map=CouplingMap.from_grid(5, 5),
        seed_transpiler=1,
    )
    setattr(manager, stage, PassManager(check))
    return manager


@pytest.mark.parametrize("stage", ["pre_init", "post_layout", "post_routing", "post_scheduling"])
def test_surgery_is_verified_at_every_stage(stage):
    circuit, code, clbits = surface_code_surgery(2)
    manager = pipeline(stage, VerifyLogicalAction(measure_xx(), code))
    manager.run(circuit)
    (parity,) = manager.property_set["stabverify_result"].outcome_map.candidate_matrix
    assert tuple(np.flatnonzero(parity)) == clbits
    with pytest.raises(VerificationError, match="leaves the output code") as caught:
        manager.run(surface_code_surgery(2, fault="no feed-forward").circuit)
    assert pickle.loads(pickle.dumps(caught.value)).result.correction.size()


def test_relabeling_can_be_refused():
    circuit, code, _ = surface_code_surgery(2)
    with pytest.raises(VerificationError) as caught:
        VerifyLogicalAction(measure_xx(), code, allow_relabeled=False)(circuit)
    assert caught.value.result.verdict is Verdict.RELABELED


def test_a_pass_that_drops_the_readout_is_caught():
    circuit, reference = QuantumCircuit(3), QuantumCircuit(1)
    circuit.measure_all()
    reference.measure_all()
    check = VerifyLogicalAction(reference, REPETITION, counts_only=True)
    assert PassManager(check).run(circuit) == circuit
    with pytest.raises(VerificationError, match="What is measured differs"):
        PassManager([RemoveFinalMeasurements(), check]).run(circuit)


def test_codes_of_different_sizes_and_zero_inputs():
    circuit, bare = QuantumCircuit(3), StabilizerCode.trivial(1)
    circuit.cx(0, [1, 2])
    circuit.z(0)
    check = VerifyLogicalAction(QuantumCircuit(1), bare, REPETITION, initially_zero=True)
    manager = pipeline("post_scheduling", check)
    manager.run(circuit)
    assert manager.property_set["stabverify_result"]
    with pytest.raises(VerificationError, match="A sign differs"):
        VerifyLogicalAction(QuantumCircuit(1), bare, REPETITION)(circuit)


def test_a_layout_that_was_never_applied_is_pointed_out():
    circuit, reference = QuantumCircuit(2), QuantumCircuit(2)
    circuit.x(0)
    reference.x(0)
    check = VerifyLogicalAction(reference, StabilizerCode.trivial(2))
    with pytest.raises(VerificationError, match="ApplyLayout"):
        PassManager([SetLayout([1, 0]), check]).run(circuit)


def test_undecided_raises_or_warns():
    circuit, reference = QuantumCircuit(3), QuantumCircuit(1)
    circuit.t(0)
    with pytest.raises(VerificationError, match="could not be verified"):
        VerifyLogicalAction(reference, REPETITION)(circuit)
    with pytest.warns(VerificationWarning, match="'t' on"):
        VerifyLogicalAction(reference, REPETITION, on_undecided="warn")(circuit)


def test_the_reference_is_checked_and_copied_at_once():
    with pytest.raises(ValueError, match="1 logical qubit, but the reference has 2"):
        VerifyLogicalAction(QuantumCircuit(2), REPETITION)
    reference = QuantumCircuit(1)
    manager = PassManager(VerifyLogicalAction(reference, REPETITION))
    reference.x(0)
    manager.run(QuantumCircuit(3))
    assert manager.property_set["stabverify_result"]
