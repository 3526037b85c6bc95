"""Proving that unitary circuits of any size differ, by cutting the candidate at its fault.

This proves ``DIFFERENT``, and says what is left over. If it fails, nothing follows.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Final

from ..circuits.side import Side
from ..circuits.source import Source
from ..differences.alignment import Alignment, aligned, is_unitary_until_measured
from ..differences.cutting import Cut, Cutter
from ..differences.naming import simplest
from ..differences.probes import generic_state
from ..differences.steps import OutOfReach
from ..differences.unrouting import Unrouted, without_swaps
from ..reading.names import pauli_text, qubit_name, shortened
from ..reading.settings import MAX_DROPPED, Limits
from ..rotations.attempts import Budget, Strategy
from .evidence.differences import Difference
from .evidence.probe import echo_witness
from .result import VerificationResult, apart
from .sides import bound_programs

#: One term may be taken through a rotation for this many of ``max_operations``.
_TERMS_SHARE: Final = 8
#: A coarser tolerance would only take from the distance that can be shown.
_TOLERANCE: Final = 1e-10


def prove(first: Side, second: Side, limits: Limits) -> VerificationResult | None:
    """Look for a cut. One that reaches to zeros or to measurements needs thin light cones."""
    sources = first.runnable(), second.runnable()
    if (reading := bound_programs(sources, limits)) is None:
        return None
    programs, _ = reading
    if not all(map(is_unitary_until_measured, programs)):
        return None
    (reference, _), unrouted = map(without_swaps, programs)
    candidate = unrouted.program
    droppable = max(MAX_DROPPED, *(source.settings.tolerance for source in sources))
    snapped = reference.deviation + candidate.deviation
    try:
        pair = aligned(reference, candidate)
        budget = Budget.of(limits.max_operations, limits.max_bytes, limits.max_operations)
        work = limits.max_operations // _TERMS_SHARE
        cutter = Cutter(pair, Strategy(_TOLERANCE, MAX_DROPPED), budget, work)
        if (cut := cutter.best(droppable + snapped)) is None:
            return None
        finding, location = _describe(sources, unrouted, pair, cutter, cut)
    except (OutOfReach, MemoryError):
        return None
    state = dict(enumerate(generic_state(len(reference.inputs))))
    witness = echo_witness(sources, programs[0], state)
    deviation = snapped + cut.loss
    result = apart(finding, cut.distance - snapped, deviation, programs, Difference.ACTION, witness)
    return replace(result, location=location)


def _describe(
    sources: tuple[Source, Source], unrouted: Unrouted, pair: Alignment, cutter: Cutter, cut: Cut
) -> tuple[str, tuple[int | None, int | None] | None]:
    """Say what is left over, and where in each circuit."""
    if any(first != second for first, second in pair.observables):
        return "The circuits act differently, and their last measurements are not the same.", None
    undoing, noise = cutter.extra(cut), min(cut.distance / 20, 1e-3)
    gates, offsets = pair.candidate, pair.offsets
    if undoing is None or (extra := simplest(undoing, gates, offsets[cut.stop], noise)) is None:
        # A cut that had to be widened to zeros or to measurements does not tell where.
        if not len(gates.operations) or cut.start < cut.stop:
            return "The circuits act differently.", None
        position = int(gates.operations[offsets[min(cut.start, len(offsets) - 2)], 3])
        return f"The circuits part near the candidate's position {position}.", (None, position)
    blamed = (o for o, own in zip(undoing.origins, undoing.rotations) if abs(own.angle) > noise)
    location = sources[0].position(next((own for own in blamed if own >= 0), -1)), extra.origin
    places = [unrouted.wire(extra.origin, pair.names[qubit]) for qubit, _ in extra.factors]
    circuit = sources[1].circuit
    if extra.angle is None:
        what = "gate on " + shortened((qubit_name(circuit, q) for q in sorted(places)), ", ")
    else:
        factors = sorted(zip(places, (axis for _, axis in extra.factors)))
        what = f"rotation by {_angle_text(extra.angle)} about {pauli_text(factors, circuit)}"
    return (
        f"The circuits differ by an extra {what}, at position {extra.origin} of the candidate.",
        location,
    )


def _angle_text(angle: float) -> str:
    for parts in (1, 2, 4):
        if math.isclose(abs(angle), math.pi / parts, abs_tol=1e-6):
            return f"{'-' * (angle < 0 and parts > 1)}pi{f'/{parts}' * (parts > 1)}"
    return f"{angle:.3g}"
