"""An attempt is given up when the word only grows, and that costs no healthy proof."""

import math

from qiskit import transpile

from qiskit_stabverify import kernel, verify
from qiskit_stabverify.circuits.source import Source
from qiskit_stabverify.reading.general.reader import Unknowns
from qiskit_stabverify.reading.settings import Settings
from qiskit_stabverify.rotations.attempts import Budget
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
