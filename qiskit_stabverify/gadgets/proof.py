"""Comparing two general programs through their dilations."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice, zip_longest
from typing import Final, NamedTuple

from ..algebra.integers import ones
from ..algebra.tableau import Pauli
from ..program.logic import Logic
from ..rotations.attempts import Loss, Mismatch, Strategy
from ..rotations.proof import Programs, prove_somehow
from .ledger import Ledger
from .pairing import Guesses, Pair
from .purifying import purify
from .resets import with_equal_resets
from .sums import Gap, gaps
from .uncomputing import uncompute

_MAX_GUESSES: Final = 64
_FEW_ROTATIONS: Final = 24
#: One comparison of sums may take one of this many parts of the steps that are left.
_PARTS: Final = 4
#: The kernel tries about this many subsets of rows in the time of a step.
_SUBSETS_PER_STEP: Final = 10


class Finding(NamedTuple):
    """A flow that is stronger in one program, once the rotations that both share are taken off.

    Attributes:
        before: Its Pauli on the inputs, as factors.
        after: Its Pauli on the outputs.
        clbits: The visible clbits in its parity.
        strengths: Its expectation in each program.
        loss: The angles that were given up on the way, which are too small to explain it.
        origins: In each program, the position of an instruction to blame, or -1.
        loses: For each program, whether that instruction is where the flow is lost.
    """

    before: list[tuple[int, int]]
    after: list[tuple[int, int]]
    clbits: list[int]
    strengths: tuple[float, float]
    loss: Loss
    origins: tuple[int, int]
    loses: tuple[bool, bool]


def compare(programs: Programs, logic: Logic, ledger: Ledger, zeroed: int) -> Loss | Finding | None:
    """Prove that two programs agree, to within a loss, or that they differ.

    Programs with symbols are never found to differ, since two symbols may be one function.

    Args:
        programs: The reference and the candidate.
        logic: The atoms of both.
        ledger: The accounts.
        zeroed: How many of the first zeros of both were inputs before they were set to zero.

    Raises:
        OutOfReach: If a program has no dilation, or the steps run out.
    """
    for alike in with_equal_resets(programs):
        strategy = Strategy(ledger.tolerance, ledger.droppable)
        budget = replace(ledger.budget, work=_SUBSETS_PER_STEP * ledger.budget.work)
        with suppress(Mismatch):
            return ledger.loss.plus(prove_somehow(alike, strategy, budget))
    symbolic = any(max(program.symbols, default=0) > 0 for program in programs)
    # Zeros that are taken as inputs need no guessing, but then a difference proves nothing.
    shared = dict.fromkeys([zeroed, 0, min(len(program.zeros) for program in programs)])

    def search(zeros: int, regroup: bool) -> Iterator[Loss | Finding | None]:
        pair = _cancelled(programs, logic, replace(ledger), zeros, regroup)
        yield from _search(pair, len(programs[0].outputs), not (symbolic or zeros))

    plain, regrouped = ([search(zeros, own) for zeros in shared] for own in (False, True))
    # Each search has two quick tries, and slow ones after those.
    quick = map(next, [*plain, *plain, *regrouped, *regrouped])
    slow = chain.from_iterable(zip_longest(*plain, *regrouped))
    return next(filter(None, chain(quick, slow)), None)


def _cancelled(programs: Programs, logic: Logic, ledger: Ledger, zeros: int, regroup: bool) -> Pair:
    first, second = (
        purify(program, [*program.inputs, *program.zeros[:zeros]], logic, ledger, regroup)
        for program in programs
    )
    pair = Pair(first, second, ledger, [1 << at for at in range(len(first.observables))])
    pair.cancel()
    return pair


def _search(pair: Pair, num_outputs: int, may_differ: bool) -> Iterator[Loss | Finding | None]:
    """Yield what one try after another proves, the cheapest first."""

    def decide() -> Loss | Finding | None:
        return _decide(pair, num_outputs) if may_differ else _agreement(pair)

    guessed, is_small = _guessed(pair), pair.size <= _FEW_ROTATIONS
    yield (decide() if is_small else None) or next(guessed, None)
    has_changed = False
    while uncompute(pair.first, pair.ledger) | uncompute(pair.second, pair.ledger):
        pair.cancel()
        has_changed = True
    if has_changed:
        guessed, is_small = _guessed(pair), pair.size <= _FEW_ROTATIONS
    yield ((decide() if is_small else None) or next(guessed, None)) if has_changed else None
    yield None if is_small else decide()
    yield from islice(guessed, _MAX_GUESSES)


def _guessed(pair: Pair) -> Iterator[Loss | None]:
    """Pair the rotations that are left in one way after another, and yield what each proves."""
    if pair.first.rotations and pair.second.rotations:
        for guesses in Guesses().attempts():
            own = pair.copy()
            own.cancel(guesses)
            yield _agreement(own) if own.size < pair.size else None


def _agreement(pair: Pair) -> Loss | None:
    with pair.ledger.using_part(_PARTS):
        return None if any(True for _ in gaps(pair)) else pair.ledger.loss
    return None


def _decide(pair: Pair, num_outputs: int) -> Loss | Finding | None:
    ledger, agrees = pair.ledger, True
    # Any rotation that is left may hide one that a transpiler dropped on purpose.
    least = sum(ledger.loss) + ledger.droppable * (1 + pair.size)
    with ledger.using_part(_PARTS):
        for gap in gaps(pair):
            if gap is not None and gap.size > least:
                return _finding(pair, gap, num_outputs)
            agrees = False
        return ledger.loss if agrees else None
    return None


def _finding(pair: Pair, gap: Gap, num_outputs: int) -> Finding:
    label, split = gap.observable.label, 2 * num_outputs
    axes = ((qubit, label >> 2 * qubit & 3) for qubit in range(num_outputs))
    row, before = gap.observable, gap.term.factors()
    # Both coefficients have the phase of a Hermitian Pauli's, and the sign is of no account.
    unit = max(gap.coefficients, key=abs)
    first, second = ((own * abs(unit) / unit).real for own in gap.coefficients)
    blamed = [_blame(pair, side, pauli) for side, pauli in enumerate((row.first, row.second))]
    return Finding(
        before,
        [(qubit, axis) for qubit, axis in axes if axis],
        list(ones(label >> split)),
        (first, second),
        pair.ledger.loss,
        (blamed[0][0], blamed[1][0]),
        (blamed[0][1], blamed[1][1]),
    )


def _blame(pair: Pair, side: int, pauli: Pauli) -> tuple[int, bool]:
    """Return the origin of what stands in an observable's way, and whether it is lost there."""
    dilation = pair.second if side else pair.first
    if lost := [dilation.origins[qubit] for qubit in ones(pauli.x & ~dilation.awake)]:
        return min(lost), True
    if crossed := [r.origin for r in dilation.rotations if r.axis.anticommutes(pauli)]:
        return min(crossed), False
    if pair.size:
        return min((r.origin for r in dilation.rotations), default=-1), False
    if pair.first_unpaired[side] >= 0:
        return pair.first_unpaired[side], False
    return max((dilation.origins[q] for q in ones(pauli.x | pauli.z)), default=-1), False
