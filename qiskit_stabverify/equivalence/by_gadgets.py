"""Comparing circuits that use ancillas, hidden outcomes or feed-forward around rotations.

Measurements and resets need not pair up, and qubits in zero are known to be so. This proves
``EQUIVALENT``, exactly or within a bound, and ``DIFFERENT`` once parameters are bound.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Final

from ..circuits.side import Side
from ..circuits.source import Source
from ..differences.alignment import is_unitary_until_measured
from ..gadgets.ledger import Ledger, OutOfReach
from ..gadgets.proof import Finding, compare
from ..program.general import GeneralProgram
from ..reading.general.reader import Unknowns
from ..reading.names import clbit_name, pauli_text, shortened
from ..reading.settings import MAX_DROPPED, Limits
from ..rotations.attempts import Budget, Loss
from ..rotations.proof import Programs
from . import by_rotations
from .evidence.comparison import ROLES
from .evidence.differences import Difference
from .result import VerificationResult, apart

#: ``max_operations`` over this is the number of steps that may be taken.
_SHARE: Final = 4
#: The same, where only the candidate's ancillas could call for this way.
_SMALL_SHARE: Final = 12


def prove(first: Side, second: Side, limits: Limits) -> VerificationResult | None:
    """Take the ancillas out of both circuits, and compare what is left."""
    sources, unknowns = (first.runnable(), second.runnable()), Unknowns()
    if len(sources[0].clbits) != len(sources[1].clbits):
        return None
    programs = sources[0].read_general(unknowns), sources[1].read_general(unknowns)
    if not any(map(_is_gadget, programs)):
        return None
    tolerance = by_rotations.tolerance_of(sources)
    share = _SHARE if _is_likely_gadget(programs) else _SMALL_SHARE
    budget = Budget.of(limits.max_operations // share, limits.max_bytes, limits.max_operations)
    snapped = Loss(programs[0].deviation + programs[1].deviation)
    ledger = Ledger(budget, tolerance, max(tolerance, MAX_DROPPED), snapped)
    try:
        found = compare(programs, unknowns.logic, ledger, min(len(s.zeroed) for s in sources))
    except (OutOfReach, MemoryError, RecursionError):
        return None
    if isinstance(found, Finding):
        return _different(sources, found, programs)
    return None if found is None else by_rotations.proved(sources, found)


def _is_gadget(program: GeneralProgram) -> bool:
    """Tell whether a program is anything but a unitary on its inputs."""
    used = program.body.qubits(program.blocks)
    return (
        bool(program.body.stops)
        or len(program.outputs) < len(program.inputs)
        or not used.isdisjoint(program.zeros)
    )


def _is_likely_gadget(programs: Programs) -> bool:
    """Tell whether the reference has zeros or discards, or either is dynamic or unbound."""
    reference = programs[0]
    is_whole = not reference.zeros and len(reference.outputs) == len(reference.inputs)
    return not (is_whole and all(map(is_unitary_until_measured, programs)))


def _different(
    sources: tuple[Source, Source], found: Finding, programs: Programs
) -> VerificationResult:
    reference = sources[0]
    before, after = (
        pauli_text([(int(wires[at]), axis) for at, axis in factors], reference.circuit)
        for wires, factors in ((reference.inputs, found.before), (reference.outputs, found.after))
    )
    clbits = [clbit_name(reference.circuit, reference.clbits[at]) for at in found.clbits]
    result = shortened([after] * (after != "1" or not clbits) + clbits, " xor ")
    gap = abs(found.strengths[0] - found.strengths[1])
    first, second = (f"{round(own, 3 if gap > 0.01 else 5) + 0.0:g}" for own in found.strengths)
    sentences = [
        f"Without the rotations that both circuits share, the flow {before} -> {result} has the "
        f"expectation {first} in the reference, but {second} in the candidate."
    ]
    start, end = map(Source.position, sources, found.origins)
    for role, source, position, is_lost in zip(ROLES, sources, (start, end), found.loses):
        if is_lost and position is not None:
            instruction = by_rotations.instruction_text(source, position)
            sentences.append(
                f"In the {role} it depends on what is hidden or discarded after {instruction}. "
                "If that circuit makes corrections, one may be missing or wrong."
            )
    loss = sum(found.loss)
    different = apart(" ".join(sentences), gap - loss, loss, programs, Difference.ACTION, None)
    # If measurements pair up, the place where cancelling failed is nearer to the fault.
    if not any(found.loses) and len(programs[0].body.stops) == len(programs[1].body.stops):
        return different
    return replace(different, location=None if start is None and end is None else (start, end))
