"""What Qiskit's library gates do, written from their documentation and not from their circuits.

Qiskit documents arithmetic only for a result that starts in zero. Here the result is added to what
its register holds, which is what the gates' definitions do.
"""

from __future__ import annotations

import ast
import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, Final

import numpy as np
from qiskit.circuit import ControlledGate, QuantumCircuit, library

from ...kernel.interface import Indices
from ...rotations.quaternions import Matrix
from ..errors import Refusal
from ..leaves import STANDARD
from .states import Step

_CONTROLLED: Final = (
    ControlledGate,
    library.C4XGate,
    library.MCXGate,
    library.MCPhaseGate,
    library.MCU1Gate,
    library.MCMTGate,
)
_MAX_COMPARED: Final = 1 << 10
_LOGIC: Final[dict[type, Any]] = {
    **dict.fromkeys((ast.And, ast.BitAnd), np.logical_and),
    **dict.fromkeys((ast.Or, ast.BitOr), np.logical_or),
    **dict.fromkeys((ast.Not, ast.Invert), np.logical_not),
    ast.BitXor: np.logical_xor,
}


def _add(columns: Matrix, inverse: bool, size: int, term: Any, *arguments: Any) -> Matrix:
    """Add a function of the first ``size`` qubits to the number in the others."""
    rows = np.arange(len(columns))
    amount = term(rows & (1 << size) - 1, *arguments).astype(np.intp) << size
    return np.asarray(columns[(rows + amount if inverse else rows - amount) % len(columns)])


def _sign(columns: Matrix, inverse: bool, expression: str, names: tuple[str, ...]) -> Matrix:
    holds = _satisfies(np.arange(len(columns)), expression, names)
    return np.where(holds[:, None], -columns, columns)


def _fourier(columns: Matrix, inverse: bool) -> Matrix:
    # NumPy's forward transform has the minus sign.
    return np.asarray((np.fft.fft if inverse else np.fft.ifft)(columns, axis=0, norm="ortho"))


def _weighted(values: Indices, weights: tuple[int, ...]) -> Any:
    return sum(weight * (values >> bit & 1) for bit, weight in enumerate(weights))


def _product(values: Indices, size: int) -> Any:
    return (values & (1 << size) - 1) * (values >> size)


def _compares(values: Indices, bound: float, at_least: bool) -> Any:
    return (values >= bound) == at_least


def _satisfies(values: Indices, expression: str, names: tuple[str, ...]) -> Any:
    variables = {name: values >> bit & 1 == 1 for bit, name in enumerate(names)}
    return _evaluated(ast.parse(expression, mode="eval").body, variables)


def _evaluated(node: ast.expr, variables: Mapping[str, Any]) -> Any:
    if isinstance(node, ast.Name) and node.id in variables:
        return variables[node.id]
    if isinstance(node, ast.UnaryOp | ast.BinOp | ast.BoolOp) and type(node.op) in _LOGIC:
        parts = (own for own in ast.iter_child_nodes(node) if isinstance(own, ast.expr))
        operands, combine = [_evaluated(own, variables) for own in parts], _LOGIC[type(node.op)]
        return combine(*operands) if isinstance(node, ast.UnaryOp) else reduce(combine, operands)
    raise Refusal(f"has '{ast.unparse(node)}' in its expression, which is not Boolean")


def _sum(*weights: int) -> tuple[Any, ...]:
    return _add, len(weights), _weighted, weights


def _powers(gate: Any) -> list[int]:
    return [1 << bit for bit in range(gate.num_state_qubits)]


def _formula(gate: Any) -> tuple[str, tuple[str, ...]]:
    return gate.boolean_expression.expression.strip(), tuple(gate.boolean_expression.args)


