"""``inv @``, ``ctrl @``, ``negctrl @`` and ``pow @``, worked out from what a gate does.

Qiskit's ``inverse``, ``control`` and ``power`` go by names in places, so none is called. A gate of
the library is known by its class, and any other by its body. Global phases are kept.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Final

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, Delay, Gate
from qiskit.circuit import library as lib
from qiskit.quantum_info import Operator

from ..budget import Budget
from ..naming import STANDARD_GATES, composite

_MAX_MATRIX_QUBITS: Final = 8
_STEPS_PER_GATE: Final = 20
# Larger exponents would multiply the rounding error of an angle past 1e-10.
_MAX_SCALING: Final = 100_000


def _classes(names: str) -> list[Any]:
    return [STANDARD_GATES[name].base_class for name in names.split()]


_LIBRARY: Final = {*(gate.base_class for gate in STANDARD_GATES.values())}
_ROTATIONS: Final = {*_classes("global_phase p u1 rx ry rz cp cu1 crx cry crz rxx ryy rzz rzx")}
_INVOLUTIONS: Final = {*_classes("id x y z h cx cy cz ch swap ecr ccx ccz cswap"), lib.MCXGate}
_ADJOINTS: Final = dict(
    zip(_classes("s t sx cs sdg tdg sxdg csdg"), _classes("sdg tdg sxdg csdg s t sx cs"))
)
_WITH_ONE_CONTROL: Final = dict(
    zip(
        _classes("x y z h s sdg sx rx ry rz swap cx cz"),
        _classes("cx cy cz ch cs csdg csx crx cry crz cswap ccx ccz"),
    )
)
_FLIPS: Final = {*_classes("x cx ccx"), lib.MCXGate}
_PHASES: Final = {*_classes("global_phase p u1 cp cu1"), lib.MCPhaseGate}


class Modifiers:
    """Applies modifiers. Each gate is worked on once, however often other gates call it.

    Examples:
        >>> modifiers = Modifiers(Budget())
        >>> modifiers.controlled(modifiers.inverse(lib.SGate()), 1).name
        'csdg'
    """

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        # The first of each pair keeps the id of the key in use.
        self._made: dict[tuple[int, str], tuple[Gate, Gate]] = {}

    def inverse(self, gate: Gate) -> Gate:
        """The gate that undoes a gate."""
        kind, params = gate.base_class, gate.params
        if kind in _INVOLUTIONS or kind in (Barrier, Delay):
            return gate
        if kind in _ADJOINTS:
            return _ADJOINTS[kind]()
        if kind in _ROTATIONS:
            return kind(-params[0])
        if kind is lib.MCPhaseGate:
            return kind(-params[0], gate.num_qubits - 1)
        if kind is lib.UGate:
            return kind(-params[0], -params[2], -params[1])
        if kind is lib.UnitaryGate:
            return kind(gate.to_matrix().conj().T)

        def fill(body: QuantumCircuit) -> None:
            phase, steps = self._steps(gate)
            body.global_phase = -phase
            for operation, qubits in reversed(steps):
                body.append(self.inverse(operation), qubits, copy=False)

        return self._derived(gate, "inverse", 0, fill)

    def controlled(self, gate: Gate, count: int) -> Gate:
        """A gate that acts only if ``count`` more qubits, which come first, are all 1."""
        kind, width = gate.base_class, gate.num_qubits + count
        if count == 1 and kind in _WITH_ONE_CONTROL:
            return _WITH_ONE_CONTROL[kind](*gate.params)
        if kind in _FLIPS:
            return _flip(width)
        if kind in _PHASES:
            return _phase(gate.params[0], width)
        if kind is lib.UnitaryGate:
            matrix = self._matrix(gate, width)
            whole = np.eye(1 << width, dtype=complex)
            rows = np.arange(len(matrix)) << count | (1 << count) - 1
            whole[np.ix_(rows, rows)] = matrix
            return kind(whole)

        def fill(body: QuantumCircuit) -> None:
            if kind is lib.UGate:
                _add_controlled_u(body, *gate.params)
                return
            phase, steps = self._steps(gate)
            self._budget.spend(len(steps) * count)
            if not isinstance(phase, float) or phase:
                body.append(_phase(phase, count), range(count))
            for operation, qubits in steps:
                moved = [count + qubit for qubit in qubits]
                if isinstance(operation, (Barrier, Delay)):
                    body.append(operation, moved)
                else:
                    operation = self.controlled(operation, count)
                    body.append(operation, [*range(count), *moved], copy=False)

        return self._derived(gate, f"ctrl{count}", count, fill)

    def negatively_controlled(self, gate: Gate, count: int) -> Gate:
        """A gate that acts only if ``count`` more qubits, which come first, are all 0."""

        def fill(body: QuantumCircuit) -> None:
            body.x(range(count))
            body.append(self.controlled(gate, count), body.qubits, copy=False)
            body.x(range(count))

        return self._derived(gate, f"negctrl{count}", count, fill)

    def repeated(self, gate: Gate, exponent: int) -> tuple[Gate, int]:
        """A whole power of a gate, and how many times it applies that gate."""
        kind = gate.base_class
        if kind in _ROTATIONS and abs(exponent) <= _MAX_SCALING:
            return kind(exponent * gate.params[0]), 1
        if kind in _LIBRARY and not gate.params:
            exponent = (exponent + 24) % 48 - 24  # The order of each of these gates divides 48.
        if exponent < 0:
            gate, exponent = self.inverse(gate), -exponent
        if exponent == 1:
            return gate, 1
        self._budget.spend(exponent)

        def fill(body: QuantumCircuit) -> None:
            for _ in range(exponent):
                body.append(gate, body.qubits, copy=False)

        return self._derived(gate, f"pow{exponent}", 0, fill), exponent

    def root(self, gate: Gate, exponent: float) -> Gate:
        """A fractional power, with the phase of each eigenvalue above -pi and at most pi."""
        matrix = self._matrix(gate, gate.num_qubits)
        # The Cayley transform is Hermitian, so its eigenvectors are orthogonal. Its pole is
        # turned into the widest gap between the eigenvalues.
        ordered = np.sort(np.angle(np.linalg.eigvals(matrix)))
        gaps = np.diff(ordered, append=ordered[0] + math.tau)
        turned = -matrix * np.exp(-1j * (ordered + gaps / 2)[gaps.argmax()])
        identity = np.eye(len(matrix))
        _, basis = np.linalg.eigh(1j * np.linalg.solve(identity + turned, identity - turned))
        phases = np.angle(np.diag(basis.conj().T @ matrix @ basis))
        phases[phases < 1e-12 - math.pi] = math.pi
        if not gate.num_qubits:
            return lib.GlobalPhaseGate(exponent * float(phases[0]))
        return lib.UnitaryGate(basis * np.exp(1j * exponent * phases) @ basis.conj().T)

    def _matrix(self, gate: Gate, width: int) -> Any:
        if width > _MAX_MATRIX_QUBITS:
            raise ValueError(f"a fractional power may act on at most {_MAX_MATRIX_QUBITS} qubits")
        self._budget.spend(100 + (1 << 2 * width) // 4)
        if not gate.num_qubits:
            return np.exp([[1j * float(gate.definition.global_phase)]])
        return Operator(gate).data

    def _steps(self, gate: Gate) -> tuple[Any, list[tuple[Gate, list[int]]]]:
        """The global phase of a gate's body, and its operations with their qubits."""
        if gate.base_class is lib.IGate:
            return 0.0, []
        body = gate.definition
        if body is None:
            raise ValueError(f"gate '{gate.name}' has no definition, so it takes no modifier")
        self._budget.spend(2 * len(body.data))
        places = {qubit: place for place, qubit in enumerate(body.qubits)}
        steps = [(item.operation, [places[qubit] for qubit in item.qubits]) for item in body.data]
        return body.global_phase, steps

    def _derived(
        self, gate: Gate, suffix: str, more: int, fill: Callable[[QuantumCircuit], None]
    ) -> Gate:
        key = id(gate), suffix
        if key not in self._made:
            self._budget.spend(_STEPS_PER_GATE + more)
            body = QuantumCircuit(gate.num_qubits + more)
            fill(body)
            params = [] if gate.base_class is lib.UnitaryGate else gate.params
            self._made[key] = gate, composite(f"{gate.name}_{suffix}", params, body)
        return self._made[key][1]


def _flip(width: int) -> Gate:
    """X on the last of some qubits, if the others are all 1."""
    return _classes("x cx ccx")[width - 1]() if width <= 3 else lib.MCXGate(width - 1)


def _phase(angle: Any, width: int) -> Gate:
    """A phase on the state in which some qubits are all 1."""
    return _classes("p cp")[width - 1](angle) if width <= 2 else lib.MCPhaseGate(angle, width - 1)


def _add_controlled_u(body: QuantumCircuit, theta: Any, phi: Any, lam: Any) -> None:
    """Qiskit's ``UGate`` is P(phi) RY(theta) P(lam), and an X on both sides reverses an RY."""
    width = body.num_qubits
    body.append(_phase(lam, width), body.qubits)
    for half in (theta / 2, -theta / 2):
        body.ry(half, width - 1)
        body.append(_flip(width), body.qubits)
    body.append(_phase(phi, width), body.qubits)
