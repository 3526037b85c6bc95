"""The work that a proof may still do, and the angles that it has given up."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Final

from ..kernel.python.word import NOISE, split_angle
from ..rotations.attempts import Budget, Loss

#: Past this, adding the coefficients of a symbol would lose too much to rounding.
_MAX_COEFFICIENT: Final = 512


class OutOfReach(Exception):
    """This method does not apply, or has run out of steps. That proves nothing."""


@dataclass
class Ledger:
    """The accounts of one attempt.

    Attributes:
        budget: The steps that are left, which attempts share.
        tolerance: An angle up to this is snapped away.
        droppable: A rotation by up to this is dropped if nothing else helps.
        loss: The sums of both kinds.
    """

    budget: Budget
    tolerance: float
    droppable: float
    loss: Loss

    def spend(self, steps: int) -> None:
        """Count some steps, each about one product of Paulis."""
        self.budget.work -= steps
        if self.budget.work < 0:
            raise OutOfReach

    @contextmanager
    def using_part(self, parts: int) -> Iterator[None]:
        """Leave a block early if it takes more than one of so many parts of the steps left."""
        spared = self.budget.work - self.budget.work // parts
        self.budget.work -= spared
        try:
            with suppress(OutOfReach):
                yield
        finally:
            self.budget.work += spared

    def add(self, first: float, second: float, symbol: int) -> tuple[int, float]:
        """Return a sum of angles as quarter turns and a rest, which is 0 if it is negligible."""
        if symbol:
            if max(abs(first), abs(second)) > _MAX_COEFFICIENT and first and first != -second:
                raise OutOfReach
            total = first + second
            return 0, 0.0 if abs(total) <= min(1e-12, 1e-9 * abs(first)) else total
        turns, rest = split_angle(first + second)
        if abs(rest) > self.tolerance:
            return turns, rest
        if abs(rest) > NOISE:
            self.loss = self.loss.plus(Loss(abs(rest)))
        return turns, 0.0
