"""Find the instructions that are taken for IBM's on the strength of a prefix alone."""

from __future__ import annotations

import re
from collections.abc import Container

from qiskit.circuit import Gate, Instruction, QuantumCircuit

_KNOWN = re.compile(r"(measure|reset)_\d+|measure_reset(_\d+)?")
# The prefix, the number of clbits, and the meaning. The first that fits counts.
_MEANINGS = (
    ("measure_reset", 1, "a Z measurement and a reset to zero"),
    ("measure_", 1, "a Z measurement"),
    ("reset_", 0, "a reset to zero"),
)


def guessed_meanings(circuit: QuantumCircuit, defined: Container[str]) -> dict[str, str]:
    """Return what each such instruction is taken for, at any depth, unless it is ``defined``.

    Examples:
        >>> circuit = QuantumCircuit(1)
        >>> for name in ("reset_2", "reset_to_one"):
        ...     _ = circuit.append(Instruction(name, 1, 0, []), [0])
        >>> guessed_meanings(circuit, ())
        {'reset_to_one': 'a reset to zero'}
    """
    found = {}
    stack, seen = [circuit], {}
    while stack:
        for item in stack.pop().data:
            if item.is_control_flow():
                stack += item.operation.blocks
            elif item.is_standard_gate() or item.name in defined:
                continue
            # Other classes are Qiskit's own, whose definitions can be costly to build.
            elif type(operation := item.operation) in (Gate, Instruction):
                if (body := operation.definition) is None:
                    if meaning := _meaning(operation):
                        found[item.name] = meaning
                elif id(body) not in seen:
                    seen[id(body)] = body
                    stack.append(body)
    return dict(sorted(found.items()))


def _meaning(operation: Instruction) -> str | None:
    if operation.num_qubits == 1 and not operation.params and not _KNOWN.fullmatch(operation.name):
        for prefix, num_clbits, meaning in _MEANINGS:
            if operation.name.startswith(prefix) and operation.num_clbits == num_clbits:
                return meaning
    return None
