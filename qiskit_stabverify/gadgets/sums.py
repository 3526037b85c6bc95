"""Deciding what is left of two dilations, by pulling observables back as sums of Paulis.

One observable that pulls back to unequal sums proves a difference. To prove that there is none,
all products must be tried, but for this: an observable that pulls back whole, with no part that
takes a qubit out of zero, multiplies as it is. So only the products of the others are tried. With
no rotations left there are no others, and this is the comparison of flows.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from itertools import combinations
from typing import Final, NamedTuple

from ..algebra.tableau import Pauli
from .dilation import Dilation
from .pairing import Observable, Pair

#: For ``(x, z, f)``, the coefficient of ``X^x Z^z exp(i f . symbols)``.
_Sum = dict[tuple[int, int, int], complex]

_MAX_TERMS: Final = 1 << 12
_MAX_GENERATORS: Final = 14
#: A term up to the first is rounding, and so is a difference of sums up to the second.
_ROUNDING: Final = 1e-14, 1e-11
_POWERS_OF_I: Final = (1, 1j, -1, -1j)


class Gap(NamedTuple):
    """An observable that pulls back to unequal sums.

    Attributes:
        observable: It.
        term: The Pauli on the inputs whose coefficients differ most.
        coefficients: Those, in both dilations.
    """

    observable: Observable
    term: Pauli
    coefficients: tuple[complex, complex]

    @property
    def size(self) -> float:
        """A lower bound on the diamond-norm distance of the dilations, if they have no symbols."""
        return abs(self.coefficients[0] - self.coefficients[1])


def gaps(pair: Pair) -> Iterator[Gap | None]:
    """Yield the gaps, and ``None`` for what is too large to try. Equal dilations yield nothing."""
    puller, partial = _Puller(pair), []
    for row in pair.observables:
        is_whole, found = puller.compare(row)
        yield from found
        if not is_whole:
            partial.append(row)
    # Products that commute with every rotation are single Paulis, and need no combining.
    pivots: dict[int, tuple[int, Observable]] = {}
    for row in partial:
        syndrome = puller.syndrome(row)
        while (top := syndrome.bit_length()) in pivots:
            pair.ledger.spend(6)
            syndrome, row = syndrome ^ pivots[top][0], row.times(pivots[top][1])
        if top:
            pivots[top] = syndrome, row
        else:
            yield from puller.compare(row)[1]
    generators = [row for _, row in pivots.values()]
    too_many = len(generators) > _MAX_GENERATORS
    if too_many:
        yield None
    for count in range(1, 3 if too_many else len(generators) + 1):
        for rows in combinations(generators, count):
            yield from puller.compare(reduce(Observable.times, rows))[1]


class _Puller:
    def __init__(self, pair: Pair) -> None:
        self._sides, self._ledger = (pair.first, pair.second), pair.ledger
        self._frequencies = _frequencies(pair)
        #: For each side, the qubits that are awake before each rotation, and after the last.
        self._awake = [[side.inputs] for side in self._sides]
        for masks, side in zip(self._awake, self._sides):
            for rotation in side.rotations:
                masks.append(masks[-1] | rotation.axis.x)

    def syndrome(self, row: Observable) -> int:
        """Return the mask of the stabilizers and rotations that an observable anticommutes with."""
        mask = 0
        for pauli, side in zip((row.first, row.second), self._sides):
            self._ledger.spend(len(side.rotations))
            mask = mask << len(side.origins) | pauli.x & ~side.inputs
            for rotation in side.rotations:
                mask = mask << 1 | pauli.anticommutes(rotation.axis)
        return mask

    def compare(self, row: Observable) -> tuple[bool, list[Gap | None]]:
        """Tell whether an observable pulls back whole in both, and return what to yield for it."""
        pulled = list(map(self._pull, (row.first, row.second), self._sides, self._awake))
        if pulled[0] is None or pulled[1] is None:
            return True, [None]
        (first, first_whole), (second, second_whole) = pulled[0], pulled[1]
        sizes = {key: abs(first.get(key, 0) - second.get(key, 0)) for key in first | second}
        if sum(sizes.values()) <= _ROUNDING[1]:
            return first_whole and second_whole, []
        key = max(sizes, key=sizes.__getitem__)
        coefficients = first.get(key, 0), second.get(key, 0)
        return False, [Gap(row, Pauli(*key[:2]), coefficients)]

    def _pull(self, pauli: Pauli, side: Dilation, awake: list[int]) -> tuple[_Sum, bool] | None:
        self._ledger.spend(16)
        if pauli.x & ~awake[-1]:
            return {}, False
        terms: _Sum = {(pauli.x, pauli.z & awake[-1], 0): _POWERS_OF_I[pauli.phase]}
        is_whole = True
        for at in reversed(range(len(side.rotations))):
            (x, z, phase), angle, symbol, _ = side.rotations[at]
            z &= awake[at + 1]
            self._ledger.spend(2 + len(terms))
            if turned := [key for key in terms if (key[0] & z ^ key[1] & x).bit_count() & 1]:
                self._ledger.spend(6 * len(turned))
                # A term Q becomes Q cos(t) - i Q P sin(t).
                parts = [(0, math.cos(angle), -1j * math.sin(angle))]
                if symbol:
                    frequency = self._frequencies[angle, symbol]
                    parts = [(frequency, 0.5, -0.5), (-frequency, 0.5, 0.5)]
                new: _Sum = defaultdict(complex)
                for key in turned:
                    (own_x, own_z, own_f), value = key, terms.pop(key)
                    sign = _POWERS_OF_I[phase + 2 * (own_z & x).bit_count() & 3]
                    for shift, stays, moves in parts:
                        new[own_x, own_z, own_f + shift] += stays * value
                        new[own_x ^ x, own_z ^ z, own_f + shift] += moves * sign * value
                terms.update(item for item in new.items() if abs(item[1]) > _ROUNDING[0])
                if len(terms) > _MAX_TERMS:
                    return None
            if zeros := awake[at + 1] ^ awake[at]:
                self._ledger.spend(3 * len(terms))
                new = defaultdict(complex)
                for (own_x, own_z, own_f), value in terms.items():
                    new[own_x, own_z & ~zeros, own_f] += value
                terms = {key: value for key, value in new.items() if abs(value) > _ROUNDING[0]}
                count, terms = len(terms), {k: v for k, v in terms.items() if not k[0] & zeros}
                is_whole &= count == len(terms)
        return terms, is_whole


def _frequencies(pair: Pair) -> dict[tuple[float, int], int]:
    """Pack each multiple of a symbol into an integer, so that their sums are exact and distinct."""
    rotations = [r for r in (*pair.first.rotations, *pair.second.rotations) if r.symbol]
    scale = max((Fraction(r.angle).denominator for r in rotations), default=1)
    wholes = [int(Fraction(r.angle) * scale) for r in rotations]
    stride = sum(map(abs, wholes)).bit_length() + 2
    places = {symbol: at for at, symbol in enumerate({r.symbol for r in rotations})}
    pair.ledger.spend(len(rotations) * (4 + len(places) * stride // 1024))
    return {
        (r.angle, r.symbol): whole << stride * places[r.symbol]
        for r, whole in zip(rotations, wholes)
    }
