import math
import random
from functools import partial

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.classical import types
from qiskit.transpiler import CouplingMap, PassManager, passes, preset_passmanagers

from qiskit_stabverify import Limits, StabilizerCircuit, Verdict, verify
from qiskit_stabverify.equivalence import by_gadgets
from tests.support import dense, differing, gadgets, workloads

THETA = Parameter("theta")
BASIS = ["cz", "rz", "sx", "x", "if_else", "reset"]
FEW_STEPS = Limits(max_operations=2_000_000)
KINDS = ("inject", "teleport", "long_cx", "measured_zz", "under_and")


def stated(circuit, **wires):
    return StabilizerCircuit.from_qiskit(circuit, rotations=True, **wires)


def prove(reference, candidate, **options):
    return differing.alone(by_gadgets.prove, reference, candidate, **options)


def without(circuit, position):
    return gadgets.rebuilt(circuit, [*circuit.data[:position], *circuit.data[position + 1 :]])


def corrections(circuit):
    return [at for at, own in enumerate(circuit.data) if own.name == "if_else"]


def routed(circuit, level):
    line = CouplingMap.from_line(circuit.num_qubits)
    return transpile(
        circuit, basis_gates=BASIS, coupling_map=line, optimization_level=level, seed_transpiler=1
    )


def ising(rows, columns, steps):
    lattice = CouplingMap.from_hexagonal_lattice(rows, columns)
    plain, dynamic = (workloads.kicked_ising(lattice, steps, dynamic=own) for own in (False, True))
    sites = range(lattice.size())
    return plain, dynamic, {"inputs": sites, "outputs": sites, "clbits": []}


def test_the_dynamic_kicked_ising_is_the_unitary_one_for_every_theta():
    plain, dynamic, wires = ising(3, 5, 8)
    assert dynamic.num_qubits == 106
    result = verify(plain, stated(dynamic, **wires))
    assert (result.verdict, result.deviation) == (Verdict.EQUIVALENT, 0)


def test_without_a_correction_it_differs_at_a_value_of_theta():
    plain, dynamic, wires = ising(3, 5, 8)
    position = corrections(dynamic)[150]
    result = verify(plain, stated(without(dynamic, position), **wires))
    assert result.verdict is Verdict.DIFFERENT
    assert "theta = " in result.reason
    assert dynamic.data[result.location[1]].clbits[0] in dynamic.data[position].clbits


def test_the_kicked_ising_needs_each_of_its_corrections():
    plain, dynamic, wires = ising(1, 2, 3)
    plain, dynamic = (own.assign_parameters([0.7]) for own in (plain, dynamic))
    for position in corrections(dynamic):
        faulty = without(dynamic, position)
        result = prove(plain, stated(faulty, **wires))
        assert result.verdict is Verdict.DIFFERENT
        site = dynamic.find_bit(dynamic.data[position].qubits[0]).index
        assert f"X{site} -> X{site} has the expectation 1 in the reference, but 0" in result.reason
        blamed = faulty.data[result.location[1]]
        assert blamed.name == "measure"
        assert blamed.clbits[0] in dynamic.data[position].clbits
        assert 0 < position - result.location[1] < len(dynamic.data) / 3


@pytest.mark.parametrize("angle", [math.pi / 4, 0.3, THETA, 2 * THETA + 1])
@pytest.mark.parametrize("kind", ["inject", "teleport", "measured_zz", "under_and"])
def test_a_rotation_is_its_gadget(kind, angle):
    gadget = gadgets.Gadget(3)
    qubits = {"measured_zz": (0, 2), "under_and": (0, 1, 2)}.get(kind, (1,))
    getattr(gadget, kind)(*qubits, angle)
    assert prove(gadget.plain, stated(gadget.circuit, **gadget.wires))
    for position in corrections(gadget.circuit):
        faulty = stated(without(gadget.circuit, position), **gadget.wires)
        result = prove(gadget.plain, faulty)
        assert result.verdict is Verdict.DIFFERENT if isinstance(angle, float) else result is None


def test_t_is_its_magic_state_injection():
    reference, injection = QuantumCircuit(1), QuantumCircuit(2, 1)
    reference.t(0)
    injection.h(1)
    injection.t(1)
    injection.cx(0, 1)
    injection.measure(1, 0)
    wrong = injection.copy()
    for circuit, correction in ((injection, injection.s), (wrong, wrong.sdg)):
        with circuit.if_test((0, 1)):
            correction(0)
    wires = {"inputs": [0], "outputs": [0], "clbits": []}
    assert verify(reference, stated(injection, **wires))
    assert verify(stated(injection, **wires), reference)
    assert verify(reference, stated(wrong, **wires)).verdict is Verdict.DIFFERENT


