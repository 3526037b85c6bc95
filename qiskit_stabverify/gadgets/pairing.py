"""Taking the rotations that two dilations share off both their ends.

The claim is that each product of observables pulls back to the same operator in both. Three steps
keep it exactly as true as it was:

- A rotation on the inputs alone is taken off the start of both.
- A rotation about a product of observables is taken off the end of both.
- A product that a stabilizer of each anticommutes with is forgotten: it is zero in both.

A fourth makes it stronger. Two last rotations by one angle, which commute alike with the
observables, are taken off, and their axes become one more observable. After that, a difference
proves nothing.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..algebra.tableau import Pauli
from .dilation import Dilation, commutes_with_all
from .ledger import Ledger
from .rotations import Rotation


class Observable(NamedTuple):
    """One observable in both dilations, and the mask of the first ones whose product it is."""

    first: Pauli
    second: Pauli
    label: int

    def times(self, other: Observable) -> Observable:
        """Return the product."""
        first, second = self.first.times(other.first), self.second.times(other.second)
        return Observable(first, second, self.label ^ other.label)


class _Partner(NamedTuple):
    """A rotation of the second dilation, and whether it is the first's with the opposite axis."""

    place: int
    negated: bool


@dataclass(eq=False)
class Pair:
    """Two dilations with as many observables.

    Attributes:
        first: The reference.
        second: The candidate.
        ledger: The accounts.
        labels: The label of each observable.
        first_unpaired: The origins of the first rotations that could not be taken off the start.
    """

    first: Dilation
    second: Dilation
    ledger: Ledger
    labels: list[int]
    first_unpaired: tuple[int, int] = (-1, -1)
    #: The observables in echelon form, or nothing if that must be made again.
    _echelon: dict[int, Observable] = field(default_factory=dict, init=False)

    def copy(self) -> Pair:
        """Return a pair that can go its own way."""
        first, second = self.first.copy(), self.second.copy()
        self.ledger.spend(self.size // 16)
        return replace(
            self, first=first, second=second, ledger=replace(self.ledger), labels=self.labels[:]
        )

    @property
    def size(self) -> int:
        """The number of rotations that are left."""
        return len(self.first.rotations) + len(self.second.rotations)

    @property
    def observables(self) -> list[Observable]:
        """The observables."""
        return list(map(Observable, self.first.observables, self.second.observables, self.labels))

    def cancel(self, guesses: Guesses | None = None) -> None:
        """Take off all that can be. With ``guesses``, the claim may be made stronger."""
        size = -1
        while self.size != size or (
            self.first.drop_small(self.ledger) | self.second.drop_small(self.ledger)
        ):
            size = self.size
            self.first.simplify(self.ledger)
            self.second.simplify(self.ledger)
            if not self._cancel_starts():
                self._cancel_ends(guesses)

    def _cancel_starts(self) -> bool:
        """Take rotations off the start, and tell whether there were any."""
        first, second, ledger = self.first, self.second, self.ledger
        kept: list[Rotation] = []
        for own in first.rotations:
            x, z, _ = own.axis
            free = not (x | z) & ~first.inputs and commutes_with_all(own.axis, kept, 0, ledger)
            if not free or (at := self._at_start(own)) is None:
                kept.append(own)
            else:
                other = second.rotations[at]
                sign = 1 if other.axis == own.axis else -1
                second.turn(at + 1, other.axis, self._subtract(at, sign * own.angle), ledger)
                if not second.rotations[at].angle:
                    del second.rotations[at]
        any_taken, first.rotations = len(kept) < len(first.rotations), kept
        if any_taken or self.first_unpaired == (-1, -1):
            starts = (min((r.origin for r in d.rotations), default=-1) for d in (first, second))
            self.first_unpaired = next(starts), next(starts)
        return any_taken

    def _at_start(self, own: Rotation) -> int | None:
        """Find a rotation on the same axis that the second dilation can begin with."""
        x, z, _ = own.axis
        at, found = 0, None
        for at, ((other_x, other_z, _), _, symbol, _) in enumerate(self.second.rotations):
            if other_x == x and other_z == z and symbol == own.symbol:
                found = at
                break
            if (x & other_z ^ z & other_x).bit_count() & 1:
                break
        self.ledger.spend(at + 8)
        return found

    def _subtract(self, at: int, angle: float) -> int:
        """Lessen a rotation of the second dilation. Return the quarter turns that it sheds."""
        other = self.second.rotations[at]
        turns, rest = self.ledger.add(other.angle, -angle, other.symbol)
        self.second.rotations[at] = other._replace(angle=rest)
        return turns

    def _cancel_ends(self, guesses: Guesses | None) -> None:
        first, second, ledger = self.first, self.second, self.ledger
        awake = self._forget_zeros()
        for index in reversed(range(len(first.rotations))):
            own = first.rotations[index]
            if not commutes_with_all(own.axis, first.rotations, index + 1, ledger):
                continue
            if (partner := self._partner(own, guesses)) is None:
                continue
            at, negated = partner
            del first.rotations[index]
            axis = second.rotations[at].axis
            if turns := self._subtract(at, -own.angle if negated else own.angle):
                second.turn(at + 1, axis, turns, ledger)
                self._echelon = {}
            if not second.rotations[at].angle:
                del second.rotations[at]
            if own.axis.x & ~first.inputs or axis.x & ~second.inputs:
                ledger.spend(self.size // 4)
                if awake != (first.awake, second.awake):
                    awake = self._forget_zeros()

    def _partner(self, own: Rotation, guesses: Guesses | None) -> _Partner | None:
        """Find a last rotation of the second dilation that goes with one of the first."""
        options = []
        for at in self._commuting_alike(own):
            other = self.second.rotations[at]
            rest = self._reduced(Observable(own.axis, other.axis, 0))
            if not self._top(rest):
                return _Partner(at, rest.first.phase != rest.second.phase)
            for negated in (own.angle * other.angle < 0, own.angle * other.angle > 0):
                if guesses and self._nearly_cancel(other, -own.angle if negated else own.angle):
                    options.append(_Partner(at, negated))
        if not options or guesses is None:
            return None
        partner = options[guesses.choose(len(options))]
        x, z, phase = self.second.rotations[partner.place].axis
        new = Observable(own.axis, Pauli(x, z, phase ^ 2 * partner.negated), 0)
        self._set([*self.observables, new])
        self._file(new)
        return partner

    def _nearly_cancel(self, other: Rotation, angle: float) -> bool:
        _, rest = replace(self.ledger).add(other.angle, -angle, other.symbol)
        return abs(rest) <= (0 if other.symbol else self.ledger.droppable)

    def _commuting_alike(self, own: Rotation) -> Iterator[int]:
        """Yield the second's last rotations that commute with the same observables as one does."""
        ledger, rotations, observables = self.ledger, self.second.rotations, self.second.observables
        x, z, _ = own.axis
        wanted = [(x & row.z ^ z & row.x).bit_count() & 1 for row in self.first.observables]
        ledger.spend(len(wanted))
        if 1 not in wanted:
            return
        x, z, _ = observables[wanted.index(1)]
        for at in reversed(range(len(rotations))):
            axis, _, symbol, _ = rotations[at]
            ledger.spend(1)
            if symbol != own.symbol or not (x & axis.z ^ z & axis.x).bit_count() & 1:
                continue
            if commutes_with_all(axis, rotations, at + 1, ledger):
                ledger.spend(len(wanted))
                if all(axis.anticommutes(row) == bit for row, bit in zip(observables, wanted)):
                    yield at

    def _forget_zeros(self) -> tuple[int, int]:
        """Forget the products that are zero in both. Return the qubits that are awake in each."""
        awake = self.first.awake, self.second.awake
        live, dead = self._split(self.observables, 0, ~awake[0])
        # A product with one of the dead may still count in the second.
        both = self._split([*live, *dead], 1, ~awake[1], len(live))[0]
        rows = [*live, *both]
        masks = list(awake)
        for row in rows:
            masks[0] |= row.first.x
            masks[1] |= row.second.x
        self._set(
            [
                Observable(
                    Pauli(a.x, a.z & masks[0], a.phase), Pauli(b.x, b.z & masks[1], b.phase), label
                )
                for a, b, label in rows
            ]
        )
        self._echelon = {}
        return awake

    def _split(
        self, rows: list[Observable], side: int, zeros: int, start: int = 0
    ) -> tuple[list[Observable], list[Observable]]:
        """Recombine rows into those from ``start`` on with no X on some qubits, and the pivots."""
        pivots: dict[int, Observable] = {}
        clear = []
        self.ledger.spend(3 * len(rows))
        for at, row in enumerate(rows):
            while (top := ((row.second if side else row.first).x & zeros).bit_length()) in pivots:
                self.ledger.spend(6)
                row = row.times(pivots[top])
            if top:
                pivots[top] = row
            elif at >= start:
                clear.append(row)
        return clear, list(pivots.values())

    def _set(self, rows: list[Observable]) -> None:
        self.ledger.spend(2 * len(rows))
        rows = [row for row in rows if self._top(row) or row.first != row.second]
        self.first.observables = [row.first for row in rows]
        self.second.observables = [row.second for row in rows]
        self.labels = [row.label for row in rows]

    def _reduced(self, row: Observable) -> Observable:
        if not self._echelon:
            self._echelon[0] = Observable(Pauli(), Pauli(), 0)
            for observable in self.observables:
                self._file(observable)
        while (top := self._top(row)) and top in self._echelon:
            self.ledger.spend(8)
            row = row.times(self._echelon[top])
        return row

    def _file(self, row: Observable) -> None:
        self.ledger.spend(3)
        if top := self._top(row := self._reduced(row)):
            self._echelon[top] = row

    @staticmethod
    def _top(row: Observable) -> int:
        """Return a number for the leading bit of an observable, or 0 if it has none."""
        first, second, _ = row
        for part, bits in enumerate((first.x, first.z, second.x, second.z)):
            if bits:
                return 4 * bits.bit_length() + part
        return 0


class Guesses:
    """Runs through the choices of one attempt after another, those that differ least first."""

    def __init__(self) -> None:
        self._plan: dict[int, int] = {}
        self._counts: list[int] = []

    def choose(self, count: int) -> int:
        """Choose one of some options. The first is the likeliest."""
        self._counts.append(count)
        return min(self._plan.get(len(self._counts) - 1, 0), count - 1)

    def attempts(self) -> Iterator[Guesses]:
        """Yield this object for each attempt, until no choice is left to be made otherwise."""
        plans: list[dict[int, int]] = [{}]
        for self._plan in plans:
            self._counts = []
            yield self
            later = range(max(self._plan, default=-1) + 1, len(self._counts))
            plans += (
                {**self._plan, at: option}
                for at in reversed(later)
                for option in range(1, self._counts[at])
            )
