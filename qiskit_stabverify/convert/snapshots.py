"""Copies of circuits that no later edit can reach.

Qiskit's own copy shares two things with its original: the custom instructions inside blocks of
control flow, and definitions that are empty. A pass that edited either in place would change the
reference along with the circuit.
"""

from __future__ import annotations

from qiskit.circuit import Barrier, Delay, Gate, Instruction, QuantumCircuit
from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit


def snapshot(original: QuantumCircuit | DAGCircuit) -> QuantumCircuit:
    """Return a copy that shares no mutable instruction with the original."""
    circuit = dag_to_circuit(original) if isinstance(original, DAGCircuit) else original.copy()
    replacements = {}
    for position, instruction in enumerate(circuit.data):
        if instruction.is_standard_gate():
            continue
        operation = instruction.operation
        if instruction.is_control_flow():
            if any(map(_holds_objects, operation.blocks)):
                copied = operation.replace_blocks([snapshot(block) for block in operation.blocks])
                replacements[position] = instruction.replace(operation=copied)
        elif type(operation) in (Gate, Instruction) and operation.definition is not None:
            operation.definition = snapshot(operation.definition)
    if not replacements:
        return circuit
    # Qiskit panics when control flow is replaced in the data of a copied circuit.
    rebuilt = circuit.copy_empty_like()
    for position, instruction in enumerate(circuit.data):
        rebuilt.append(replacements.get(position, instruction), copy=False)
    return rebuilt


def _holds_objects(block: QuantumCircuit) -> bool:
    """Tell whether a block has an instruction whose action can be changed in place."""
    for instruction in block.data:
        if instruction.is_control_flow():
            if any(map(_holds_objects, instruction.operation.blocks)):
                return True
        elif not instruction.is_standard_gate():
            operation = instruction.operation
            if getattr(operation, "mutable", True) and not isinstance(operation, Barrier | Delay):
                return True
    return False
