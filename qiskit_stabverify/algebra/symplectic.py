"""Symplectic bases: finding one in a group, and completing one to a Clifford.

These are the paper's *symplectic basis* procedure and the completion steps that it leaves open.
Each costs a few eliminations or products, cubic in the number of qubits.
"""

from __future__ import annotations

import numpy as np

from .bits import BitMatrix, complement, row_reduce
from .paulis import Clifford, Paulis


def symplectic_basis(paulis: Paulis) -> tuple[BitMatrix, BitMatrix, BitMatrix]:
    """Combine operators into anticommuting pairs, and others that commute with all.

    Returns:
        Selectors for the first of each pair, for the second of each, and for the others. They
        depend only on which of ``paulis`` commute.
    """
    size = len(paulis)
    rows = BitMatrix.hstack([paulis.commutators(paulis), BitMatrix.identity(size)])
    unpaired = np.ones(size, bool)
    firsts, seconds = [], []
    for first in range(size):
        if not unpaired[first]:
            continue
        clashes_with_first = unpaired & rows.column(first).astype(bool)
        if not clashes_with_first.any():
            continue
        second = int(clashes_with_first.argmax())
        unpaired[[first, second]] = False
        clashes_with_second = unpaired & rows.column(second).astype(bool)
        # A clash with one of the pair is mended by multiplying with the other.
        rows.words[clashes_with_first & unpaired] ^= rows.words[second]
        rows.words[clashes_with_second] ^= rows.words[first]
        firsts.append(first)
        seconds.append(second)
    selectors = rows.columns(slice(size, None))
    return selectors[firsts], selectors[seconds], selectors[unpaired]


def logical_operators(stabilizers: Paulis) -> tuple[Paulis, Paulis]:
    """Return logical X and Z operators for commuting stabilizers. They depend only on the group."""
    size = stabilizers.num_qubits
    x_pivots = stabilizers.x.echelon()[1]
    elsewhere = np.ones((1, size), np.uint8)
    elsewhere[0, x_pivots] = 0
    (x, z, _), _, (_, z_pivots) = row_reduce(
        [stabilizers.x, stabilizers.z, stabilizers.z & BitMatrix.from_dense(elsewhere)], [0, 2]
    )
    # Each generator now has a qubit of its own, and one Pauli there flips that generator alone.
    free = complement(np.concatenate([x_pivots, z_pivots]), size)
    with_x, with_z = slice(len(x_pivots)), slice(len(x_pivots), len(x_pivots) + len(z_pivots))

    def mend(clashes: BitMatrix) -> tuple[BitMatrix, BitMatrix]:
        flips = clashes.transpose()[free]
        return (
            flips.columns(with_z).spread(z_pivots, size),
            flips.columns(with_x).spread(x_pivots, size),
        )

    bare = BitMatrix.units(free, size)
    (xx, xz), (zx, zz) = mend(z), mend(x)
    return Paulis.hermitian(xx ^ bare, xz), Paulis.hermitian(zx, zz ^ bare)


def complete_clifford(stabilizers: Paulis, xs: Paulis, zs: Paulis) -> Clifford:
    """Complete independent stabilizers and commuting symplectic pairs to a Clifford.

    Its first qubits have the stabilizers as their Z images, and its next have the pairs. If
    qubits remain, further pairs are found for them.
    """
    size, count = stabilizers.num_qubits, len(stabilizers)
    if count + len(xs) < size:
        known = Paulis.stack([stabilizers, xs, zs])
        centralizer = Paulis.from_bits(known.dual_bits().transpose().left_kernel())
        firsts, seconds, _ = symplectic_basis(centralizer)
        xs = Paulis.stack([xs, Paulis.from_bits(firsts @ centralizer.bits())])
        zs = Paulis.stack([zs, Paulis.from_bits(seconds @ centralizer.bits())])
    if not count:
        return Clifford(Paulis.stack([xs, zs]))
    known = Paulis.stack([stabilizers, xs, zs])
    wanted = BitMatrix.vstack([BitMatrix.identity(count), BitMatrix.zeros(2 * len(xs), count)])
    flips = Paulis.from_bits(known.dual_bits().solve(wanted).transpose())
    clashes = flips.commutators(flips).below(np.arange(count))
    destabilizers = Paulis.hermitian(
        flips.x ^ clashes @ stabilizers.x, flips.z ^ clashes @ stabilizers.z
    )
    return Clifford(Paulis.stack([destabilizers, xs, stabilizers, zs]))
