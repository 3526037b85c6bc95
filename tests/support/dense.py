"""A dense simulation of dynamic circuits, which the tests trust over the product.

It shares no code with the product and knows nothing of stabilizers. It keeps a state vector, or a
mixture of a few, for each value of the classical memory. A qubit costs a factor of two from its
first gate until it is measured or reset, and an input qubit another factor of two throughout.

An instrument is a dict from each value of the visible clbits that can occur to the Choi matrix of
what then happens. The matrices follow ``qiskit.quantum_info.Choi``: inputs (x) outputs, the first
of each list least significant, with traces that sum to ``2 ** len(inputs)``.

What cannot be simulated (an opaque instruction, an unbound parameter, an input variable, a matrix
that is not unitary) is a ``ValueError``.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from qiskit import QuantumCircuit

from tests.support.dense_run import simulate

Outcome = tuple[int, ...]
Instrument = dict[Outcome, np.ndarray]
# A Choi matrix's trace, and its product with generic vectors: linear, small, and as telling.
_Summary = tuple[float, np.ndarray]

TOLERANCE = 1e-6


def instrument(
    circuit: QuantumCircuit,
    *,
    inputs: Sequence[int] | None = None,
    outputs: Sequence[int] | None = None,
    clbits: Sequence[int] | None = None,
) -> Instrument:
    """The instrument of ``circuit`` as written, whatever its layout.

    Args:
        circuit: Any circuit.
        inputs: The qubits that may start in any state; the others start in zero. Default: all.
        outputs: The qubits that are kept; the others are discarded. Default: all.
        clbits: The visible clbits, in the order of the keys. Default: all.
    """
    factors = _factors(circuit, inputs, outputs, clbits)
    return {outcome: factor @ factor.conj().T for outcome, factor in factors.items()}


def compare(a: Instrument, b: Instrument) -> str:
    """``"EQUIVALENT"``, ``"RELABELED"`` or ``"DIFFERENT"``.

    Equivalent instruments have the same map for each outcome. Relabeled ones have the same maps
    once outcomes with proportional maps are merged, and at least one input or output qubit.
    """
    sizes = [len(next(iter(side.values()))) for side in (a, b)]
    if sizes[0] != sizes[1]:
        raise ValueError(f"the Choi matrices have sizes {sizes[0]} and {sizes[1]}")
    probe = _probe(sizes[0])
    first, second = (
        {outcome: (np.trace(choi).real, choi @ probe) for outcome, choi in side.items()}
        for side in (a, b)
    )
    return _decide(first, second, has_qubits=sizes[0] > 1)


def verdict(
    reference: QuantumCircuit,
    candidate: QuantumCircuit,
    *,
    initially_zero: bool = False,
    counts_only: bool = False,
) -> str:
    """What ``verify`` must answer when it decides.

    The reference is taken as written. The candidate's layout places its inputs and outputs; if it
    has none, its surplus qubits are ancillas. No Choi matrix is built, so from zero this reaches
    as many qubits as a state vector does.
    """
    everything = list(range(reference.num_qubits))
    start = end = everything[: candidate.num_qubits]
    if candidate.layout is not None:
        start = candidate.layout.initial_index_layout(filter_ancillas=True)
        end = candidate.layout.final_index_layout(filter_ancillas=True)
    has_qubits = bool(everything) and not (initially_zero and counts_only)
    if has_qubits and len(start) != len(everything):
        raise ValueError(f"the reference has {len(everything)} qubits, the candidate {len(start)}")
    sides = []
    for circuit, inputs, outputs in (reference, everything, everything), (candidate, start, end):
        factors = _factors(
            circuit, [] if initially_zero else inputs, [] if counts_only else outputs
        )
        sides.append(
            {
                outcome: (np.vdot(f, f).real, f @ (f.conj().T @ _probe(len(f))))
                for outcome, f in factors.items()
            }
        )
    return _decide(*sides, has_qubits=has_qubits)


def same_action(choi_a: np.ndarray, choi_b: np.ndarray) -> bool:
    """Whether two Choi matrices, neither of them zero, are proportional."""
    difference = choi_a / np.trace(choi_a) - choi_b / np.trace(choi_b)
    return bool(np.linalg.norm(difference) < TOLERANCE)


def distribution(circuit: QuantumCircuit) -> dict[Outcome, float]:
    """The probability of each possible value of the clbits, in index order, from zero."""
    factors = _factors(circuit, [], [])
    return {outcome: float(np.vdot(f, f).real) for outcome, f in factors.items()}


def total_variation(p: Mapping[Outcome, float], q: Mapping[Outcome, float]) -> float:
    """The total variation distance of two distributions."""
    return sum(abs(p.get(outcome, 0.0) - q.get(outcome, 0.0)) for outcome in {*p, *q}) / 2


def _factors(
    circuit: QuantumCircuit,
    inputs: Sequence[int] | None,
    outputs: Sequence[int] | None,
    clbits: Sequence[int] | None = None,
) -> dict[Outcome, np.ndarray]:
    """For each outcome, a matrix whose product with its adjoint is the Choi matrix."""
    inputs = _indices("inputs", inputs, circuit.num_qubits)
    outputs = _indices("outputs", outputs, circuit.num_qubits)
    clbits = _indices("clbits", clbits, circuit.num_clbits)
    parts: dict[Outcome, list[np.ndarray]] = {}
    for branch in simulate(circuit, inputs):
        outcome = tuple(map(branch.memory.bit, clbits))
        parts.setdefault(outcome, []).append(branch.factor(outputs))
    return {outcome: np.hstack(parts[outcome]) for outcome in sorted(parts)}


def _indices(name: str, given: Sequence[int] | None, size: int) -> list[int]:
    indices = list(range(size)) if given is None else [int(index) for index in given]
    if len(set(indices)) != len(indices) or not all(0 <= index < size for index in indices):
        raise ValueError(f"{name} must be distinct indices below {size}, not {indices}")
    return indices


@cache
def _probe(size: int) -> np.ndarray:
    real, imaginary = np.random.default_rng(size).normal(size=(2, size, 2))
    return real + 1j * imaginary


def _decide(a: dict[Outcome, _Summary], b: dict[Outcome, _Summary], *, has_qubits: bool) -> str:
    if a.keys() == b.keys() and all(_equal(a[outcome], b[outcome]) for outcome in a):
        return "EQUIVALENT"
    if not has_qubits:
        return "DIFFERENT"
    first, second = _merge_proportional(a), _merge_proportional(b)
    if len(first) == len(second) and all(any(_equal(x, y) for y in second) for x in first):
        return "RELABELED"
    return "DIFFERENT"


def _merge_proportional(summaries: dict[Outcome, _Summary]) -> list[_Summary]:
    merged: list[_Summary] = []
    for summary in summaries.values():
        for index, other in enumerate(merged):
            if _proportional(summary, other):
                merged[index] = (other[0] + summary[0], other[1] + summary[1])
                break
        else:
            merged.append(summary)
    return merged


def _proportional(a: _Summary, b: _Summary) -> bool:
    difference = a[1] / a[0] - b[1] / b[0]
    return bool(np.vdot(difference, difference).real < TOLERANCE**2)


def _equal(a: _Summary, b: _Summary) -> bool:
    return abs(a[0] - b[0]) < TOLERANCE * a[0] and _proportional(a, b)
