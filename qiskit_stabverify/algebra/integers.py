"""Rows of bits as Python integers, which suit work that goes one operation at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from .bits import BitMatrix, num_words


def to_integers(matrix: BitMatrix) -> list[int]:
    """Return each row as an integer whose lowest bit is the first column."""
    return [int.from_bytes(row.tobytes(), "little") for row in matrix.words]


def from_integers(rows: Sequence[int], num_columns: int) -> BitMatrix:
    """Return the matrix that has these rows."""
    width = num_words(num_columns)
    data = bytearray().join(row.to_bytes(8 * width, "little") for row in rows)
    return BitMatrix(np.frombuffer(data, np.uint64).reshape(len(rows), width), num_columns)


def ones(row: int) -> Iterator[int]:
    """Yield the columns in which a row has ones, in order."""
    while row:
        lowest = row & -row
        yield lowest.bit_length() - 1
        row ^= lowest
