"""Comparing circuits whose high-level gates Qiskit has built otherwise than by their definitions.

Qiskit is asked what it would build, and that is put in the reference in place of each gate. If the
candidate then cancels against the reference, each synthesis is checked against its gate on its own.
A wrong guess at Qiskit's settings costs only time. If this fails, nothing follows.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Final, NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError

from ..circuits.side import Side
from ..circuits.source import Source
from ..reading.errors import Refusal, UnsupportedCircuitError
from ..reading.high_level import hints
from ..reading.high_level.checks import TooLarge, synthesis_error
from ..reading.high_level.meanings import result_qubits
from ..reading.high_level.states import MAX_QUBITS
from ..reading.high_level.substitution import Substitution, high_level_widths, is_plain, substituted
from ..reading.names import qubit_name, shortened, site_text
from ..reading.settings import Limits, allowed_error
from . import by_rotations
from .decision import Verdict
from .result import Lead, VerificationResult, approximately, reach_of, undecided

_MAX_GUESSES: Final = 100
_MAX_TIED: Final = 2
#: Guessing stops once it has written one instruction for this many of ``max_operations``.
_GUESSED_SHARE: Final = 400
#: Writing an instruction costs as much as cancelling this many.
_CANCELLED_SHARE: Final = 4
_WITH_SYNTHESIS: Final = " The reference's high-level gates were taken as Qiskit builds them."
#: Errors that tell only that a guess is of no use. The other ways report those that matter.
_USELESS: Final = (
    Refusal,
    UnsupportedCircuitError,
    QiskitError,
    AttributeError,
    ArithmeticError,
    RecursionError,
)


def prove(first: Side, second: Side, limits: Limits) -> VerificationResult:
    """Cancel the candidate against the gates' definitions, or against a guess at their synthesis.

    The settings that are known, or Qiskit's defaults, come first if the gates have been built at
    all. Each installed method comes last. If nothing cancels, the later ways go on from the guess
    that got furthest.
    """
    reference, candidate = first.runnable(), second.runnable()
    known = candidate.settings.synthesizers
    likeliest = [] if is_plain(reference.circuit) else hints.likeliest(known)
    if not likeliest or not (widths := _widths(reference, likeliest)):
        return by_rotations.prove(first, second, limits)
    search = _Search(reference, candidate, limits)
    # By default, a QFT is built by its definition.
    names = widths.keys() - {"qft"}
    if names and not names <= _widths(candidate, likeliest).keys():
        if (result := search.run(likeliest)) is not None:
            return result
        likeliest = []
    plain = by_rotations.prove(first, second, limits)
    if plain.verdict is not Verdict.UNDECIDED or approximately(plain):
        return plain
    guesses = chain(likeliest, hints.others(widths, max(widths.values())))
    result = search.run(islice(guesses, _MAX_GUESSES))
    return search.furthest(plain) if result is None else result


def _widths(source: Source, synthesizers: Sequence[hints.Synthesizer]) -> dict[str, int]:
    names = set().union(*(own.names for own in synthesizers))
    try:
        return high_level_widths(source.circuit, names, source.settings)
    except _USELESS:
        return {}


class _Guess(NamedTuple):
    """The reference with syntheses in place of its gates, and how cancelling it ended."""

    source: Source
    substitutions: Sequence[Substitution]
    result: VerificationResult


class _Search:
    def __init__(self, reference: Source, candidate: Source, limits: Limits) -> None:
        self._reference, self._candidate, self._limits = reference, candidate, limits
        self._tried: set[Hashable] = {()}
        self._best: list[_Guess] = []

    def run(self, guesses: Iterable[hints.Synthesizer]) -> VerificationResult | None:
        """Find a guess with which the circuits cancel, and judge it."""
        reference, candidate, size = self._reference, self._candidate, 0
        for number, synthesizer in enumerate(guesses):
            if number > 1 and size * _GUESSED_SHARE > self._limits.max_operations:
                break
            try:
                new = substituted(
                    reference.circuit, reference.inputs.tolist(), synthesizer, reference.settings
                )
                size += len(new.circuit.data)
                key = tuple(own.synthesis.listing() for own in new.substitutions)
                if key in self._tried:
                    continue
                self._tried.add(key)
                size += len(candidate.circuit.data) // _CANCELLED_SHARE
                deviation = reference.deviation + new.deviation
                rewrites = reference.circuit, new.origins
                written = replace(
                    reference, circuit=new.circuit, deviation=deviation, rewrites=rewrites
                )
                result = _cancel(written, candidate, self._limits)
            except _USELESS:
                continue
            if approximately(result):
                judged = reference, written, candidate, new.substitutions
                return _judged(*judged, result, self._limits)
            failed = [*self._best, _Guess(written, new.substitutions, result)]
            most = max(reach_of(own.result) for own in failed)
            self._best = [own for own in failed if reach_of(own.result) == most][:_MAX_TIED]
        return None

    def furthest(self, plain: VerificationResult) -> VerificationResult:
        """Return the failure that came latest, with the references that got so far.

        A fault before the first high-level gate stops them all at one place.
        """
        if not self._best or (reach := reach_of(self._best[0].result)) < reach_of(plain):
            return plain
        errors = [self._error_of(own) for own in self._best]
        references = [
            Side(replace(own.source, deviation=own.source.deviation + error))
            for own, error in zip(self._best, errors)
            if error is not None and error < math.inf
        ]
        if reach == reach_of(plain):
            lead = Lead([*references, Side(self._reference)])
            return replace(plain, _lead=lead) if references else plain
        # What is left of a wrong synthesis may show, but not that of one too wide to check.
        lead = Lead(references[::-1] or [Side(self._reference)] * (math.inf in errors))
        return replace(self._best[0].result, _note=_WITH_SYNTHESIS, _lead=lead)

    def _error_of(self, guess: _Guess) -> float | None:
        """Return how far a guess is from the reference: infinity if it is wrong, or ``None``."""
        total = 0.0
        for own in guess.substitutions:
            if (error := _error(own, own.zeros, self._reference, self._limits)) is None:
                return None
            if error > allowed_error(self._reference.settings.tolerance):
                return math.inf
            total += own.passes * error
        return total


def _cancel(reference: Source, candidate: Source, limits: Limits) -> VerificationResult:
    return by_rotations.prove(Side(reference), Side(candidate), limits)


def _judged(
    reference: Source,
    written: Source,
    candidate: Source,
    substitutions: Sequence[Substitution],
    result: VerificationResult,
    limits: Limits,
) -> VerificationResult:
    """Return the verdict on a pair that is equivalent if some substitutions hold."""
    assumed, deviation, unproved = candidate.settings.assumed, 0.0, []
    allowed = allowed_error(reference.settings.tolerance)
    for own in substitutions:
        error = _error(own, own.zeros, reference, limits)
        if error is not None and error <= allowed:
            deviation += own.passes * error
            continue
        results = frozenset(own.site.qubits[at] for at in result_qubits(own.gate)) - own.zeros
        if error is None and not (results or own.doubtful):
            unproved.append(own)
            continue
        borrowed = own.doubtful.difference(own.site.qubits) | results
        for needed in filter(None, (borrowed, borrowed | own.doubtful)):
            if (_error(own, own.zeros | needed, reference, limits) or 0) <= allowed:
                reason = _not_zero_text(reference, own, needed)
                # The plugins go on to a proof from zero, and a wide gate is slow to tell apart.
                if assumed is not None or error is None:
                    raise UnsupportedCircuitError(reason)
                break
        else:
            reason = (
                f"The candidate holds a synthesis of {site_text(reference.circuit, own.site)} "
                "that does not do what the gate does. All else is the same."
            )
        lead = Lead([Side(reference)], f" {reason}")
        return replace(undecided(reason), location=_location(own), _lead=lead)
    if unproved:
        text = _too_wide_text(reference, unproved)
        if assumed is None:
            bound = f", to within {result.deviation:.2g} radians" if not result else ""
            raise UnsupportedCircuitError(f"{text}{bound}.")
        assumed.made.add(f"{text}.")
    if deviation:
        return _cancel(replace(written, deviation=written.deviation + deviation), candidate, limits)
    return result


def _error(
    substitution: Substitution, zeros: Iterable[int], reference: Source, limits: Limits
) -> float | None:
    """Return a bound on how far a synthesis is from its gate, or ``None`` if none is found."""
    gate, (circuit, qubits), settings = (
        substitution.gate,
        substitution.synthesis,
        reference.settings,
    )
    try:
        return synthesis_error(gate, circuit, settings, [qubits.index(q) for q in zeros])
    except (TooLarge, *_USELESS):
        if len(qubits) > gate.num_qubits:
            return None
    alone = QuantumCircuit(gate.num_qubits)
    alone.append(gate, alone.qubits, copy=False)
    try:
        result = _cancel(Source.of(alone, settings), Source.of(circuit, settings), limits)
    except _USELESS:
        return None
    return result.deviation if result else None


def _location(substitution: Substitution) -> tuple[int, None]:
    site = substitution.site
    while site.parent is not None:
        site = site.parent
    return site.position, None


def _not_zero_text(reference: Source, substitution: Substitution, qubits: Iterable[int]) -> str:
    circuit = reference.circuit
    names = shortened((qubit_name(circuit, qubit) for qubit in sorted(qubits)), ", ", 5)
    advice = " If all qubits start in zero, pass initially_zero=True." * bool(len(reference.inputs))
    return (
        f"The candidate holds a synthesis of {site_text(circuit, substitution.site)} that needs "
        f"{names} to be in zero, which is not known there.{advice}"
    )


def _too_wide_text(reference: Source, substitutions: Sequence[Substitution]) -> str:
    first, *rest = substitutions
    kinds = ", ".join(sorted({f"'{own.site.name}'" for own in rest}))
    more = f" The same goes for {len(rest):,} more ({kinds})." if rest else ""
    width = len(first.synthesis.qubits)
    cause = (
        f"it takes {width} qubits, and the most that can be checked is {MAX_QUBITS}"
        if width > MAX_QUBITS
        else "it cannot be run on dense states"
    )
    return (
        f"Qiskit's synthesis of {site_text(reference.circuit, first.site)} is not proved: "
        f"{cause}.{more} All else is proved"
    )
