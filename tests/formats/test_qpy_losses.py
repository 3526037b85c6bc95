import io

import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.circuit import Gate, library
from qiskit.quantum_info import Operator, SparsePauliOp, random_unitary

from qiskit_stabverify.formats.qpy_losses import find_lost_condition
from tests.support.building import alone

VERSIONS = [qpy.QPY_COMPATIBILITY_VERSION, qpy.QPY_VERSION]
STATE = [0.6, 0, 0, 0.8j]


def saved(circuit, version):
    stream = io.BytesIO()
    qpy.dump(circuit, stream, version=version)
    return stream.getvalue()


def in_a_loop(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.for_loop(range(1), None, alone(gate), circuit.qubits, [])
    return circuit


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("label", [None, "mine"])
@pytest.mark.parametrize(
    "place",
    [
        alone,
        in_a_loop,
        lambda gate: alone(alone(gate).to_gate()),
        lambda gate: alone(gate.control(1, annotated=True)),
    ],
)
def test_an_inverted_state_preparation(refusal, place, label, version):
    """See https://github.com/Qiskit/qiskit/issues/17000."""
    gate = library.StatePreparation(STATE, label=label).inverse()
    assert "inverse of a StatePreparation" in refusal(saved(place(gate), version)).cause


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(
    ("name", "arguments"),
    [("MCXVChain", (3, True)), ("QuadraticFormGate", (2, None, [1, 1])), ("HalfAdderGate", (2,))],
)
def test_a_class_whose_arguments_are_lost(refusal, name, arguments, version):
    data = saved(alone(getattr(library, name)(*arguments)), version)
    assert f"all that defines {name}" in refusal(data).cause


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(
    "gate",
    [
        library.StatePreparation(STATE),
        library.StatePreparation(2, 3, label="MCXVChain"),
        library.UnitaryGate(random_unitary(4, seed=1), label="StatePreparation Dg"),
        library.PauliGate("XY"),
        library.DiagonalGate([1, 1j, -1, 1]),
        library.LinearFunction([[1, 1], [0, 1]]),
        library.PermutationGate([1, 2, 0]),
        library.GraphStateGate([[0, 1], [1, 0]]),
        library.UCRYGate([0.1, 0.2]),
        library.QFTGate(3),
        library.MCXGate(3, ctrl_state=2),
        library.MCPhaseGate(0.3, 2, ctrl_state=1),
        library.PauliEvolutionGate(SparsePauliOp("XZ"), 0.4),
    ],
    ids=lambda gate: gate.name,
)
def test_what_is_restored_is_read(load, gate, version):
    circuit = alone(gate)
    loaded = load(saved(circuit, version)).circuit
    assert Operator(loaded.decompose()).equiv(circuit.decompose())


def test_the_condition_of_a_custom_gate_from_qiskit_1():
    gate = Gate("mine", 1, [])
    outer = Gate("outer", 1, [])
    outer.definition = alone(gate)
    assert find_lost_condition(in_a_loop(outer)) is None
    gate.condition = (QuantumCircuit(0, 1).clbits[0], 1)  # As Qiskit 2 leaves it.
    outer.definition = alone(gate)
    assert "'mine' has a c_if" in find_lost_condition(in_a_loop(outer))
