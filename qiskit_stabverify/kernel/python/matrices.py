"""Product, transpose and elimination of packed bit matrices and Pauli rows."""

from __future__ import annotations

import numpy as np

from ..interface import Bits, Indices, Words

_TRANSPOSE_CHUNK = 1024


def multiply(selectors: Words, rows: Words, phases: Bits, pauli_words: int) -> tuple[Words, Bits]:
    """Return, for each selector, the product of the rows that it selects, in ascending order."""
    product = np.zeros((len(selectors), rows.shape[1]), np.uint64)
    product_phases = np.zeros(len(selectors), np.uint8)
    for index in range(len(rows)):
        targets = _rows_with_bit(selectors, index)
        _multiply_into(product, product_phases, targets, rows[index], phases[index], pauli_words)
    return product, product_phases


def transpose(rows: Words, num_columns: int) -> Words:
    """Return the transpose of the first ``num_columns`` columns."""
    result = np.zeros((num_columns, -(-len(rows) // 64) * 8), np.uint8)
    for start in range(0, len(rows), _TRANSPOSE_CHUNK):
        chunk = rows[start : start + _TRANSPOSE_CHUNK].view(np.uint8)
        bits = np.unpackbits(chunk, axis=1, count=num_columns, bitorder="little")
        packed = np.packbits(bits.T, axis=1, bitorder="little")
        result[:, start // 8 : start // 8 + packed.shape[1]] = packed
    return result.view(np.uint64)


def eliminate(
    rows: Words, phases: Bits, pauli_words: int, start: int, stop: int, rank: int
) -> Indices:
    """Bring words ``start`` to ``stop`` of commuting rows to reduced echelon form, in place.

    The first ``rank`` rows are reduced too, but give no pivots and keep their places.

    Returns:
        The pivot columns of the rows from ``rank`` on, counted from word ``start``.
    """
    pivots = []
    for word in range(start, stop):
        present = int(np.bitwise_or.reduce(rows[rank:, word]))
        for bit in range(present.bit_length()):
            targets = _rows_with_bit(rows, 64 * word + bit)
            if not len(targets) or targets[-1] < rank:
                continue
            pivot = targets[np.searchsorted(targets, rank)]
            others = targets[targets != pivot]
            _multiply_into(rows, phases, others, rows[pivot], phases[pivot], pauli_words)
            rows[[rank, pivot]] = rows[[pivot, rank]]
            phases[[rank, pivot]] = phases[[pivot, rank]]
            pivots.append(64 * (word - start) + bit)
            rank += 1
    return np.array(pivots, np.intp)


def _rows_with_bit(rows: Words, column: int) -> Indices:
    return np.flatnonzero(rows[:, column // 64] & np.uint64(1 << column % 64))


def _multiply_into(
    rows: Words, phases: Bits, targets: Indices, factor: Words, phase: int, pauli_words: int
) -> None:
    if not len(targets):
        return
    chosen = rows[targets]
    change = phases[targets] + np.uint8(phase)
    if pauli_words:
        # Each Z on the left that passes an X on the right costs a sign.
        crossings = chosen[:, pauli_words : 2 * pauli_words] & factor[:pauli_words]
        folded = np.bitwise_xor.reduce(crossings, axis=1)
        change += 2 * np.unpackbits(folded.view(np.uint8)).reshape(-1, 64).sum(1, dtype=np.uint8)
    rows[targets] = chosen ^ factor
    phases[targets] = change & 3
