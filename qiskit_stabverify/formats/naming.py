"""Keep a gate that a file defines from being taken for Qiskit's gate of the same name.

Qiskit's transpiler, exporters and simulators go by names. A file's own ``gate swap`` therefore
becomes the standard gate if its matrix proves that it is one, and is renamed if not.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CONTROL_FLOW_OP_NAMES, Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

STANDARD_GATES = {
    name: gate for name, gate in get_standard_gate_name_mapping().items() if isinstance(gate, Gate)
}
VENDOR_NAME = re.compile(r"(measure|reset)_\w+|xslow")
"""IBM's instructions, which have no definition and are known by name."""

PAULI_LABEL = re.compile(r"[IXYZ]+")
"""What Qiskit's exporters write in place of an angle in ``pauli(XY)``."""

_MAX_UNROLLED = 200
_OTHER_NAMES = re.compile(
    r"measure|reset|delay|barrier|store|break_loop|continue_loop|unitary|clifford|pauli|diagonal"
    r"|permutation|linear_function|initialize|state_preparation|isometry|multiplexer|kraus|qft"
    r"|PauliEvolution|pauli_product_\w+|u0|c[34]x|c3sqrtx|rc3x|mc(x\w*|[yzpru]\d?|r[xyz]|sx|swap)"
    r"|mcphase|mcmt|(save|set)_\w+"
)


def safe_name(name: str) -> str:
    """``name``, or another if Qiskit gives it a meaning.

    Examples:
        >>> safe_name("bell"), safe_name("swap"), safe_name("measure_2")
        ('bell', 'swap_custom', 'custom_measure_2')
    """
    if VENDOR_NAME.fullmatch(name) or name in ("measure", "reset"):
        return f"custom_{name}"  # With a suffix it would still be a vendor's name.
    taken = name in STANDARD_GATES or name in CONTROL_FLOW_OP_NAMES or _OTHER_NAMES.fullmatch(name)
    return f"{name}_custom" if taken else name


def defined_gate(
    name: str, params: Sequence[Any], body: QuantumCircuit, *, keep_phase: bool = False
) -> Gate:
    """The gate that does what ``body`` does.

    Args:
        name: Its name in the file.
        params: Its arguments, which ``body`` already has in place.
        body: Its definition.
        keep_phase: Whether its global phase counts, as it does under a control.

    Examples:
        >>> body = QuantumCircuit(1)
        >>> _ = body.x(0)
        >>> defined_gate("x", [], body).name, defined_gate("h", [], body).name
        ('x', 'h_custom')
    """
    model = STANDARD_GATES.get(name)
    if model is not None and (model.num_qubits, len(model.params)) == (
        body.num_qubits,
        len(params),
    ):
        standard = model.base_class(*params)
        if same_matrix(standard, body, keep_phase):
            return standard
    return composite(name, params, body)


def composite(name: str, params: Sequence[Any], body: QuantumCircuit) -> Gate:
    """A gate that is known only by its body, under a name that means nothing to Qiskit."""
    gate = Gate(safe_name(name), body.num_qubits, list(params))
    gate.definition = body
    return gate


def same_matrix(gate: Gate, body: QuantumCircuit, keep_phase: bool) -> bool:
    """Whether ``body`` is short, and has the matrix of ``gate``."""
    if not _is_short(body):
        return False
    try:
        expected, actual = Operator(gate).data, Operator(body).data
    except (QiskitError, TypeError):  # An opaque gate or an unbound parameter has no matrix.
        return False
    phase = 1 if keep_phase else np.vdot(expected, actual) / len(expected)
    return bool(np.allclose(phase * expected, actual, rtol=0, atol=1e-13))


def _is_short(body: QuantumCircuit) -> bool:
    """A matrix is built by unrolling, which a few nested definitions can make endless."""
    waiting, size = [body], 0
    while waiting:
        data = waiting.pop().data
        if (size := size + len(data)) > _MAX_UNROLLED:
            return False
        for operation in (item.operation for item in data if not item.is_standard_gate()):
            operation = getattr(operation, "base_op", operation)
            if (definition := getattr(operation, "definition", None)) is not None:
                waiting.append(definition)
    return True
