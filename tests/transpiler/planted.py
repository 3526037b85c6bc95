"""Passes with known faults, and small devices, for the tests of the transpiler layer."""

from qiskit import QuantumCircuit
from qiskit.circuit.library import XGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, TransformationPass


class Edit(TransformationPass):
    """Calls ``edit(dag, property_set)``, which changes them in place."""

    def __init__(self, edit):
        super().__init__()
        self.edit = edit

    def run(self, dag):
        self.edit(dag, self.property_set)
        return dag


class Prepend(TransformationPass):
    """Puts a one-qubit gate at the start of every qubit, so that no layout hides it."""

    def __init__(self, gate=None):
        super().__init__()
        self.gate = gate or XGate()

    def run(self, dag):
        for qubit in dag.qubits:
            dag.apply_operation_front(self.gate, [qubit])
        return dag


def line_backend(num_qubits, **options):
    line = CouplingMap.from_line(num_qubits)
    return GenericBackendV2(num_qubits, coupling_map=line, control_flow=True, seed=3, **options)


def triangle(name="triangle"):
    """A dynamic circuit that a line must route, with a swap that can be elided."""
    circuit = QuantumCircuit(3, 2, name=name)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.s(1)
    circuit.cx(1, 2)
    circuit.cx(2, 0)
    circuit.swap(0, 1)
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.y(2)
    circuit.measure(0, 1)
    return circuit


def assert_identical(first, second):
    """The same instructions in the same order, with the same layout and phase."""
    assert list(first.data) == list(second.data)
    assert (first.layout, first.global_phase) == (second.layout, second.global_phase)
    assert (first.name, first.metadata) == (second.name, second.metadata)