def test_many_ands_in_one_circuit_are_uncomputed_by_measurement():
    gadget = gadgets.random_gadget(12, 150, 1, ["under_and"])
    gadget.under_and(0, 1, 2, THETA)
    assert prove(gadget.plain, stated(gadget.circuit, **gadget.wires))


def test_an_adder_uncomputes_its_carries_by_measurement():
    wires = {"inputs": range(24), "outputs": range(24), "clbits": []}
    plain, measured = (gadgets.adder(12, measured=own) for own in (False, True))
    assert prove(stated(plain, **wires), stated(measured, **wires))
    faulty = without(measured, corrections(measured)[4])
    assert not prove(stated(plain, **wires), stated(faulty, **wires), limits=FEW_STEPS)


def test_a_cluster_chain_makes_rotations_with_adaptive_signs():
    angles = [0.3, THETA, math.pi / 4, -1.1] * 5
    reference = QuantumCircuit(1)
    for angle in angles:
        reference.rz(angle, 0)
        reference.h(0)
    chain = gadgets.cluster_chain(angles)
    assert prove(reference, stated(chain, inputs=[0], outputs=[len(angles)], clbits=[]))


@pytest.mark.parametrize("options", [{}, {"counts_only": True}])
def test_the_semiclassical_qft_is_the_measured_qft(options):
    plain, semiclassical = (gadgets.measured_qft(12, semiclassical=own) for own in (False, True))
    assert verify(plain, semiclassical, **options)
    faulty = without(semiclassical, corrections(semiclassical)[2])
    assert prove(plain, faulty, **options).verdict is Verdict.DIFFERENT


@pytest.mark.parametrize("angles", [(0.3, 0.3), (math.pi / 4, math.pi / 2), (THETA, 1.0)])
def test_reused_qubits_give_the_same_counts(angles):
    wide, narrow = (gadgets.staircase([angles] * 30, reuse=own) for own in (False, True))
    assert verify(stated(wide, inputs=[], outputs=[]), stated(narrow, inputs=[], outputs=[]))


def with_resets(size, seed):
    circuit = QuantumCircuit(size, size)
    circuit.reset(range(size))
    circuit.compose(workloads.random_general(size, 12 * size, seed), inplace=True)
    for qubit in range(0, size, 2):
        circuit.measure(qubit, qubit)
        circuit.reset(qubit)
    return circuit.compose(workloads.random_general(size, 6 * size, seed + 1))


@pytest.mark.parametrize("name", ["RemoveResetInZeroState", "ResetAfterMeasureSimplification"])
def test_passes_that_remove_resets(name):
    circuit = with_resets(10, 3)
    simpler = PassManager([getattr(passes, name)()]).run(circuit)
    assert simpler.count_ops()["reset"] < circuit.count_ops()["reset"]
    assert verify(circuit, simpler, initially_zero=True)
    assert verify(circuit, routed(simpler, 2), initially_zero=True, allow_approximate=True)
    assert bool(prove(circuit, simpler)) == (name == "ResetAfterMeasureSimplification")


@pytest.mark.parametrize("initially_zero", [False, True])
def test_the_pauli_based_preset_keeps_the_counts(initially_zero):
    if not hasattr(preset_passmanagers, "generate_preset_pbc_pass_manager"):
        pytest.skip("This Qiskit has no Pauli-based preset.")
    circuit = workloads.random_general(10, 120, 1, dynamic=False)
    circuit.measure_all()
    compiled = preset_passmanagers.generate_preset_pbc_pass_manager().run(circuit)
    assert verify(circuit, compiled, counts_only=True, initially_zero=initially_zero)


@pytest.mark.parametrize("level", [0, 1, 2])
def test_a_transpiled_gadget(level):
    gadget = gadgets.random_gadget(10, 100, 5)
    compiled = routed(gadget.circuit, level)
    start, end = compiled.layout.initial_index_layout(), compiled.layout.final_index_layout()
    wires = {"inputs": start[:10], "outputs": [end[q] for q in gadget.places], "clbits": []}
    assert prove(gadget.plain, stated(compiled, **wires))


