"""Code deformation: the basis, the theorem and the lemma, against simulation."""

import random
from collections import Counter
from dataclasses import astuple

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.quantum_info import Clifford, Pauli, PauliList, random_clifford

from qiskit_stabverify import (
    CodeDeformation,
    StabilizerCode,
    Verdict,
    logical_action,
    verify,
    verify_logical,
)
from tests.codes import oracle
from tests.support import dense
from tests.support.surgery import measure_xx


def mixed(rng, paulis):
    """Other generators of the same group."""
    paulis = list(paulis)
    for _ in range(3 * len(paulis)) if len(paulis) > 1 else ():
        one, other = rng.sample(range(len(paulis)), 2)
        paulis[one] = paulis[one].dot(paulis[other])
    return paulis


def random_groups(rng, n):
    """A code, generators of another group, and how many qubits have each role between them."""
    clifford = random_clifford(n, seed=rng.getrandbits(32))
    roles = [rng.choice(["delta", "cap", "opposite", "s", "m", "inner"]) for _ in range(n)]
    first, second = [], []
    for role, x, z in zip(roles, *(PauliList(clifford.to_labels(mode=m)) for m in "DS")):
        first += [z] * (role not in ("m", "inner"))
        second += {"delta": [x], "cap": [z], "opposite": [-z], "m": [z]}.get(role, [])
    code = StabilizerCode(mixed(rng, first), num_qubits=n)
    return code, mixed(rng, second + second[:1]), Counter(roles)


def group(paulis, n):
    """The labels of all products."""
    found = {"I" * n}
    for pauli in paulis:
        found |= {Pauli(label).dot(pauli).to_label() for label in found}
    return found


def unsigned(labels):
    return {label.lstrip("-") for label in labels}


@pytest.mark.parametrize("seed", range(40))
def test_common_symplectic_basis(seed):
    rng = random.Random(seed)
    n = rng.randint(1, 7)
    code, measured, roles = random_groups(rng, n)
    basis = CodeDeformation(code, measured).basis
    parts = astuple(basis)
    sizes = roles["delta"], roles["cap"] + roles["opposite"], roles["s"], roles["m"], roles["inner"]
    assert tuple(map(len, parts[::2])) == tuple(map(len, parts[1::2])) == sizes
    paulis = [pauli for part in parts[::2] + parts[1::2] for pauli in part]
    clashes = [[one.anticommutes(other) for other in paulis] for one in paulis]
    assert np.array_equal(clashes, np.roll(np.eye(2 * n), n, axis=0))
    assert group([*basis.z_delta, *basis.z_cap, *basis.z_s], n) == group(code.stabilizers, n)
    whole = group(measured, n)
    assert unsigned(group([*basis.x_delta, *basis.z_cap, *basis.z_m], n)) == unsigned(whole)
    assert group([*basis.x_delta, *basis.z_m], n) <= whole
    assert (group(basis.z_cap, n) <= whole) == (not roles["opposite"])


@pytest.mark.parametrize("seed", range(60))
def test_theorem_agrees_with_the_algorithm(seed):
    rng = random.Random(seed)
    n = rng.randint(1, 10)
    code, measured, _ = random_groups(rng, n)
    everything = mixed(rng, CodeDeformation(code, measured).output_code.stabilizers)
    some = [pauli for pauli in everything if rng.random() < 0.6]
    output = (None, StabilizerCode(measured, num_qubits=n), StabilizerCode(some, num_qubits=n))
    deformation = CodeDeformation(code, measured, output[seed % 3])
    theorem = deformation.logical_action()
    algorithm = logical_action(deformation.circuit(), code, deformation.output_code)
    assert verify(theorem.general_form, algorithm.general_form)
    assert theorem.measurements == algorithm.measurements
    for name in ("outcome_difference", "output_syndrome_map", "harmless_syndromes"):
        assert np.array_equal(getattr(theorem, name), getattr(algorithm, name))
    assert theorem.difference_paulis.x.tolist() == algorithm.difference_paulis.x.tolist()
    assert theorem.difference_paulis.z.tolist() == algorithm.difference_paulis.z.tolist()


