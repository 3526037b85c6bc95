"""What counts as equivalent: the options that the passes, the search and the fuzzer share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.dagcircuit import DAGCircuit

from ..circuits.side import Side
from ..circuits.source import Source
from ..equivalence.decision import Verdict
from ..equivalence.result import Evidence, VerificationResult, approximately
from ..equivalence.sides import size_mismatch
from ..equivalence.verify import verify_sides
from ..reading.settings import Definitions, Limits, Settings
from .layouts import current_layout, placed


@dataclass(frozen=True)
class Criteria:
    """The options of ``verify``, and whether ``RELABELED`` is good enough."""

    allow_relabeled: bool
    initially_zero: bool
    counts_only: bool
    settings: Settings
    allow_approximate: bool = False

    @staticmethod
    def of(
        allow_relabeled: bool,
        initially_zero: bool,
        counts_only: bool,
        tolerance: float,
        definitions: Definitions | None,
        limits: Limits | None,
        allow_approximate: bool = False,
    ) -> Criteria:
        """Check a user's options."""
        settings = Settings.of(tolerance, limits, definitions)
        return Criteria(allow_relabeled, initially_zero, counts_only, settings, allow_approximate)

    def accepts(self, result: VerificationResult) -> bool:
        """Tell whether a result passes."""
        return bool(result) or (self.allow_relabeled and result.verdict is Verdict.RELABELED)

    def is_near(self, result: VerificationResult) -> bool:
        """Tell whether a result passes, or would if approximation were allowed."""
        return self.accepts(approximately(result))

    def restricted(self, source: Source) -> Source:
        """Return a source with only the wires that count. Keep it: it caches its conversion."""
        return source.restricted(self.initially_zero, self.counts_only)

    def as_written(self, circuit: QuantumCircuit) -> Source:
        """Return the input of a pipeline, whatever layout it carries."""
        return self.restricted(placed(circuit, None, circuit.num_qubits, self.settings))

    def source(
        self,
        circuit: QuantumCircuit,
        dag: DAGCircuit,
        property_set: Mapping[str, Any],
        applied: bool,
        width: int,
    ) -> Source:
        """Return the circuit of a DAG in mid-pipeline, with the wires that count.

        Raises:
            UnsupportedCircuitError: If the layout does not fit the circuit.
        """
        layout = current_layout(dag, property_set, applied)
        return self.restricted(placed(circuit, layout, width, self.settings))

    def compare(self, reference: Side, candidate: Source) -> VerificationResult:
        """Compare restricted sides. A pass that loses a qubit is at fault, and not its user."""
        if reason := size_mismatch(reference.wires, candidate):
            return VerificationResult(Verdict.DIFFERENT, 0.0, Evidence(reason))
        limits = self.settings.limits
        return verify_sides(reference, Side(candidate), limits, self.allow_approximate)
