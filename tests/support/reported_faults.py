"""Circuit pairs modelled on public bug reports, with model-labelled verdicts."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path

from qiskit import QuantumCircuit, qasm3

# The keyword arguments of ``verify`` under which each verdict holds.
SETTINGS: dict[str, dict[str, bool]] = {
    "default": {},
    "initially_zero": {"initially_zero": True},
    "initially_zero_counts_only": {"initially_zero": True, "counts_only": True},
}


@dataclass(frozen=True)
class ReportedFault:
    """Two OpenQASM 3 programs, and their verdict under each key of ``SETTINGS``."""

    modelled_on: str | None
    reference: str
    candidate: str
    verdicts: dict[str, str]

    def circuits(self) -> tuple[QuantumCircuit, QuantumCircuit]:
        return qasm3.loads(self.reference), qasm3.loads(self.candidate)


def reported_faults() -> dict[str, ReportedFault]:
    """Every pair, by name."""
    path = Path(__file__).with_suffix(".json")
    content = json.loads(path.read_text(encoding="utf-8"))
    if content["version"] != 1:
        raise ValueError(f"{path.name} has version {content['version']}, not 1")
    return {name: ReportedFault(**pair) for name, pair in content["pairs"].items()}
