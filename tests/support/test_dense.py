"""The dense simulation against Qiskit and Aer, and the generators against the dense simulation."""

import itertools
import random
from collections import Counter
from functools import reduce
from math import pi

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Gate, IfElseOp, Parameter, library
from qiskit.circuit.classical import expr, types
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import (
    Choi,
    Operator,
    SparsePauliOp,
    Statevector,
    partial_trace,
    random_clifford,
)
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator

from tests.support import dense, programs, workloads
from tests.support.constructs import CONSTRUCTS
from tests.support.reported_faults import SETTINGS, reported_faults

FOUR_SETTINGS = [
    {"initially_zero": zero, "counts_only": counts}
    for zero, counts in itertools.product([False, True], repeat=2)
]


def aer_distribution(circuit, shots=3000):
    counts = AerSimulator().run(circuit, shots=shots, seed_simulator=1).result().get_counts()
    return {tuple(map(int, key.replace(" ", "")[::-1])): n / shots for key, n in counts.items()}


def assert_agrees_with_aer(circuit):
    exact, sampled = dense.distribution(circuit), aer_distribution(circuit)
    assert sampled.keys() == exact.keys()
    assert dense.total_variation(exact, sampled) < 0.06


def names_in(circuit):
    for item in circuit.data:
        yield item.name
        for block in getattr(item.operation, "blocks", ()):
            yield from names_in(block)


@pytest.mark.parametrize("seed", range(8))
def test_channel_is_qiskits_choi_matrix(seed):
    circuit = random_circuit(3, 4, seed=seed)
    circuit.reset(seed % 3)
    circuit.compose(random_circuit(3, 2, seed=seed + 100), inplace=True)
    assert np.allclose(dense.instrument(circuit)[()], Choi(circuit).data)


@pytest.mark.parametrize(
    "operation",
    [
        library.LinearFunction([[1, 1, 0], [0, 1, 0], [1, 0, 1]]),
        library.PermutationGate([2, 0, 1]),
        library.StatePreparation(np.arange(8) + 1j, normalize=True),
        library.HGate().control(2, ctrl_state=1, annotated=False),
        random_clifford(3, seed=1),
    ],
    ids=lambda operation: operation.name,
)
def test_operation_agrees_with_operator(operation):
    circuit = QuantumCircuit(3)
    circuit.append(operation, [1, 2, 0])
    assert np.allclose(dense.instrument(circuit)[()], Choi(Operator(circuit)).data)


def test_evolution_is_exact_and_not_a_product_formula():
    circuit, hadamard = QuantumCircuit(1), QuantumCircuit(1)
    circuit.append(library.PauliEvolutionGate(SparsePauliOp(["X", "Z"]), pi / 8**0.5), [0])
    hadamard.h(0)
    assert dense.verdict(circuit, hadamard) == "EQUIVALENT"


@pytest.mark.parametrize("seed", range(4))
def test_measurements_are_projectors(seed):
    before, after = random_circuit(2, 3, seed=seed), random_circuit(2, 3, seed=seed + 50)
    circuit = QuantumCircuit(2, 2).compose(before)
    circuit.measure(1, 0)
    circuit.compose(after, inplace=True)
    circuit.measure(0, 1)
    expected = {}
    for first, second in itertools.product([0, 1], repeat=2):
        kraus = Operator.from_label(f"I{second}") @ Operator(after)
        kraus = kraus @ Operator.from_label(f"{first}I") @ Operator(before)
        expected[first, second] = Choi(kraus).data
    found = dense.instrument(circuit)
    for outcome, choi in expected.items():
        assert np.allclose(found.get(outcome, 0), choi)
    for (second,), choi in dense.instrument(circuit, clbits=[1]).items():
        assert np.allclose(choi, expected[0, second] + expected[1, second])
    assert dense.instrument(circuit, clbits=[1, 0]).keys() == {key[::-1] for key in found}


def test_inputs_and_outputs_follow_list_order():
    circuit = random_circuit(3, 4, seed=3)
    state = dense.instrument(circuit, inputs=[], outputs=[0, 2])[()]
    assert np.allclose(state, partial_trace(Statevector(circuit), [1]).data)
    cx, reverse = QuantumCircuit(3), QuantumCircuit(2)
    cx.cx(0, 2)
    reverse.cx(1, 0)
    assert np.allclose(dense.instrument(cx, inputs=[2, 0], outputs=[2, 0])[()], Choi(reverse).data)
    reverse.swap(0, 1)
    assert np.allclose(dense.instrument(cx, inputs=[2, 0], outputs=[0, 2])[()], Choi(reverse).data)


@pytest.mark.parametrize("seed", range(12))
def test_simple_circuit_agrees_with_aer(seed):
    circuit = programs.simple_circuit(random.Random(seed), 3, 3, 25)
    circuit.measure(0, 0)
    assert_agrees_with_aer(transpile(circuit, basis_gates=["u", "cx"], optimization_level=0))


