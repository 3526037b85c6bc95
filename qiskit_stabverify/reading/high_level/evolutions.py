"""The terms of a Pauli evolution, and when its product formula stands for its exponential."""

from __future__ import annotations

import copy
from collections.abc import Callable, Collection
from typing import Any, Final

from qiskit.circuit import QuantumCircuit
from qiskit.synthesis import QDrift

from ...rotations.polynomials import Polynomial
from ..leaves import hamiltonian_of
from ..quantum_info import from_qiskit_paulis
from ..settings import Assumptions

EXACT_EVOLUTION: Final = (
    "An evolution means the exact exponential, which Qiskit's product formula only approximates. "
    "To take it as that formula, pass definitions={'PauliEvolution': lambda gate: gate.definition}."
)
AS_FORMULA: Final = "An evolution whose terms do not commute was taken as its product formula."
_RANDOM_FORMULA: Final = (
    "QDrift draws another formula each time that it is built, which no proof can follow. Decompose "
    "such evolutions before you transpile."
)

#: For the label of each Pauli, the angle of a rotation about it.
Terms = dict[str, Polynomial]


def terms_of(evolution: Any, angle: Callable[[Any], Polynomial]) -> Terms:
    """Return the terms of an evolution. Those that cancel stay, as a formula keeps them apart."""
    time, terms = angle(evolution.time) * Polynomial.number(2), Terms()
    for label, coefficient in hamiltonian_of(evolution).to_list():
        terms[label] = terms.get(label, Polynomial({})) + time * angle(coefficient)
    return terms


def commute(labels: Collection[str]) -> bool:
    """Tell whether all of some Paulis commute."""
    if not labels:
        return True
    paulis = from_qiskit_paulis(list(labels))
    return not paulis.commutators(paulis).words.any()


def exact_width(terms: Terms, most: int) -> int | None:
    """Return the qubits that the exponential's matrix needs, if it is bound and not too wide."""
    width = max((len(label) for label, angle in terms.items() if angle), default=0)
    return width if width <= most and not any(any(own.terms) for own in terms.values()) else None


def assumed_formula(
    evolution: Any, terms: Terms, assumed: Assumptions | None, most: int
) -> QuantumCircuit | None:
    """Return an evolution's product formula and record that, unless it is to be read exactly.

    Args:
        evolution: The gate.
        terms: Its terms.
        assumed: The leave to do so.
        most: The most qubits that could be read exactly.
    """
    if assumed is None:
        return None
    width = exact_width(terms, most)
    if (width is not None and width <= assumed.exact_qubits) or commute(terms):
        return None
    # Qiskit builds this, and not `definition`, which may have been cached before a change. The copy
    # keeps the state of a random method.
    formula = copy.deepcopy(evolution.synthesis).synthesize(evolution)
    assumed.made.add(AS_FORMULA)
    assumed.widths.update(() if width is None else [width])
    assumed.formulas.append(formula)
    return formula


def notes_on(evolution: Any) -> list[str]:
    """Return what a user should know of an evolution if a comparison fails."""
    return [_RANDOM_FORMULA] if isinstance(evolution.synthesis, QDrift) else []
