"""Circuits with rotations, parameters and loops, through the front door."""

import math
import pickle

import pytest
from qiskit import QuantumCircuit, generate_preset_pass_manager, transpile
from qiskit.circuit import library
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import preset_passmanagers

from qiskit_stabverify import Limits, Verdict, VerificationWarning, verify, verify_many
from qiskit_stabverify.equivalence import by_rotations
from tests.support import differing, mutants, workloads
from tests.support.building import alone, circuit_of

#: It makes a pair too wide to be simulated, so that only cancelling can settle it.
WIDE = "".join(f"h {q}; t {q}; cx {q} {q + 1};" for q in range(2, 25)) + "measure 25 0; h 25;"
PLUGINS = {"init_method": "stabverify", "scheduling_method": "stabverify"}


def test_nearly_all_healthy_transpilations_are_proved(scale):
    missed, count = [], 120 * min(scale, 10)
    for seed in range(count):
        circuit = workloads.random_general(9, 250, seed, dynamic=seed % 5, symbolic=seed % 7 < 2)
        compiled = mutants.compiler(seed % 6, seed // 6 % 4, 10).run(circuit)
        if not verify(circuit, compiled, allow_approximate=True):
            missed.append(seed)
    print(f"Of {count}, missed {missed}")
    assert len(missed) <= count / 100


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("barrier", [False, True])
def test_a_circuit_followed_by_its_inverse(barrier, level):
    half = workloads.random_general(7, 60, level, dynamic=False, symbolic=barrier)
    circuit = half.copy()
    if barrier:
        circuit.barrier()
    circuit.compose(half.inverse(), inplace=True)
    assert verify(circuit, mutants.compiler(level, level, 8).run(circuit))


def test_two_transpilations_of_one_circuit():
    first = mutants.compiler(0, 2).run(workloads.random_general(8, 150, 1, symbolic=True))
    assert verify(first, mutants.compiler(1, 3, 9).run(first))


def evolution(coefficient, time):
    return alone(library.PauliEvolutionGate(SparsePauliOp("X", coefficient), time))


@pytest.mark.parametrize(
    ("reference", "candidate"),
    [
        # https://github.com/Qiskit/qiskit/issues/16861
        (circuit_of("rz 1e16 0"), circuit_of("z 0")),
        # https://github.com/Qiskit/qiskit/issues/16873
        (evolution(1, 2.0**27).compose(evolution(1 + 2**-28, -(2.0**27))), QuantumCircuit(1)),
        # The product of these two is not a double.
        (evolution(1 + 2**-30, 2.0**60 + 2**8), circuit_of(f"rx {2.0**61 + 2**31 + 2**9:.1f} 0")),
    ],
)
def test_large_angles_are_reduced_exactly(reference, candidate):
    assert not verify(reference, candidate)
    assert verify(reference, reference)


def test_a_large_angle_equals_its_remainder():
    remainder = math.atan2(math.sin(1e16), math.cos(1e16))
    assert verify(circuit_of("rz 1e16 0"), circuit_of(f"rz {remainder} 0"))


@pytest.mark.parametrize(
    ("angle", "count", "plain", "allowed"),
    [(9e-8, 100, True, True), (1.9e-4, 20, False, True), (1.9e-4, 600, False, False),
     (3e-4, 1, False, False)],
)  # fmt: skip
def test_the_table_of_approximation(angle, count, plain, allowed):
    reference = circuit_of(WIDE + f"rz {angle} 0; h 0; t 0; cx 0 1;" * count)
    candidate = circuit_of(WIDE + "h 0; t 0; cx 0 1;" * count)
    strict, lenient = (
        verify(reference, candidate),
        verify(reference, candidate, allow_approximate=True),
    )
    assert (bool(strict), bool(lenient)) == (plain, allowed)
    if allowed:
        assert strict.deviation == lenient.deviation == pytest.approx(angle * count, rel=1e-3)
        assert ("allow_approximate=True" in strict.reason) != plain
        assert pickle.loads(pickle.dumps(strict)).reason == strict.reason
        assert all(verify_many([(reference, candidate)], allow_approximate=True))
    assert verify(reference, reference).deviation <= 2 * plain * angle * count * 1.001 + 1e-12


@pytest.mark.parametrize("bounded", [False, True])
def test_nothing_is_dropped_in_a_while_loop(bounded):
    def loop(angle):
        circuit = circuit_of("h 0; measure 0 0; t 1")
        with circuit.if_test((0, 1)) if bounded else circuit.while_loop((0, 1)):
            circuit.rx(0.3 + angle, 1)
            circuit.h(0)
            circuit.measure(0, 0)
        return circuit

    assert bool(verify(loop(0), loop(1e-5), allow_approximate=True)) == bounded
    assert verify(loop(0), loop(1e-8))


def test_the_plugins_warn_of_an_approximation():
    circuit = alone(library.QFTGate(20))
    options = {"basis_gates": mutants.BASES[0], "seed_transpiler": 1}
    with pytest.warns(VerificationWarning, match="approximated it, by at most") as caught:
        compiled = transpile(circuit, **options, **PLUGINS)
    assert len(caught) == 1
    assert f"{verify(circuit, compiled).deviation:.2g}" in str(caught[0].message)


def test_a_stabilizer_circuit_that_qiskit_approximates():
    circuit = circuit_of("h 0; cx 0 1; measure 1 0")
    result = verify(circuit, circuit_of("h 0; rx 5.8e-5 0; cx 0 1; rz 6e-5 0; measure 1 0"))
    assert result.verdict is Verdict.UNDECIDED
    assert result.deviation == pytest.approx(1.18e-4)


def test_the_location_and_the_reason_name_both_instructions():
    pair = [circuit_of(WIDE + f"h 0; {pad} rz {angle} 0; cx 1 0; measure 0 1; h 0")
            for pad, angle in (("", 0.3), ("x 1; x 1;", 0.32))]  # fmt: skip
    result, start = verify(*pair), WIDE.count(";")
    assert not result
    assert result.location == (start + 1, start + 3)
    stuck = differing.alone(by_rotations.prove, *pair)
    assert stuck.verdict is Verdict.UNDECIDED
    assert f"reference's 'rz' on q[0] at position {start + 1} and" in stuck.reason
    assert f"candidate's 'rz' on q[0] at position {start + 3}" in stuck.reason
    assert verify(pair[0], pair[0]).location is None


def test_variables_stores_and_inputs():
    def circuit(step=1, start=0, flag="flag"):
        result = circuit_of("t 0; h 1; measure 1 0")
        given = result.add_input(flag, types.Bool())
        count = result.add_var("count", expr.lift(start, types.Uint(3)))
        with result.while_loop(expr.logic_and(result.clbits[0], expr.less(count, 5))):
            result.store(count, expr.add(count, step))
            with result.if_test(expr.logic_and(given, expr.equal(count, 2))):
                result.t(0)
                result.break_loop()
            result.h(1)
            result.measure(1, 0)
        with result.switch(count) as case, case(2, 3):
            result.rx(0.2, 0)
        return result

    assert verify(circuit(), mutants.compiler(0, 2).run(circuit()))
    for change in {"step": 2}, {"start": 1}, {"flag": "other"}:
        assert not verify(circuit(), circuit(**change))


@pytest.mark.parametrize("undone_first", [False, True])
def test_a_break_skips_what_follows_it(undone_first):
    def circuit(swapped):
        result = circuit_of("t 0; h 2; measure 2 0")
        with result.while_loop((0, 1)):
            result.h(2)
            result.measure(2, 0)
            for _ in range(swapped * (1 + undone_first)):
                result.swap(0, 1)
            with result.if_test((0, 0)):
                result.break_loop()
            if swapped and not undone_first:
                result.swap(0, 1)
            result.t(0)
        return result

    assert bool(verify(circuit(False), circuit(True))) == undone_first


@pytest.mark.parametrize("options", [{"initially_zero": True}, {"counts_only": True}])
def test_fewer_wires(options):
    circuit = workloads.random_general(8, 120, 2)
    assert verify(circuit, mutants.compiler(0, 2, 11).run(circuit), **options)


@pytest.mark.parametrize("limit", [{"max_qubits": 20}, {"max_bytes": 1000}, {"max_operations": 40}])
def test_limits(limit):
    circuit = circuit_of(WIDE)
    result = verify(circuit, circuit, limits=Limits(**limit))
    assert result.verdict is Verdict.UNDECIDED
    assert f"Limits({next(iter(limit))}=" in result.reason


@pytest.mark.parametrize("level", range(4))
def test_clifford_t(level):
    circuit = workloads.random_general(7, 60, level)
    basis = ["cx", "h", "s", "sdg", "t", "tdg", "x", "z"]
    compiled = generate_preset_pass_manager(level, basis_gates=basis).run(circuit)
    assert "rz" not in compiled.count_ops()
    assert verify(circuit, compiled, allow_approximate=True)


@pytest.mark.parametrize("level", range(4))
def test_the_pauli_based_preset(level):
    if not hasattr(preset_passmanagers, "generate_preset_pbc_pass_manager"):
        pytest.skip("This Qiskit has no Pauli-based preset.")
    circuit = workloads.random_general(7, 60, level)
    compiled = preset_passmanagers.generate_preset_pbc_pass_manager(optimization_level=level).run(
        circuit
    )
    assert "pauli_product_rotation" in compiled.count_ops()
    assert verify(circuit, compiled)