def test_control_flow_agrees_with_aer():
    bits = ClassicalRegister(3, "c")
    circuit = QuantumCircuit(QuantumRegister(3), bits)
    with circuit.for_loop(range(1, 4)) as turns:
        circuit.ry(turns * 0.6, 0)
        circuit.measure(0, 0)
        with circuit.if_test((bits[0], 1)):
            circuit.break_loop()
        circuit.rx(0.9, 1)
    circuit.measure(1, 1)
    with circuit.switch(bits) as case:
        with case(1, 2):
            circuit.ry(1.0, 2)
        with case(case.DEFAULT):
            circuit.ry(2.2, 2)
    with circuit.while_loop((bits[0], 1)):
        circuit.h(0)
        circuit.measure(0, 0)
    with circuit.if_test(expr.bit_xor(bits[0], bits[1])):
        circuit.h(0)
    circuit.measure([0, 2], [0, 2])
    assert_agrees_with_aer(circuit)


@pytest.mark.parametrize(
    ("build", "value"),
    [
        (lambda c: expr.bit_not(c), lambda n: 7 - n),
        (lambda c: expr.shift_left(c, 1), lambda n: 2 * n % 8),
        (lambda c: expr.shift_right(c, 1), lambda n: n // 2),
        (lambda c: expr.add(c, 3), lambda n: (n + 3) % 8),
        (lambda c: expr.sub(3, c), lambda n: (3 - n) % 8),
        (lambda c: expr.mul(c, c), lambda n: n * n % 8),
        (lambda c: expr.div(c, 3), lambda n: n // 3),
        (lambda c: expr.bit_or(expr.bit_and(c, 5), 2), lambda n: n & 5 | 2),
        (lambda c: expr.cast(c, types.Uint(2)), lambda n: n % 4),
        (lambda c: expr.cast(c, types.Bool()), lambda n: n != 0),
        (lambda c: expr.less(c, 3), lambda n: n < 3),
        (lambda c: expr.greater_equal(3, c), lambda n: n <= 3),
        (lambda c: expr.index(c, 2), lambda n: n >= 4),
        (lambda c: expr.bit_not(c[0]), lambda n: n % 2 == 0),
        (lambda c: reduce(expr.bit_xor, [*c] * 301), lambda n: n.bit_count() % 2),
    ],
)
def test_expression_agrees_with_python(build, value):
    source, result = ClassicalRegister(3), ClassicalRegister(3)
    circuit = QuantumCircuit(QuantumRegister(3), source, result)
    circuit.h(range(3))
    circuit.measure(range(3), source)
    circuit.store(result, expr.cast(build(source), types.Uint(3)))
    found = [sum(bit << i for i, bit in enumerate(key)) for key in dense.distribution(circuit)]
    assert set(found) == {n + 8 * value(n) for n in range(8)}


def test_block_bits_are_bound_by_position():
    body = QuantumCircuit(2, 2)
    body.measure(0, 0)
    with body.if_test((body.clbits[0], 1)):
        body.x(1)
    circuit = QuantumCircuit(2, 2)
    circuit.x(1)
    circuit.append(IfElseOp((circuit.clbits[0], 0), body), [1, 0], [1, 0])
    circuit.measure(0, 0)
    assert dense.distribution(circuit) == pytest.approx({(1, 1): 1})


@pytest.mark.parametrize("name", reported_faults())
def test_reported_fault_gets_its_verdicts(name):
    fault = reported_faults()[name]
    found = {key: dense.verdict(*fault.circuits(), **SETTINGS[key]) for key in SETTINGS}
    assert found == fault.verdicts


def test_inverted_outcome_is_relabeled_unless_no_qubit_is_left():
    plain, inverted = QuantumCircuit(1, 1), QuantumCircuit(1, 1)
    plain.measure(0, 0)
    inverted.x(0)
    inverted.measure(0, 0)
    inverted.x(0)
    found = [dense.verdict(plain, inverted, **setting) for setting in FOUR_SETTINGS]
    assert found == ["RELABELED", "RELABELED", "RELABELED", "DIFFERENT"]
    a, b = dense.instrument(plain), dense.instrument(inverted)
    assert dense.same_action(a[0,], 3 * b[1,])
    assert not dense.same_action(a[0,], b[0,])


def test_weights_count_after_merging():
    def biased(angle):
        circuit = QuantumCircuit(1, 1)
        circuit.ry(angle, 0)
        circuit.measure(0, 0)
        return circuit

    a, b = biased(1.0), biased(1.001)
    assert dense.verdict(a, b, initially_zero=True) == "DIFFERENT"
    a.reset(0)
    b.reset(0)
    assert dense.verdict(a, b, initially_zero=True) == "RELABELED"


@pytest.mark.parametrize("seed", range(4))
def test_layout_on_a_wide_device_is_applied(seed):
    circuit = workloads.random_dynamic(3, 30, seed)
    routed = transpile(
        circuit,
        coupling_map=CouplingMap.from_line(60),
        basis_gates=["rz", "sx", "cz"],
        initial_layout=[33, 30, 31],
        optimization_level=1,
        seed_transpiler=seed,
    )
    assert dense.verdict(circuit, routed) == "EQUIVALENT"
    assert programs.mutate(routed, random.Random(seed)).layout == routed.layout
    routed.h(routed.layout.final_index_layout())
    assert dense.verdict(circuit, routed) == "DIFFERENT"


def test_long_range_cx_is_a_cx():
    cx = QuantumCircuit(2)
    cx.cx(0, 1)
    found = dense.instrument(workloads.long_range_cx(3), inputs=[0, 7], outputs=[0, 7], clbits=[])
    assert np.allclose(found[()], Choi(cx).data)


def test_fourteen_qubits_from_zero():
    circuit = workloads.random_clifford(14, 80, 1)
    expected = Statevector(circuit).probabilities()
    circuit.measure_all()
    found = np.zeros(2**14)
    for outcome, probability in dense.distribution(circuit).items():
        found[sum(bit << place for place, bit in enumerate(outcome))] = probability
    assert np.allclose(found, expected)


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (Gate("mystery", 1, []), "neither a matrix nor a definition"),
        (library.RZGate(Parameter("a")), "unbound"),
        (library.RZGate(float("nan")), "not finite"),
        (library.UnitaryGate([[1, 0], [0, 2]], check_input=False), "not unitary"),
    ],
)
def test_what_has_no_meaning_is_refused(operation, message):
    circuit = QuantumCircuit(1)
    circuit.append(operation, [0])
    with pytest.raises(ValueError, match=message):
        dense.instrument(circuit)


