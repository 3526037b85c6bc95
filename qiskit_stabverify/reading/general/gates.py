"""The standard gates as Pauli rotations.

Cliffords are derived from their matrices. The others are written out here, and not taken from
Qiskit's definitions, since those are among what is being verified.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Final

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping

from ...kernel.interface import ROTATION
from ...program.gates import inverted, onto_one_qubit
from ...rotations import unitaries
from ..errors import Refusal
from ..leaves import STANDARD
from ..settings import Limits
from .matrices import hint_distance

#: A Pauli with its first qubit on the left, the index of a parameter or -1, and a factor.
_Term = tuple[str, int, float]


def _phase(paulis: str, parameter: int, factor: float) -> list[_Term]:
    """Return the gate that gives a phase to the states on which each of some Paulis is -1."""
    return [
        ("".join(letters), parameter, -factor * 2 / 2 ** len(paulis) * (-1) ** weight)
        for letters in product(*(("I", letter) for letter in paulis))
        if (weight := len(paulis) - letters.count("I"))
    ]


_U: Final = [("Z", 2, 1.0), ("Y", 0, 1.0), ("Z", 1, 1.0)]
_CU3: Final = [
    *_phase("ZZ", 2, 1),
    *(("ZI", 1, 0.5), ("IZ", 1, -0.5), ("ZZ", 1, -0.5)),
    *(("ZY", 0, -0.5), ("IY", 0, 0.5), ("IZ", 1, 1.0)),
]
_ROTATIONS: Final[dict[str, list[_Term]]] = {
    **{f"r{axes}": [(axes.upper(), 0, 1)] for axes in ("x", "y", "z", "xx", "yy", "zz", "zx")},
    **{f"cr{axis.lower()}": [(f"I{axis}", 0, 0.5), (f"Z{axis}", 0, -0.5)] for axis in "XYZ"},
    **dict.fromkeys(("p", "u1"), _phase("Z", 0, 1)),
    **dict.fromkeys(("cp", "cu1"), _phase("ZZ", 0, 1)),
    **dict.fromkeys(("u", "u3"), _U),
    "u2": [("Z", 1, 1), ("Y", -1, math.pi / 2), ("Z", 0, 1)],
    "r": [("Z", 1, -1), ("X", 0, 1), ("Z", 1, 1)],
    "cu3": _CU3,
    "cu": [("ZI", 3, 1), *_CU3],
    "xx_plus_yy": [("ZI", 1, 1), ("XX", 0, 0.5), ("YY", 0, 0.5), ("ZI", 1, -1)],
    "xx_minus_yy": [("IZ", 1, -1), ("XX", 0, 0.5), ("YY", 0, -0.5), ("IZ", 1, 1)],
    "t": _phase("Z", -1, math.pi / 4),
    "tdg": _phase("Z", -1, -math.pi / 4),
    "cs": _phase("ZZ", -1, math.pi / 2),
    "csdg": _phase("ZZ", -1, -math.pi / 2),
    "csx": _phase("ZX", -1, math.pi / 2),
    "ch": [("IY", -1, -math.pi / 4), *_phase("ZZ", -1, math.pi), ("IY", -1, math.pi / 4)],
    "ccx": _phase("ZZX", -1, math.pi),
    "ccz": _phase("ZZZ", -1, math.pi),
    "mcx": _phase("ZZZX", -1, math.pi),  # As a standard gate, this is C3XGate.
    "c3sx": _phase("ZZZX", -1, math.pi / 2),
    "global_phase": [],
}


@cache
def templates() -> dict[str, array[float]]:
    """Return the scanner's table. A gate that is not in it is read by its definition."""
    table = {
        name: [n for term in terms for n in _steps(*term)] for name, terms in _ROTATIONS.items()
    }
    for name, gate in STANDARD.items():
        fixed = isinstance(gate, Gate) and not gate.params and gate.num_qubits <= 2
        if (
            fixed
            and name not in table
            and (found := unitaries.clifford_gates(gate.to_matrix(), 1e-12))
        ):
            table[name] = [number for step in found[0] for number in (*step, -1, 0)]
    return {name: array("d", steps) for name, steps in table.items()}


@cache
def checked_definition(name: str) -> QuantumCircuit:
    """Return Qiskit's definition of a standard gate that has no template, if it has its matrix.

    The gate is a new one, since the definition of one in a circuit may have been edited.
    """
    gate = get_standard_gate_name_mapping().get(name)
    if gate is None or gate.params:
        raise Refusal("is a standard gate that is not known here. Decompose it")
    definition = gate.definition.copy()
    if not (error := hint_distance(definition, gate.to_matrix(), Limits())) <= 1e-13:
        raise Refusal(f"is missed by {error:.2g} in Qiskit's own definition of it")
    return definition


def _steps(label: str, parameter: int, factor: float) -> Iterator[float]:
    """Yield a rotation as steps on one or two qubits."""
    *rest, (b, last) = [
        (q, "IXZY".index(letter)) for q, letter in enumerate(label) if letter != "I"
    ]
    gates, a = onto_one_qubit(rest) if len(rest) > 1 else ([], rest[0][0] if rest else b)
    first = rest[0][1] if len(rest) == 1 else 2
    yield from (number for gate in gates for number in (*gate, -1, 0))
    yield from (ROTATION + (first | last << 2 if rest else last), a, b, parameter, factor)
    yield from (number for gate in inverted(gates) for number in (*gate, -1, 0))
