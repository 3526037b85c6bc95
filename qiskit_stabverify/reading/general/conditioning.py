"""Telling whether values for the parameters give angles that floating point can be trusted with.

Next to a pole or a jump, where an angle is huge, and where huge terms cancel, two ways of writing
one function round to unlike angles. A difference that is found there may be that rounding alone.
So each angle's polynomial is evaluated with a running estimate of its error, and the value that
Qiskit binds must agree with it.
"""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import product
from typing import Any, Final, NamedTuple

from ...rotations.polynomials import FUNCTIONS, Monomial, Polynomial
from .angles import Angles

#: Each step is taken to lose this share of its result, which is several times its rounding.
_ROUNDING: Final = 1e-15
#: It may also lose a result that is too small for floating point.
_UNDERFLOW: Final = sys.float_info.min
#: The most that an angle may be off by.
_MAX_ERROR: Final = 1e-9
#: Arguments are moved by these multiples of their errors. No period divides them all.
_MOVES: Final = (-1.0, 1.0, math.sqrt(0.5))


class Conditioning(Angles):
    """Reads angles, and keeps them with their expressions."""

    def __init__(self) -> None:
        super().__init__()
        self._expressions: dict[str, tuple[Any, Polynomial]] = {}
        #: The largest of the angles that have these monomials. An evolution multiplies its time.
        self._largest: dict[frozenset[Monomial], Fraction] = {}

    def polynomial(self, value: Any) -> Polynomial:
        """Return a number or an expression as a polynomial."""
        angle = super().polynomial(value)
        if getattr(value, "parameters", None):
            self._expressions[str(value)] = value, angle
        return angle

    def terms(self, angle: Polynomial) -> list[tuple[float, int]]:
        """Return each term of an angle as a number and a symbol."""
        key = frozenset(angle.terms)
        self._largest[key] = max(self._largest.get(key, Fraction(0)), _size(angle))
        return super().terms(angle)

    def unstable_at(self, point: Mapping[str, float]) -> set[str]:
        """Return the names that give some angle too much rounding at these values."""
        names: set[str] = set()
        for expression, angle in self._expressions.values():
            size, largest = _size(angle), self._largest.get(frozenset(angle.terms), Fraction(0))
            allowed = _MAX_ERROR * float(size / largest) if largest > size else _MAX_ERROR
            names |= _unstable(expression, angle, point, allowed)
        return names


def _size(angle: Polynomial) -> Fraction:
    return max(map(abs, angle.terms.values()), default=Fraction(0))


def _unstable(
    expression: Any, angle: Polynomial, point: Mapping[str, float], allowed: float
) -> set[str]:
    """Return the names in the terms that are too inexact, or all names if only their sum is."""
    free = expression.parameters
    try:
        terms = {own: _term(own, number, point) for own, number in angle.terms.items()}
        value, error = _sum(terms.values())
        bound = complex(expression.bind_all({own: point[own.name] for own in free}))
    except (ArithmeticError, KeyError, RuntimeError, ValueError):
        return {own.name for own in free}
    if error + abs(bound - value) <= allowed:
        return set()
    names = {name for own, term in terms.items() if term.error > allowed for name in _names(own)}
    return names or {own.name for own in free}


def _names(monomial: Monomial) -> Iterator[str]:
    for variable, _ in monomial:
        if isinstance(variable, tuple):
            yield from (name for own in variable[1] for inner, _ in own for name in _names(inner))
        else:
            yield str(variable)


class _Inexact(NamedTuple):
    value: complex
    error: float


def _applied(function: Callable[..., complex], *arguments: _Inexact) -> _Inexact:
    value = function(*(own.value for own in arguments))
    corners = product(*([own.value + move * own.error for move in _MOVES] for own in arguments))
    moved = max(abs(function(*corner) - value) for corner in corners)
    return _Inexact(value, moved + _ROUNDING * abs(value) + _UNDERFLOW)


def _sum(terms: Iterable[_Inexact]) -> _Inexact:
    value, error = 0j, 0.0
    for term in terms:
        value += term.value
        error += term.error + _ROUNDING * abs(value)
    return _Inexact(value, error)


def _term(monomial: Monomial, number: Fraction, point: Mapping[str, float]) -> _Inexact:
    value, error = complex(number), 0.0
    for variable, power in monomial:
        factor = _variable(variable, point)
        if power != 1:
            factor = _applied(operator.pow, factor, _Inexact(power, 0))
        error = abs(value) * factor.error + error * (abs(factor.value) + factor.error) + _UNDERFLOW
        value *= factor.value
    return _Inexact(value, error)


def _variable(variable: Hashable, point: Mapping[str, float]) -> _Inexact:
    if not isinstance(variable, tuple):
        value = point[str(variable)]
        return _Inexact(value, _ROUNDING * (abs(value) or 1))  # Zero may be at a jump too.
    name, arguments = variable
    sums = (_sum(_term(own, number, point) for own, number in terms) for terms in arguments)
    return _applied(FUNCTIONS[name], *sums)
