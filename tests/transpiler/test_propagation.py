import pickle
import random
import tracemalloc

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Clbit, Instruction, Qubit, library
from qiskit.circuit.classical import expr
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Pauli
from qiskit.transpiler import PassManager, generate_preset_pass_manager
from qiskit_aer import AerSimulator

from qiskit_stabverify import (
    Limits,
    OutcomeMap,
    PropagatePaulis,
    UnsupportedCircuitError,
    general_form,
    simulate,
)
from tests.support import dense, programs, workloads

DYNAMIC = {"if_else", "switch_case", "for_loop", "while_loop", "store"}


def propagate(circuit, **options):
    properties = {}
    static = PropagatePaulis(**options)(circuit, properties)
    return static, properties["outcome_map"], properties["pauli_frame"]


def names(circuit):
    found = set(circuit.count_ops())
    for instruction in circuit.data:
        if instruction.name == "box":
            found |= names(instruction.operation.body)
    return found


def key_of(bits):
    return "".join(map(str, reversed(bits)))


def converted_distribution(static, outcome_map):
    counts = {key_of(bits): chance for bits, chance in dense.distribution(static).items()}
    return {
        tuple(map(int, reversed(key.replace(" ", "")))): chance
        for key, chance in outcome_map.convert_counts(counts).items()
    }


def assert_same_instrument(circuit):
    """The new circuit, its frame and its map do what the original does, for every input."""
    static, outcome_map, frame = propagate(circuit)
    assert not names(static) & DYNAMIC
    assert not static.num_vars
    found = {}
    for bits, choi in dense.instrument(static).items():
        pauli = np.kron(np.eye(1 << circuit.num_qubits), frame.pauli(bits).to_matrix())
        (key,) = outcome_map.convert_counts({key_of(bits): 1})
        original = tuple(map(int, reversed(key.replace(" ", ""))))
        found[original] = found.get(original, 0) + pauli @ choi @ pauli.conj().T
    assert dense.compare(dense.instrument(circuit), found) == "EQUIVALENT"
    return static


def teleportation():
    circuit = QuantumCircuit(QuantumRegister(3), ClassicalRegister(2, "bell"), ClassicalRegister(1))
    circuit.x(0)
    circuit.h(1)
    circuit.cx(1, 2)
    circuit.cx(0, 1)
    circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test((1, 1)):
        circuit.x(2)
    with circuit.if_test((0, 1)):
        circuit.z(2)
    circuit.measure(2, 2)
    return circuit


def test_simple_circuits_keep_their_instrument():
    widened = 0
    for seed in range(150):
        rng = random.Random(seed)
        circuit = programs.simple_circuit(rng, rng.randint(1, 3), rng.randint(0, 3), 18)
        widened += assert_same_instrument(circuit).num_clbits > circuit.num_clbits
    assert widened > 30


def test_rich_circuits_give_the_exact_distribution_after_conversion():
    done = 0
    for seed in range(300):
        circuit = programs.rich_circuit(random.Random(seed))
        try:
            general_form(circuit)
        except UnsupportedCircuitError:
            with pytest.raises(UnsupportedCircuitError):
                propagate(circuit)
            continue
        static, outcome_map, _ = propagate(circuit)
        found = converted_distribution(static, outcome_map)
        assert dense.total_variation(found, dense.distribution(circuit)) < 1e-9, seed
        if circuit.num_qubits < 3:
            assert_same_instrument(circuit)
        done += 1
    assert done > 100


@pytest.mark.parametrize("level", [0, 1, 2, 3])
def test_a_transpiled_circuit_still_fits_its_device_and_keeps_its_layout(level):
    line = [[q, q + 1] for q in range(4)]
    backend = GenericBackendV2(5, coupling_map=line, control_flow=True, seed=1)
    for seed in range(6):
        circuit = programs.simple_circuit(random.Random(seed), 4, 3, 40)
        compiled = transpile(circuit, backend, optimization_level=level, seed_transpiler=seed)
        static, outcome_map, _ = propagate(compiled)
        assert not names(static) & DYNAMIC
        for instruction in static.data:
            qubits = tuple(static.find_bit(qubit).index for qubit in instruction.qubits)
            assert backend.target.instruction_supported(instruction.name, qubits)
        assert static.layout.initial_index_layout() == compiled.layout.initial_index_layout()
        assert static.layout.final_index_layout() == compiled.layout.final_index_layout()
        found = converted_distribution(static, outcome_map)
        assert dense.total_variation(found, dense.distribution(compiled)) < 1e-9


