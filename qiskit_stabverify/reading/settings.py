"""The limits and options of a conversion."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Final

from qiskit.circuit import Operation, QuantumCircuit

#: What opaque instructions do, by name: a circuit, an operation, or a function of the instruction
#: that returns one.
Definitions = Mapping[str, Any | Callable[[Any], Any]]

#: The most that may be snapped away in all before a verdict is withheld.
MAX_DEVIATION: Final = 1e-3
#: The largest rotation that an approximate proof may drop. Qiskit's defaults drop up to 1.26e-4.
MAX_DROPPED: Final = 2e-4
#: The most that an approximate proof may drop in all.
MAX_APPROXIMATION: Final = 0.1


@dataclass(frozen=True, kw_only=True)
class Limits:
    """How much work a verdict may take. Past a limit it is ``UNDECIDED``.

    Attributes:
        max_qubits: Qubits that must be simulated. Idle ones do not count.
        max_operations: Instructions in one circuit, with loops and definitions unrolled. The search
            for rotations that cancel may take ten times as many steps.
        max_nesting: Depth of control flow and definitions within each other.
        max_split_bits: Bits whose values a case split may run through. Each doubles the time.
        max_bytes: Size of one circuit's tableau and outcomes, or of its rotations. The whole
            verification takes a few times this.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_stabverify import verify
        >>> circuit = QuantumCircuit(3)
        >>> _ = circuit.h(range(3))
        >>> verify(circuit, circuit, limits=Limits(max_qubits=2)).verdict.name
        'UNDECIDED'
    """

    max_qubits: int = 25_000
    max_operations: int = 20_000_000
    max_nesting: int = 120
    max_split_bits: int = 12
    max_bytes: int = 1 << 31

    def __post_init__(self) -> None:
        for name in (entry.name for entry in fields(self)):
            value = getattr(self, name)
            if not isinstance(value, Integral) or value < 0:
                raise ValueError(f"{name} must be a whole number, 0 or more, not {value!r}.")


@dataclass(frozen=True, eq=False)
class Assumptions:
    """Leave to assume what Qiskit's defaults do, and a record of how that was used.

    Attributes:
        exact_qubits: An evolution is taken as its product formula, unless it can be read exactly
            and has no more qubits than this. One whose terms sum to 0 counts as having none.
        made: What was assumed, in sentences.
        widths: The numbers of qubits of the formulas that could have been read exactly.
        formulas: The circuit of a formula, for each time that one was read.
    """

    exact_qubits: int = -1
    made: set[str] = field(default_factory=set)
    widths: set[int] = field(default_factory=set)
    formulas: list[Any] = field(default_factory=list)


@dataclass(frozen=True)
class Settings:
    """Everything but the circuit that a conversion depends on.

    ``synthesizers`` are the ``HighLevelSynthesis`` passes that are known to have made the circuit.
    """

    tolerance: float = 1e-7
    limits: Limits = Limits()
    definitions: Definitions = field(default_factory=dict)
    assumed: Assumptions | None = None
    synthesizers: Sequence[Any] = field(default=(), compare=False)

    @staticmethod
    def of(tolerance: float, limits: Limits | None, definitions: Definitions | None) -> Settings:
        """Check a user's options."""
        if not isinstance(tolerance, Real) or not 0 <= tolerance < float("inf"):
            raise ValueError(f"tolerance must be a finite angle, 0 or more, not {tolerance!r}.")
        if not isinstance(limits, Limits | None):
            raise TypeError(f"limits must be a Limits, not {type(limits).__name__}.")
        if not isinstance(definitions, Mapping | None):
            raise TypeError(f"definitions must be a mapping, not {type(definitions).__name__}.")
        copies = {}
        for name, action in (definitions or {}).items():
            if not isinstance(name, str):
                raise TypeError(f"The keys of definitions are instruction names, not {name!r}.")
            if not (isinstance(action, QuantumCircuit | Operation) or callable(action)):
                raise TypeError(
                    f"The definition of {name!r} must be a QuantumCircuit, an operation, or a "
                    f"function that returns one, not {type(action).__name__}."
                )
            copies[name] = action.copy() if isinstance(action, QuantumCircuit) else action
        return Settings(float(tolerance), limits or Settings.limits, copies)


def whole_number(value: Any, name: str, least: int) -> int:
    """Return an argument that must be an integer, ``least`` or more."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be {least} or more, not {value}.")
    return int(value)


def allowed_error(tolerance: float) -> float:
    """Return by how much a circuit for a gate may miss. Each of its gates adds its own rounding."""
    return max(100 * tolerance, 1e-10)
