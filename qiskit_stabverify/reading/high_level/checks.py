"""Checking a circuit against the gate that it stands for."""

from __future__ import annotations

import math
import random
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any, Final

import numpy as np
from qiskit import circuit as qc
from qiskit.circuit import library
from qiskit.quantum_info import SparsePauliOp

from ...rotations.polynomials import Polynomial
from ...rotations.unitaries import MAX_MATRIX_QUBITS
from ..errors import Refusal
from ..general.angles import Angles
from ..leaves import STANDARD
from ..modifiers import Unroller, control_values, powers_of
from ..reader import angle_of
from ..settings import Settings, allowed_error
from . import meanings, states
from .evolutions import terms_of
from .states import Step, Steps

_MAX_STEPS: Final = 1 << 20
#: The number of points at which parameters are tried.
_POINTS: Final = 2
#: Rounding would hide a smaller multiple of a monomial than the first, or spoil a larger one.
_RATIOS: Final = 1e-9, 1e3


class TooLarge(Exception):
    """A gate cannot be checked on dense states."""


def synthesis_error(
    gate: Any,
    circuit: qc.QuantumCircuit,
    settings: Settings,
    zeros: Collection[int] = (),
    with_phase: bool = False,
) -> float:
    """Return a bound on the distance between a gate and a circuit for it.

    Args:
        gate: The gate. The circuit's further qubits are ancillas, which it must leave as they were.
        circuit: The circuit.
        settings: How to read both.
        zeros: The qubits of the circuit that are known to be in zero.
        with_phase: Whether a global phase counts.

    Raises:
        TooLarge: If it is too wide or too long, or has an angle that cannot be tried at random.
    """
    width = circuit.num_qubits
    if width > states.MAX_QUBITS:
        raise TooLarge
    for point in range(_POINTS):
        flattener = _Flattener(settings, point)
        wanted = flattener.collected(flattener.operation(gate, tuple(range(gate.num_qubits)), 0))
        found = flattener.collected(flattener.circuit(circuit, range(width), 0))
        error = states.distance(wanted, found, width, frozenset(zeros), with_phase)
        if not flattener.symbolic:
            return error
        if error:  # It would hold at this point alone.
            return 2.0
    return 0.0


def definition_error(
    gate: Any, definition: qc.QuantumCircuit, settings: Settings, with_phase: bool = False
) -> float:
    """Return by how much a library gate's definition misses its meaning, or 0 if none is known.

    Raises:
        Refusal: If that is more than rounding.
    """
    if not gate.num_qubits == definition.num_qubits <= states.MAX_QUBITS:
        return 0.0
    try:
        if meanings.has_meaning(gate):
            error = synthesis_error(gate, definition, settings, (), with_phase)
        elif (state := meanings.prepared_state(gate)) is not None:
            flattener = _Flattener(settings, 0)
            steps = flattener.collected(flattener.circuit(definition, range(gate.num_qubits), 0))
            steps = states.undone(steps) if gate.name.endswith("_dg") else steps
            error = _state_error(steps, state.tobytes(), with_phase)
        else:
            return 0.0
    except TooLarge:
        return 0.0
    if not error <= allowed_error(settings.tolerance):
        raise Refusal(
            f"has a definition that does not do what Qiskit documents for a {type(gate).__name__}. "
            f"To take it on trust, pass definitions={{'{gate.name}': lambda gate: gate.definition}}"
        )
    return error


def modified_error(operation: Any, unroller: Unroller, settings: Settings) -> float:
    """Return the sum of ``definition_error`` over the gates under some modifiers."""
    errors: dict[tuple[int, bool], float] = {}

    def total(gate: Any, controlled: bool) -> float:
        if (key := (id(gate), controlled)) not in errors:
            steps, modifiers, *_ = unroller.meaning(gate)
            inner = controlled or bool(control_values(modifiers))
            error = sum(total(own, inner) for own, _ in steps or ())
            for power in powers_of(modifiers):
                error *= max(1, abs(power))
            if (definition := unroller.definition_of(gate)) is not None:
                error += definition_error(gate, definition, settings, controlled)
            errors[key] = error
        return errors[key]

    return total(operation, False)


@lru_cache(maxsize=16)
def _state_error(steps: Steps, amplitudes: bytes, with_phase: bool) -> float:
    return states.distance_from_state(steps, np.frombuffer(amplitudes, complex), with_phase)


@lru_cache(maxsize=4096)
def _standard_matrix(name: str, *angles: float) -> tuple[bytes]:
    gate = library.C3XGate() if name == "mcx" else STANDARD[name].base_class(*angles)
    return (np.asarray(gate.to_matrix(), complex).tobytes(),)


