"""Telling whether values for the parameters give angles that floating point can be trusted with.

Next to a pole or a jump, and where an angle is huge, two ways of writing one function round to
unlike angles. A difference that is found there may be that rounding alone.
"""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from typing import Any, Final

from ...rotations.polynomials import Polynomial
from .angles import Angles

#: Values are moved by about this much of themselves, which is thousands of times their rounding.
_NUDGE: Final = 1e-12
#: The most that an angle may move with them.
_MAX_SHIFT: Final = 1e-6
#: Rounding can be flat, as ``1 + cos(a)`` is near pi. So an angle must be straight further out too.
_STRIDE: Final = 1e-3
_MAX_BEND: Final = 1e-2


class Conditioning(Angles):
    """Reads angles, and keeps their expressions."""

    def __init__(self) -> None:
        super().__init__()
        self._expressions: dict[str, Any] = {}
        #: The largest factor of each name. That of ``None`` may multiply any of them.
        self._factors: dict[str | None, float] = {}

    def polynomial(self, value: Any) -> Polynomial:
        """Return a number or an expression as a polynomial."""
        if getattr(value, "parameters", None):
            self._expressions[str(value)] = value
        return super().polynomial(value)

    def terms(self, angle: Polynomial) -> list[tuple[float, int]]:
        """Return the terms of an angle. An evolution's have factors that no expression shows."""
        terms = super().terms(angle)
        for monomial, number in angle.floats():
            for variable, _ in monomial:
                name = variable if isinstance(variable, str) else None
                self._factors[name] = max(self._factors.get(name, 0.0), abs(number))
        return terms

    def unstable_at(self, point: Mapping[str, float]) -> set[str]:
        """Return the names in all the angles that move too much with these values."""
        factors, shared = self._factors, self._factors.get(None, 0.0)
        names = {
            name
            for name, own in point.items()
            if max(shared, factors.get(name, 0.0)) * abs(own) * _NUDGE > _MAX_SHIFT
        }
        rng = random.Random(0)
        steps = {name: rng.uniform(0.5, 1) * (own or 1) for name, own in point.items()}
        points = [
            {name: own + size * steps[name] for name, own in point.items()}
            for size in (0, -_NUDGE, _NUDGE, -_STRIDE, _STRIDE)
        ]
        for expression in self._expressions.values():
            if not _is_stable(expression, points):
                names.update(own.name for own in expression.parameters)
        return names


def _is_stable(expression: Any, points: Sequence[Mapping[str, float]]) -> bool:
    free = expression.parameters
    try:
        value, below, above, left, right = (
            complex(expression.bind_all({own: point[own.name] for own in free})) for point in points
        )
        shift = abs(below - value) + abs(above - value) + _NUDGE * abs(value)
        return shift <= _MAX_SHIFT and abs(left + right - 2 * value) <= _MAX_BEND
    except (ArithmeticError, KeyError, RuntimeError):
        return False
