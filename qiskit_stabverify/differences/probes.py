"""Product states to try two programs on, and an observable that tells their results apart."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..rotations.quaternions import Matrix
from ..rotations.unitaries import AXIS_MATRICES
from .instruments import Instruments, Outcomes

#: The polar and the azimuthal angle of each qubit.
ProductState = Sequence[tuple[float, float]]

#: The eigenstates of Paulis, under the labels that Qiskit gives them.
NAMED_STATES: Final = {
    (0.0, 0.0): "0",
    (math.pi / 2, 0.0): "+",
    (math.pi, 0.0): "1",
    (math.pi / 2, math.pi): "-",
    (math.pi / 2, math.pi / 2): "r",
    (math.pi / 2, -math.pi / 2): "l",
}
_SEED: Final = 2309_08676
#: An observable is chosen from a table with up to this many bits in its index.
_TABLE_BITS: Final = 21
_MAX_PAULI_QUBITS: Final = 6


class Observable(NamedTuple):
    """A Pauli on the outputs, times the sign of a parity of visible clbits.

    Attributes:
        factors: Positions among the outputs, each with its axis.
        clbits: Positions among the visible clbits.
        means: Its mean in each program.
    """

    factors: list[tuple[int, int]]
    clbits: list[int]
    means: tuple[float, float]

    @property
    def gap(self) -> float:
        """The distance between the means."""
        return abs(self.means[0] - self.means[1])


def generic_state(size: int) -> ProductState:
    """Return a seeded product state. Maps that differ do so on almost all product states."""
    angles = np.random.default_rng(_SEED).uniform((0.7, -3), (2.4, 3), (size, 2)).round(2)
    return [(polar, azimuth) for polar, azimuth in angles.tolist()]


def product_states(size: int, count: int) -> list[ProductState]:
    """Return seeded product states, the simplest first and a generic one last."""
    named = list(NAMED_STATES)
    choices = np.random.default_rng(_SEED).integers(len(named), size=(count, size))
    choices[:3] = np.arange(len(choices[:3]))[:, None]
    rows = dict.fromkeys(map(tuple, choices[: count - 1].tolist())) if size else {}
    return [*([named[at] for at in row] for row in rows), generic_state(size)]


def vectors_of(states: Sequence[ProductState]) -> Matrix:
    """Return a column for each state, with its first qubit as the highest bit."""
    columns: Matrix = np.ones((1, len(states)), complex)
    for angles in zip(*states):
        polar, azimuth = np.array(angles).T
        qubit = np.array([np.cos(polar / 2), np.exp(1j * azimuth) * np.sin(polar / 2)])
        columns = (columns[:, None] * qubit).reshape(-1, len(states))
    return columns


def gaussian_vectors(size: int) -> tuple[Matrix, list[float]]:
    """Return two seeded standard complex Gaussian vectors, normalised, and their lengths."""
    parts = np.random.default_rng(_SEED).normal(scale=math.sqrt(0.5), size=(1 << size, 4))
    norms = np.linalg.norm(columns := parts.view(complex), axis=0)
    return columns / norms, norms.tolist()


def telling_observable(
    instruments: Instruments, outcomes: Sequence[Outcomes], column: int
) -> Observable:
    """Return an observable whose means differ much on one input. Light ones are preferred."""
    labels = np.concatenate([own.labels for own in outcomes], axis=1)
    distinct = {np.packbits(row).tobytes(): at for at, row in reversed(list(enumerate(labels)))}
    rows = sorted(at for at in distinct.values() if labels[at].any())[:_TABLE_BITS]
    keys = np.zeros(labels.shape[1], np.intp)
    for at in rows:
        keys = 2 * keys + labels[at]
    size, num_clbits = len(instruments.kept), len(labels) - len(instruments.measured)
    # The table has a row for each parity, and at first one for each outcome.
    room = _TABLE_BITS - max(len(rows), (len(keys) - 1).bit_length())
    width = max(0, min(size, _MAX_PAULI_QUBITS, room // 2))
    found = []
    for start in {min(at, size - width) for at in range(0, size, width)} if width else [0]:
        first, second = (
            _means(
                [own.amplitudes[side][..., column] for own in outcomes], start, width, keys, rows
            )
            for side in (0, 1)
        )
        weights = np.ones(1)
        for options in [2] * len(rows) + [4] * width:
            weights = np.outer(weights, [1, 0.9, 0.9, 0.9][:options]).ravel()
        best = int((abs(first - second) * weights).argmax())
        parity = [at for bit, at in enumerate(reversed(rows), 2 * width) if best >> bit & 1]
        qubits = reversed(instruments.kept[start : start + width])
        factors = [(q, axis) for bit, q in enumerate(qubits) if (axis := best >> 2 * bit & 3)]
        factors += [(instruments.measured[at - num_clbits], 2) for at in parity if at >= num_clbits]
        clbits = sorted(at for at in parity if at < num_clbits)
        found.append(Observable(sorted(factors), clbits, (float(first[best]), float(second[best]))))
    return max(found, key=lambda observable: observable.gap)


def _means(
    amplitudes: Sequence[Matrix], start: int, width: int, keys: NDArray[np.intp], rows: list[int]
) -> NDArray[np.float64]:
    """Return the mean of each parity of some labels times each Pauli on some adjacent outputs."""
    densities = []
    for own in amplitudes:
        count, size, hidden = own.shape
        split = own.reshape(count, 1 << start, 1 << width, (size >> start + width) * hidden)
        factor = split.swapaxes(1, 2).reshape(count, 1 << width, (size >> width) * hidden)
        densities.append(factor @ factor.conj().swapaxes(1, 2))
    table = np.concatenate(densities)
    for done in range(width):
        rest = 1 << width - done - 1
        table = np.einsum(
            "ajf,pfijk->paik", AXIS_MATRICES, table.reshape(-1, 2, rest, 2, rest), optimize=True
        )
    means = np.zeros((1 << len(rows), 1 << 2 * width))
    np.add.at(means, keys, table.real.reshape(len(keys), -1))
    for bit in range(len(rows)):
        even, odd = means.reshape(1 << bit, 2, -1).swapaxes(0, 1)
        even[:], odd[:] = even + odd, even - odd
    return means.ravel()