def _weights(gate: Any) -> list[int]:
    weights = [complex(weight) for weight in gate.params]
    if any(weight != abs(weight) // 1 for weight in weights):
        raise Refusal("has weights that are not whole numbers, 0 or more")
    return [int(weight) for weight in gate.params]


#: For each class, the action of a gate and its arguments.
_MEANINGS: Final[dict[type, Callable[[Any], tuple[Any, ...]]]] = {
    library.ModularAdderGate: lambda gate: _sum(*_powers(gate)),
    library.HalfAdderGate: lambda gate: _sum(*_powers(gate)),
    library.FullAdderGate: lambda gate: _sum(1, *_powers(gate)),
    library.WeightedSumGate: lambda gate: _sum(*_weights(gate)),
    library.MultiplierGate: lambda gate: (
        (_add, 2 * gate.num_state_qubits, _product, gate.num_state_qubits)
    ),
    library.IntegerComparatorGate: lambda gate: (
        (_add, gate.num_qubits - 1, _compares, gate.value, bool(gate.geq))
    ),
    library.BitFlipOracleGate: lambda gate: (
        _add,
        gate.num_qubits - 1,
        _satisfies,
        *_formula(gate),
    ),
    library.PhaseOracleGate: lambda gate: (_sign, *_formula(gate)),
    library.QFTGate: lambda gate: (_fourier,),
}


def stated_step(gate: Any, qubits: tuple[int, ...]) -> Step | None:
    """Return an arithmetic gate, an oracle or a QFT as one step. A subclass may mean anything."""
    if (meaning := _MEANINGS.get(type(gate))) is None:
        return None
    action, *arguments = meaning(gate)
    return Step(action, tuple(arguments), qubits)


def controlled_base(gate: Any) -> Any:
    """Return the standard gate that a gate applies to its targets if its controls say so."""
    if getattr(gate, "base_class", None) not in _CONTROLLED or (base := gate.base_gate) is None:
        return None
    standard = STANDARD.get(base.name)
    if standard is None or standard.base_class is not base.base_class:
        return None
    if isinstance(gate, library.MCMTGate):
        return base
    # A controlled ``CUGate`` has ``U`` as its base, which leaves out its fourth angle.
    fits = gate.num_ctrl_qubits + base.num_qubits == gate.num_qubits
    return base if fits and base.name != "u" else None


def prepared_state(gate: Any) -> Matrix | None:
    """Return the amplitudes of a ``StatePreparation`` or its inverse, if it was given by them."""
    if type(gate) is not library.StatePreparation or len(gate.params) != 1 << gate.num_qubits:
        return None
    vector = np.array(gate.params, complex)
    return np.asarray(vector / np.linalg.norm(vector))


def has_meaning(gate: Any) -> bool:
    """Tell whether this module says what a gate does on every state."""
    return type(gate) in _MEANINGS or controlled_base(gate) is not None


def result_qubits(gate: Any) -> range:
    """Return the qubits that must be in zero for all of Qiskit's methods to agree on a gate."""
    is_product = isinstance(gate, library.MultiplierGate)
    return range(2 * gate.num_state_qubits, gate.num_qubits) if is_product else range(0)


def is_long_comparator(gate: Any) -> bool:
    """Tell whether this is a comparator whose definition, with a gate for each number, is long."""
    if type(gate) is not library.IntegerComparatorGate:
        return False
    return bool(min(gate.value, (1 << gate.num_qubits - 1) - gate.value) > _MAX_COMPARED)


def usable_definition(operation: Any) -> QuantumCircuit | None:
    """Return an operation's definition, or our own where Qiskit's is missing or exponential."""
    if type(operation) is library.WeightedSumGate:
        return _weighted_sum_circuit(operation)
    if is_long_comparator(operation):
        return _comparator_circuit(operation)
    return getattr(operation, "definition", None)


def _comparator_circuit(gate: Any) -> QuantumCircuit:
    """A number is below a bound if the highest bit in which they differ is set in the bound."""
    circuit, size, bound = (
        QuantumCircuit(gate.num_qubits),
        gate.num_qubits - 1,
        math.ceil(gate.value),
    )
    for bit in (bit for bit in range(size) if bound >> bit & 1):
        circuit.mcx(list(range(bit, size)), size, ctrl_state=bound >> bit ^ 1)
    if gate.geq:
        circuit.x(size)
    return circuit


def _weighted_sum_circuit(gate: Any) -> QuantumCircuit:
    """Each bit of each weight is a controlled increment."""
    circuit = QuantumCircuit(gate.num_qubits)
    total = range(gate.num_state_qubits, gate.num_qubits)
    for qubit, weight in enumerate(_weights(gate)):
        for low in (bit for bit in range(len(total)) if weight >> bit & 1):
            for high in reversed(range(low, len(total))):
                circuit.mcx([qubit, *total[low:high]], total[high])
    return circuit
