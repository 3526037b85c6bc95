"""Judging what a pass returns, given that Qiskit takes some liberties on purpose.

An evolution may become its product formula, or be taken as the exponential. Either is right, and
one pipeline may do both. A synthesis may be too wide to prove, or borrow qubits that it was told
are in zero. None of these shows a fault.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Final

from qiskit.circuit import QuantumCircuit

from ..circuits.source import Source
from ..equivalence.decision import Verdict
from ..equivalence.result import undecided
from ..reading.errors import UnsupportedCircuitError
from .criteria import Criteria
from .layouts import placed
from .readings import Judgement, Readings

_FROM_ZERO: Final = "A synthesis is right only when all qubits start in zero, as its pass was told."
_AS_EXPONENTIALS: Final = (
    "That is with each evolution taken as its product formula. With the exponentials, which a pass "
    "may also use, there is no verdict."
)


class Baseline:
    """A circuit that is taken to be right, with the wires that count.

    Attributes:
        is_ambiguous: Whether a comparison has shown that it has more than one right output.
    """

    def __init__(self, source: Source, criteria: Criteria) -> None:
        self._source, self._criteria, self._readings = source, criteria, Readings(source, criteria)
        self.is_ambiguous = False

    def judge(self, candidate: Source, synthesizers: Sequence[Any] = ()) -> Judgement:
        """Compare a circuit with this one. It differs only if it does so on every reading.

        Args:
            candidate: The circuit, with the wires that count.
            synthesizers: The ``HighLevelSynthesis`` passes that are known to have made it.
        """
        criteria, judgement = self._criteria, self._readings.judge(candidate, synthesizers)
        result = judgement.result
        # A right synthesis on borrowed qubits is undecided, and a wrong one may well differ.
        is_unsettled = result.verdict is Verdict.UNDECIDED and not criteria.is_near(result)
        if is_unsettled and any(own.qubits_initially_zero for own in synthesizers):
            zero = replace(criteria, initially_zero=True)
            readings = Readings(zero.restricted(self._source), zero)
            from_zero = readings.judge(zero.restricted(candidate), synthesizers)
            if criteria.is_near(from_zero.result):
                judgement = from_zero._replace(provisos=from_zero.provisos | {_FROM_ZERO})
        self.is_ambiguous |= bool(judgement.provisos) or self._readings.has_evolutions
        if judgement.is_open and not is_unsettled:
            doubt = undecided(f"{result.reason} {_AS_EXPONENTIALS}")
            return Judgement(replace(doubt, location=result.location))
        return judgement

    def judge_output(self, output: QuantumCircuit, width: int) -> Judgement:
        """Compare the circuit that a pipeline returned for ``width`` qubits with this one."""
        criteria = self._criteria
        try:
            source = placed(output, output.layout, width, criteria.settings)
        except UnsupportedCircuitError as error:
            return Judgement(undecided(error))
        return self.judge(criteria.restricted(source))