def test_it_compiles_for_a_device_without_feed_forward_and_aer_counts_convert_back():
    backend = GenericBackendV2(4, control_flow=False, noise_info=False, seed=1)
    manager = generate_preset_pass_manager(2, backend, seed_transpiler=1)
    manager.pre_init = PassManager([PropagatePaulis()])
    compiled = manager.run(teleportation())
    counts = AerSimulator().run(compiled, shots=200, seed_simulator=1).result().get_counts()
    assert {key[0] for key in counts} == {"0", "1"}
    converted = manager.property_set["outcome_map"].convert_counts(counts)
    assert set(converted) == {"1 00", "1 01", "1 10", "1 11"}
    assert sum(converted.values()) == 200


def test_a_pass_manager_gives_the_exact_distribution_too():
    for seed in range(30):
        circuit = programs.simple_circuit(random.Random(seed), 3, 3, 30)
        manager = PassManager([PropagatePaulis()])
        static = manager.run(circuit)
        found = converted_distribution(static, manager.property_set["outcome_map"])
        assert dense.total_variation(found, dense.distribution(circuit)) < 1e-9


def test_it_can_follow_scheduling():
    backend = GenericBackendV2(3, seed=1)
    manager = generate_preset_pass_manager(1, backend, scheduling_method="alap", seed_transpiler=1)
    manager.post_scheduling = PassManager([PropagatePaulis()])
    circuit = workloads.random_clifford(3, 20, 1)
    assert dense.verdict(circuit, manager.run(circuit)) == "EQUIVALENT"


@pytest.mark.parametrize(
    ("bits", "added"),
    [
        ([Clbit()], []),
        (ClassicalRegister(1, "c"), ["kept"]),
        (ClassicalRegister(1, "kept"), ["kept_"]),
    ],
)
def test_an_overwritten_outcome_is_kept(bits, added):
    circuit = QuantumCircuit([Qubit()], bits)
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 0)):
        circuit.x(0)
    circuit.measure(0, 0)
    static, outcome_map, _ = propagate(circuit)
    assert [register.name for register in static.cregs[len(circuit.cregs) :]] == added
    counts = AerSimulator().run(static, shots=50, seed_simulator=1).result().get_counts()
    assert len(counts) == 2
    assert outcome_map.convert_counts(counts) == {"1": 50}


def test_stores_are_done_by_the_map():
    circuit = QuantumCircuit(1, 3)
    circuit.measure(0, 0)
    first = circuit.add_var("first", expr.logic_not(circuit.clbits[0]))
    circuit.store(circuit.clbits[1], first)
    circuit.store(circuit.clbits[0], expr.lift(True))
    assert dict(assert_same_instrument(circuit).count_ops()) == {"measure": 1}
    assert str(propagate(circuit)[1]).splitlines() == [
        "reference c[0] = 1",
        "reference c[1] = candidate c[0] xor 1",
        "reference c[2] = 0",
    ]


