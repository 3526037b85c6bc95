"""Comparing circuits on each reading that Qiskit may have given to their evolutions.

A pass builds an evolution as its product formula, or takes it as the exponential, or leaves it
alone. Qiskit takes the narrow ones exactly, if any, so each width gives one reading. A pipeline may
also cancel some exponentials, and build the formulas of the others. That is followed in two steps.
It may not build the formula of a gate that it made up, as by merging: that is neither reading.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit

from ..circuits.side import Side
from ..circuits.source import Source
from ..equivalence import by_rotations
from ..equivalence.decision import Verdict
from ..equivalence.result import VerificationResult, approximately, is_approximate
from ..reading.errors import UnsupportedCircuitError
from ..reading.general.reader import Unknowns
from ..reading.high_level.evolutions import AS_FORMULA
from ..reading.settings import Assumptions
from ..rotations.attempts import Loss
from .criteria import Criteria


class Judgement(NamedTuple):
    """A result, what it took for granted, and the reference and the candidate as they were read.

    Attributes:
        is_open: Whether it failed, and some reading of the evolutions is not known to fail too.
        as_formulas: The failure on that reading, if the candidate holds evolutions that have the
            right exponentials, but formulas that the reference does not have.
    """

    result: VerificationResult
    provisos: frozenset[str] = frozenset()
    sides: tuple[Side, Side] | None = None
    is_open: bool = False
    as_formulas: VerificationResult | None = None


class Readings:
    """A reference with the wires that count. Each of its readings is converted once."""

    def __init__(self, reference: Source, criteria: Criteria) -> None:
        self._reference, self._criteria = reference, criteria
        self._readings: dict[int, tuple[Side, Assumptions]] = {}

    @property
    def has_evolutions(self) -> bool:
        """Whether a comparison has met an evolution whose formula is not its exponential."""
        return any(AS_FORMULA in assumed.made for _, assumed in self._readings.values())

    def judge(self, candidate: Source, synthesizers: Sequence[Any] = ()) -> Judgement:
        """Return the first judgement that is near enough, or else the one with formulas alone.

        Args:
            candidate: The circuit, with the wires that count.
            synthesizers: The ``HighLevelSynthesis`` passes that are known to have made it.
        """
        failures: list[Judgement] = []
        for judgement in self._judgements(candidate, synthesizers):
            if self._criteria.is_near(judgement.result):
                if failures and _has_other_formulas(candidate, self._reference):
                    return judgement._replace(as_formulas=failures[0].result)
                return judgement
            failures.append(judgement)
        verdicts = {own.result.verdict for own in failures}
        is_open = AS_FORMULA in failures[-1].provisos or Verdict.UNDECIDED in verdicts
        return failures[0]._replace(is_open=is_open)

    def judge_through(
        self, waypoint: Source | None, candidate: Source, synthesizers: Sequence[Any]
    ) -> Judgement:
        """Do the same, or else compare each circuit with one that the pipeline held in between."""
        direct, criteria = self.judge(candidate, synthesizers), self._criteria
        if waypoint is None or criteria.is_near(direct.result) or AS_FORMULA not in direct.provisos:
            return direct
        steps = []
        for readings, end in (self, waypoint), (Readings(waypoint, criteria), candidate):
            steps.append(readings.judge(end, synthesizers))
            if not criteria.is_near(steps[-1].result) or steps[-1].as_formulas is not None:
                return direct
        loss = Loss()
        for result in (approximately(step.result) for step in steps):
            own = result.deviation
            loss = loss.plus(Loss(dropped=own) if is_approximate(result) else Loss(snapped=own))
        result = by_rotations.proved((self._reference, candidate), loss)
        result = approximately(result) if criteria.allow_approximate else result
        return Judgement(result, steps[0].provisos | steps[1].provisos, direct.sides)

    def _judgements(self, candidate: Source, synthesizers: Sequence[Any]) -> Iterator[Judgement]:
        most: int | None = -1
        while most is not None:
            if most not in self._readings:
                settings = replace(self._criteria.settings, assumed=(assumed := Assumptions(most)))
                self._readings[most] = Side(replace(self._reference, settings=settings)), assumed
            reference, assumed = self._readings[most]
            settings = replace(reference.wires.settings, synthesizers=synthesizers)
            read = replace(candidate, settings=settings)
            result = self._criteria.compare(reference, read)
            yield Judgement(result, frozenset(assumed.made), (reference, Side(read)))
            most = min(assumed.widths, default=None)


def _has_other_formulas(candidate: Source, reference: Source) -> bool:
    try:
        own = _formulas(candidate)
        return bool(own and own - _formulas(reference))
    except UnsupportedCircuitError:
        return True


def _formulas(source: Source) -> Counter[str]:
    """Count the product formulas of a circuit's evolutions whose terms do not commute."""
    settings = replace(source.settings, assumed=(assumed := Assumptions()))
    replace(source, settings=settings).read_general(Unknowns())
    return Counter(map(_text, assumed.formulas))


def _text(formula: QuantumCircuit) -> str:
    gates = []
    for own in formula.data:
        inner = None if own.is_standard_gate() else own.operation.definition
        qubits = [formula.find_bit(qubit).index for qubit in own.qubits]
        gates.append((own.name, qubits, list(map(str, own.params)), inner and _text(inner)))
    return str(gates)
