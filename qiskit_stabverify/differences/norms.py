"""Bounds on the diamond-norm distance between two instruments, from their amplitudes.

The distance runs from 0 to 2, and is about ``t`` for a small rotation by ``t``. Differences are
taken between matrices and not between fidelities, so that rounding stays near 1e-15.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..rotations.quaternions import Matrix
from .branching import Meter
from .instruments import Outcomes

#: A complex Gaussian vector has less than this along a given direction with a chance of its square.
_LEAST_OVERLAP: Final = 1e-5
#: The chance that :func:`sampled_bounds` gives too low an upper bound. It uses three directions.
CHANCE_OF_ERROR: Final = 3 * _LEAST_OVERLAP**2
#: How many multiplications of a factorisation cost as much as updating one amplitude.
_PRODUCTS_PER_UPDATE: Final = 128
#: A round's inverse, eigenvalues and products take as long as this many products of matrices.
_PRODUCTS_PER_ROUND: Final = 16
#: Bounds with this ratio have met.
_TIGHT: Final = 1.02
_MAX_ROUNDS: Final = 24
#: The share of the fully mixed state in an input, which keeps its inverse from blowing up rounding.
_MIXED: Final = 0.01


class Bounds(NamedTuple):
    """A lower and an upper bound on the distance."""

    lower: float
    upper: float


def trace_distances(outcomes: Sequence[Outcomes], meter: Meter) -> NDArray[np.float64]:
    """Return, for each input, the trace norm of the difference between what it becomes."""
    total = np.zeros(outcomes[0].amplitudes[0].shape[-1])
    for _, amplitudes in outcomes:
        first, second = (np.moveaxis(own, -1, 0) for own in amplitudes)
        if first.shape[-2] == 1:
            total += abs(_weights(first) - _weights(second)).sum(axis=1)
        else:
            total += abs(np.linalg.eigvalsh(_difference(first, second, meter))).sum(axis=(1, 2))
    return total


def choi_bounds(
    outcomes: Sequence[Outcomes], marks: Sequence[float], ample: float, meter: Meter
) -> Bounds:
    """Bound the distance, given the amplitudes for each basis state of the inputs.

    Let ``J`` be the difference of the Choi matrices, and ``B`` a matrix on the inputs whose square
    is a state. The purification of that state shows the trace norm of ``M = B J B``. No input shows
    more than the operator norm of ``B^-1 |M| B^-1`` with the outputs traced out, since that matrix
    lies above both ``J`` and ``-J``. The bounds meet as the state is moved to the marginal of
    ``|M|``. The Frobenius norm gives rough ones first.

    Args:
        outcomes: The amplitudes.
        marks: Distances that the bounds should be on one side of, the least first.
        ample: A lower bound that need not be improved.
        meter: The work that is left.
    """
    size = outcomes[0].amplitudes[0].shape[-1]
    root: Matrix = np.diag(np.full(size, size**-0.5, complex))
    blocks = _choi_blocks(outcomes, root, meter)
    lengths = [float(np.sqrt(_weights(own)).sum()) for _, _, own in blocks]
    lower = sum(lengths)
    upper = size * sum(math.sqrt(own.shape[-1]) * x for (_, _, own), x in zip(blocks, lengths))
    for rounds in range(_MAX_ROUNDS):
        is_open = not rounds or any(lower <= mark < upper for mark in marks)
        if upper <= marks[0] or lower > ample or not is_open or upper <= _TIGHT * lower:
            break
        meter.spend(1, work_of_round(size))
        if rounds:
            blocks = _choi_blocks(outcomes, root, meter)
        marginal = sum(_absolute_marginal(*block, size, meter) for block in blocks)
        inverse, shown = np.linalg.inv(root), float(np.trace(marginal).real)
        lower = max(lower, shown)
        upper = min(upper, float(np.linalg.eigvalsh(inverse @ marginal @ inverse)[-1]))
        values, vectors = np.linalg.eigh(marginal)
        values = abs(values) + _MIXED * shown / size
        root = (vectors * np.sqrt(values / values.sum())) @ vectors.conj().T
    return Bounds(lower, upper)


def work_of_round(size: int) -> float:
    """Return what a round of :func:`choi_bounds` spends on matrices over this many input states."""
    return _PRODUCTS_PER_ROUND * size**3 / _PRODUCTS_PER_UPDATE


def _choi_blocks(
    outcomes: Sequence[Outcomes], root: Matrix, meter: Meter
) -> list[tuple[Matrix, Matrix, Matrix]]:
    """Return the factors of both Choi matrices, weighted on the inputs, and their difference."""
    blocks = []
    for _, pair in outcomes:
        first, second = (
            (root @ own.swapaxes(2, 3)).reshape(len(own), own.shape[1] * len(root), own.shape[2])
            for own in pair
        )
        blocks.append((first, second, _difference(first, second, meter)))
    return blocks


def _absolute_marginal(
    first: Matrix, second: Matrix, difference: Matrix, size: int, meter: Meter
) -> Matrix:
    """Return the absolute value of a difference, with all but the inputs traced out."""
    meter.spend(difference.size, 4 * difference.shape[-1] / _PRODUCTS_PER_UPDATE)
    values, vectors = np.linalg.eigh(difference)
    if difference.shape[-1] < first.shape[1]:
        vectors = np.linalg.qr(np.concatenate([first, second], axis=-1))[0] @ vectors
    vectors = (vectors * np.sqrt(abs(values))[:, None]).reshape(-1, size, values.shape[1])
    rows = vectors.swapaxes(0, 1).reshape(size, -1)
    return np.asarray(rows @ rows.conj().T)


def sampled_bounds(outcomes: Sequence[Outcomes], norms: Sequence[float], meter: Meter) -> Bounds:
    """Bound the distance, given the amplitudes for two normalised complex Gaussian vectors.

    The first vector gives a guess, for each outcome, at a phase between the programs and at the
    states of their hidden qubits. Three linear maps vanish if the guess is right. The second vector
    is independent of them, so its image under each is hardly ever much shorter than the map's norm.

    Args:
        outcomes: The amplitudes.
        norms: The lengths that the vectors were drawn with.
        meter: The work that is left.
    """
    lower, squares = float(trace_distances(outcomes, meter).max()), np.zeros(3)
    for _, amplitudes in outcomes:
        (first, squares_1), (second, squares_2) = map(_without_hidden, amplitudes)
        overlaps = np.einsum("ij,ij->i", first[..., 0].conj(), second[..., 0])
        gap = first[..., 1] * np.exp(1j * np.angle(overlaps))[:, None] - second[..., 1]
        squares += [squares_1, squares_2, float(_weights(gap))]
    return Bounds(lower, min(2.0, 2 * float(np.sqrt(squares).sum()) * norms[1] / _LEAST_OVERLAP))


def _without_hidden(amplitudes: Matrix) -> tuple[Matrix, float]:
    """Project on the hidden state that the first input leaves. Give what the second loses, too."""
    if amplitudes.shape[2] <= 1:
        return amplitudes.sum(axis=2), 0.0
    rows = amplitudes[..., 0]
    hidden = rows[np.arange(len(rows)), np.linalg.norm(rows, axis=2).argmax(axis=1)]
    hidden[np.linalg.norm(hidden, axis=1) < 1e-100, 0] = 1
    hidden /= np.linalg.norm(hidden, axis=1, keepdims=True)
    projected = np.einsum("okhi,oh->oki", amplitudes, hidden.conj())
    lost = amplitudes[..., 1] - projected[..., 1, None] * hidden[:, None]
    return projected, float(_weights(lost).sum())


def _weights(matrices: Matrix) -> NDArray[np.float64]:
    return np.asarray((matrices.real**2 + matrices.imag**2).sum(axis=(-2, -1)))


def _difference(first: Matrix, second: Matrix, meter: Meter) -> Matrix:
    """Return ``A A^dagger - B B^dagger`` for stacks of matrices, on the span of their columns."""
    both, split = np.concatenate([first, second], axis=-1), first.shape[-1]
    meter.spend(both.size // 2, 2 * min(both.shape[-2:]) / _PRODUCTS_PER_UPDATE)
    if both.shape[-1] < both.shape[-2]:
        both = np.asarray(np.linalg.qr(both, mode="r"))
    signs = np.where(np.arange(both.shape[-1]) < split, 1, -1)
    return np.asarray((both * signs) @ both.conj().swapaxes(-1, -2))
