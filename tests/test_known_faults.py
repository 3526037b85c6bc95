"""The faults of docs/known-faults.md.

No test needs its fault to be live. Each checks whatever comes out with Aer or ``Operator``, and
our verdict must agree.
"""

import io
from contextlib import nullcontext
from math import pi

import pytest
from qiskit import QuantumCircuit, generate_preset_pass_manager, qasm2, qpy, transpile
from qiskit.circuit import AnnotatedOperation, ControlModifier, Parameter, PowerModifier, library
from qiskit.circuit.library import PauliEvolutionGate, RXGate, StatePreparation
from qiskit.quantum_info import Operator, Pauli, SparsePauliOp
from qiskit.transpiler import CouplingMap, PassManager, passes
from qiskit.transpiler.passes.routing import commuting_2q_gate_routing as commuting
from qiskit_aer import AerSimulator

from qiskit_stabverify import StabilizerCircuit, VerificationError, find_faulty_pass, load, verify
from tests.support.building import alone, circuit_of
from tests.transpiler.planted import line_backend

AER_GATES = ["u", "cx", "if_else", "for_loop"]
STIM_GATES = ["C_NXYZ", "C_XYNZ", "C_ZNYX", "C_ZYX", "H_NXY", "H_NXZ", "H_XY", "SQRT_Y_DAG"]


def outcomes(circuit):
    """The values of the clbits that Aer sees."""
    plain = passes.HighLevelSynthesis(basis_gates=AER_GATES)(circuit)
    return set(AerSimulator().run(plain, shots=64, seed_simulator=1).result().get_counts())


def verdict_if(same):
    return "EQUIVALENT" if same else "DIFFERENT"


def turn(angle):
    inner = QuantumCircuit(1, name="turn")
    inner.rx(angle, 0)
    return inner.to_gate()


def swap_in_a_loop():
    circuit = circuit_of("x 0", 2, 1)
    with circuit.for_loop(range(1)):
        circuit.swap(0, 1)
    circuit.measure(1, 0)
    return circuit


def opposite_times():
    circuit = QuantumCircuit(1, 1)
    for pauli, time in ("X", pi / 2), ("Z", -pi / 2):
        circuit.append(PauliEvolutionGate(SparsePauliOp(pauli), time), [0])
    circuit.measure(0, 0)
    return circuit


def turn_in_a_loop():
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(2)) as i:
        with circuit.if_test((0, 0)) as otherwise:
            circuit.append(turn(pi * i), [0])
        with otherwise:
            circuit.id(0)
    circuit.measure(0, 0)
    return circuit


def nested_feedback():
    body, circuit = QuantumCircuit(2, 1), QuantumCircuit(2, 1)
    body.measure(0, 0)
    with body.if_test((0, 0)):
        body.x(1)
    circuit.if_test((0, 0), body, [1, 0], [0])
    circuit.measure(0, 0)
    return circuit


def reversed_evolution():
    circuit = QuantumCircuit(2, 1)
    circuit.append(PauliEvolutionGate(SparsePauliOp("XZ"), pi / 2), [1, 0])
    circuit.measure(0, 0)
    return circuit


def padding():
    scheduling = pytest.importorskip("qiskit_ibm_runtime.transpiler.passes.scheduling")
    target = line_backend(2).target
    return [scheduling.ASAPScheduleAnalysis(target=target), scheduling.PadDelay(target=target)]


def lookahead():
    return passes.LookaheadSwap(CouplingMap.from_line(4))


def hoare():
    pytest.importorskip("z3")
    return passes.HoareOptimizer()


def router():
    strategy = commuting.SwapStrategy.from_line(range(2))
    return [commuting.FindCommutingPauliEvolutions(), commuting.Commuting2qGateRouter(strategy)]


TWO_WRITES = "x 2; cx 0 3; measure 3 0; measure 2 0"
CONDITION = "x 2; cx 2 0; measure 0 0; if 0: y 1; measure 1 1"
#: The pass at fault, what builds its pipeline and its circuit, and the right clbits.
PASSES = [
    ("LookaheadSwap", lookahead, lambda: circuit_of(TWO_WRITES), "1"),
    ("LookaheadSwap", lookahead, lambda: circuit_of(CONDITION, 4), "11"),
    ("OptimizeSwapBeforeMeasure", passes.OptimizeSwapBeforeMeasure, swap_in_a_loop, "1"),
    ("FindCommutingPauliEvolutions", router, reversed_evolution, "1"),
    ("HoareOptimizer", hoare, opposite_times, "1"),
    ("UnrollForLoops", passes.UnrollForLoops, turn_in_a_loop, "1"),
    ("PadDelay", padding, nested_feedback, "1"),
]


