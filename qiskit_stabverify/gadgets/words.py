"""Moving all the Cliffords of a unitary to its end, which the kernel does."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from typing import Final

from .. import kernel
from ..algebra.tableau import Pauli
from ..kernel.interface import FIXED, Tape
from ..kernel.python.word import QUARTER, split_angle
from ..program.general import inverse_tape
from ..rotations.attempts import Loss
from .ledger import Ledger
from .rotations import Rotation

#: The symbol of a number that the word must leave as it is, so that T keeps its sign.
_NUMBER: Final = FIXED - 1


def pull_back(
    tape: Tape, observables: Sequence[tuple[int, int]], ledger: Ledger, regroup: bool
) -> tuple[list[Rotation], list[Pauli]]:
    """Write the rotations of a tape, and some ``(qubit, axis)`` at its end, as at its start.

    Args:
        tape: The unitary. Its places must be numbered from zero.
        observables: Paulis on one place each.
        ledger: The accounts.
        regroup: Whether to write each run of gates on one or two qubits with few rotations. That
            undoes much of a transpiler's synthesis, but may also hide what two circuits share.
    """
    width, size = len(tape.places), len(tape.operations)
    ledger.spend(size)
    word = kernel.Canceller(width, ledger.tolerance, ledger.tolerance, ledger.budget.max_bytes)
    rows = [word.add_row(qubit, axis, -1, False) for qubit, axis in observables]
    if regroup:
        word.work = ledger.budget.work
        word.cancel(inverse_tape(tape), 0, size)  # A word takes in the inverse of what it cancels.
        for qubit in range(width):
            word.settle(qubit)
        ledger.spend(ledger.budget.work - word.work)
    else:
        word.prepend(_with_numbers_kept(tape, ledger.tolerance), 0, size)
    ledger.loss = ledger.loss.plus(Loss(word.snapped + word.dropped))

    def pauli(row: int) -> Pauli:
        sign, factors = word.pauli(row)
        ledger.spend(len(factors) + width // 64)
        return Pauli.of(factors, sign)

    rotations, row = [], word.size
    while (row := word.next_row(-1, row)) >= 0:
        angle, symbol, *origins = word.rotation(row)
        rotations.append(Rotation(pauli(row), angle, symbol * (symbol != _NUMBER), max(origins)))
    return rotations, [pauli(row) for row in rows]


def quarter_turns(rows: Sequence[Pauli], ledger: Ledger) -> list[Rotation]:
    """Return few rotations for the Clifford that pulls X and Z of each qubit back to these rows.

    All their axes are among the changes that it makes to Paulis. So a Clifford that is diagonal
    in some basis, like CZ, comes out as rotations that are diagonal in it, however it was written.
    """
    plain = [Pauli.of([(at // 2, 1 + at % 2)]) for at in range(len(rows))]
    rotations = []
    while moved := [(own, row) for own, row in zip(plain, rows) if own[:2] != row[:2]]:
        ledger.spend(len(rows) * len(moved))
        singles = (own.times(row) for own, row in moved if own.anticommutes(row))
        pairs = (
            own.times(other).times(row.times(other_row))
            for own, row in moved
            for other, other_row in zip(plain, rows)
            if own.times(other).anticommutes(row.times(other_row))
        )
        change = next(singles, None) or next(pairs, None) or moved[0][0].times(moved[0][1])
        axis = Pauli.of(change.factors())
        rotations.append(Rotation(axis, QUARTER, 0, -1))
        rows = [row.turned(axis, -1) for row in rows]
    flips = [plain[at ^ 1] for at, row in enumerate(rows) if row.phase]
    return rotations + [Rotation(axis, 2 * QUARTER, 0, -1) for axis in flips]


def _with_numbers_kept(tape: Tape, tolerance: float) -> Tape:
    symbols = (
        symbol or _NUMBER * (abs(angle) <= 16 and abs(split_angle(angle)[1]) > tolerance)
        for angle, symbol in zip(tape.angles, tape.symbols)
    )
    return tape._replace(symbols=array("i", symbols))
