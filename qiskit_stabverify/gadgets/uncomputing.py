"""Putting an ancilla back in zero, where rotations compute into it, use it and uncompute it.

No stabilizer says that the ancilla of a Toffoli is in zero again. But if its first rotations
commute with each other on the other qubits, those parts are only a few signs. For each value of
the signs the ancilla is one qubit that starts in zero, which is simulated. If it always ends on one
meridian, its phase and its latitude are functions of the signs, and are written as rotations.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Final

import numpy as np
from numpy.typing import NDArray

from ..algebra.integers import ones
from ..algebra.tableau import Pauli
from ..rotations.unitaries import AXIS_MATRICES
from .dilation import Dilation, commutes_with_all
from .ledger import Ledger
from .rotations import Rotation

_Reals = NDArray[np.float64]

_MAX_SIGNS: Final = 5
_MAX_ROTATIONS: Final = 48
_ROUNDING: Final = 1e-13
_VALUES: Final = np.arange(1 << _MAX_SIGNS)
_COUNTS: Final = np.array([value.bit_count() for value in range(1 << _MAX_SIGNS)])
#: The product of each subset of the signs, at each of their values.
_CHARACTERS: Final = 1.0 - 2 * (_COUNTS[_VALUES[:, None] & _VALUES] & 1)
#: The AND of each subset of the bits, by columns, and what gives a function as a sum of those.
_MONOMIALS: Final = (_VALUES[:, None] & _VALUES == _VALUES) * 1.0
_TO_MONOMIALS: Final = _MONOMIALS * (-1.0) ** (_COUNTS[:, None] + _COUNTS)


def uncompute(dilation: Dilation, ledger: Ledger) -> bool:
    """Shorten the rotations on ancillas, the last to wake first. Tell whether any was."""
    shortened = False
    for qubit in reversed(_in_order_of_waking(dilation)):
        while _shorten(dilation, qubit, ledger):
            shortened = True
    return shortened


def _in_order_of_waking(dilation: Dilation) -> list[int]:
    zeros = ~dilation.inputs
    return list(dict.fromkeys(q for r in dilation.rotations for q in ones(r.axis.x & zeros)))


def _shorten(dilation: Dilation, qubit: int, ledger: Ledger) -> bool:
    """Replace as many of the first rotations on a qubit as saves the most."""
    rotations, ancilla = dilation.rotations, _Ancilla(qubit)
    best: tuple[int, list[int], list[Rotation], int] = 0, [], [], 0
    taken: list[int] = []
    held: list[int] = []
    ledger.spend(len(rotations) // 2)
    for at, is_own in _gathered(rotations, 1 << qubit, ledger):
        if not is_own:
            held.append(at)
            continue
        ledger.spend(200)
        if len(taken) == _MAX_ROTATIONS or not ancilla.apply(rotations[at]):
            break
        taken.append(at)
        if (found := ancilla.rewritten(rotations[taken[0]].origin)) is not None:
            replacement, cost = found
            if len(taken) - cost > best[0]:
                best = len(taken) - cost, taken[:], replacement, len(held)
    saving, taken, replacement, count = best
    if saving:
        moved = {*taken, *held[:count]}
        start, stop = taken[0], taken[-1] + 1
        before = [rotations[at] for at in range(start, stop) if at not in moved]
        rotations[start:stop] = [*before, *replacement, *(rotations[at] for at in held[:count])]
    return bool(saving)


def _gathered(rotations: list[Rotation], bit: int, ledger: Ledger) -> Iterator[tuple[int, bool]]:
    """Yield the rotations on a qubit while they can be made neighbours, and those held after them.

    The others can go before them all.
    """
    own: list[Rotation] = []
    held: list[Rotation] = []
    places = [at for at, r in enumerate(rotations) if (r.axis.x | r.axis.z) & bit]
    for at in range(places[0], places[-1] + 1) if places else ():
        axis = rotations[at].axis
        is_free = commutes_with_all(axis, held, 0, ledger)
        if (axis.x | axis.z) & bit:
            if not is_free:
                return
            own.append(rotations[at])
            yield at, True
        elif not (is_free and commutes_with_all(axis, own, 0, ledger)):
            held.append(rotations[at])
            yield at, False


class _Ancilla:
    """The state of a qubit that starts in zero, for each value of some commuting Paulis."""

    def __init__(self, qubit: int) -> None:
        self._qubit = qubit
        #: The product of each subset of those Paulis.
        self._products = [Pauli()]
        self._states = np.tile([1 + 0j, 0], (len(_VALUES), 1))
        #: For each symbol, its coefficient in the phase.
        self._phases: dict[int, _Reals] = {}

    def apply(self, rotation: Rotation) -> bool:
        """Apply a rotation, and tell whether that could be done."""
        (x, z, phase), angle, symbol, _ = rotation
        bit = 1 << self._qubit
        axis = bool(x & bit) | bool(z & bit) << 1
        rest, products = Pauli(x & ~bit, z & ~bit, phase - (axis == 3) & 3), self._products
        subset = next((at for at, own in enumerate(products) if own[:2] == rest[:2]), len(products))
        if subset == len(products):
            if subset == len(_VALUES) or any(map(rest.anticommutes, products)):
                return False
            products += [own.times(rest) for own in products]
        angles = _CHARACTERS[subset] * (angle if products[subset] == rest else -angle)
        images = self._states @ AXIS_MATRICES[axis].T
        if not symbol:
            halves = angles[:, None] / 2
            self._states = np.cos(halves) * self._states - 1j * np.sin(halves) * images
            return True
        eigenvalues = np.sign((self._states.conj() * images).sum(axis=1).real)
        self._phases[symbol] = self._phases.get(symbol, 0.0) - eigenvalues * angles / 2
        return bool(np.abs(images - eigenvalues[:, None] * self._states).max() <= _ROUNDING)

    def rewritten(self, origin: int) -> tuple[list[Rotation], int] | None:
        """Return rotations that do the same from zero, and how many of them touch the qubit."""
        zero, one = self._states[:, 0], 1j * self._states[:, 1]
        overlaps = one * zero.conj()
        widest = overlaps[np.abs(overlaps).argmax()]
        azimuth = float(np.angle(widest**2)) / 2 if abs(widest) > _ROUNDING else 0.0
        zero, one = zero * np.exp(0.5j * azimuth), one * np.exp(-0.5j * azimuth)
        if np.abs((zero * one.conj()).imag).max() > _ROUNDING:
            return None
        turns = _simplest(np.arctan2(2 * (zero * one.conj()).real, abs(zero) ** 2 - abs(one) ** 2))
        phases = _simplest(np.angle(zero * np.cos(turns / 2) + one * np.sin(turns / 2)))
        turning = self._rotations(turns, Pauli(1 << self._qubit), 0, origin)
        if abs(azimuth) > _ROUNDING:
            turning.append(Rotation(Pauli(0, 1 << self._qubit), azimuth, 0, origin))
        diagonal = [
            rotation
            for symbol, own in {0: phases, **self._phases}.items()
            for rotation in self._rotations(-2 * own, Pauli(), symbol, origin)
        ]
        return diagonal + turning, len(turning)

    def _rotations(self, angles: _Reals, about: Pauli, symbol: int, origin: int) -> list[Rotation]:
        """Return a rotation by a function of the signs as rotations by constants."""
        shares = (_CHARACTERS @ angles / len(angles)).tolist()
        least = _ROUNDING * (np.abs(angles).max() if symbol else 1)
        return [
            Rotation(about.times(product), share, symbol, origin)
            for product, share in zip(self._products, shares)
            if abs(share) > least
        ]


def _simplest(angles: _Reals) -> _Reals:
    """Add whole turns to a function of bits, so that its polynomial has the least coefficients."""
    coefficients = _TO_MONOMIALS @ angles
    turns = np.round(coefficients / (2 * math.pi))
    return np.asarray(_MONOMIALS @ (coefficients - 2 * math.pi * turns))
