"""Comparing circuits in which few qubits matter, by their state vectors.

Product states are tried first, since a difference on one has a witness. Then the whole maps are
compared if they fit, or else two random vectors. A distance that rounding or an approximation
could explain is not called a difference.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Final, NamedTuple

import numpy as np

from ..circuits.side import Side
from ..circuits.source import Source
from ..differences import norms, probes
from ..differences.branching import Meter
from ..differences.instruments import Instruments
from ..differences.rounding import snapped
from ..differences.steps import OutOfReach
from ..differences.unrouting import without_swaps
from ..program.general import GeneralProgram
from ..program.logic import Logic
from ..reading.settings import MAX_APPROXIMATION, MAX_DEVIATION, MAX_DROPPED, Limits
from .evidence.differences import Difference
from .evidence.probe import echo_witness, mean_witness
from .evidence.witness import Witness
from .result import VerificationResult, apart, equal_outcomes, nearly_equal, undecided
from .sides import bound_programs

#: Amplitudes that may be updated for each of ``max_operations``.
_UPDATES_PER_OPERATION: Final = 25
#: An amplitude takes 16 bytes, and is copied several times.
_BYTES_PER_AMPLITUDE: Final = 256
#: On many qubits, hardly more operations than this are fused into one step.
_OPERATIONS_PER_STEP: Final = 200
_MAX_PROBES: Final = 12
#: More inputs than are needed are tried only while their amplitudes' index has this many bits.
_CHEAP_BITS: Final = 18
#: A distance up to this may be the rounding of the simulation itself.
_ROUNDING: Final = 1e-10

_FINDINGS: Final = {
    Difference.OUTCOMES: "give other counts",
    Difference.ACTION: "act differently",
}
_SAMPLED: Final = (
    " That was checked on seeded random states, with a chance of error of "
    f"{norms.CHANCE_OF_ERROR:.0e} at most."
)


class _Distance(NamedTuple):
    """Bounds on a distance; the size of a rotation that could make it; and how it was found."""

    lower: float
    upper: float
    angle: float
    note: str = ""


def prove(first: Side, second: Side, limits: Limits) -> VerificationResult | None:
    """Simulate both circuits, if that is within the limits."""
    sources = first.runnable(), second.runnable()
    if (reading := bound_programs(sources, limits)) is None:
        return None
    (reference, candidate), _ = reading
    work = _UPDATES_PER_OPERATION * limits.max_operations
    meter = Meter(limits.max_bytes // _BYTES_PER_AMPLITUDE, work)
    # Finding the qubits that matter takes long, so what is both wide and long is not even tried.
    size = min(1 << len(reference.body.qubits(reference.blocks)), meter.max_amplitudes)
    length = len(reference.body.operations) + len(candidate.body.operations)
    if size * (length // _OPERATIONS_PER_STEP) > work:
        return None
    try:
        return _Simulation(sources, *reading, meter).verdict()
    except (OutOfReach, MemoryError):
        return None


class _Simulation:
    def __init__(
        self,
        sources: tuple[Source, Source],
        programs: Sequence[GeneralProgram],
        logic: Logic,
        meter: Meter,
    ) -> None:
        self._sources, self._programs, self._logic, self._meter = sources, programs, logic, meter
        self._tolerance = max(_ROUNDING, *(source.settings.tolerance for source in sources))
        self._droppable = max(self._tolerance, MAX_DROPPED)

    def verdict(self) -> VerificationResult:
        instruments, slack = self._instruments(self._programs)
        small = sum(snapped(program, self._droppable)[1] for program in self._programs)
        explicable = slack + self._droppable + min(small, MAX_APPROXIMATION)
        if (result := self._probe(instruments, slack, explicable)) is not None:
            return result
        found = self._distance(instruments, explicable)
        if found.lower > explicable:
            return self._different(found.lower, slack, Difference.ACTION)
        for most in (self._tolerance, self._droppable):
            if (near := self._within(found, slack, most)) is None:
                continue
            if most == self._tolerance and near.upper <= MAX_DEVIATION:
                return replace(equal_outcomes(*self._sources, near.upper), _note=near.note)
            return nearly_equal(self._sources, near.upper, near.note)
        if found.note and found.lower <= self._droppable:
            raise OutOfReach
        upper = min(found.upper + slack, 2.0)
        reason = (
            f"The circuits are between {max(found.lower - slack, 0):.2g} and {upper:.2g} apart in "
            "the diamond norm. Dropping small rotations could give that, but was not shown to."
        )
        return replace(undecided(reason), deviation=upper)

    def _instruments(self, programs: Sequence[GeneralProgram]) -> tuple[Instruments, float]:
        """Return the programs ready to run, and the angles that were snapped away on the way."""
        unrouted = [without_swaps(program).program for program in programs]
        slack = sum(program.deviation for program in unrouted)
        return Instruments.of(unrouted, self._logic, self._meter), slack

    def _probe(
        self, instruments: Instruments, slack: float, explicable: float
    ) -> VerificationResult | None:
        """Return ``DIFFERENT`` if a product state shows more than an explicable distance."""
        spare = max(0, _CHEAP_BITS - instruments.width - min(instruments.collapses, 10))
        states = probes.product_states(len(instruments.inputs), min(_MAX_PROBES, 1 << spare))
        outcomes = instruments.run(probes.vectors_of(states), self._meter)
        distances = norms.trace_distances(outcomes, self._meter)
        if not (largest := float(distances.max())) > explicable:
            return None
        column = int(np.argmax(distances >= largest / 2))
        state = dict(zip(instruments.inputs, states[column]))
        observable = probes.telling_observable(instruments, outcomes, column)
        witness = None
        if observable.gap < distances[column] / 4:
            witness = echo_witness(self._sources, self._programs[0], state)
        if witness is None and observable.gap > _ROUNDING + slack:
            witness = mean_witness(self._sources, state, observable)
        counts = observable.clbits and not observable.factors and observable.gap > explicable
        kind = Difference.OUTCOMES if counts else Difference.ACTION
        return self._different(largest, slack, kind, witness)

    def _distance(self, instruments: Instruments, ample: float = math.inf) -> _Distance:
        meter, size = self._meter, len(instruments.inputs)
        whole = 1 << size + instruments.width
        fits = whole <= meter.max_amplitudes and 4 * whole * instruments.length <= meter.work
        if size and not instruments.collapses and not (fits and whole <= 1 << _CHEAP_BITS):
            vectors, lengths = probes.gaussian_vectors(size)
            lower, upper = norms.sampled_bounds(instruments.run(vectors, meter), lengths, meter)
            if upper <= MAX_DEVIATION or lower > self._droppable or not fits:
                return _Distance(lower, upper, lower if upper <= MAX_DEVIATION else upper, _SAMPLED)
        meter.spend(whole, 0)
        outcomes = instruments.run(np.eye(1 << size, dtype=complex), meter)
        lower, upper = norms.choi_bounds(outcomes, self._tolerance, ample, meter)
        return _Distance(lower, upper, upper)

    def _within(self, found: _Distance, slack: float, most: float) -> _Distance | None:
        """Return the distance if rotations by up to ``most`` each account for it."""
        if found.angle <= most:
            return found._replace(upper=found.upper + slack)
        programs, sums = zip(*(snapped(program, most) for program in self._programs))
        if not sum(sums) or found.lower > sum(sums) + most:
            return None
        instruments, own_slack = self._instruments(programs)
        if (rest := self._distance(instruments)).angle > most:
            return None
        upper = min(found.upper + slack, rest.upper + own_slack + sum(sums))
        return found._replace(upper=upper, note=found.note or rest.note)

    def _different(
        self, distance: float, slack: float, kind: Difference, witness: Witness | None = None
    ) -> VerificationResult:
        finding = f"A simulation shows that the circuits {_FINDINGS[kind]}."
        return apart(finding, distance - slack, slack, self._programs, kind, witness)
