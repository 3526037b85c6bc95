"""Each peer's share of the job for a Qiskit circuit, written to be fast rather than safe.

They trust gate names, and know only the instructions that the workloads use.
"""

import paulimer
import stim
from qiskit.circuit.classical import expr

_OPCODE = paulimer.UnitaryOpcode
_PAULIMER_GATES = {
    "h": _OPCODE.Hadamard,
    "s": _OPCODE.SqrtZ,
    "sdg": _OPCODE.SqrtZInv,
    "sx": _OPCODE.SqrtX,
    "x": _OPCODE.X,
    "y": _OPCODE.Y,
    "z": _OPCODE.Z,
    "cx": _OPCODE.ControlledX,
    "cz": _OPCODE.ControlledZ,
    "swap": _OPCODE.Swap,
}
_STIM_GATES = {name: name.upper() for name in (*_PAULIMER_GATES, "cy", "iswap")}
_STIM_GATES.update(sdg="S_DAG", sx="SQRT_X", reset="R")


def _conditioned_pauli(instruction):
    """Return the clbits of a parity condition, the value it asks for, and the Pauli's name."""
    operation = instruction.operation
    condition, pauli = operation.condition, operation.params[0].data[0].name
    if isinstance(condition, tuple):
        return [condition[0]], bool(condition[1]), pauli
    clbits, waiting = [], [condition]
    while waiting:
        node = waiting.pop()
        if type(node) is expr.Var:
            clbits.append(node.var)
        else:
            waiting += node.left, node.right
    return clbits, True, pauli


def with_paulimer(circuit):
    """Run the outcome-complete simulation of the Choi circuit."""
    size, counts = circuit.num_qubits, circuit.count_ops()
    outcomes = counts.get("measure", 0) + counts.get("reset", 0)
    # Room for every outcome to be random would slow down circuits where few are.
    simulation = paulimer.OutcomeCompleteSimulation.with_capacity(
        2 * size, outcomes, min(outcomes, 2 * size)
    )
    apply, measure = simulation.apply_unitary, simulation.measure
    for qubit in range(size):
        apply(_OPCODE.PrepareBell, [qubit, size + qubit])
    index = {qubit: at for at, qubit in enumerate(circuit.qubits)}
    paulis = {
        name: [getattr(paulimer.SparsePauli, name)(qubit) for qubit in range(size)]
        for name in ("xyz" if outcomes else "")
    }
    latest = {}
    for instruction in circuit.data:
        name, qubits = instruction.name, instruction.qubits
        a = index[qubits[0]]
        opcode = _PAULIMER_GATES.get(name)
        if opcode is not None:
            apply(opcode, [a] if len(qubits) == 1 else [a, index[qubits[1]]])
        elif name == "measure":
            latest[instruction.clbits[0]] = measure(paulis["z"][a])
        elif name == "reset":
            simulation.apply_conditional_pauli(paulis["x"][a], [measure(paulis["z"][a])])
        elif name == "cy":
            b = index[qubits[1]]
            apply(_OPCODE.SqrtZInv, [b])
            apply(_OPCODE.ControlledX, [a, b])
            apply(_OPCODE.SqrtZ, [b])
        elif name == "iswap":
            b = index[qubits[1]]
            apply(_OPCODE.SqrtZ, [a])
            apply(_OPCODE.SqrtZ, [b])
            apply(_OPCODE.ControlledZ, [a, b])
            apply(_OPCODE.Swap, [a, b])
        else:
            clbits, value, pauli = _conditioned_pauli(instruction)
            simulation.apply_conditional_pauli(paulis[pauli][a], [latest[c] for c in clbits], value)
    return simulation


def to_stim(circuit):
    """Translate by way of text, which is much faster than ``stim.Circuit.append``."""
    index = {qubit: str(at) for at, qubit in enumerate(circuit.qubits)}
    lines, latest, count = [], {}, 0
    for instruction in circuit.data:
        name, qubits = instruction.name, instruction.qubits
        a = index[qubits[0]]
        gate = _STIM_GATES.get(name)
        if gate is not None:
            lines.append(f"{gate} {a}" if len(qubits) == 1 else f"{gate} {a} {index[qubits[1]]}")
        elif name == "measure":
            lines.append(f"M {a}")
            latest[instruction.clbits[0]] = count
            count += 1
        else:
            clbits, value, pauli = _conditioned_pauli(instruction)
            lines += [f"C{pauli.upper()} rec[{latest[c] - count}] {a}" for c in clbits]
            if not value:
                lines.append(f"{pauli.upper()} {a}")
    return stim.Circuit("\n".join(lines))


def with_stim(circuit):
    """Find the flow generators, or the tableau of a unitary."""
    translated = to_stim(circuit)
    return translated.flow_generators() if circuit.num_clbits else translated.to_tableau()
