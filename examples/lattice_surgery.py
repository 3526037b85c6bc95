"""Lattice surgery between two surface codes: find the logical result, and the missing feed-forward.

Two patches of distance 3 stand side by side, with a seam of three qubits between them. Measuring
the checks of the merged patch, and then the seam, should measure their logical XX.
"""

from qiskit import ClassicalRegister, QuantumCircuit

from qiskit_stabverify import StabilizerCode, Verdict, logical_action, verify_logical

D = 3
patch = StabilizerCode.rotated_surface(D)
patches = StabilizerCode.product(patch, patch)
merged = StabilizerCode.rotated_surface(D, columns=2 * D + 1)

# The patches are on the first qubits. The seam and one ancilla follow, and start in zero.
seam, ancilla = range(2 * D * D, 2 * D * D + D), 2 * D * D + D
grid = []
for row in range(D):
    left = range(row * D, (row + 1) * D)
    grid += [*left, seam[row], *(qubit + D * D for qubit in left)]

checks, seam_bits = (
    ClassicalRegister(len(merged.stabilizers), "check"),
    ClassicalRegister(D, "seam"),
)
circuit = QuantumCircuit(ancilla + 1)
circuit.add_register(checks, seam_bits)
for check, clbit in zip(merged.stabilizers, checks):
    circuit.reset(ancilla)
    circuit.h(ancilla)
    for qubit, x, z in zip(grid, check.x, check.z):
        if x or z:
            (circuit.cx if x else circuit.cz)(ancilla, qubit)
    circuit.h(ancilla)
    circuit.measure(ancilla, clbit)
circuit.measure(seam, seam_bits)

measure_xx = QuantumCircuit(2, 1)
measure_xx.cx(0, 1)
measure_xx.h(0)
measure_xx.measure(0, 0)
measure_xx.h(0)
measure_xx.cx(0, 1)

result = verify_logical(circuit, measure_xx, patches)
print(f"Without feed-forward:\n{result}\n")
assert result.verdict is Verdict.DIFFERENT

print(f"The correction has {result.correction.size()} conditioned Paulis. With it:")
circuit.compose(result.correction, inplace=True)
result = verify_logical(circuit, measure_xx, patches)
print(result)
assert result.verdict is Verdict.RELABELED

((observable, clbits),) = logical_action(circuit, patches).measurements
print(f"\nLogical {observable} is the XOR of clbits {clbits}.")
assert observable.to_label() == "XX"
