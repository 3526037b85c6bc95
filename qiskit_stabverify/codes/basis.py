"""The paper's common symplectic basis of two stabilizer groups. It costs a few eliminations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ..algebra.bits import BitMatrix
from ..algebra.paulis import Paulis
from ..algebra.symplectic import complete_clifford, symplectic_basis
from ..kernel.interface import Bits
from .encoder import Encoder

_List = TypeVar("_List")


@dataclass(frozen=True)
class CommonBasis(Generic[_List]):
    """A symplectic basis that fits two stabilizer groups ``S`` and ``M``.

    The j-th operators of ``z_delta`` and ``x_delta`` anticommute, and so on for the other four
    pairs of lists. All others commute.

    Attributes:
        z_delta: Elements of ``S`` that measuring ``M`` destroys.
        x_delta: Elements of ``M`` whose outcomes are random.
        z_cap: Elements of both groups, with the signs that they have in ``S``.
        x_cap: Their partners.
        z_s: Elements of ``S`` alone that commute with ``M``.
        x_s: Their partners.
        z_m: Elements of ``M`` alone that commute with ``S``: logical operators that are measured.
        x_m: Their partners.
        z: The logical Z operators that survive.
        x: The logical X operators that survive.
    """

    z_delta: _List
    x_delta: _List
    z_cap: _List
    x_cap: _List
    z_s: _List
    x_s: _List
    z_m: _List
    x_m: _List
    z: _List
    x: _List


def common_basis(code: Encoder, measured: Paulis) -> tuple[CommonBasis[Paulis], Bits]:
    """Return a basis for a code's group and for independent operators that commute.

    ``x_delta`` is chosen among those operators, and ``x`` and ``z`` stay as close to the code's
    logical operators as they can.

    Returns:
        The basis, and a 1 for each element of ``z_cap`` that has the other sign in ``M``.
    """
    stabilizers = code.stabilizers
    clashes = stabilizers.commutators(measured)
    rows, columns = clashes.transpose().echelon()[1], clashes.echelon()[1]
    inverse = clashes[rows].columns(columns).solve(BitMatrix.identity(len(rows)))
    z_delta, x_delta = stabilizers[rows].products(inverse), measured[columns]

    shared = BitMatrix.vstack([stabilizers.bits(), measured.bits()]).left_kernel()
    in_s, in_m = (
        shared.columns(slice(len(stabilizers))),
        shared.columns(slice(len(stabilizers), None)),
    )
    z_cap = stabilizers.products(in_s)
    z_s = stabilizers.products(_beyond(in_s, clashes.left_kernel()))
    z_m = measured.products(_beyond(in_m, clashes.transpose().left_kernel()))

    x, z = (
        _times(paulis, z_delta.products(paulis.commutators(x_delta)))
        for paulis in map(code.physical, _surviving(code.logical(z_m)))
    )
    partners = complete_clifford(
        Paulis.stack([z_cap, z_s, z_m]), Paulis.stack([x_delta, x]), Paulis.stack([z_delta, z])
    ).x_images
    one, two, three = np.cumsum([len(z_cap), len(z_s), len(z_m)]).tolist()
    x_cap, x_s, x_m = partners[:one], partners[one:two], partners[two:three]
    basis = CommonBasis(z_delta, x_delta, z_cap, x_cap, z_s, x_s, z_m, x_m, z, x)
    return basis, z_cap.signs() ^ measured.products(in_m).signs()


def _beyond(part: BitMatrix, whole: BitMatrix) -> BitMatrix:
    """Return the rows of ``whole`` that extend independent rows of its span to a basis."""
    pivots = BitMatrix.vstack([part, whole]).transpose().echelon()[1]
    return whole[pivots[len(part) :] - len(part)]


def _surviving(observables: Paulis) -> tuple[Paulis, Paulis]:
    """Return pairs that commute with observables. The last qubits' own X and Z are preferred."""
    size = observables.num_qubits
    order = np.arange(2 * size).reshape(2, size)[:, ::-1].ravel()
    singles = Paulis.from_bits(BitMatrix.units(order, 2 * size))
    commuting = singles.commutators(observables).left_kernel() @ singles.bits()
    firsts, seconds, _ = symplectic_basis(Paulis.from_bits(commuting))
    return Paulis.from_bits(firsts[::-1] @ commuting), Paulis.from_bits(seconds[::-1] @ commuting)


def _times(first: Paulis, second: Paulis) -> Paulis:
    """Return the product of each row with the same row of the other."""
    same = BitMatrix.identity(len(first))
    return Paulis.stack([first, second]).products(BitMatrix.hstack([same, same]))
