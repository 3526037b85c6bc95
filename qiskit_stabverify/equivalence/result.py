"""The result of a verification."""

from __future__ import annotations

import html
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from qiskit.circuit import QuantumCircuit

from ..circuits.side import Side
from ..circuits.source import Source
from ..program.general import GeneralProgram
from ..reading.settings import MAX_APPROXIMATION, Limits
from ..simulation.outcomes import OutcomeSpace
from .decision import Verdict
from .evidence.comparison import blank_like, clbit_counts, same_action_text
from .evidence.differences import Difference
from .evidence.outcome_map import OutcomeMap
from .evidence.witness import Witness

_COLOURS = {"EQUIVALENT": "#198038", "RELABELED": "#b28600", "DIFFERENT": "#da1e28"}
_MAX_LINE = 600


@dataclass(frozen=True, eq=False)
class Evidence:
    """What backs a verdict, when it is known at once. Other kinds have the same attributes."""

    reason: str
    difference: Difference | None = None
    outcome_map: OutcomeMap | None = None
    witness: Witness | None = None
    correction: QuantumCircuit | None = None


class AnyEvidence(Protocol):
    """The attributes of :class:`Evidence`, which may be computed on first use."""

    @property
    def reason(self) -> str: ...  # noqa: D102
    @property
    def difference(self) -> Difference | None: ...  # noqa: D102
    @property
    def outcome_map(self) -> OutcomeMap | None: ...  # noqa: D102
    @property
    def witness(self) -> Witness | None: ...  # noqa: D102
    @property
    def correction(self) -> QuantumCircuit | None: ...  # noqa: D102


class Lead(NamedTuple):
    """What a way that has no verdict has found out, which the later ways go on from.

    Attributes:
        references: Circuits that are proved to do what the reference does, and that the candidate
            may cancel against but for a fault. The last is the one to go on with.
        cause: A sentence to add to any difference that is found.
    """

    references: Sequence[Side]
    cause: str = ""


@dataclass(frozen=True, repr=False, eq=False)
class VerificationResult:
    """A verdict and its evidence. It is true only if the verdict is ``EQUIVALENT``.

    The evidence is computed on first use.

    Attributes:
        verdict: What was proved.
        deviation: The sum of the angles, in radians, that the proof snapped away or dropped. It
            bounds the diamond-norm distance between circuits that are ``EQUIVALENT``.
        location: Where a proof with rotations failed: the index in ``reference.data`` and in
            ``candidate.data`` of the first instruction that found no partner, or of the fault if
            the reason names one. Either index, or the whole, may be ``None``.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_stabverify import verify
        >>> reference, candidate = QuantumCircuit(1), QuantumCircuit(1)
        >>> _ = reference.s(0), candidate.sdg(0)
        >>> result = verify(reference, candidate)
        >>> print(result)
        DIFFERENT: A sign differs: the circuits agree only up to a Pauli.
        Witness: X0 -> Y0 holds in the reference; the candidate has X0 -> -Y0.
        >>> bool(verify(reference, candidate.compose(result.correction)))
        True
    """

    verdict: Verdict
    deviation: float
    _evidence: AnyEvidence
    _note: str = ""
    location: tuple[int | None, int | None] | None = None
    #: The result that ``allow_approximate`` gives, if it is another.
    _approximate: VerificationResult | None = None
    _is_approximate: bool = False
    _lead: Lead | None = None
    _reach: float = math.inf

    @property
    def reason(self) -> str:
        """What differs, or why there is no verdict and what can be done."""
        return self._evidence.reason + self._note

    @property
    def difference(self) -> Difference | None:
        """The kind of difference that the reason describes, if there is one."""
        return self._evidence.difference

    @property
    def outcome_map(self) -> OutcomeMap | None:
        """Which outcomes correspond, if the verdict is ``EQUIVALENT`` or ``RELABELED``."""
        return self._evidence.outcome_map

    @property
    def witness(self) -> Witness | None:
        """What tells the circuits apart, if the verdict is ``DIFFERENT`` or ``RELABELED``.

        There is none after a case split, or when only the numbers of clbits tell them apart. With
        rotations there is one if a product state was found that shows the difference.
        """
        return self._evidence.witness

    @property
    def correction(self) -> QuantumCircuit | None:
        """A circuit that makes the candidate ``EQUIVALENT`` or ``RELABELED`` if composed onto it.

        It holds a Clifford, Paulis, and Paulis conditioned on parities of visible clbits. It is
        empty if the candidate needs nothing. It is ``None`` if the circuits measure different
        things, if the candidate hides or lacks an outcome that a correction would need, and
        when a case split, a simulation or a leftover rotation shows a difference.
        """
        correction = self._evidence.correction
        return None if correction is None else correction.copy()

    def __bool__(self) -> bool:
        return self.verdict is Verdict.EQUIVALENT

    def _details(self) -> list[str]:
        lines = [self.reason]
        if self.verdict is Verdict.RELABELED:
            lines += [f"  {line}" for line in str(self.outcome_map).splitlines()]
        elif self.witness is not None:
            lines.append(f"Witness: {self.witness}")
        return [line if len(line) <= _MAX_LINE else line[: _MAX_LINE - 3] + "..." for line in lines]

    def __str__(self) -> str:
        return f"{self.verdict.name}: " + "\n".join(self._details())

    def __repr__(self) -> str:
        return f"<VerificationResult {self.verdict.name}: {self._details()[0]}>"

    def _repr_html_(self) -> str:
        reason, *rest = (html.escape(line.strip()) for line in self._details())
        colour = _COLOURS.get(self.verdict.name, "#6f6f6f")
        return (
            f'<div style="border-left:4px solid {colour};padding-left:0.8em">'
            f'<strong style="color:{colour}">{self.verdict.name}</strong> {reason}'
            + "".join(f"<br><code>{line}</code>" for line in rest)
            + "</div>"
        )


