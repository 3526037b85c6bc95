"""Comparing any two circuits, by cancelling the rotations of one against those of the other.

This proves ``EQUIVALENT``, exactly or within a bound. If it fails, nothing follows.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Final

from ..circuits.side import Side
from ..circuits.source import Source, check_qubits, out_of_memory
from ..program.general import GeneralProgram
from ..reading.general.reader import Unknowns
from ..reading.names import Site, site_text
from ..reading.settings import MAX_DEVIATION, MAX_DROPPED, Limits
from ..rotations.attempts import Budget, Loss, Mismatch, Strategy
from ..rotations.joining import joined
from ..rotations.proof import Programs, prove_somehow, wiring
from .decision import Verdict
from .evidence.comparison import ROLES
from .result import Evidence, VerificationResult, equal_outcomes, nearly_equal, unequal_clbits
from .sides import errors_about

_STEPS_PER_OPERATION: Final = 10
# Below the first, rounding would count as a rotation. Past the second, nothing is near a Clifford.
_TOLERANCES: Final = 1e-12, 0.1


def prove(first: Side, second: Side, limits: Limits) -> VerificationResult:
    """Cancel the candidate against the reference."""
    sources = first.runnable(), second.runnable()
    programs = _read(sources, True)
    if (result := unequal_clbits(*sources)) is not None:
        return result
    check_qubits(wiring(*programs).width, limits)
    tolerance = tolerance_of(sources)
    strategy = Strategy(tolerance, max(tolerance, MAX_DROPPED))
    most = limits.max_operations
    budget = Budget.of(_STEPS_PER_OPERATION * most, limits.max_bytes, most)
    mismatches = []
    for pair in _readings(sources, programs):
        try:
            loss = prove_somehow(pair, strategy, budget)
        except Mismatch as mismatch:
            mismatches.append(mismatch)
            continue
        except MemoryError:
            raise out_of_memory(limits) from None
        return proved(sources, loss.plus(Loss(pair[0].deviation + pair[1].deviation)))
    notes = list(dict.fromkeys([*programs[0].notes, *programs[1].notes]))
    if budget.work <= 0:
        notes.append(
            "The search ran out of steps. To go on, pass limits=Limits(max_operations=...)."
        )
    return _unmatched(sources, mismatches[0], notes)


def tolerance_of(sources: tuple[Source, Source]) -> float:
    """Return the largest angle that a proof may snap away."""
    tolerance = max(source.settings.tolerance for source in sources)
    return min(max(tolerance, _TOLERANCES[0]), _TOLERANCES[1])


def _read(sources: tuple[Source, Source], merges_branches: bool) -> Programs:
    unknowns = Unknowns()

    def read(role: str, source: Source) -> GeneralProgram:
        with errors_about(role):
            return source.read_general(unknowns, merges_branches)

    reference, candidate = map(read, ROLES, sources)
    return reference, candidate


def _readings(sources: tuple[Source, Source], programs: Programs) -> Iterator[Programs]:
    """Yield the programs as they were read, and then with their branches grouped in other ways."""
    yield programs
    if any(program.blocks or min(program.symbols, default=0) < 0 for program in programs):
        reference, candidate = _read(sources, False)
        yield reference, candidate
        if (pair := (joined(reference), joined(candidate))) != (reference, candidate):
            yield pair


def proved(sources: tuple[Source, Source], loss: Loss) -> VerificationResult:
    """Return the result of a proof that gave up some angles."""
    deviation = loss.snapped + loss.dropped
    if not loss.dropped and deviation <= MAX_DEVIATION:
        return equal_outcomes(*sources, deviation)
    return nearly_equal(sources, deviation)


def _unmatched(
    sources: tuple[Source, Source], mismatch: Mismatch, notes: list[str]
) -> VerificationResult:
    first, second = map(Source.position, sources, mismatch.origins)
    subjects = [
        f"the {role}'s {instruction_text(source, position)}"
        for role, source, position in zip(ROLES, sources, (first, second))
        if position is not None
    ]
    subject, at_end = " and ".join(subjects), mismatch.is_at_end or not subjects
    if at_end:
        finding = f"the circuits {mismatch.problem}{f', after {subject}' * bool(subjects)}"
    else:
        finding = f"{subject} {mismatch.problem if subjects[1:] else 'has no partner'}"
    reason = f"No proof was found: {finding}. That does not show that the circuits differ."
    evidence, location = Evidence(" ".join([reason, *notes])), (first, second) if subjects else None
    reach = math.inf if at_end or second is None else second
    return VerificationResult(Verdict.UNDECIDED, 0.0, evidence, location=location, _reach=reach)


def instruction_text(source: Source, position: int) -> str:
    """Say which instruction is at a position of the circuit that was given."""
    circuit = source.circuit if source.rewrites is None else source.rewrites[0]
    instruction = circuit.data[position]
    qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
    return site_text(circuit, Site(instruction.name, position, qubits, None))
