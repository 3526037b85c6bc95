"""One branch of the dense simulation: a classical memory and an unnormalised quantum state."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tests.support.dense_expr import Memory

MAX_AMPLITUDES = 2**25
# A part this much lighter than the whole that it came from is rounding error.
NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Branch:
    """Everything that happens along with one value of the classical memory.

    Attributes:
        amplitudes: Indexed by the basis state of ``live``, the basis state of the inputs, and the
            term of a mixture.
        live: The qubits that have an axis, most significant first. Any other is in a basis state,
            so idle, measured and reset qubits cost nothing.
        ones: The qubits outside ``live`` that are in one.
        memory: The clbits and variables.
        jump: ``"break"`` or ``"continue"`` while the rest of a loop's body is being skipped.
    """

    amplitudes: np.ndarray
    live: tuple[int, ...]
    ones: frozenset[int]
    memory: Memory
    jump: str = ""

    @classmethod
    def start(cls, inputs: Sequence[int]) -> Branch:
        """The inputs maximally entangled with a copy of themselves, and all else zero."""
        _check_size(4 ** len(inputs))
        identity = np.eye(2 ** len(inputs), dtype=complex)[:, :, None]
        return cls(identity, tuple(reversed(inputs)), frozenset(), Memory())

    @property
    def weight(self) -> float:
        return float(np.vdot(self.amplitudes, self.amplitudes).real)

    def apply(self, matrix: np.ndarray, qubits: Sequence[int]) -> Branch:
        """Multiply by ``matrix``, whose least significant qubit is ``qubits[0]``."""
        array, live, ones = self._lead_with(qubits[::-1])
        product = matrix @ array.reshape(len(matrix), -1)
        return Branch(product.reshape(array.shape), live, ones, self.memory, self.jump)

    def measure(self, qubit: int, clbit: int) -> list[Branch]:
        if qubit not in self.live:
            return [replace(self, memory=self.memory.with_bit(clbit, qubit in self.ones))]
        array, live, ones = self._lead_with([qubit])
        zero, one = array.reshape(2, -1, *array.shape[1:])
        return self._possible(
            [
                Branch(zero, live[1:], ones, self.memory.with_bit(clbit, 0)),
                Branch(one, live[1:], ones | {qubit}, self.memory.with_bit(clbit, 1)),
            ]
        )

    def observe(self, observable: np.ndarray, qubits: Sequence[int], clbit: int) -> list[Branch]:
        """Measure an observable of eigenvalues 1 and -1, which are written as 0 and 1."""
        identity = np.eye(len(observable))
        return self._possible(
            replace(
                self.apply((identity + sign * observable) / 2, qubits),
                memory=self.memory.with_bit(clbit, sign < 0),
            )
            for sign in (1, -1)
        )

    def reset(self, qubit: int) -> Branch:
        if qubit not in self.live:
            return replace(self, ones=self.ones - {qubit})
        array, live, _ = self._lead_with([qubit])
        halves = array.reshape(2, -1, *array.shape[1:])
        return replace(self, amplitudes=_mix(list(halves)), live=live[1:])

    def factor(self, outputs: Sequence[int]) -> np.ndarray:
        """A matrix ``F`` for which ``F @ F.conj().T`` is the Choi matrix onto ``outputs``."""
        array, _, _ = self._lead_with(outputs[::-1])
        split = array.reshape(2 ** len(outputs), -1, *array.shape[1:])
        return split.transpose(2, 0, 1, 3).reshape(split.shape[0] * split.shape[2], -1)

    def _possible(self, parts: Iterable[Branch]) -> list[Branch]:
        least = NEGLIGIBLE * self.weight
        return [part for part in parts if part.weight > least]

    def _lead_with(
        self, qubits: Sequence[int]
    ) -> tuple[np.ndarray, tuple[int, ...], frozenset[int]]:
        """The same amplitudes, live qubits and ones, with the axes of ``qubits`` first."""
        array, live, ones = self.amplitudes, self.live, self.ones
        for qubit in qubits:
            if qubit not in live:
                _check_size(2 * array.size)
                nothing = np.zeros_like(array)
                array = np.concatenate([nothing, array] if qubit in ones else [array, nothing])
                live, ones = (qubit, *live), ones - {qubit}
        order = (*qubits, *(qubit for qubit in live if qubit not in qubits))
        if order != live:
            axes = [*map(live.index, order), len(live)]
            array = array.reshape(*[2] * len(live), -1).transpose(axes).reshape(array.shape)
        return array, order, ones


def merge(branches: list[Branch]) -> list[Branch]:
    """Join the branches that nothing classical tells apart, so hidden outcomes do not pile up."""
    groups: dict[object, list[Branch]] = {}
    for branch in branches:
        key = (branch.memory, branch.jump, frozenset(branch.live), branch.ones)
        groups.setdefault(key, []).append(branch)
    merged = []
    for first, *others in groups.values():
        if others:
            aligned = [other._lead_with(first.live)[0] for other in others]
            first = replace(first, amplitudes=_mix([first.amplitudes, *aligned]))
        merged.append(first)
    return merged


def _mix(parts: list[np.ndarray]) -> np.ndarray:
    """The sum of mixtures, in as few terms as its rank."""
    array = np.concatenate(parts, axis=2)
    columns = array.reshape(-1, array.shape[2])
    weights, vectors = np.linalg.eigh(columns.conj().T @ columns)
    kept = vectors[:, weights > NEGLIGIBLE * weights[-1]]
    return (columns @ kept).reshape(*array.shape[:2], -1)


def _check_size(amplitudes: int) -> None:
    if amplitudes > MAX_AMPLITUDES:
        raise ValueError(f"too wide for a dense simulation: {amplitudes} amplitudes in one branch")
