"""Pairs of circuits that are equal in action but not in text."""

from qiskit.converters import circuit_to_dag, dag_to_circuit

from tests.support import workloads


def pair(name, *sizes):
    """Return a workload, and a twin in another order with some gates spelled otherwise."""
    seeded = name.startswith("random")
    circuit = getattr(workloads, name)(*sizes, *([1] if seeded else []))
    twin = circuit.copy_empty_like()
    for position, instruction in enumerate(dag_to_circuit(circuit_to_dag(circuit)).data):
        if instruction.name == "cx" and position % 10 == 0:
            control, target = instruction.qubits
            twin.h(target)
            twin.cz(target, control)
            twin.h(target)
        else:
            twin.append(instruction, copy=False)
    return circuit, twin
