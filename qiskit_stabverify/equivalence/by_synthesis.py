"""Comparing circuits whose high-level gates Qiskit has built otherwise than by their definitions.

Qiskit is asked what it would build, and that is put in the reference in place of each gate. If the
candidate then cancels against the reference, each synthesis is checked against its gate on its own.
A wrong guess at Qiskit's settings costs only time. If this fails, nothing follows.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Final

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError

from ..circuits.side import Side
from ..circuits.source import Source
from ..reading.errors import Refusal, UnsupportedCircuitError
from ..reading.high_level import hints
from ..reading.high_level.checks import TooLarge, allowed_error, synthesis_error
from ..reading.high_level.meanings import result_qubits
from ..reading.high_level.states import MAX_QUBITS
from ..reading.high_level.substitution import Substitution, high_level_widths, is_plain, substituted
from ..reading.names import Site, qubit_name, shortened, site_text
from ..reading.settings import Limits
from . import by_rotations
from .result import VerificationResult, approximately, undecided

#: A position in the reference, if there is one, and in the candidate.
_Location = tuple[int | None, int]

_MAX_GUESSES: Final = 100
#: The guesses after the likeliest stop once they have compared this many instructions.
_MAX_GUESSED_SIZE: Final = 100_000
#: What ``Limits.max_operations`` is to the search, for each instruction, when a guess is tried.
_EFFORT: Final = 20
#: Errors that tell only that a guess is of no use. The other ways report those that matter.
_USELESS: Final = (
    Refusal,
    UnsupportedCircuitError,
    QiskitError,
    AttributeError,
    ArithmeticError,
    RecursionError,
)


def prove_likeliest(first: Side, second: Side, limits: Limits) -> VerificationResult | None:
    """Try the settings that are known, or Qiskit's defaults, if the gates have been built at all.

    This spares a healthy circuit the long search that fails on the gates' definitions.
    """
    reference, candidate = first.runnable(), second.runnable()
    if is_plain(reference.circuit):
        return None
    synthesizers = hints.likeliest(candidate.settings.synthesizers)
    # By default, a QFT is built by its definition.
    names = _widths(reference, synthesizers).keys() - {"qft"}
    if not names or names <= _widths(candidate, synthesizers).keys():
        return None
    misses: list[_Location] = []
    result = _search(reference, candidate, synthesizers, limits, misses)
    return _furthest(reference, candidate, misses, limits) if result is None else result


def prove(first: Side, second: Side, limits: Limits) -> VerificationResult | None:
    """Try the likeliest settings, and then each installed method."""
    reference, candidate = first.runnable(), second.runnable()
    if is_plain(reference.circuit):
        return None
    synthesizers = hints.likeliest(candidate.settings.synthesizers)
    if not (widths := _widths(reference, synthesizers)):
        return None
    guesses = chain(synthesizers, hints.others(widths, max(widths.values())))
    return _search(reference, candidate, islice(guesses, _MAX_GUESSES), limits, [])


def _widths(source: Source, synthesizers: Sequence[hints.Synthesizer]) -> dict[str, int]:
    names = set().union(*(own.names for own in synthesizers))
    try:
        return high_level_widths(source.circuit, names, source.settings)
    except _USELESS:
        return {}


def _search(
    reference: Source,
    candidate: Source,
    guesses: Iterable[hints.Synthesizer],
    limits: Limits,
    misses: list[_Location],
) -> VerificationResult | None:
    """Find a guess with which the circuits cancel, and judge it. Note where the others stop."""
    tried: set[Hashable] = {()}
    size = 0
    for number, guess in enumerate(guesses):
        if number > 1 and size > _MAX_GUESSED_SIZE:
            break
        try:
            circuit, substitutions, deviation, origins = substituted(
                reference.circuit, reference.inputs.tolist(), guess, reference.settings
            )
            size += len(circuit.data)
            if (key := tuple(own.synthesis.listing() for own in substitutions)) in tried:
                continue
            tried.add(key)
            size += len(candidate.circuit.data)
            written = replace(reference, circuit=circuit, deviation=reference.deviation + deviation)
            result = _cancel(written, candidate, limits)
        except _USELESS:
            continue
        if approximately(result):
            return _judged(reference, written, candidate, substitutions, result, limits)
        own, other = result.location or (None, None)
        if other is not None:
            misses.append((None if own is None else origins[own], other))
    return None


def _cancel(reference: Source, candidate: Source, limits: Limits) -> VerificationResult:
    """Compare by rotations, with an effort in proportion to the circuits."""
    effort = _EFFORT * (len(reference.circuit.data) + len(candidate.circuit.data) + 1000)
    limits = replace(limits, max_operations=min(limits.max_operations, effort))
    return by_rotations.prove(Side(reference), Side(candidate), limits)


def _furthest(
    reference: Source, candidate: Source, misses: Sequence[_Location], limits: Limits
) -> VerificationResult | None:
    """Say where a guess stopped, if it got further than the gates' definitions do."""
    if not misses:
        return None
    location = max(misses, key=lambda miss: miss[1])
    plain = _cancel(reference, candidate, limits)
    if plain.location is None or (plain.location[1] or 0) >= location[1]:
        return None
    instruction = candidate.circuit.data[location[1]]
    qubits = [candidate.circuit.find_bit(qubit).index for qubit in instruction.qubits]
    subject = site_text(candidate.circuit, Site(instruction.name, location[1], qubits, None))
    reason = (
        "No proof was found: with Qiskit's synthesis in place of the reference's high-level gates, "
        f"the candidate's {subject} has no partner. That does not show that the circuits differ."
    )
    return replace(undecided(reason), location=location)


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
        return replace(undecided(reason), location=_location(own))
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
