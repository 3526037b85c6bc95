"""The front door: compare two circuits."""

from __future__ import annotations

from dataclasses import replace

from qiskit.circuit import QuantumCircuit

from ..circuits.side import Side
from ..circuits.source import stated_limits
from ..reading.errors import UnsupportedCircuitError
from ..reading.settings import Definitions, Limits, Settings
from .decision import Verdict
from .result import VerificationResult, undecided
from .sides import Verifiable, as_side, size_mismatch
from .ways import first_verdict


def verify(
    reference: Verifiable,
    candidate: Verifiable,
    *,
    initially_zero: bool = False,
    counts_only: bool = False,
    tolerance: float = 1e-7,
    definitions: Definitions | None = None,
    limits: Limits | None = None,
    allow_approximate: bool = False,
) -> VerificationResult:
    """Prove that two circuits do the same for every input state and outcome, or that they do not.

    A reference ``QuantumCircuit`` is taken as it is written. A candidate's layout is applied: its
    inputs are at the initial positions, its outputs at the final ones, and its other qubits start
    in zero and are discarded. A wider candidate without a layout has its last qubits treated so.
    Say anything else with :meth:`StabilizerCircuit.from_qiskit`. Global phase never counts.
    Unbound parameters are matched by name, and a proof holds for all their values.

    Args:
        reference: The circuit that is known to be right.
        candidate: The circuit to check.
        initially_zero: Compare only what happens when all qubits start in zero.
        counts_only: Discard all qubits at the end, and compare only the clbits.
        tolerance: The largest angle, in radians, that is taken for rounding and snapped away.
        definitions: What opaque instructions do, by name. Each value is a ``QuantumCircuit``, an
            operation, or a function of the instruction that returns one. It is taken on trust.
        limits: How much work the verdict may take.
        allow_approximate: Also accept a proof that drops small rotations, as Qiskit's defaults do:
            each up to 2e-4 radians, and 0.1 in all. ``deviation`` gives their sum.

    Returns:
        The verdict and its evidence. What cannot be decided is ``UNDECIDED``, not an error.

    Raises:
        ValueError: If the circuits differ in their numbers of inputs or of outputs.
        TypeError: If an argument is not a circuit.

    Example:
        >>> from qiskit import QuantumCircuit, transpile
        >>> circuit = QuantumCircuit(3, 1)
        >>> _ = circuit.h(0), circuit.cx(0, 2), circuit.measure(0, 0)
        >>> with circuit.if_test((0, 1)):
        ...     _ = circuit.x(1)
        >>> line = [[0, 1], [1, 2], [2, 3]]
        >>> compiled = transpile(circuit, basis_gates=["cz", "rz", "sx", "x", "if_else"],
        ...                      coupling_map=line, seed_transpiler=1)
        >>> print(verify(circuit, compiled))
        EQUIVALENT: The circuits do the same for every input state and every outcome.
    """
    settings = Settings.of(tolerance, limits, definitions)
    first = as_side(reference, settings, "reference")
    second = as_side(candidate, settings, "candidate", first.widths)
    first, second = (side.restricted(initially_zero, counts_only) for side in (first, second))
    limits = limits or stated_limits(first.wires, second.wires)
    result = verify_sides(first, second, limits, allow_approximate)
    unequal = result.verdict in (Verdict.DIFFERENT, Verdict.RELABELED)
    if unequal and isinstance(reference, QuantumCircuit) and reference.layout is not None:
        note = " The reference's layout was not applied; StabilizerCircuit.from_qiskit applies it."
        return replace(result, _note=note)
    return result


def verify_sides(
    reference: Side, candidate: Side, limits: Limits, allow_approximate: bool = False
) -> VerificationResult:
    """Compare two sides whose wires are settled."""
    if mismatch := size_mismatch(reference.wires, candidate.wires):
        also = (
            ", which also applies the reference's layout" if reference.wires.circuit.layout else ""
        )
        raise ValueError(
            f"{mismatch} Say which qubits count with StabilizerCircuit.from_qiskit{also}."
        )
    try:
        return first_verdict(reference, candidate, limits, allow_approximate)
    except (UnsupportedCircuitError, MemoryError) as error:
        return undecided(error)
