"""The fault distance of a circuit: Beverland, Huang and Kliuchnikov, arXiv:2401.12017."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Final

from qiskit.circuit import QuantumCircuit
from qiskit.dagcircuit import DAGCircuit

from .._extras import require
from ..circuits.circuit import StabilizerCircuit
from ..circuits.detectors import declared_in
from ..circuits.locations import Located, Location, locate
from ..circuits.source import Source
from ..reading.errors import UnsupportedCircuitError
from ..reading.names import site_text
from ..reading.settings import Definitions, Limits, Settings, whole_number
from ..rotations.quaternions import IDENTITY
from .detectors import local_detectors
from .effects import Effect, Sensitivity, spanned
from .parities import Parities, checked_parities, experiment, require_deterministic
from .result import FaultDistance, bounded
from .search import fewest_effects

MAX_WORK: Final = 1_000_000_000
#: A gate on more qubits has too many Paulis to list.
MAX_GATE_QUBITS: Final = 6


def fault_distance(
    circuit: QuantumCircuit | DAGCircuit | StabilizerCircuit,
    *,
    observables: Iterable[Iterable[int]] | None = None,
    detectors: Iterable[Iterable[int]] | None = None,
    max_work: int = MAX_WORK,
    tolerance: float = 1e-7,
    definitions: Definitions | None = None,
    limits: Limits | None = None,
) -> FaultDistance:
    """Bound the fewest faults that flip an observable and no detector. Needs the ``stim`` extra.

    The circuit runs from zero. A fault is any Pauli on the qubits of one gate or reset, just after
    it, or one flipped measurement. A resynthesised two-qubit block counts as one gate. An idle
    qubit does not fail.

    Args:
        circuit: The circuit, transpiled or not.
        observables: The clbits of each logical observable. By default, those that came with the
            circuit from Stim.
        detectors: The clbits of each detector. By default, those that came with the circuit; or if
            none did, those of :func:`find_detectors`.
        max_work: How many steps the search may take before it returns the bounds so far. The
            default is some ten seconds' worth. With 0, only the polynomial methods run.
        tolerance: As for :func:`~qiskit_stabverify.verify`.
        definitions: As for :func:`~qiskit_stabverify.verify`.
        limits: As for :func:`~qiskit_stabverify.verify`. Those on qubits and bytes bound the
            simulation that finds detectors, which is not run if there are some.

    Raises:
        UnsupportedCircuitError: If the circuit is not one stabilizer circuit, or is past a limit.
        ValueError: If a detector or an observable is not deterministic, or there is no observable.

    Example:
        One fault in the encoder of a repetition code spreads to all its qubits:

        >>> circuit = QuantumCircuit(3, 3)
        >>> _ = circuit.x(0), circuit.cx(0, 1), circuit.cx(1, 2)
        >>> _ = circuit.measure(range(3), range(3))
        >>> print(fault_distance(circuit, observables=[[0]], detectors=[[0, 1], [1, 2]]))
        Fault distance 1. This fault flips observable 0 and no detector:
          X0 after 'x' on q[0] at position 0
    """
    source = experiment(circuit, Settings.of(tolerance, limits, definitions), limits)
    return distance_of(source, observables, detectors, whole_number(max_work, "max_work", 0))


def distance_of(
    source: Source,
    observables: Iterable[Iterable[int]] | None,
    detectors: Iterable[Iterable[int]] | None,
    max_work: int,
) -> FaultDistance:
    """Do the work of :func:`fault_distance` on an experiment."""
    require("stim", "stim")
    size = source.circuit.num_clbits
    if observables is None or detectors is None:
        declared = declared_in(source)
        observables = declared.observables if observables is None else observables
        detectors = (declared.detectors or None) if detectors is None else detectors
    logical = checked_parities(observables, "observables", size)
    if not logical:
        raise ValueError(
            "The circuit has no observables, so no fault can cause a logical error. Give the "
            "clbits of each, as in observables=[[0, 1, 2]]."
        )
    checks = [] if detectors is None else checked_parities(detectors, "detectors", size)
    require_deterministic(source, checks, logical)
    if detectors is None:
        checks = local_detectors(source, logical)
    located = locate(source)
    faults = simplest_faults(source, located, checks, logical)
    lower, solution = fewest_effects(faults, max_work)
    flipped = sorted(
        index for index in range(len(logical)) if sum(~index in own for own in solution) % 2
    )
    return bounded(lower, located, [faults[effect] for effect in solution], flipped)


def simplest_faults(
    source: Source, located: Located, detectors: Parities, observables: Parities
) -> dict[Effect, tuple[Location, int]]:
    """Return a fault for each effect that one can have, as a location and a mask of generators.

    Of faults with one effect, this is the easiest to read: a plain Pauli, on few qubits, early.
    """
    sensitivity = Sensitivity(located.program, detectors, observables)
    best: dict[Effect, tuple[tuple[bool, int], Location, int]] = {}
    seen: set[tuple[bool, tuple[Effect, ...]]] = set()
    placed: list[tuple[Location, tuple[Effect, ...]]] = []
    for location, end in zip(reversed(located.locations), reversed(located.ends)):
        if len(location.qubits) > MAX_GATE_QUBITS:
            raise UnsupportedCircuitError(
                f"{site_text(source.circuit, location.members[0][0])} is one gate on more than "
                f"{MAX_GATE_QUBITS} qubits, and a fault could be any Pauli on all of them. "
                "Decompose it into the gates that will run."
            )
        sensitivity.rewind(end)
        if location.kind == "measure":
            placed.append((location, (sensitivity.of_flip(),)))
        elif location.kind != "delay":
            placed.append((location, sensitivity.of_generators(location.qubits)))
    for location, generators in reversed(placed):
        is_turned = any(rotation != IDENTITY for rotation in location.frame)
        if (is_turned, generators) not in seen:
            seen.add((is_turned, generators))
            for effect, mask in spanned(generators):
                cost = is_turned, len(location.qubits)
                if effect not in best or cost < best[effect][0]:
                    best[effect] = cost, location, mask
    return {effect: (location, mask) for effect, (_, location, mask) in best.items()}
