"""The bipartite normal form of a family of stabilizer states.

The paper's procedure splits the stabilizer group of a Choi state into the subgroups supported on
each side and the Bell pairs between them. Here the two subgroups come from two eliminations, and
the pairs from the standard form of the input-side code, so no Gram-Schmidt loop is needed. The
paper's basis change ``F`` is not built: it is applied to the parities as the rows are combined.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..kernel.interface import Indices
from .bits import BitMatrix
from .flow_table import INPUT, OUTPUT, PARITY, FlowTable
from .paulis import Clifford, Paulis
from .symplectic import complete_clifford, logical_operators


@dataclass(frozen=True)
class BipartiteForm:
    """A map as: ``left^dagger``, a projection, a Pauli on the inner qubits, new qubits, ``right``.

    Each matrix has a row for each qubit, and gives a bit as a parity of the family's bits.

    Attributes:
        left: Its first Z images are the observables that the inputs are projected on.
        right: Its first Z images are the stabilizers of the outputs.
        measured: The values of those observables.
        pivots: The last column of each row of ``measured``. They ascend, and no other row has
            them. This is the paper's *block-reshape*: the other columns are the random bits.
        prepared: The values of those stabilizers.
        x_flips: Whether each inner qubit gets an X.
        z_flips: Whether each inner qubit gets a Z.
    """

    left: Clifford
    right: Clifford
    measured: BitMatrix
    pivots: Indices
    prepared: BitMatrix
    x_flips: BitMatrix
    z_flips: BitMatrix


def bipartite_normal_form(table: FlowTable) -> BipartiteForm:
    """Return the normal form of a pure family: one independent flow for each input and output."""
    by_input = table.reduce(INPUT + OUTPUT)
    prepared = by_input.table[by_input.rank(INPUT) : by_input.rank(INPUT + OUTPUT)]
    measured, pivots = table[:0], np.zeros(0, np.intp)
    if by_input.rank(INPUT) < 2 * table.in_x.num_columns:
        by_output = table.reduce(OUTPUT)
        by_value = _mirrored(by_output.table[by_output.rank(OUTPUT) :]).reduce(PARITY)
        measured = _mirrored(by_value.table[: by_value.rank(PARITY)])
        pivots = table.parity.num_columns - 1 - by_value.pivots[PARITY[0]][::-1]
    observables = Paulis.hermitian(measured.in_x, measured.in_z, measured.signs())
    xs, zs = logical_operators(observables)
    inner, count = by_input.starting_from(Paulis.stack([xs, zs])), len(xs)
    images = inner.outputs()
    return BipartiteForm(
        left=complete_clifford(observables, xs, zs),
        right=complete_clifford(prepared.outputs(), images[:count], images[count:]),
        measured=measured.parity,
        pivots=pivots,
        prepared=prepared.parity,
        x_flips=inner.parity[count:],
        z_flips=inner.parity[:count],
    )


def _mirrored(table: FlowTable) -> FlowTable:
    backwards = slice(None, None, -1)
    return table.with_parity(table.parity.columns(backwards))[backwards]