class _Flattener:
    """Turns operations into steps, with library gates by their meaning and parameters at a point.

    Attributes:
        symbolic: Whether it has met a parameter.
    """

    def __init__(self, settings: Settings, point: int) -> None:
        self._settings, self._point, self.symbolic = settings, point, False
        self._unroller = Unroller(settings.definitions, settings.limits, assumed=settings.assumed)
        self._angles = Angles()
        self._units: dict[int, float] = {}

    def collected(self, steps: Iterator[Step]) -> Steps:
        found = tuple(islice(steps, _MAX_STEPS))
        if len(found) == _MAX_STEPS:
            raise TooLarge
        return found

    def circuit(
        self, circuit: qc.QuantumCircuit, qubits: Sequence[int], depth: int
    ) -> Iterator[Step]:
        if circuit.num_qubits != len(qubits) or depth > self._settings.limits.max_nesting:
            raise TooLarge  # The reader says what is wrong with it.
        place = dict(zip(circuit.qubits, qubits))
        if circuit.global_phase != 0:
            yield self._standard("global_phase", [circuit.global_phase], ())
        for instruction in circuit.data:
            at = tuple([place[qubit] for qubit in instruction.qubits])
            if instruction.is_standard_gate():
                yield self._standard(instruction.name, instruction.params, at)
            else:
                yield from self.operation(instruction.operation, at, depth + 1)

    def operation(self, gate: Any, qubits: tuple[int, ...], depth: int) -> Iterator[Step]:
        if (instruction := qc.CircuitInstruction(gate)).is_standard_gate():
            yield self._standard(instruction.name, instruction.params, qubits)
        elif gate.name in self._settings.definitions:
            yield from self._unrolled(gate, qubits, depth)
        elif (step := meanings.stated_step(gate, qubits)) is not None:
            yield step
        elif (base := meanings.controlled_base(gate)) is not None:
            count = gate.num_ctrl_qubits
            controls = tuple((qubits[at], gate.ctrl_state >> at & 1) for at in range(count))
            for start in range(count, len(qubits), base.num_qubits or 1) or [count]:
                for own in self.operation(base, qubits[start : start + base.num_qubits], depth):
                    yield own._replace(controls=(*own.controls, *controls))
        elif (definition := self._unroller.definition_of(gate)) is not None:
            yield from self.circuit(definition, qubits, depth)
        else:
            yield from self._unrolled(gate, qubits, depth)

    def _unrolled(self, gate: Any, qubits: tuple[int, ...], depth: int) -> Iterator[Step]:
        parts, modifiers, _, symbolic, _ = self._unroller.meaning(gate)
        if parts is None and symbolic and isinstance(gate, library.PauliEvolutionGate):
            gate, symbolic = self._bound_evolution(gate), False
        values, powers = control_values(modifiers), powers_of(modifiers)
        if parts is None or any(power % 1 for power in powers):
            if symbolic or len(qubits) > MAX_MATRIX_QUBITS:
                raise TooLarge
            yield states.matrix_step(self._unroller.matrix(gate), qubits)
            return
        targets, controls = qubits[len(values) :], tuple(zip(qubits, values))
        steps = self.collected(
            step._replace(controls=(*step.controls, *controls))
            for inner, at in parts
            for step in self.operation(inner, tuple(targets[q] for q in at), depth + 1)
        )
        repeats = math.prod(map(int, powers))
        for _ in range(abs(repeats) if steps else 0):
            yield from states.undone(steps) if repeats < 0 else steps

    def _standard(self, name: str, values: Sequence[Any], qubits: tuple[int, ...]) -> Step:
        return Step(states.multiply, _standard_matrix(name, *map(self._angle, values)), qubits)

    def _bound_evolution(self, gate: Any) -> Any:
        terms = terms_of(gate, self._angles.polynomial)
        operator = SparsePauliOp(list(terms), [self._value(own) for own in terms.values()])
        return library.PauliEvolutionGate(operator, 0.5)

    def _angle(self, value: Any) -> float:
        if not getattr(value, "parameters", None):
            return angle_of(value)
        return self._value(self._angles.polynomial(value))

    def _value(self, angle: Polynomial) -> float:
        """Give each monomial a value of its own, in the unit in which it was first met.

        The circuits are analytic in those, so if they agree at a random point they do everywhere.
        """
        self.symbolic, total = True, 0.0
        for number, symbol in self._angles.terms(angle):
            if symbol:
                ratio = number / self._units.setdefault(symbol, number)
                if not _RATIOS[0] <= abs(ratio) <= _RATIOS[1]:
                    raise TooLarge
                total += ratio * random.Random(f"{self._point} {symbol}").uniform(0.1, 0.9)
            else:
                total += number
        return total