def test_a_state_that_is_prepared_by_other_gates_than_cliffords():
    circuit = QuantumCircuit(3, 1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x([1, 2])
    circuit.initialize(np.array([1, 0, 0, 1j]) / np.sqrt(2), [0, 1])
    circuit.cx(2, 1)
    circuit.measure(1, 0)
    assert names(assert_same_instrument(circuit)) == {"measure", "initialize", "cx"}


def test_boxes_delays_and_stretches_stay():
    circuit = QuantumCircuit(2, 1, name="timed", metadata={"a": 1})
    gap = circuit.add_stretch("gap")
    with circuit.box(duration=100, unit="dt", label="round"):
        circuit.delay(gap, 1)
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            circuit.x(1)
    circuit.barrier()
    circuit.measure(1, 0)
    static = assert_same_instrument(circuit)
    box = static.data[0].operation
    assert (box.duration, box.label, names(box.body)) == (100, "round", {"delay", "measure"})
    assert list(static.iter_declared_stretches()) == [gap] == list(box.body.iter_stretches())
    assert (static.name, static.metadata, static.data[1].name) == ("timed", {"a": 1}, "barrier")


def test_instructions_that_hold_measurements_are_opened():
    inner = QuantumCircuit(2, 2)
    inner.h(0)
    inner.measure([0, 1], [1, 0])
    circuit = QuantumCircuit(2, 2)
    for _ in range(2):
        circuit.append(inner.to_instruction(), [0, 1], [0, 1])
        with circuit.if_test((1, 1)):
            circuit.x(1)
    assert names(assert_same_instrument(circuit)) == {"h", "measure"}

    opaque = QuantumCircuit(2, 2)
    opaque.append(Instruction("readout", 2, 2, []), [0, 1], [0, 1])
    assert propagate(opaque, definitions={"readout": inner})[0] == inner


@pytest.mark.skipif(not hasattr(library, "PauliProductMeasurement"), reason="needs Qiskit 2.3")
def test_a_pauli_product_measurement_stays_whole():
    circuit = QuantumCircuit(2, 1)
    for label in ("-XY", "ZZ"):
        circuit.append(library.PauliProductMeasurement(Pauli(label)), [0, 1], [0])
        with circuit.if_test((0, 1)):
            circuit.x(1)
    assert dict(assert_same_instrument(circuit).count_ops()) == {"pauli_product_measurement": 2}


def test_the_map_and_the_frame_agree_with_their_matrices_and_survive_pickling():
    circuit = workloads.random_dynamic(5, 300, 3)
    before = circuit.copy()
    static, outcome_map, frame = pickle.loads(pickle.dumps(propagate(circuit)))
    assert circuit == before
    assert isinstance(outcome_map, OutcomeMap)
    assert np.array_equal(outcome_map.reference_matrix, np.eye(5))
    assert repr(frame) == f"<PauliFrame on 5 qubits, from {static.num_clbits} clbits>"
    for bits in np.random.default_rng(1).integers(2, size=(20, static.num_clbits)):
        original = outcome_map.candidate_matrix @ bits % 2 ^ outcome_map.shift
        assert outcome_map.convert_counts({key_of(bits): 1}) == {key_of(original): 1}
        assert outcome_map.convert_counts({key_of(bits): 1}, clbits=[3]) == {str(original[3]): 1}
        assert outcome_map.relates(original, bits)
        assert not outcome_map.relates(original ^ [0, 0, 1, 0, 0], bits)
        assert frame.pauli(key_of(bits)) == Pauli(
            (frame.z_matrix @ bits % 2, frame.x_matrix @ bits % 2)
        )
    with pytest.raises(ValueError, match="has 1 bit, but the circuit has"):
        frame.pauli("1")


def test_one_pass_does_not_carry_a_layout_to_the_next_circuit():
    propagation = PropagatePaulis()
    compiled = transpile(teleportation(), initial_layout=[2, 0, 1], coupling_map=[[2, 0], [0, 1]])
    assert propagation(compiled).layout.initial_index_layout() == [2, 0, 1]
    assert propagation(teleportation()).layout is None
    assert propagation.property_set["pauli_frame"].pauli("0 10") == Pauli("XII")


@pytest.mark.parametrize(
    ("condition", "gate", "problem"),
    [
        (3, "x", "'if_else' on q.2. at position 2 uses a condition that is not a parity"),
        (
            None,
            "h",
            "'if_else' on q.2. at position 2 has branches that differ by more than a Pauli",
        ),
        (None, "reset", "measures or resets in a branch. Only Paulis that are conditioned on"),
        (None, "t", "'t' on q.2. .* begins a rotation that is not Clifford"),
    ],
)
def test_what_cannot_be_propagated_is_named(condition, gate, problem):
    circuit = QuantumCircuit(3, 2)
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test((circuit.cregs[0], condition) if condition else (1, 1)):
        getattr(circuit, gate)(2)
    with pytest.raises(UnsupportedCircuitError, match=problem):
        propagate(circuit)


def test_options_are_checked_and_used():
    with pytest.raises(ValueError, match="tolerance"):
        PropagatePaulis(tolerance=-1)
    with pytest.raises(TypeError, match="Expected a QuantumCircuit, not list"):
        PropagatePaulis()([teleportation()])
    with pytest.raises(UnsupportedCircuitError, match="max_operations"):
        propagate(teleportation(), limits=Limits(max_operations=3))


def test_many_clbits_need_no_square_matrix():
    # Each outcome depends on most earlier ones, so even a sparse matrix would be quadratic.
    size = 12_000
    circuit = QuantumCircuit(2, size)
    flip = QuantumCircuit(1)
    flip.x(0)
    for clbit in range(size):
        circuit.reset(1)
        circuit.h(1)
        circuit.cx(0, 1)
        circuit.measure(1, clbit)
        circuit.if_test((circuit.clbits[clbit], 1), flip, [0], [])
        circuit.h(0)
        circuit.s(0)
    static, outcome_map, _ = propagate(circuit)
    counts = simulate(static).sample_counts(3, seed=1)
    tracemalloc.start()
    try:
        converted, text = outcome_map.convert_counts(counts), str(outcome_map)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < size * size / 8
    assert text.endswith("(and 11,990 more equations)")
    for key, found in zip(counts, converted):
        x, z, expected = 0, 0, []
        for bit in map(int, reversed(key)):
            expected.append(bit ^ x)
            x, z = z, x ^ expected[-1] ^ z
        assert found == key_of(expected)
