"""Code switching: from the Steane code to the 15-qubit Reed-Muller code, by measurement alone.

With eight more qubits in a fixed state, the Steane code shares most of its stabilizers with the
Reed-Muller code. Measuring the others switches the code, and leaves the logical qubit as it is.
"""

from itertools import combinations

import numpy as np
from qiskit import QuantumCircuit, transpile

from qiskit_stabverify import CodeDeformation, StabilizerCode, Verdict, verify, verify_logical

# Qubit q of the Reed-Muller code stands for the 4-bit number q + 1, so the first 7 are Steane's.
bits = np.arange(1, 16) >> np.arange(4)[:, None] & 1
pairs = [one & other for one, other in combinations(bits, 2)]
steane_block = [1 - bits[3]]
reed_muller = StabilizerCode.from_css(bits, [*bits, *pairs], [[1] * 15], steane_block)

half = np.vstack([bits[:3, 7:], np.ones(8, int)])
extended = StabilizerCode.product(StabilizerCode.steane(), StabilizerCode.from_css(half, half))

identity = QuantumCircuit(1)
for name, start, end in (("Up", extended, reed_muller), ("Down", reed_muller, extended)):
    switch = CodeDeformation(start, end, output_code=end)
    basis = switch.basis
    print(f"{name}: {len(basis.z_cap)} stabilizers are shared, and {len(basis.x_delta)} replaced.")

    # The theorem gives the logical action without simulating anything.
    assert verify(identity, switch.logical_action().general_form).verdict is Verdict.RELABELED

    # Simulating the compiled circuit confirms it.
    gates = ["cz", "rz", "sx", "x", "measure", "if_else"]
    compiled = transpile(switch.circuit(), basis_gates=gates, seed_transpiler=1)
    result = verify_logical(compiled, identity, start, end)
    print(result)
    assert result.verdict is Verdict.RELABELED