#: A way of proving returns ``None`` if the pair is not of its kind, and ``UNDECIDED`` to say why
#: it cannot settle it. It raises ``UnsupportedCircuitError`` if no other way could either.
Way = Callable[[Side, Side, Limits], VerificationResult | None]


def is_approximate(result: VerificationResult) -> bool:
    """Tell whether a result is ``EQUIVALENT`` only because approximation was allowed."""
    return result._is_approximate  # noqa: SLF001


def lead_of(result: VerificationResult) -> Lead | None:
    """Return what an ``UNDECIDED`` tells the later ways, if it does not only give up."""
    return result._lead  # noqa: SLF001


def reach_of(result: VerificationResult) -> float:
    """Return the position in the candidate at which cancelling stopped, if it did."""
    return result._reach  # noqa: SLF001


def approximately(result: VerificationResult) -> VerificationResult:
    """Return what a result would be if approximation were allowed."""
    return result._approximate or result  # noqa: SLF001


def undecided(cause: str | Exception) -> VerificationResult:
    """Return the result of a comparison that could not be made."""
    if isinstance(cause, MemoryError):
        cause = "The comparison needs more memory than is free. Verify the circuits in parts."
    return VerificationResult(Verdict.UNDECIDED, 0.0, Evidence(str(cause)))


def equal_outcomes(reference: Source, candidate: Source, deviation: float) -> VerificationResult:
    """Return ``EQUIVALENT`` from a proof that tells only that equal outcomes correspond."""
    wires = reference.snapshot(instructions=False), candidate.snapshot(instructions=False)
    space = OutcomeSpace.unconstrained(len(reference.clbits))
    outcome_map = OutcomeMap(wires, (space, space), None, True)
    evidence = Evidence(same_action_text(reference), None, outcome_map, None, blank_like(candidate))
    return VerificationResult(Verdict.EQUIVALENT, deviation, evidence)


def nearly_equal(
    sources: tuple[Source, Source],
    deviation: float,
    note: str = "",
    finding: str = "The circuits agree but for small rotations that add up to {:.2g} radians",
) -> VerificationResult:
    """Return the result of a proof that dropped small rotations."""
    found = finding.format(deviation)
    if not deviation <= MAX_APPROXIMATION:
        reason = f"{found}. That is past the {MAX_APPROXIMATION} that an approximate proof allows."
        return replace(undecided(reason), deviation=deviation)
    reason = (
        f"{found}, as after Qiskit's approximations. To accept that, pass allow_approximate=True."
    )
    note = f" That holds to within {deviation:.2g} in the diamond norm.{note}"
    accepted = replace(equal_outcomes(*sources, deviation), _note=note, _is_approximate=True)
    return replace(undecided(reason), deviation=deviation, _approximate=accepted)


def apart(
    finding: str,
    distance: float,
    deviation: float,
    programs: Sequence[GeneralProgram],
    difference: Difference,
    witness: Witness | None,
) -> VerificationResult:
    """Return ``DIFFERENT`` from a lower bound on the distance between two programs."""
    unit = 10.0 ** (math.floor(math.log10(distance)) - 1)
    least = math.floor(distance / unit + 1e-6) * unit
    bound = f"They are at least {least:.2g} apart in the diamond norm."
    notes = dict.fromkeys(note for program in programs for note in program.notes)
    evidence = Evidence(" ".join([finding, bound, *notes]), difference, witness=witness)
    return VerificationResult(Verdict.DIFFERENT, deviation, evidence)


def unequal_clbits(reference: Source, candidate: Source) -> VerificationResult | None:
    """Return ``DIFFERENT`` if the numbers of visible clbits differ."""
    if len(reference.clbits) == len(candidate.clbits):
        return None
    evidence = Evidence(f"The {clbit_counts(reference, candidate)}.", Difference.OUTCOMES)
    return VerificationResult(Verdict.DIFFERENT, 0.0, evidence)
