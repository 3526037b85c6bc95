"""Logical actions of circuits whose conditions are not parities."""

import random
from collections import Counter

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit.classical import expr

from qiskit_stabverify import (
    Limits,
    StabilizerCircuit,
    StabilizerCode,
    UnsupportedCircuitError,
    Verdict,
    logical_action,
    verify_logical,
)
from tests.codes import oracle
from tests.support import dense, programs

STEANE, IDENTITY = StabilizerCode.steane(), QuantumCircuit(1)


def correct(circuit, basis, table=range(7)):
    """Measure the Steane code's checks of one type on qubit 7, and look up the error."""
    circuit.add_register(bits := ClassicalRegister(3, f"s{len(circuit.cregs)}"))
    for bit in range(3):
        circuit.reset(7)
        circuit.h(7)
        getattr(circuit, f"c{basis}")(7, [qubit for qubit in range(7) if qubit + 1 >> bit & 1])
        circuit.h(7)
        circuit.measure(7, bits[bit])
    for syndrome, qubit in enumerate(table, 1):
        with circuit.if_test((bits, syndrome)):
            getattr(circuit, "z" if basis == "x" else "x")(qubit)
    return circuit


def test_many_rounds_of_lookup_decoding_need_no_split():
    circuit = QuantumCircuit(8)
    for _ in range(10):
        circuit.y(4)
        correct(correct(circuit, "x"), "z")
    basis = ["cz", "rz", "sx", "x", "if_else", "measure", "reset"]
    for candidate in (circuit, transpile(circuit, basis_gates=basis, seed_transpiler=1)):
        result = verify_logical(candidate, IDENTITY, STEANE, limits=Limits(max_split_bits=0))
        assert result.verdict is Verdict.RELABELED
    assert verify_logical(
        StabilizerCircuit.from_qiskit(circuit, inputs=range(7), outputs=range(7), clbits=[]),
        IDENTITY,
        STEANE,
    )
    action = logical_action(circuit, STEANE)
    assert action.general_form.outcome_shift.tolist() == [1, 0, 1] * 20
    with pytest.raises(UnsupportedCircuitError, match=r"not a parity.*not linear"):
        _ = action.difference_paulis


def test_a_wrong_table_entry_is_found_by_its_error():
    verdicts = []
    for qubit in range(7):
        circuit = QuantumCircuit(8)
        circuit.x(qubit)
        result = verify_logical(correct(circuit, "z", [0, 1, 2, 3, 4, 6, 6]), IDENTITY, STEANE)
        verdicts.append(result.verdict.name[0])
        fixed = verify_logical(circuit.compose(result.correction), IDENTITY, STEANE)
        assert fixed.verdict is Verdict.RELABELED
    assert "".join(verdicts) == "RRRRRDR"


def test_preparation_with_random_syndromes():
    nothing, circuit = StabilizerCode.trivial(0), correct(QuantumCircuit(8), "x")
    assert verify_logical(circuit, IDENTITY, nothing, STEANE).verdict is Verdict.RELABELED
    assert logical_action(circuit, nothing, STEANE).general_form.outcome_kinds == ("random",) * 3
    limited = verify_logical(circuit, IDENTITY, nothing, STEANE, limits=Limits(max_split_bits=2))
    assert limited.verdict is Verdict.UNDECIDED
    assert "3 bits" in limited.reason
    wrong = correct(QuantumCircuit(8), "x", [0, 1, 2, 3, 4, 6, 6])
    assert "leaves the output code" in verify_logical(wrong, IDENTITY, nothing, STEANE).reason


def test_flags_that_never_fire_need_no_split():
    circuit = QuantumCircuit(4, 1)
    for _ in range(15):
        circuit.reset(3)
        circuit.cx([0, 1], 3)
        circuit.measure(3, 0)
        with circuit.if_test((0, 1)):
            circuit.reset(0)
    code = StabilizerCode.repetition(3)
    assert verify_logical(circuit, QuantumCircuit(1, 1), code, limits=Limits(max_split_bits=0))
    flipped = StabilizerCode(["-IZZ", "ZZI"])
    assert verify_logical(circuit, QuantumCircuit(1, 1), flipped).verdict is Verdict.DIFFERENT


