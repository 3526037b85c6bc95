import numpy as np
import pytest
from qiskit import quantum_info
from scipy.linalg import expm

from qiskit_stabverify.algebra.tableau import Pauli
from qiskit_stabverify.gadgets.ledger import Ledger
from qiskit_stabverify.gadgets.words import quarter_turns
from qiskit_stabverify.rotations.attempts import Budget, Loss
from tests.support import workloads


def matrix(pauli, size):
    x, z = ("".join(n if m >> q & 1 else "I" for q in range(size)) for n, m in zip("XZ", pauli))
    return (
        1j**pauli.phase * quantum_info.Pauli(x[::-1]).dot(quantum_info.Pauli(z[::-1])).to_matrix()
    )


def preimage(clifford, qubit, letter):
    label = "I" * (clifford.num_qubits - 1 - qubit) + letter + "I" * qubit
    pauli = quantum_info.Pauli(label).evolve(clifford)
    return Pauli.of(enumerate((pauli.x + 2 * pauli.z).tolist()), int(pauli.phase) // 2)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_quarter_turns_multiply_to_their_clifford(size, scale):
    for seed in range(20 * scale):
        clifford = quantum_info.Clifford(workloads.random_clifford(size, seed % 12, seed))
        rows = [preimage(clifford, qubit, letter) for qubit in range(size) for letter in "XZ"]
        product = np.eye(2**size)
        for axis, angle, _, _ in quarter_turns(rows, Ledger(Budget(9999, 0), 0, 0, Loss())):
            product = expm(-0.5j * angle * matrix(axis, size)) @ product
        assert quantum_info.Operator(product).equiv(clifford.to_operator())