@pytest.mark.parametrize(("name", "pipeline", "build", "right"), PASSES, ids=[p[0] for p in PASSES])
def test_a_pass_is_blamed_if_aer_sees_other_counts(name, pipeline, build, right):
    assert outcomes(build()) == {right}
    compiled = PassManager(pipeline()).run(build())
    same, options = outcomes(compiled) == {right}, {"initially_zero": True, "counts_only": True}
    assert verify(build(), compiled, **options).verdict.name == verdict_if(same)
    fault = find_faulty_pass(pipeline(), build(), **options)
    assert fault is None if same else (fault.name, fault.guilty) == (name, True)


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.filterwarnings("ignore::qiskit_stabverify.VerificationWarning")
def test_trotter_steps_in_the_clifford_t_preset():
    circuit, options = QuantumCircuit(1), {"basis_gates": ["h", "s", "sdg", "t", "tdg"]}
    for _ in range(6):
        circuit.append(PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 0.3), [0])
    manager = generate_preset_pass_manager(2, **options)
    output = Operator(manager.run(circuit))
    same = any(output.equiv(right, atol=1e-4) for right in (circuit, circuit.decompose()))
    fault = find_faulty_pass(manager, circuit, allow_approximate=True)
    assert (
        fault is None if same else (fault.name, fault.guilty) == ("CommutativeOptimization", True)
    )
    with nullcontext() if same else pytest.raises(VerificationError, match="DIFFERENT"):
        transpile(circuit, init_method="stabverify", scheduling_method="stabverify", **options)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("angle", [2 * pi, Parameter("a")], ids=["bound", "unbound"])
def test_a_rotation_about_the_identity_under_a_control(angle, level):
    if not hasattr(library, "PauliProductRotationGate"):
        pytest.skip("This Qiskit has no PauliProductRotationGate.")
    rotation = library.PauliProductRotationGate(Pauli("I"), angle)
    circuit = alone(AnnotatedOperation(rotation, ControlModifier(1)))
    options = {"basis_gates": ["u", "cx"], "optimization_level": level}
    compiled = transpile(circuit, **options)
    right, found = (
        Operator(own.assign_parameters([2 * pi] * own.num_parameters))
        for own in (circuit, compiled)
    )
    assert right.equiv(circuit_of("z 0", 2))
    same = found.equiv(right)
    assert verify(circuit, compiled).verdict.name == verdict_if(same)
    options |= {"init_method": "stabverify", "scheduling_method": "stabverify"}
    with nullcontext() if same else pytest.raises(VerificationError, match="DIFFERENT"):
        transpile(circuit, qubits_initially_zero=False, **options)


@pytest.mark.parametrize("level", range(4))
def test_the_root_of_a_square(level):
    circuit = alone(AnnotatedOperation(library.XGate(), [PowerModifier(2), PowerModifier(0.5)]))
    compiled = transpile(circuit, basis_gates=["u"], optimization_level=level)
    assert Operator(circuit).equiv(QuantumCircuit(1))
    assert verify(circuit, compiled).verdict.name == verdict_if(Operator(compiled).equiv(circuit))


@pytest.mark.parametrize("level", range(4))
def test_a_negative_root(level):
    circuit = alone(AnnotatedOperation(library.XGate(), PowerModifier(-0.5)))
    compiled = transpile(circuit, basis_gates=["u"], optimization_level=level)
    assert Operator(circuit).equiv(library.SXdgGate())
    assert verify(circuit, compiled).verdict.name == verdict_if(Operator(compiled).equiv(circuit))


def test_a_small_rotation_that_is_taken_for_a_clifford():
    circuit = circuit_of("rx 0.001 0; h 0")
    compiled = passes.CollectCliffords(matrix_based=True)(circuit)
    same = Operator(compiled).equiv(circuit)
    assert verify(circuit, compiled, allow_approximate=True).verdict.name == verdict_if(same)


def test_a_second_assignment_to_a_custom_gate_in_a_block():
    def build(gate):
        circuit = QuantumCircuit(1, 1)
        with circuit.if_test((0, 0)):
            circuit.append(gate, [0])
        circuit.measure(0, 0)
        return circuit

    circuit = build(turn(Parameter("a")))
    circuit.assign_parameters([0])
    second = circuit.assign_parameters([pi])
    assert outcomes(build(RXGate(pi))) == {"1"}
    assert verify(build(RXGate(pi)), second).verdict.name == verdict_if(outcomes(second) == {"1"})


def test_an_inverse_state_preparation_through_qpy():
    circuit, file = alone(StatePreparation([0.6, 0.8]).inverse()), io.BytesIO()
    qpy.dump(circuit, file)
    (loaded,) = qpy.load(io.BytesIO(file.getvalue()))
    same = Operator(loaded).equiv(circuit)
    assert verify(circuit, loaded).verdict.name == verdict_if(same)


@pytest.mark.parametrize("name", [*STIM_GATES, "C_XYZ"])
def test_stims_export_to_openqasm(name, tmp_path):
    stim = pytest.importorskip("stim")
    circuit, path = stim.Circuit(f"{name} 0"), tmp_path / "exported.qasm"
    path.write_text(circuit.to_qasm(open_qasm_version=2))
    matrix = stim.gate_data(name).unitary_matrix
    same = Operator(qasm2.load(path)).equiv(matrix, atol=1e-6)
    assert verify(StabilizerCircuit.from_stim(circuit), load(path)).verdict.name == verdict_if(same)