def test_a_condition_that_is_not_a_parity():
    reference, candidate = QuantumCircuit(3, 2), QuantumCircuit(3, 2)
    reference.mcp(0.4, [0, 1], 2, ctrl_state=1)
    for circuit in (reference, candidate):
        circuit.measure([0, 1], [0, 1])
    wrong = candidate.copy()
    for circuit, value in ((candidate, 1), (wrong, 2)):
        with circuit.if_test((circuit.cregs[0], value)):
            circuit.p(0.4, 2)
    assert prove(reference, candidate)
    assert prove(reference, wrong).verdict is Verdict.DIFFERENT


@pytest.mark.parametrize(
    ("error", "exact", "approximate"),
    [
        (1e-8, "EQUIVALENT", "EQUIVALENT"),
        (1e-4, "UNDECIDED", "EQUIVALENT"),
        (1e-2, "DIFFERENT", "DIFFERENT"),
    ],
)
def test_small_rotations_follow_the_table_of_approximations(error, exact, approximate):
    gadget = gadgets.random_gadget(8, 40, 2)
    gadget.plain.rx(error, 3)
    candidate = stated(gadget.circuit, **gadget.wires)
    result = verify(gadget.plain, candidate)
    assert result.verdict.name == exact
    assert verify(gadget.plain, candidate, allow_approximate=True).verdict.name == approximate
    assert result.deviation == pytest.approx(0 if exact == "DIFFERENT" else error, abs=1e-12)


def test_it_stops_at_the_limit_and_at_what_it_cannot_follow():
    plain, dynamic, wires = ising(1, 1, 2)
    assert prove(plain, stated(dynamic, **wires))
    assert prove(plain, stated(dynamic, **wires), limits=Limits(max_operations=1000)) is None
    looping = workloads.repeat_until_success(2)
    assert prove(looping, looping) is None
    chosen = QuantumCircuit(1)
    with chosen.if_test(chosen.add_input("flag", types.Bool())):
        chosen.t(0)
    assert prove(QuantumCircuit(1), chosen) is None


def count_verdicts(cases):
    """Check each verdict against a dense simulation, and count them."""
    counts = {"EQUIVALENT": 0, "DIFFERENT": 0, None: 0}
    for seed, sides in enumerate(cases):
        result = prove(*(stated(circuit, **wires) for circuit, wires in sides))
        first, second = (dense.instrument(circuit, **wires) for circuit, wires in sides)
        gap = sum(np.abs(first.get(key, 0) - second.get(key, 0)).sum() for key in first | second)
        assert result is None or bool(result) == (gap < 1e-7), seed
        counts[None if result is None else result.verdict.name] += 1
    return counts


def test_random_gadgets_and_their_mutations_agree_with_a_dense_simulation(scale):
    def cases():
        for seed in range(20 * scale):
            gadget = gadgets.random_gadget(3, 8, seed, KINDS)
            inputs = {"inputs": []} if seed % 3 == 0 else {}
            for circuit in (gadget.circuit, gadgets.mutated(gadget.circuit, seed)):
                yield (gadget.plain, inputs), (circuit, gadget.wires | inputs)

    counts = count_verdicts(cases())
    assert counts["EQUIVALENT"] >= 20 * scale
    assert counts["DIFFERENT"] >= 8 * scale


@pytest.mark.parametrize(
    "draw", [partial(workloads.random_general, 3, 25), partial(gadgets.random_branching, 8)]
)
def test_random_circuits_on_any_wires_agree_with_a_dense_simulation(draw, scale):
    def cases():
        for seed in range(40 * scale):
            rng, circuit = random.Random(seed), draw(seed)
            sizes = {"inputs": 3, "outputs": 3, "clbits": circuit.num_clbits}
            wires = {name: rng.sample(range(n), rng.randint(0, n)) for name, n in sizes.items()}
            yield (circuit, wires), (gadgets.mutated(circuit, seed), wires)

    counts = count_verdicts(cases())
    assert min(counts["EQUIVALENT"], counts["DIFFERENT"]) >= 8 * scale
    assert counts[None] <= 10 * scale


def test_a_fault_among_measurements_that_pair_up_is_located_by_cancelling():
    def layers(angle):
        circuit = QuantumCircuit(5, 5)
        for first in (angle, 0.4, 0.5):
            circuit.ry(first, 1)
            circuit.ry(0.3, [0, 2, 3, 4])
            circuit.cx(range(4), range(1, 5))
        circuit.measure(range(5), range(5))
        return circuit

    result = verify(layers(0.1), layers(0.2), initially_zero=True, counts_only=True)
    assert result.verdict is Verdict.DIFFERENT
    assert result.location[0] < 9  # In the first layer.
    assert prove(layers(0.1), layers(0.2), initially_zero=True, counts_only=True).location is None
