"""Finding local detectors among a circuit's redundant outcomes.

Simulation gives every deterministic parity, but in a basis that no decoder could use. Fewer clbits
is not the way to a better one: in a repetition code each outcome is deterministic by itself, yet
any earlier error flips it. So a parity is taken with the resets that it rests on, and these and
its clbits are its *events*. Events do not change when gates are routed or resynthesised.

1. The events are put in order of time, and the basis in minimal-span form: no two parities start
   or end at one event, which makes each as short in time as it can be.
2. A parity is dropped for each observable: one that stays far wider than the rest, as in a
   stability experiment, or else the longest-lived of those that the observable is a sum of.
3. One parity is added to another for as long as that leaves fewer events.

Each step keeps the parities deterministic and independent. Which ones come out is a heuristic.
"""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Iterable

from qiskit.circuit import QuantumCircuit
from qiskit.dagcircuit import DAGCircuit

from ..algebra.integers import ones
from ..circuits.circuit import StabilizerCircuit
from ..circuits.source import Source, simulate_within
from ..kernel.interface import RESET
from ..reading.errors import UnsupportedCircuitError, past_limit
from ..reading.settings import Definitions, Limits, Settings
from .events import Event, events_of
from .parities import Parities, checked_parities, experiment, first_outside, require_deterministic


def find_detectors(
    circuit: QuantumCircuit | DAGCircuit | StabilizerCircuit,
    observables: Iterable[Iterable[int]],
    *,
    tolerance: float = 1e-7,
    definitions: Definitions | None = None,
    limits: Limits | None = None,
) -> list[list[int]]:
    """Return detectors that are local enough to decode, each as the indices of its clbits.

    With the observables, they are a basis of all the parities of clbits that are fixed when the
    circuit runs from zero. So name every logical observable: one that is left out becomes a
    detector. The choice of basis is a heuristic, which takes the widest parities, or else the
    longest-lived, to be the logical ones.

    Args:
        circuit: The circuit, transpiled or not.
        observables: The clbits of each logical observable.
        tolerance: As for :func:`~qiskit_stabverify.verify`.
        definitions: As for :func:`~qiskit_stabverify.verify`.
        limits: As for :func:`~qiskit_stabverify.verify`.

    Raises:
        UnsupportedCircuitError: If the circuit is not one stabilizer circuit, or is past a limit.
        ValueError: If an observable is not deterministic.

    Example:
        Two rounds of a parity check on qubits 0 and 1, which are then measured:

        >>> circuit = QuantumCircuit(3, 4)
        >>> for clbit in (0, 1):
        ...     _ = circuit.cx([0, 1], 2), circuit.measure(2, clbit), circuit.reset(2)
        >>> _ = circuit.measure([0, 1], [2, 3])
        >>> find_detectors(circuit, observables=[[2]])
        [[0], [0, 1], [1, 2, 3]]
    """
    source = experiment(circuit, Settings.of(tolerance, limits, definitions), limits)
    parities = checked_parities(observables, "observables", source.circuit.num_clbits)
    require_deterministic(source, [], parities)
    return local_detectors(source, parities)


def local_detectors(source: Source, observables: Parities) -> Parities:
    """Return the detectors of an experiment whose observables are deterministic."""
    program, limits = source.program(), source.settings.limits
    resets = int((program.operations[:, 0] == RESET).sum()) + len(program.touched)
    if (needed := len(program.visible) * (len(program.visible) + resets) // 4) > limits.max_bytes:
        what = f"needs about {needed:,} bytes to find its detectors"
        raise UnsupportedCircuitError(
            f"The circuit {past_limit(what, 'max_bytes', limits.max_bytes)}."
        )
    space = simulate_within(program, limits).outcomes
    events, rests_on = events_of(program)

    def with_resets(clbits: Iterable[int]) -> int:
        total = 0
        for clbit in clbits:
            total ^= rests_on[clbit]
        return total

    basis = _minimal_span(
        with_resets([clbit, *space.free[space.checks.support(row)].tolist()])
        for row, clbit in enumerate(space.redundant.tolist())
    )
    logical = [with_resets(own) for own in observables]
    kept = _without_longest(basis, logical, events)
    lightest = _without_widest(basis, logical, len(kept)) or _lightened(kept)
    detectors = (
        sorted(clbit for at in parity if (clbit := events[at].clbit) is not None)
        for parity in lightest
    )
    return sorted(detectors, key=lambda detector: detector[::-1])


def _first(parity: int) -> int:
    return (parity & -parity).bit_length() - 1


def _minimal_span(parities: Iterable[int]) -> dict[int, int]:
    """Return a basis whose first events all differ, by their last events, which differ too."""
    by_last: dict[int, int] = {}
    for parity in parities:
        while (last := parity.bit_length() - 1) in by_last:
            parity ^= by_last[last]
        by_last[last] = parity
    by_first: dict[int, int] = {}
    for _, parity in sorted(by_last.items()):
        while (first := _first(parity)) in by_first:
            parity ^= by_first[first]
        by_first[first] = parity
    return {parity.bit_length() - 1: parity for parity in by_first.values()}


def _without_longest(
    basis: dict[int, int], observables: list[int], events: list[Event]
) -> list[int]:
    """Return a basis without the longest-lived term of each observable."""

    def lifetime(last: int) -> tuple[int, int]:
        start, end = events[_first(basis[last])], events[last]
        return end.generation - start.generation, min(start.reach, end.reach)

    dropped: dict[int, set[int]] = {}
    for observable in observables:
        terms = set()
        while observable:
            terms.add(last := observable.bit_length() - 1)
            observable ^= basis[last]
        for last, others in dropped.items():
            if last in terms:
                terms ^= others
        if terms:
            dropped[max(sorted(terms), key=lifetime)] = terms
    return [parity for last, parity in basis.items() if last not in dropped]


def _without_widest(basis: dict[int, int], observables: list[int], count: int) -> list[set[int]]:
    """Return ``count`` light parities, if the others are far wider and are the logical ones."""
    if not 0 < count < len(basis):
        return []
    parities = sorted(_lightened(basis.values()), key=len)
    narrow, wide = parities[:count], parities[count:]
    if len(wide[0]) <= 2 * len(narrow[-1]):
        return []
    return narrow if first_outside(wide, [*narrow, *map(ones, observables)]) is None else []


def _lightened(masks: Iterable[int]) -> list[set[int]]:
    """Add parities to each other until no such step leaves one with fewer events."""
    parities = [set(ones(mask)) for mask in masks]
    holders: defaultdict[int, set[int]] = defaultdict(set)
    for index, parity in enumerate(parities):
        for event in parity:
            holders[event].add(index)
    waiting, queued = deque(range(len(parities))), set(range(len(parities)))
    while waiting:
        queued.remove(index := waiting.popleft())
        parity = parities[index]
        shared = Counter(other for event in parity for other in holders[event] if other != index)
        gains = ((2 * count - len(parities[other]), other) for other, count in shared.items())
        gain, best = max(gains, default=(0, index))
        if gain > 0:
            parity ^= parities[best]
            for event in parities[best]:
                holders[event] ^= {index}
            changed = {other for event in parity for other in holders[event]} - queued
            waiting += sorted(changed)
            queued |= changed
    return parities