def test_a_later_branch_does_not_hide_an_earlier_one():
    circuit = QuantumCircuit(3, 2)
    circuit.h(1)
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.x(2)
    circuit.measure(2, 1)
    with circuit.if_test((1, 1)):
        circuit.h(0)
    with circuit.if_test((0, 1)):
        circuit.h(1)
    assert verify_logical(circuit, IDENTITY, StabilizerCode.trivial(1)).verdict is Verdict.DIFFERENT


def test_clbits_that_are_not_parities():
    circuit, code = QuantumCircuit(3, 3), StabilizerCode.repetition(2)
    for clbit in range(2):
        circuit.h(2)
        circuit.measure(2, clbit)
    circuit.store(circuit.clbits[2], expr.logic_and(*circuit.clbits[:2]))
    result = verify_logical(circuit, IDENTITY, code)
    assert result.verdict is Verdict.RELABELED
    assert result.outcome_map.relates([], [1, 1, 1])
    with pytest.raises(UnsupportedCircuitError, match="no general form"):
        logical_action(circuit, code)
    assert verify_logical(circuit, QuantumCircuit(1, 3), code).verdict is Verdict.UNDECIDED
    with circuit.if_test((2, 1)):
        circuit.z(0)
    assert verify_logical(circuit, IDENTITY, code).verdict is Verdict.DIFFERENT


def test_a_reference_with_a_conditioned_clifford():
    circuit, reference = QuantumCircuit(4, 1), QuantumCircuit(2, 1)
    for side, control in ((circuit, 3), (reference, 1)):
        side.measure(control, 0)
        with side.if_test((0, 1)):
            side.s(0)
    code = StabilizerCode.product(StabilizerCode.repetition(3), StabilizerCode.trivial(1))
    assert verify_logical(circuit, reference, code)
    circuit.z(1)
    assert verify_logical(circuit, reference, code).verdict is Verdict.DIFFERENT
    circuit.add_register(ClassicalRegister(1, "more"))
    assert verify_logical(circuit, reference, code).verdict is Verdict.UNDECIDED


@pytest.mark.parametrize("batch", range(2))
def test_rich_circuits_agree_with_the_dense_simulation(batch):
    seen = Counter()
    for seed in range(60 * batch, 60 * batch + 60):
        rng = random.Random(seed)
        circuit = programs.rich_circuit(rng)
        n = rng.randint(1, circuit.num_qubits)
        before = oracle.random_code(rng, n, rng.randint(0, min(n, 1)))
        if seed % 2:
            before = oracle.known(StabilizerCode.repetition(n))
        after = oracle.known(StabilizerCode.trivial(1)) if seed % 3 else before
        clbits = [at for at in range(circuit.num_clbits) if rng.random() < 0.7]
        wires = {"inputs": range(n), "outputs": range(after.n), "clbits": clbits}
        stated = StabilizerCircuit.from_qiskit(circuit, **wires)
        actual = oracle.logical_instrument(circuit, before, after, clbits=clbits)
        reference = QuantumCircuit(max(before.k, after.k))
        verdict = verify_logical(stated, reference, before.code, after.code).verdict.name
        if actual is None:
            assert verdict == "DIFFERENT", seed
        elif verdict != "UNDECIDED":
            wanted = oracle.reference_instrument(reference, before.k, after.k)
            assert verdict == dense.compare(wanted, actual), seed
        try:
            action = logical_action(stated, before.code, after.code)
        except UnsupportedCircuitError as error:
            assert "no general form" in str(error), seed
            assert actual is not None, seed
            continue
        assert action.is_logical == (actual is not None), seed
        if action:
            seen[isinstance(action._physical, str)] += 1
            form = oracle.reference_instrument(action.general_form.to_qiskit(), before.k, after.k)
            assert dense.compare(actual, form) == "EQUIVALENT", seed
    assert seen[True] >= 5
