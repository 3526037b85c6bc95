"""The ways of proving, and the order in which they are tried."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Final

from ..circuits.side import Side
from ..reading.settings import MAX_APPROXIMATION, Limits
from . import by_binding, by_cases, by_cutting, by_flows, by_gadgets, by_simulation, by_synthesis
from .decision import Verdict
from .result import Evidence, VerificationResult, Way, approximately, is_approximate, lead_of

#: A simulation that only looks for a witness gets one of this many parts of the memory.
_WITNESS_SHARE: Final = 4


def _witnessed(
    way: Way, reference: Side, candidate: Side, limits: Limits
) -> VerificationResult | None:
    """Try a way, and give a difference that it proves a witness, if a simulation finds one."""
    result = way(reference, candidate, limits)
    if result is None or result.verdict is not Verdict.DIFFERENT or result.witness is not None:
        return result
    limits = replace(limits, max_bytes=limits.max_bytes // _WITNESS_SHARE)
    shown = by_simulation.prove(reference, candidate, limits)
    if shown is None or shown.verdict is not Verdict.DIFFERENT:
        return result
    evidence = Evidence(result.reason, shown.difference, witness=shown.witness)
    return replace(result, _evidence=evidence)


_FOR_CLIFFORDS: Final = by_flows.prove, by_cases.prove
_FOR_NUMBERS: Final = (
    partial(_witnessed, by_cutting.prove),
    partial(_witnessed, by_gadgets.prove),
    by_simulation.prove,
)


def _cut_against(
    reference: Side, _: Side, candidate: Side, limits: Limits
) -> VerificationResult | None:
    return _witnessed(by_cutting.prove, reference, candidate, limits)


def _with_binding(*ways: Way) -> tuple[Way, ...]:
    return *ways, partial(by_binding.prove, generic=ways, clifford=_FOR_CLIFFORDS)


#: The cheapest comes first. ``by_synthesis`` includes ``by_rotations``.
WAYS: Final[tuple[Way, ...]] = *_FOR_CLIFFORDS, by_synthesis.prove, *_with_binding(*_FOR_NUMBERS)


def first_verdict(
    reference: Side, candidate: Side, limits: Limits, allow_approximate: bool
) -> VerificationResult:
    """Return the first verdict or bound that a way finds, or else the best reason for none.

    Raises:
        UnsupportedCircuitError: If no way could settle the pair.
    """
    unsettled: list[VerificationResult] = []
    ways, location, cause = list(WAYS), None, ""
    while ways:
        if (result := ways.pop(0)(reference, candidate, limits)) is None:
            continue
        if result.verdict is Verdict.DIFFERENT:
            own = result.location
            if own is None or (location is not None and own == (None, location[1])):
                result = replace(result, location=location)  # An earlier way knew more of it.
            return replace(result, _note=cause) if cause else result
        if is_approximate(accepted := approximately(result)):
            if allow_approximate:
                return accepted
            return by_simulation.prove_exactly(reference, candidate, limits) or result
        if result.verdict is not Verdict.UNDECIDED or 0 < result.deviation <= MAX_APPROXIMATION:
            return result
        if (lead := lead_of(result)) is not None:
            cause, unsettled, location = lead.cause, [], None
            if lead.references:
                *others, reference = lead.references
                ways[:0] = (partial(_cut_against, own) for own in others)
            else:
                ways = list(_with_binding(by_simulation.prove))
        location = location or result.location
        unsettled.append(result)
    best = next((own for own in unsettled if own.deviation), unsettled[0])  # A bound says most.
    return replace(best, location=location, _lead=None)
