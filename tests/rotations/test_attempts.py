"""How far an attempt goes: when the word only grows, and when a circuit undoes itself."""

import math

import pytest
from qiskit import transpile
from qiskit.transpiler import CouplingMap

from qiskit_stabverify import kernel, verify
from qiskit_stabverify.circuits.source import Source
from qiskit_stabverify.equivalence import by_rotations
from qiskit_stabverify.equivalence.result import approximately
from qiskit_stabverify.reading.general.reader import Unknowns
from qiskit_stabverify.reading.settings import Settings
from qiskit_stabverify.rotations.attempts import Budget
from tests.support.differing import BASIS, alone
from tests.support.workloads import random_general


def test_gates_that_cancel_nothing_are_not_all_taken_in():
    circuit = random_general(8, 1500, 0, dynamic=False)
    program = Source.of(circuit, Settings()).read_general(Unknowns())
    tape, loads = program.tape(program.body, {qubit: qubit for qubit in range(8)}), []
    for patience in 100, math.inf:
        word = kernel.Canceller(8, 1e-9, 1e-9)
        finished = Budget(10**6, 1 << 30, patience).cancel(word, tape, 0, len(tape.operations))
        assert finished == (patience == math.inf)
        loads.append(word.load)
    assert 100 < loads[0] < loads[1] / 2


def test_a_folded_circuit_is_proved_though_its_folds_have_no_partners():
    reference = random_general(30, 3000, 0, dynamic=False)
    folded = reference.compose(reference.inverse()).compose(reference)
    assert verify(reference, transpile(folded, basis_gates=["u", "cx"], optimization_level=0))


@pytest.mark.parametrize("barrier", [False, True])
def test_long_mirror_circuits_are_proved(barrier, scale):
    for seed in range(2, 2 + 3 * scale):
        mirror = (half := random_general(12, 400, seed, dynamic=False)).copy()
        if barrier:
            mirror.barrier()
        mirror.compose(half.inverse(), inplace=True)
        options = {"coupling_map": CouplingMap.from_line(12), "optimization_level": 1 + seed % 3}
        candidate = transpile(mirror, basis_gates=BASIS, seed_transpiler=1, **options)
        assert approximately(alone(by_rotations.prove, mirror, candidate))
        candidate.rz(0.01, 5)
        assert not approximately(alone(by_rotations.prove, mirror, candidate))
