"""Random codes and logical operations, and what the dense simulation says of them.

Only Qiskit's own Cliffords are used to encode and unencode.
"""

from __future__ import annotations

import random
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, Operator, random_clifford

from qiskit_stabverify import StabilizerCode
from tests.support import dense, programs


class Code(NamedTuple):
    """A code, and an encoder for it that the product has not seen."""

    code: StabilizerCode
    encoder: QuantumCircuit
    n: int
    k: int

    @property
    def checks(self) -> int:
        return self.n - self.k


def random_code(rng: random.Random, n: int, k: int) -> Code:
    """A code with random signs, built from its operators."""
    clifford = random_clifford(n, seed=rng.getrandbits(32))
    xs, zs = clifford.to_labels(mode="D"), clifford.to_labels(mode="S")
    code = StabilizerCode(zs[: n - k], xs[n - k :], zs[n - k :])
    return Code(code, clifford.to_circuit(), n, k)


def known(code: StabilizerCode) -> Code:
    """A given code, with its encoder synthesised by Qiskit."""
    return Code(code, code.encoder.to_circuit(), code.num_qubits, code.num_logical_qubits)


def wrapped(circuit: QuantumCircuit, before: Code, after: Code, syndrome=()) -> QuantumCircuit:
    """Encode with a syndrome, run the circuit, and unencode."""
    result = circuit.copy_empty_like()
    for qubit in np.flatnonzero(syndrome):
        result.x(int(qubit))
    result.compose(before.encoder, range(before.n), inplace=True)
    for instruction in circuit.data:
        result.append(instruction)
    return result.compose(after.encoder.inverse(), range(after.n))


def logical_instrument(
    circuit: QuantumCircuit, before: Code, after: Code, syndrome=(), expected=None, clbits=None
) -> dense.Instrument | None:
    """The instrument on the logical qubits, or None unless the output has the expected syndrome."""
    full = dense.instrument(
        wrapped(circuit, before, after, syndrome),
        inputs=range(before.checks, before.n),
        outputs=range(after.n),
        clbits=clbits,
    )
    index = 0 if expected is None else sum(int(bit) << at for at, bit in enumerate(expected))
    step = 1 << after.checks
    part = {outcome: choi[index::step, index::step] for outcome, choi in full.items()}
    weight = sum(np.trace(choi).real for choi in part.values())
    return part if abs(weight - 2**before.k) < 1e-6 else None


def reference_instrument(reference: QuantumCircuit, k_in: int, k_out: int) -> dense.Instrument:
    return dense.instrument(reference, inputs=range(k_in), outputs=range(k_out))


def followed_by(instrument: dense.Instrument, unitary, flips) -> dense.Instrument:
    """The instrument with a unitary on its outputs, and its outcomes flipped."""
    result = {}
    for outcome, choi in instrument.items():
        matrix = np.kron(np.eye(len(choi) // len(unitary)), unitary)
        result[tuple(int(a ^ b) for a, b in zip(outcome, flips))] = matrix @ choi @ matrix.conj().T
    return result


def random_operation(rng: random.Random) -> tuple[QuantumCircuit, QuantumCircuit, Code, Code]:
    """A physical circuit, its logical reference, and its codes.

    The circuit unencodes, may measure or reset syndrome qubits and act on the result, runs the
    reference, and encodes. About half are then edited, which may break them in any way.
    """
    k_in, k_out = rng.choice([(1, 1), (1, 1), (2, 2), (0, 1), (1, 0), (2, 1), (1, 2), (0, 0)])
    before, after = (random_code(rng, rng.randint(max(k, 1), 3), k) for k in (k_in, k_out))
    width, num_clbits = max(k_in, k_out), rng.randint(1, 2)
    reference = QuantumCircuit(width, num_clbits)
    if width:
        reference = programs.simple_circuit(rng, width, num_clbits, rng.randint(1, 6))
    extra = rng.choice([0, 0, 1, 2])
    size = max(before.checks + width, after.n)
    circuit = QuantumCircuit(size, num_clbits + extra)
    circuit.compose(before.encoder.inverse(), range(before.n), inplace=True)
    inner = list(range(before.checks, before.checks + width))
    for clbit in range(num_clbits, num_clbits + extra) if before.checks else ():
        circuit.measure(rng.randrange(before.checks), clbit)
        with circuit.if_test((clbit, 1)):
            getattr(circuit, rng.choice("xyz"))(rng.randrange(size))
    for _ in range(rng.randint(0, 2)) if before.checks and inner else ():
        getattr(circuit, rng.choice(["cx", "cz"]))(rng.randrange(before.checks), rng.choice(inner))
    circuit.compose(reference, inner, range(num_clbits), inplace=True)
    for qubit in inner[k_out:]:
        circuit.reset(qubit)
    places = list(range(size))
    for target, qubit in enumerate(inner[:k_out], after.checks):
        if (source := places.index(qubit)) != target:
            circuit.swap(source, target)
            places[source], places[target] = places[target], places[source]
    circuit.compose(after.encoder, range(after.n), inplace=True)
    if rng.random() < 0.5:
        circuit = programs.mutate(circuit, rng)
    return circuit, reference, before, after


def matrix(operator) -> np.ndarray:
    """The matrix of a Pauli or a Clifford, which may have no qubits."""
    if not operator.num_qubits:
        return np.eye(1)
    return Operator(operator.to_circuit() if isinstance(operator, Clifford) else operator).data


def span(rows: np.ndarray) -> set[tuple[int, ...]]:
    """All sums of rows."""
    found = {(0,) * rows.shape[1]}
    for row in rows.tolist():
        found |= {tuple(a ^ b for a, b in zip(old, row)) for old in found}
    return found
