"""Prove a 100-qubit dynamic circuit right after transpilation, then catch a faulty pass."""

from functools import reduce

from qiskit import QuantumCircuit, generate_preset_pass_manager, transpile
from qiskit.circuit.classical import expr
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, PassManager, TransformationPass

from qiskit_stabverify import VerificationError, find_faulty_pass, verified


def long_range_cx(num_qubits):
    """Return a CX from the first qubit to the last, by Bell pairs and feed-forward."""
    last = num_qubits - 1
    circuit = QuantumCircuit(num_qubits, last - 1, name="long_range_cx")
    circuit.reset(range(1, last))
    circuit.h(range(1, last, 2))
    circuit.cx(range(1, last, 2), range(2, last, 2))
    circuit.cx(range(0, last, 2), range(1, last + 1, 2))
    circuit.h(range(2, last, 2))
    circuit.measure(range(1, last), circuit.clbits)
    with circuit.if_test(reduce(expr.bit_xor, circuit.clbits[0::2])):
        circuit.x(last)
    with circuit.if_test(reduce(expr.bit_xor, circuit.clbits[1::2])):
        circuit.z(0)
    return circuit


class DropDiagonalBranches(TransformationPass):
    """Wrongly supposes that a branch with only Z rotations cannot matter."""

    def run(self, dag):
        """Remove such branches."""
        for node in dag.control_flow_op_nodes():
            if all(set(block.count_ops()) <= {"rz"} for block in node.op.blocks):
                dag.remove_op_node(node)
        return dag


backend = GenericBackendV2(
    115,
    basis_gates=["cz", "rz", "sx", "x"],
    coupling_map=CouplingMap.from_heavy_hex(7),
    control_flow=True,
    seed=1,
)
circuit = long_range_cx(100)
options = {"layout_method": "sabre", "seed_transpiler": 1}

# This call raises VerificationError unless its output is proved equivalent to its input.
compiled = transpile(
    circuit, backend, init_method="stabverify", scheduling_method="stabverify", **options
)
print(
    f"Proved equivalent: {circuit.size()} instructions on {circuit.num_qubits} qubits, and "
    f"{compiled.size()} on a heavy-hex device of {compiled.num_qubits}."
)

print("\nNow with a faulty pass in the pipeline:\n")
manager = generate_preset_pass_manager(2, backend, **options)
manager.post_translation = PassManager(DropDiagonalBranches())
try:
    verified(manager).run(circuit)
except VerificationError as error:
    print(error)
else:
    raise SystemExit("The faulty pass was not caught.")

fault = find_faulty_pass(manager, circuit)
assert fault.guilty and fault.name == "DropDiagonalBranches"
print(f"\nThe faulty pass is {fault.name}, number {fault.index} in the run.")