def test_mismatched_sizes_are_refused():
    with pytest.raises(ValueError, match="2 qubits, the candidate 1"):
        dense.verdict(QuantumCircuit(2), QuantumCircuit(1))
    with pytest.raises(ValueError, match="distinct indices below 2"):
        dense.instrument(QuantumCircuit(2), inputs=[0, 0])


@pytest.mark.parametrize("name", CONSTRUCTS)
def test_construct_is_as_claimed(name):
    circuit, plain, mutant = CONSTRUCTS[name]()
    assert dense.verdict(circuit, plain) == "EQUIVALENT"
    assert dense.verdict(circuit, mutant) != "EQUIVALENT"


def test_simple_pairs_give_every_verdict_often():
    pairs = [programs.simple_pair(random.Random(seed)) for seed in range(150)]
    found = Counter(dense.verdict(*pair, **setting) for pair in pairs for setting in FOUR_SETTINGS)
    assert len(found) == 3
    assert min(found.values()) >= 0.15 * found.total()
    assert sum(b.num_qubits > a.num_qubits for a, b in pairs) >= 15


def test_verdict_is_the_comparison_of_instruments():
    for seed in range(60):
        a, b = programs.simple_pair(random.Random(seed))
        qubits = range(a.num_qubits)
        sides = [dense.instrument(side, inputs=qubits, outputs=qubits) for side in (a, b)]
        entrywise = sides[0].keys() == sides[1].keys() and all(
            np.allclose(choi, sides[1][outcome]) for outcome, choi in sides[0].items()
        )
        assert dense.compare(*sides) == dense.verdict(a, b)
        assert (dense.compare(*sides) == "EQUIVALENT") == entrywise


@pytest.mark.parametrize("generate", [programs.simple_pair, programs.rich_pair])
def test_twins_are_equal_and_most_mutants_are_not(generate):
    def verdicts(kind):
        return Counter(dense.verdict(*generate(random.Random(seed), kind)) for seed in range(80))

    assert verdicts("equal") == {"EQUIVALENT": 80}
    assert verdicts("mutant")["EQUIVALENT"] < 40


def test_relabeled_twins_are_never_different():
    pairs = [programs.simple_pair(random.Random(seed), "relabeled") for seed in range(80)]
    assert {dense.verdict(*pair) for pair in pairs} - {"EQUIVALENT"} == {"RELABELED"}


def test_rich_circuits_mix_the_constructs():
    names = Counter()
    for seed in range(200):
        names.update(names_in(programs.rich_circuit(random.Random(seed))))
    assert set(names) >= {
        *("clifford", "pauli", "permutation", "linear_function", "unitary", "annotated", "cx_o0"),
        *("routine", "global_phase", "PauliEvolution", "initialize", "state_preparation", "t"),
        *("measure_2", "reset_2", "measure_reset", "xslow", "barrier", "delay", "box", "store"),
        *("for_loop", "break_loop", "continue_loop", "if_else", "switch_case"),
    }


def test_mutate_changes_only_its_copy():
    changed = 0
    for seed in range(60):
        circuit = programs.rich_circuit(random.Random(seed))
        changed += (
            dense.verdict(circuit, programs.mutate(circuit, random.Random(seed))) != "EQUIVALENT"
        )
        fresh = programs.rich_circuit(random.Random(seed))
        assert list(names_in(circuit)) == list(names_in(fresh))
        assert dense.verdict(circuit, fresh) == "EQUIVALENT"
    assert changed > 25
