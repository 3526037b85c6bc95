"""Verify many transpilations on a Dask cluster.

This starts a small cluster on this machine. For a real one, pass its scheduler's address to
``Client``; the workers need qiskit-stabverify installed. Needs ``pip install "dask[distributed]"``.
"""

from dask.distributed import Client, LocalCluster
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap

from qiskit_stabverify import verify_many


def parity_check(width):
    """Measure the parity of ``width`` qubits, and make it even."""
    circuit = QuantumCircuit(width + 1, 1)
    circuit.reset(width)
    circuit.cx(range(width), width)
    circuit.measure(width, 0)
    with circuit.if_test((0, 1)):
        circuit.x(0)
    return circuit


def main():
    target = {
        "basis_gates": ["cz", "rz", "sx", "if_else"],
        "coupling_map": CouplingMap.from_line(9),
    }
    circuits = [parity_check(width) for width in range(2, 9)]
    pairs = [(circuit, transpile(circuit, **target, seed_transpiler=1)) for circuit in circuits]
    reference, spoiled = pairs[3]
    spoiled.z(spoiled.layout.final_index_layout()[0])

    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        results = verify_many(pairs, executor=client.get_executor())

    for (circuit, _), result in zip(pairs, results):
        print(f"{circuit.num_qubits} qubits: {result.verdict.name}")
    assert [circuit for (circuit, _), result in zip(pairs, results) if not result] == [reference]


if __name__ == "__main__":
    main()