@pytest.mark.parametrize("seed", range(25))
def test_theorem_and_lemma_agree_with_the_dense_simulation(seed):
    rng = random.Random(100 + seed)
    n = rng.randint(1, 3)
    code, measured, _ = random_groups(rng, n)
    deformation = CodeDeformation(code, measured, StabilizerCode(measured, num_qubits=n))
    before, after = oracle.known(code), oracle.known(deformation.output_code)
    actual = oracle.logical_instrument(deformation.circuit(), before, after)
    form = deformation.logical_action().general_form.to_qiskit()
    assert (
        dense.compare(actual, oracle.reference_instrument(form, before.k, after.k)) == "EQUIVALENT"
    )
    both = deformation.circuit(measure_code=True)
    assert dense.verdict(both, deformation.two_group_form().to_qiskit()) == "EQUIVALENT"


@pytest.mark.parametrize("seed", range(20))
def test_general_form_of_measuring_two_groups(seed):
    code, measured, roles = random_groups(random.Random(seed), 9)
    deformation = CodeDeformation(code, measured)
    form = deformation.two_group_form()
    assert verify(form, deformation.circuit(measure_code=True))
    assert form.num_inner_qubits == roles["inner"]
    assert Counter(form.outcome_kinds) == Counter(
        {
            "random": roles["delta"],
            "redundant": roles["cap"] + roles["opposite"],
            "input-dependent": 9 - roles["inner"],
        }
    )


def repetition_surgery_codes(d):
    """The paper's two rows of qubits, apart and merged."""
    one, none = np.eye(d, dtype=int), np.zeros((d, d), int)
    pairs, every, last = one[1:] + one[:-1], np.ones((1, d), int), one[-1:]
    row = StabilizerCode.from_css([], pairs, every, last)
    merged = StabilizerCode.from_css(
        np.hstack([one, one]), np.tile(pairs, 2), np.hstack([none[:1], every]), np.tile(last, 2)
    )
    return StabilizerCode.product(row, row), merged


@pytest.mark.parametrize("d", range(2, 26))
def test_lattice_surgery_on_repetition_codes(d):
    apart, merged = repetition_surgery_codes(d)
    merge, split = CodeDeformation(apart, merged, merged), CodeDeformation(merged, apart, apart)
    assert [len(part) for part in astuple(merge.basis)[::2]] == [d - 1, d - 1, 0, 1, 1]
    bell = QuantumCircuit(2)
    bell.h(0)
    bell.cx(0, 1)
    assert merge.left == split.right == Clifford(bell)
    assert merge.right == split.left == Clifford(QuantumCircuit(1))
    assert merge.logical_action().measurements == ((Pauli("XX"), (2 * d - 2,)),)

    circuit, second = merge.circuit(), split.circuit()
    circuit.add_register(bits := ClassicalRegister(second.num_clbits, "split"))
    circuit.compose(second, clbits=bits, inplace=True)
    reference = measure_xx()
    with reference.if_test((0, 1)):
        reference.z(0)
    result = verify_logical(circuit, reference, apart)
    assert result.verdict is Verdict.RELABELED
    assert str(result.outcome_map) == "reference c[0] = candidate logical[0]"


def test_measuring_a_codes_own_group_keeps_its_logical_operators():
    code = oracle.random_code(random.Random(1), 5, 3).code
    assert CodeDeformation(code, code).output_code == code


def test_an_element_with_opposite_signs_gets_the_measured_one():
    deformation = CodeDeformation(StabilizerCode(["Z"]), ["-Z"])
    assert deformation.output_code.stabilizers == PauliList(["-Z"])
    circuit = deformation.circuit()
    circuit.add_register(final := ClassicalRegister(1, "final"))
    circuit.measure(0, final)
    assert dense.distribution(circuit) == pytest.approx({(0, 1): 1})


@pytest.mark.parametrize(
    ("measured", "output", "message"),
    [
        (["IX", "IZ"], None, r"measured\[0\] \(X0\) and measured\[1\] \(Z0\) anticommute"),
        (["XXX"], None, "3 qubits, but the code has 2"),
        (["IX"], ["ZZ"], r"\(Z0 Z1\) has no fixed value"),
        (["XX"], ["YY"], r"\(Y0 Y1\) is -1"),
        (["XX"], ["Z"], "2 qubits, but the output code has 1"),
    ],
)
def test_bad_deformations_show_their_evidence(measured, output, message):
    with pytest.raises(ValueError, match=message):
        CodeDeformation(StabilizerCode(["ZZ"]), measured, output and StabilizerCode(output))
