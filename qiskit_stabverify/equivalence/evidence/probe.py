"""Witnesses for circuits with rotations: an input state, and what to measure afterwards."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Pauli

from ...algebra.bits import BitMatrix
from ...algebra.paulis import Paulis
from ...circuits.export import append_gates
from ...circuits.side import Side
from ...circuits.source import Source
from ...differences.leftovers import inverse
from ...differences.pauli_sums import factors_in, rotations_of
from ...differences.probes import NAMED_STATES, Observable
from ...differences.runs import operations_of
from ...kernel.interface import ROTATION
from ...program.gates import inverted, onto_one_qubit
from ...program.general import GeneralProgram
from ...reading.names import clbit_name, pauli_text, shortened
from .comparison import ROLES
from .witness import Witness

#: The polar and azimuthal angles of some inputs, by position. The others are in zero.
InputState = dict[int, tuple[float, float]]

_MAX_LABEL: Final = 24


@dataclass(frozen=True, repr=False, eq=False)
class _MeanWitness(Witness):
    """An observable that has another mean in each circuit, from one product state."""

    _state: InputState

    @property
    def input_pauli(self) -> Pauli | None:
        return None

    def _prepare(self, circuit: QuantumCircuit, source: Source) -> None:
        for position, (polar, azimuth) in self._state.items():
            if polar:
                circuit.u(polar, azimuth, 0, int(source.inputs[position]))


@dataclass(frozen=True, repr=False, eq=False)
class _EchoWitness(_MeanWitness):
    """Undoing the reference brings a product state back after the reference alone."""

    _reference: GeneralProgram

    @property
    def output_pauli(self) -> Pauli | None:
        return None

    def _conclude(self, circuit: QuantumCircuit, source: Source) -> None:
        reference = self._reference
        places = dict(zip(reference.outputs, source.outputs.tolist()))
        outputs = [places.get(qubit, -1) for qubit in range(1 + max(places, default=-1))]
        for gate in inverse(list(operations_of(reference, reference.body.operations))):
            if gate.code < ROTATION:
                append_gates(circuit, [gate[:3]], outputs)
                continue
            x, z, angle = next(rotations_of([gate]))
            turns, qubit = onto_one_qubit(factors_in(x, z))
            append_gates(circuit, turns, outputs)
            circuit.rz(angle, outputs[qubit])
            append_gates(circuit, inverted(turns), outputs)
        for position, (polar, azimuth) in self._state.items():
            circuit.u(-polar, 0, -azimuth, outputs[reference.inputs[position]])


def mean_witness(sources: Sequence[Source], state: InputState, observable: Observable) -> Witness:
    """Return the witness of an observable. It holds in the circuit where it is nearer to fixed."""
    side = int(abs(observable.means[1]) > abs(observable.means[0]) + 1e-9)
    source, negated = sources[side], observable.means[side] < 0
    clbits = tuple(source.clbits[observable.clbits].tolist())
    names = [pauli_text(observable.factors)] if observable.factors else []
    names += [clbit_name(source.circuit, clbit) for clbit in clbits]
    digits = max(2, 1 - int(np.floor(np.log10(observable.gap / 2))))
    chances = [f"{abs(1 - mean) / 2:.{digits}f}" for mean in observable.means]
    text = (
        f"From {_state_text(state, len(source.inputs))}, {shortened(names, ' xor ')} gives 1 with "
        f"probability {chances[0]} in the reference, but {chances[1]} in the candidate."
    )
    paulis = _paulis(source, observable.factors, negated)
    positions = np.array(observable.clbits, np.intp)
    return _MeanWitness(
        ROLES[side], clbits, text, paulis, positions, positions[:0], _kept(sources), state
    )


def echo_witness(
    sources: Sequence[Source], reference: GeneralProgram, state: InputState
) -> Witness | None:
    """Return the witness that undoes the reference, if that is unitary and discards nothing."""
    places = {qubit: position for position, qubit in enumerate(reference.outputs)}
    if reference.body.stops or not places.keys() >= {*reference.inputs, *reference.body.qubits([])}:
        return None
    if any(reference.symbols):
        return None
    text = (
        f"From {_state_text(state, len(reference.inputs))}, the inverse of the reference brings "
        "the state back after the reference, but not after the candidate"
        f"{', or else the clbits differ' * bool(reference.body.results)}."
    )
    paulis = _paulis(sources[0], [(position, 2) for position in places.values()], False)
    none = np.zeros(0, np.intp)
    return _EchoWitness("reference", (), text, paulis, none, none, _kept(sources), state, reference)


def _kept(sources: Sequence[Source]) -> tuple[Side, Side]:
    first, second = (Side(source.snapshot()) for source in sources)
    return first, second


def _paulis(
    source: Source, factors: Sequence[tuple[int, int]], negated: bool
) -> tuple[Paulis, Paulis]:
    axes = np.zeros((1, len(source.outputs)), np.uint8)
    for position, axis in factors:
        axes[0, position] = axis
    x, z = BitMatrix.from_dense(axes & 1), BitMatrix.from_dense(axes >> 1)
    return Paulis.identities(1, len(source.inputs)), Paulis.hermitian(x, z, [negated])


def _state_text(state: InputState, size: int) -> str:
    """Name a state as ``Statevector.from_label`` does, with the first input on the right."""
    if not any(polar for polar, _ in state.values()):
        return "zero"
    if size > _MAX_LABEL or not NAMED_STATES.keys() >= set(state.values()):
        return "a product state"
    labels = (NAMED_STATES[state[at]] if at in state else "0" for at in reversed(range(size)))
    return f"|{''.join(labels)}>"
