"""The data that crosses the kernel boundary.

**Bits** are packed into ``uint64`` words, lowest bit first; a matrix is a C-contiguous array with
one row of words for each row of bits.

**Pauli rows** are laid out as ``[x | z | extra]``, where ``x`` and ``z`` take ``pauli_words``
words each. With its entry of a ``uint8`` phase array, a row stands for ``i^phase X^x Z^z``. The
extra words ride along under XOR. With ``pauli_words == 0`` the rows are plain bits.

**Operations** are rows ``(code, a, b, origin)`` of an ``int32`` array. An operation that yields a
bit is a *record*, and later operations name it by its row number.
"""

from __future__ import annotations

from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]
Bits = NDArray[np.uint8]
Indices = NDArray[np.intp]
Operations = NDArray[np.int32]

#: Codes below ``CX`` are the one-qubit Cliffords ``U`` on qubit ``a``. Entry ``code // 4`` gives
#: the axes of ``U^dagger X U`` and ``U^dagger Z U`` (1 is X, 2 is Z, 3 is Y). Bits 0 and 1 of the
#: code are their signs, so codes 0 to 3 are I, Z, X and Y.
PREIMAGE_AXES: Final = ((1, 2), (2, 1), (3, 2), (1, 3), (2, 3), (3, 1))
CX: Final = 24  #: Control ``a``, target ``b``.
CZ: Final = 25
SWAP: Final = 26
MEASURE: Final = 27  #: Record Z on qubit ``a``. The kernel ignores ``b``.
RESET: Final = 28  #: Discard qubit ``a`` and allocate it again in zero.
IF_X: Final = 29  #: X on qubit ``a`` if record ``b`` is 1.
IF_Z: Final = 30
COIN: Final = 31  #: Record a fair coin.
CONSTANT: Final = 32  #: Record the value ``a``.
XOR: Final = 33  #: Record the XOR of records ``a`` and ``b``.


def last_uses(operations: Operations) -> Indices:
    """Return, for each record, the last operation that reads it, or -1."""
    codes, a, b, _ = operations.T
    last = np.full(len(codes), -1)
    for operands, readers in ((a, codes == XOR), (b, np.isin(codes, (XOR, IF_X, IF_Z)))):
        np.maximum.at(last, operands[readers], np.flatnonzero(readers))
    return last


class Run(NamedTuple):
    """The action of a program for all outcomes at once, as ``C K``.

    ``C`` is a Clifford and a Pauli frame, from *virtual* qubits to the program's. ``K`` takes the
    inputs to the virtual qubits: each of those carries input through, or is in an eigenstate of X
    or Z. Every outcome is an affine function of independent fair *coins*.

    Attributes:
        rows: Pauli rows ``[x | z | coins]``. Rows ``q`` and ``n + q`` are the preimages under
            ``C`` of ``X_q`` and ``Z_q``; the coins flip their sign. Any further row is the
            conjugate of an input observable that was measured, with the coins of its value.
        phases: The phases of ``rows``.
        pauli_words: The number of words in ``x``, here and in ``labels``.
        undefined: A row ``[x | z]`` that marks the virtual X and Z operators which anticommute
            with the state of their qubit. For every other one, ``G K = K P`` for some ``P``.
        labels: The conjugates of those ``P``, for X and then Z of each virtual qubit that began
            as an input. On the other qubits ``P`` is the identity.
        label_phases: The phases of ``labels``.
        sources: For each visible record, the coin that it is, or ``~i`` if it is given by row
            ``i`` of ``redundant``.
        redundant: Parities of coins that are visible records themselves.
        shift: The constant that is added to each row of ``redundant``.
    """

    rows: Words
    phases: Bits
    pauli_words: int
    undefined: Words
    labels: Words
    label_phases: Bits
    sources: Indices
    redundant: Words
    shift: Bits
