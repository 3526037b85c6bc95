"""Meanings against Qiskit's own matrices, and definitions that do not have their gate's meaning."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlModifier, Parameter, library
from qiskit.quantum_info import Operator, SparsePauliOp, random_statevector

from qiskit_stabverify import Verdict, verify
from qiskit_stabverify.reading.high_level.checks import TooLarge, synthesis_error
from qiskit_stabverify.reading.high_level.meanings import has_meaning, usable_definition
from qiskit_stabverify.reading.settings import Settings

GATES = {
    "mcx": lambda: library.MCXGate(4),
    "mcphase": lambda: library.MCPhaseGate(0.3, 3),
    "mcry": lambda: library.RYGate(0.4).control(3, annotated=False),
    "mcswap": lambda: library.SwapGate().control(2, annotated=False),
    "mcmt": lambda: library.MCMTGate(library.HGate(), 2, 2),
    "modular": lambda: library.ModularAdderGate(3),
    "half": lambda: library.HalfAdderGate(2),
    "full": lambda: library.FullAdderGate(2),
    "multiplier": lambda: library.MultiplierGate(2),
    "at least": lambda: library.IntegerComparatorGate(3, 3),
    "below": lambda: library.IntegerComparatorGate(3, 6, geq=False),
    "phase oracle": lambda: library.PhaseOracleGate("(a | ~b) & (c ^ d)", ["d", "a", "c", "b"]),
    "flip oracle": lambda: library.BitFlipOracleGate("a & ~b | c"),
    "qft": lambda: library.QFTGate(4),
}


def holding(gate, width=None):
    circuit = QuantumCircuit(width or gate.num_qubits)
    circuit.append(gate, range(gate.num_qubits))
    return circuit


def spoiled(gate):
    definition = gate.definition.copy()
    definition.cp(0.01, 0, 1)
    gate.definition = definition
    return gate


@pytest.mark.parametrize("name", GATES)
def test_a_meaning_is_the_matrix_that_qiskit_gives(name):
    gate = GATES[name]()
    assert has_meaning(gate)
    inverse = Operator(gate).adjoint().to_instruction()
    assert (
        synthesis_error(gate, holding(Operator(gate).to_instruction()), Settings(), (), True) == 0
    )
    undone = gate.inverse(annotated=True) if name in ("modular", "multiplier") else inverse
    assert synthesis_error(undone, holding(inverse), Settings(), (), True) == 0
    assert synthesis_error(gate, QuantumCircuit(gate.num_qubits), Settings()) > 0.1


@pytest.mark.parametrize("state", range(8))
def test_each_control_has_its_own_value(state):
    gate = library.MCMTGate(library.SGate(), 3, 2, ctrl_state=state)
    matrix = np.eye(32, dtype=complex)
    matrix[state::8, state::8] = np.diag([1, 1j, 1j, -1])
    assert synthesis_error(gate, holding(library.UnitaryGate(matrix)), Settings()) == 0


def test_a_weighted_sum_adds_to_its_register():
    gate, weights = library.WeightedSumGate(3, [3, 0, 6]), np.array([3, 0, 6])
    circuit = usable_definition(gate)
    images = np.abs(Operator(circuit).data).argmax(axis=0)
    for index, image in enumerate(images):
        assert image == (index + 8 * (weights @ [index >> bit & 1 for bit in range(3)])) % 128
    assert synthesis_error(gate, circuit, Settings()) == 0


@pytest.mark.parametrize("geq", [True, False])
@pytest.mark.parametrize("value", [1025, 2048, 2741.5])
def test_a_long_comparator_is_read_by_a_short_circuit(value, geq):
    gate = library.IntegerComparatorGate(12, value, geq)
    circuit = usable_definition(gate)
    assert len(circuit.data) <= 13
    assert synthesis_error(gate, circuit, Settings()) == 0


@pytest.mark.parametrize("angle", [1e-6, 1e-3, 1])
def test_the_bound_holds_for_a_fault_on_one_state_in_a_thousand(angle):
    circuit = holding(library.MCXGate(9))
    circuit.mcp(angle, list(range(9)), 9)
    assert synthesis_error(library.MCXGate(9), circuit, Settings()) >= angle


def test_an_ancilla_must_come_back_as_it_was():
    circuit = QuantumCircuit(5)
    circuit.ccx(0, 1, 4)
    circuit.ccx(2, 4, 3)
    assert synthesis_error(library.MCXGate(3), circuit, Settings(), [4]) > 1
    circuit.ccx(0, 1, 4)
    assert synthesis_error(library.MCXGate(3), circuit, Settings(), [4]) == 0
    assert synthesis_error(library.MCXGate(3), circuit, Settings()) > 1


A, B = Parameter("a"), Parameter("b")
ANGLES = [
    A,
    abs(A),
    1e-13 * A,
    1e9 * A + 1,
    (-200 * A).exp(),
    3 / (A + B),
    (A - 1) * B,
    A**B,
    A**20,
]


@pytest.mark.parametrize("angle", ANGLES, ids=str)
def test_an_angle_is_checked_for_all_values_of_its_parameters(angle):
    gate = library.MCPhaseGate(angle, 3)
    assert synthesis_error(gate, gate.definition, Settings()) == 0
    for wrong in (0, B, angle + (-400 * A).exp(), angle + abs(B) - B):
        assert synthesis_error(gate, library.MCPhaseGate(wrong, 3).definition, Settings()) == 2


def test_a_term_that_rounding_would_hide_is_not_passed():
    gate = library.MCPhaseGate(A, 2)
    circuit = gate.definition.copy()
    circuit.rz(1e-13 * A, 0)
    with pytest.raises(TooLarge):
        synthesis_error(gate, circuit, Settings())


@pytest.mark.parametrize("name", [*GATES, "state", "inverse state"])
def test_a_wrong_definition_is_not_trusted(name):
    state = library.StatePreparation(random_statevector(8, 1), inverse=name == "inverse state")
    gate = GATES.get(name, lambda: state)()
    assert verify(holding(gate), gate.definition)
    gate = spoiled(gate)
    if name == "inverse state":  # Only what it takes to zero is documented.
        gate.definition.x(0)
    result = verify(holding(gate), gate.definition)
    assert result.verdict is Verdict.UNDECIDED
    assert "has a definition that does not do what Qiskit documents" in result.reason
    assert verify(holding(gate), gate.definition, definitions={gate.name: gate.definition})


def test_the_phase_of_a_definition_counts_only_under_a_control():
    gate = library.HalfAdderGate(1)
    gate.definition.global_phase += 0.3
    assert verify(holding(gate), gate.definition)
    controlled = holding(gate.control(1, annotated=True))
    assert "has a definition that does not" in verify(controlled, controlled).reason


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_an_unbound_evolution_is_checked_with_its_phase_under_a_control():
    evolution = library.PauliEvolutionGate(SparsePauliOp(["I", "X"], [0.5, 2]), A)
    gate, circuit = AnnotatedOperation(evolution, ControlModifier(1)), QuantumCircuit(2)
    circuit.crx(4 * A, 0, 1)
    assert synthesis_error(gate, circuit, Settings()) == 2
    circuit.p(-A / 2, 0)
    assert Operator(circuit.assign_parameters([0.3])).equiv(holding(gate).assign_parameters([0.3]))
    assert synthesis_error(gate, circuit, Settings()) == 0
