"""Angles with unknowns in them, in a normal form that is exact.

An angle is a polynomial with rational coefficients. Its variables are names, and *opaque* terms:
whatever cannot be multiplied out, such as ``sin(a)`` or ``1/(a + b)``, is one more variable, named
by its function and its arguments. Equal polynomials are equal for all values at which both are
defined. Unequal ones may still be equal, as ``sin(a)**2`` and ``1 - cos(a)**2`` are.
"""

from __future__ import annotations

import ast
import cmath
import operator
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Final

#: Variables with their whole powers, which may be negative.
Monomial = frozenset[tuple[Hashable, int]]
ONE: Final[Monomial] = frozenset()

_MAX_TERMS: Final = 1024
_MAX_POWER: Final = 16
#: Up to this, a coefficient is rounded by less than the 1e-12 within which two count as equal.
_MAX_ROUNDED: Final = 2**13
#: What the name of each opaque term means.
FUNCTIONS: Final[dict[str, Callable[..., complex]]] = {
    **{name: getattr(cmath, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    "exp": cmath.exp,
    "log": cmath.log,
    "abs": abs,
    "conj": lambda value: value.conjugate(),
    "sign": lambda value: value and value / abs(value),
    "product": operator.mul,
    "reciprocal": lambda value: 1 / value,
    "power": operator.pow,
}
_OPERATORS: Final[dict[type, Callable[[Any, Any], Any]]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


@dataclass(frozen=True, eq=False)
class Polynomial:
    """A coefficient, which is not zero, for each of some monomials."""

    terms: Mapping[Monomial, Fraction]

    @staticmethod
    def number(value: float) -> Polynomial:
        """Return a constant."""
        return Polynomial({ONE: Fraction(value)} if value else {})

    @staticmethod
    def variable(name: Hashable) -> Polynomial:
        """Return an unknown."""
        return Polynomial({frozenset([(name, 1)]): Fraction(1)})

    @staticmethod
    def opaque(function: str, *arguments: Polynomial) -> Polynomial:
        """Return a function of polynomials, as a variable."""
        return Polynomial.variable((function, tuple(frozenset(p.terms.items()) for p in arguments)))

    def floats(self) -> Iterator[tuple[Monomial, float]]:
        """Yield the terms. A large one comes in parts, so that rounding loses no angle.

        Raises:
            OverflowError: If a coefficient is past the range of floating point.
        """
        for monomial, coefficient in self.terms.items():
            large = _MAX_ROUNDED if monomial else 16
            yield monomial, (part := float(coefficient))
            while abs(part) > large and (coefficient := coefficient - Fraction(part)):
                yield monomial, (part := float(coefficient))

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __neg__(self) -> Polynomial:
        return Polynomial({monomial: -value for monomial, value in self.terms.items()})

    def __add__(self, other: Polynomial) -> Polynomial:
        terms = dict(self.terms)
        for monomial, value in other.terms.items():
            if total := (terms.pop(monomial) + value if monomial in terms else value):
                terms[monomial] = total
        return Polynomial(terms)

    def __sub__(self, other: Polynomial) -> Polynomial:
        return self + -other

    def __mul__(self, other: Polynomial) -> Polynomial:
        sizes = len(self.terms), len(other.terms)
        if min(sizes) > 1 and sizes[0] * sizes[1] > _MAX_TERMS:
            return Polynomial.opaque("product", self, other)
        total = Polynomial({})
        for first, a in self.terms.items():
            total += Polynomial({_times(first, second): a * b for second, b in other.terms.items()})
        return total

    def __truediv__(self, other: Polynomial) -> Polynomial:
        if len(other.terms) != 1:
            return self * Polynomial.opaque("reciprocal", other)
        ((monomial, value),) = other.terms.items()
        return self * Polynomial({frozenset((v, -power) for v, power in monomial): 1 / value})

    def __pow__(self, exponent: Polynomial) -> Polynomial:
        power = exponent.terms.get(ONE, Fraction(0))
        if exponent.terms.keys() - {ONE} or power.denominator > 1 or abs(power) > _MAX_POWER:
            return Polynomial.opaque("power", self, exponent)
        total = one = Polynomial.number(1)
        for _ in range(abs(power.numerator)):
            total *= self
        return total if power > 0 else one / total


def _times(first: Monomial, second: Monomial) -> Monomial:
    if not first or not second:
        return first or second
    powers = Counter(dict(first))
    powers.update(dict(second))
    return frozenset(item for item in powers.items() if item[1])


def parse(text: str, variables: Mapping[str, tuple[str, float]]) -> tuple[Polynomial, complex]:
    """Return an expression in Python's syntax as a polynomial, and its value at one point.

    Args:
        text: The expression.
        variables: For each identifier, the name of its variable and its value at that point.

    Raises:
        ValueError: If it is not such an expression, or is not defined at the point.
    """

    def read(node: ast.expr) -> tuple[Polynomial, complex]:
        chain = []
        while isinstance(node, ast.BinOp):  # A long sum is deep on its left.
            chain.append(node)
            node = node.left
        match node:
            case ast.Constant(value=int(number) | float(number)):
                left, value = Polynomial.number(float(number)), complex(number)
            case ast.Name(id=name):
                left, value = Polynomial.variable(variables[name][0]), variables[name][1]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                left, value = read(operand)
                left, value = -left, 0 - value
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
                left, value = read(argument)
                left, value = Polynomial.opaque(name, left), FUNCTIONS[name](value)
            case _:
                raise ValueError(text)
        for link in reversed(chain):
            right, other = read(link.right)
            function = _OPERATORS[type(link.op)]
            left, value = function(left, right), function(value, other)
        return left, value

    try:
        return read(ast.parse(text, mode="eval").body)
    except (SyntaxError, KeyError, ArithmeticError, RecursionError, MemoryError) as error:
        raise ValueError(text) from error
