"""Comparing circuits in which few qubits matter, by their state vectors.

Product states are tried first, since a difference on one has a witness. Then the whole maps are
compared if they fit, or else two random vectors. A distance that rounding or an approximation
explains is not called a difference.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Final, NamedTuple

import numpy as np

from ..circuits.side import Side
from ..circuits.source import Source
from ..differences import norms, probes
from ..differences.branching import Meter
from ..differences.instruments import Instruments
from ..differences.rounding import Offset, offsets, snapped, total
from ..differences.steps import OutOfReach
from ..differences.unrouting import without_swaps
from ..program.general import GeneralProgram
from ..program.logic import Logic
from ..reading.errors import UnsupportedCircuitError
from ..reading.general.reader import Unknowns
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
_FEW_QUBITS: Final = 8
#: The operations that may be simulated again, to see which small rotations were dropped.
_MAX_REREAD: Final = 50_000
#: A simulation costs as much as this many operations, besides its own.
_SET_UP: Final = 500
#: More inputs than are needed are tried only while their amplitudes' index has this many bits.
_CHEAP_BITS: Final = 18
#: A distance up to this may be the rounding of the simulation itself.
_ROUNDING: Final = 1e-10

_FINDINGS: Final = {
    Difference.OUTCOMES: "give other counts",
    Difference.ACTION: "act differently",
}
_PERHAPS_DROPPED: Final = (
    " Their small rotations add up to as much, but leaving those out did not make them agree."
)
_NEAR: Final = "A simulation shows the circuits to be within {:.2g} in the diamond norm"
_LOOSE: Final = " Random states were tried, which may miss the worst state by far."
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
    return _simulate((first.runnable(), second.runnable()), limits, _Simulation.verdict)


def prove_exactly(first: Side, second: Side, limits: Limits) -> VerificationResult | None:
    """Prove a small pair equivalent with no approximation, where another way needed one."""
    sources = first.runnable(), second.runnable()
    with suppress(UnsupportedCircuitError):
        reference = sources[0].read_general(Unknowns())
        if len(reference.body.qubits(reference.blocks)) <= _FEW_QUBITS:
            return _simulate(sources, limits, _Simulation.equality)
    return None


def _simulate(
    sources: tuple[Source, Source],
    limits: Limits,
    decide: Callable[[_Simulation], VerificationResult | None],
) -> VerificationResult | None:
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
        return decide(_Simulation(sources, *reading, meter))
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
        small = total(offsets(self._programs, self._droppable))
        explicable = slack + self._droppable + min(small, MAX_APPROXIMATION)
        if (result := self._probe(instruments, slack, explicable)) is not None:
            return result
        found = self._distance(instruments, explicable)
        if found.lower > explicable:
            return self._different(found.lower, slack, Difference.ACTION)
        if (result := self._equal(found, slack)) is not None:
            return result
        if (near := self._within(found, slack, self._droppable)) is not None:
            return nearly_equal(self._sources, near.upper, near.note, _NEAR)
        if not found.note and found.lower > (least := slack + self._tolerance):
            result = self._probe(instruments, slack, max(least, found.lower / 2))
            if result is None:
                result = self._different(found.lower, slack, Difference.ACTION)
            return replace(result, _note=_PERHAPS_DROPPED * (small > found.lower / 2))
        upper = min(found.upper + slack, 2.0)
        lower = f"{max(found.lower - slack, 0):.2g}"
        span = f"between {lower} and {upper:.2g}" if upper < 2 else f"at least {lower}"
        reason = (
            f"The circuits are {span} apart in the diamond norm.{_LOOSE * bool(found.note)} "
            "Rounding, or dropping small rotations, could give that much, but was not shown to."
        )
        return replace(undecided(reason), deviation=upper)

    def equality(self) -> VerificationResult | None:
        instruments, slack = self._instruments(self._programs)
        rounding = slack + self._tolerance + total(offsets(self._programs, self._tolerance))
        if self._shown(instruments) > rounding:
            return None
        return self._equal(self._distance(instruments, rounding), slack)

    def _equal(self, found: _Distance, slack: float) -> VerificationResult | None:
        near = self._within(found, slack, self._tolerance)
        if near is None or near.upper > MAX_DEVIATION:
            return None
        return replace(equal_outcomes(*self._sources, near.upper), _note=near.note)

    def _shown(self, instruments: Instruments) -> float:
        """Return the distance that one generic state shows."""
        state = probes.vectors_of([probes.generic_state(len(instruments.inputs))])
        return float(norms.trace_distances(instruments.run(state, self._meter), self._meter)[0])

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
        if not size or instruments.collapses or (fits and whole <= 1 << _CHEAP_BITS):
            return self._whole_distance(instruments, ample)
        vectors, lengths = probes.gaussian_vectors(size)
        lower, upper = norms.sampled_bounds(instruments.run(vectors, meter), lengths, meter)
        is_open = upper > MAX_DEVIATION and lower <= self._droppable
        if is_open and fits and norms.work_of_round(1 << size) <= meter.work:
            with suppress(OutOfReach):
                return self._whole_distance(instruments, ample)
        return _Distance(lower, upper, lower if upper <= MAX_DEVIATION else upper, _SAMPLED)

    def _whole_distance(self, instruments: Instruments, ample: float) -> _Distance:
        meter, size = self._meter, len(instruments.inputs)
        meter.spend(1 << size + instruments.width, 0)
        outcomes = instruments.run(np.eye(1 << size, dtype=complex), meter)
        lower, upper = norms.choi_bounds(outcomes, (self._tolerance, self._droppable), ample, meter)
        return _Distance(lower, upper, upper)

    def _within(self, found: _Distance, slack: float, most: float) -> _Distance | None:
        """Return the distance if rotations by up to ``most`` each account for it."""
        if found.angle <= most:
            return found._replace(upper=found.upper + slack)
        small = offsets(self._programs, most)
        if not small or found.lower > total(small) + most:
            return None
        for chosen in self._suspects(small, not found.note and most > self._tolerance):
            instruments, own_slack = self._instruments(snapped(self._programs, chosen))
            if (rest := self._distance(instruments, most)).angle <= most:
                upper = min(found.upper + slack, rest.upper + own_slack + total(chosen))
                return found._replace(upper=upper, note=found.note or rest.note)
        return None

    def _suspects(self, small: list[Offset], singly: bool) -> Iterator[list[Offset]]:
        """Yield all small rotations, and then those whose snapping brings the circuits nearer."""
        yield small
        if not singly:
            return

        def shown(chosen: list[Offset]) -> float:
            return self._shown(self._instruments(snapped(self._programs, chosen))[0])

        length = sum(len(program.body.operations) for program in self._programs) + _SET_UP
        chosen: list[Offset] = []
        least = shown(chosen)
        for own in small[: _MAX_REREAD // length]:
            if (distance := shown([*chosen, own])) < least:
                chosen, least = [*chosen, own], distance
        if chosen:
            yield chosen

    def _different(
        self, distance: float, slack: float, kind: Difference, witness: Witness | None = None
    ) -> VerificationResult:
        finding = f"A simulation shows that the circuits {_FINDINGS[kind]}."
        return apart(finding, distance - slack, slack, self._programs, kind, witness)
