"""The gates and pragmas of Amazon Braket, which its files use without defining them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any, Final

from openqasm3 import ast
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from ..naming import STANDARD_GATES, composite
from .survey import walk

#: Gates that Qiskit has under another name.
SYNONYMS: Final = {
    "i": "id",
    "si": "sdg",
    "ti": "tdg",
    "v": "sx",
    "vi": "sxdg",
    "cv": "csx",
    "cnot": "cx",
    "ccnot": "ccx",
    "phaseshift": "p",
    "cphaseshift": "cp",
    "prx": "r",
    "xx": "rxx",
    "yy": "ryy",
    "zz": "rzz",
}
# The numbers of angles and of qubits of the others.
_COMPOSITE: Final = {
    **dict.fromkeys(("cphaseshift00", "cphaseshift01", "cphaseshift10", "xy", "pswap"), (1, 2)),
    **dict.fromkeys(("gpi", "gpi2"), (1, 1)),
    "ms": (3, 2),
}
NAMES: Final = frozenset((*SYNONYMS, *_COMPOSITE))


def shows_in(program: Sequence[Any]) -> bool:
    """Whether a program has Braket's pragmas, its gates undefined, or its way of declaring bits."""
    used, defined = set(), set()
    declared = [
        node.qubit.name if isinstance(node, ast.QubitDeclaration) else node.identifier.name
        for node in program
        if isinstance(node, (ast.QubitDeclaration, ast.ClassicalDeclaration))
    ]
    for node in walk(program, lambda node, _: isinstance(node, ast.QuantumGate)):
        if isinstance(node, ast.Pragma) and node.command.startswith("braket"):
            return True
        if isinstance(node, ast.QuantumGate):
            used.add(node.name.name)
        elif isinstance(node, (ast.QuantumGateDefinition, ast.CalibrationDefinition)):
            defined.add(node.name.name)
    return not NAMES.isdisjoint(used - defined) or (declared == ["b", "q"] and not defined)


def signature(name: str) -> tuple[int, int]:
    """The numbers of angles and of qubits that a gate takes."""
    if name in _COMPOSITE:
        return _COMPOSITE[name]
    model = STANDARD_GATES[SYNONYMS[name]]
    return len(model.params), model.num_qubits


def gate(name: str, params: Sequence[Any]) -> Gate:
    """A gate of Braket's, with its global phase.

    Examples:
        >>> gate("si", []).name
        'sdg'
    """
    if name in SYNONYMS:
        return STANDARD_GATES[SYNONYMS[name]].base_class(*params)
    body, angle = QuantumCircuit(_COMPOSITE[name][1]), params[-1]
    if name == "xy":
        body.rxx(-angle / 2, 0, 1)
        body.ryy(-angle / 2, 0, 1)
    elif name == "pswap":
        body.cx(0, 1)
        body.p(angle, 1)
        body.cx(1, 0)
        body.cx(0, 1)
    elif name == "gpi":
        body.rz(-2 * angle, 0)
        body.x(0)
    elif name == "gpi2":
        body.r(math.pi / 2, angle, 0)
    elif name == "ms":
        for qubit in (0, 1):
            body.rz(-params[qubit], qubit)
        body.rxx(angle, 0, 1)
        for qubit in (0, 1):
            body.rz(params[qubit], qubit)
    else:
        zeros = [qubit for qubit in (0, 1) if name[qubit - 2] == "0"]
        body.x(zeros)
        body.cp(angle, 0, 1)
        body.x(zeros)
    return composite(name, params, body)


def remark_on(pragma: str) -> str | None:
    """What to say of a pragma. Most are advice to a compiler, but Braket's may act on qubits.

    Examples:
        >>> remark_on("braket verbatim") is None
        True
    """
    match = re.match(r"braket\s+(noise|unitary|result)\b", pragma)
    if match and match[1] != "result":
        raise ValueError(f"'pragma braket {match[1]}' acts on qubits, and is not supported")
    if match is None:
        return None
    return (
        "Braket's result pragmas were left out of account, and so were the measurements and "
        "changes of basis that they ask for."
    )
