"""Proving that two general programs do the same, by cancelling one against the other.

The reference is fed into a word from its end, and the candidate is then taken off the word's top.
The kernel does that for gates. This module does it for what lies between them:

- A **measurement** leaves a row for its Z, and a *partner* row for X that keeps rotations apart.
- A **reset** leaves rows for X and Z of its qubit.
- A **block** leaves those for each of its qubits, and its bodies are compared on their own.

The candidate must meet such rows at the top, as the plain Paulis of its own instruction. Atoms
are constants throughout, so the programs are shown equal for each value of all outcomes.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Final, NamedTuple

from ..kernel.interface import BLOCK, FIXED, MEASURE, RESET
from ..program.general import NOTHING, Block, Body, GeneralProgram
from .attempts import Budget, Loss, Mismatch, Strategy
from .signs import OutcomeSigns

_X, _Z, _Y = 1, 2, 3
#: How many of the reference's blocks with the right signature are tried for one of the candidate's.
_MAX_TRIES: Final = 4


class _Waiting(NamedTuple):
    """A block of the reference, with the X and Z rows of each qubit of the word that it uses."""

    block: Block
    rows: dict[int, tuple[int, int]]
    origin: int


class Match:
    """One comparison of two bodies.

    Args:
        programs: The reference and the candidate.
        places: For each, the qubit of the word that each of its own qubits starts on.
        width: The number of qubits of the word.
        strategy: How to go about it.
        budget: The work that is left, which comparisons share.
    """

    def __init__(
        self,
        programs: tuple[GeneralProgram, GeneralProgram],
        places: tuple[dict[int, int], dict[int, int]],
        width: int,
        strategy: Strategy,
        budget: Budget,
    ) -> None:
        self._programs, self._places, self._width = programs, places, width
        self._strategy, self._budget = strategy, budget
        self.word = word = strategy.word(width, budget.max_bytes)
        self._signs, self._inner = OutcomeSigns(word), Loss()
        #: The row of each measurement, by its atom. Its partner is the row under it.
        self._measurements: dict[int, int] = {}
        self._partners: set[int] = set()
        #: The X and Z rows of each reset, under either of them.
        self._resets: dict[int, tuple[int, int]] = {}
        #: The reference's blocks by key, the last first.
        self._blocks: dict[Hashable, list[_Waiting]] = {}
        #: The number of blocks that may leave the loop, up to the present place in a body.
        self._exits = 0
        #: What a :class:`Mismatch` is told about the proof so far.
        self.reached = self.depth = 0
        self.aligned: list[int] = []

    def prove(self, reference: Body, candidate: Body, outputs: Mapping[int, int]) -> Loss:
        """Prove that two bodies do the same.

        Args:
            reference: A body of the reference.
            candidate: A body of the candidate.
            outputs: The qubit of the word on which the candidate leaves each that the reference
                keeps. The others are discarded.

        Raises:
            Mismatch: If no proof is found.
        """
        generators = self.load(reference, outputs)
        self.cancel(candidate)
        for qubit in outputs.values():
            self.word.settle(qubit)
        for qubit in outputs.values():
            self._clear(qubit, -1, "is left over", -1)
        for waiting in (own for same in self._blocks.values() for own in same):
            if not self._is_idle(waiting.block, 0):
                raise Mismatch("has no partner", waiting.origin)
        for start, end in outputs.items():
            if not self._is_plain(generators[start], end):
                wires = [start], [end]
                raise self._at_end("differ by a Clifford", (reference, candidate), wires)
        if reference.results != candidate.results:
            problem = "end with other values in their clbits or variables"
            raise self._at_end(problem, (reference, candidate), [range(self._width)] * 2)
        word = self.word
        own = (
            (0, word.snapped + word.dropped)
            if self._strategy.eager
            else (word.snapped, word.dropped)
        )
        return self._inner.plus(Loss(*own))

    def load(self, body: Body, outputs: Iterable[int]) -> dict[int, tuple[int, int]]:
        """Put a body of the reference in the word. Return the X and Z rows of its outputs."""
        word, program, places = self.word, self._programs[0], self._places[0]
        generators = {qubit: self._add_rows(qubit, -1, False) for qubit in outputs}
        tape, stop = program.tape(body, places), len(body.operations)
        self._exits = sum(program.blocks[a].escapes for _, c, a, *_ in body.stops if c == BLOCK)
        for index, code, a, b, origin in reversed(body.stops):
            word.prepend(tape, index + 1, stop)
            stop = index
            if code == MEASURE:
                if self._strategy.aligns(b):
                    self._partners.add(word.add_row(places[a], _X, origin, True))
                self._measurements[b] = word.add_row(places[a], _Z, origin, True)
            elif code == RESET:
                rows = self._add_rows(places[a], origin)
                self._resets.update(dict.fromkeys(rows, rows))
            else:
                block = program.blocks[a]
                own = {qubit: self._add_rows(qubit, origin) for qubit in self._support(block)}
                self._exits -= block.escapes
                self._blocks.setdefault(self._key(block), []).append(_Waiting(block, own, origin))
        word.prepend(tape, 0, stop)
        self.depth = word.depth
        return generators

    def cancel(self, body: Body) -> None:
        """Take a body of the candidate off the word."""
        program, places = self._programs[1], self._places[1]
        tape, start = program.tape(body, places), 0
        for index, code, a, b, origin in [*body.stops, (len(body.operations), 0, 0, 0, 0)]:
            if not self._budget.cancel(self.word, tape, start, index):
                raise self._mismatch("do not cancel", -1, -1)
            start = index + 1
            if code == MEASURE:
                self._measure(places[a], b, origin)
            elif code == RESET:
                self._reset(places[a], origin)
            elif code:
                self._block(program.blocks[a], origin)

    def _measure(self, qubit: int, atom: int, origin: int) -> None:
        word, aligning = self.word, self._strategy.aligns(atom)
        if (row := self._measurements.pop(atom, None)) is None:
            raise Mismatch("has no partner", -1, origin)
        word.settle(qubit)
        if word.pauli(row) != (0, [(qubit, _Z)]):
            raise self._mismatch("measure different observables", row, origin)
        if aligning and self._signs.align_partner(row - 1, qubit, atom):
            self.aligned.append(atom)
        for other in self._rows_on(qubit, row):
            if word.axis(other, qubit) != _Z:
                if not word.drop(other):
                    raise self._mismatch("come in another order", other, origin)
            elif len(word.pauli(other)[1]) > 1:
                if aligning:
                    word.clear_z(other, qubit)
                    self._signs.flip(atom, 1 << other)
            elif self._strategy.unphasing and word.rotation(other)[1] != FIXED:
                word.remove(other)
        word.remove(row)
        self.reached += 1
        if aligning:
            self._partners.remove(row - 1)
            word.remove(row - 1)

    def _reset(self, qubit: int, origin: int) -> None:
        word = self.word
        word.discard(qubit)
        for row in self._rows_on(qubit, -1):
            if row in self._resets:
                break
            if word.rotation(row)[1] != FIXED and len(word.pauli(row)[1]) == 1:
                word.remove(row)
            elif not word.drop(row):
                raise self._mismatch("come in another order", row, origin)
        else:
            raise Mismatch("has no partner", -1, origin)
        x, z = self._resets[row]
        if any([q for q, _ in word.pauli(own)[1]] != [qubit] for own in (x, z)):
            raise self._mismatch("reset different qubits", row, origin)
        # Any gate on a qubit is free just before its reset.
        self._signs.orient(z, qubit, _Z, _X if word.axis(z, qubit) == _Y else _Y)
        self._signs.orient(x, qubit, _X, _Z)
        for own in (z, x):
            word.remove(own)
            del self._resets[own]

    def _block(self, block: Block, origin: int) -> None:
        word, qubits = self.word, [self._places[1][qubit] for qubit in block.qubits]
        for qubit in range(self._width) if block.escapes else qubits:
            word.close(qubit)
        same = self._blocks.get(self._key(block), [])
        self._exits += block.escapes
        near = (
            waiting
            for waiting in reversed(same)
            if not waiting.rows
            or not qubits
            or any(word.axis(z, qubit) for _, z in waiting.rows.values() for qubit in qubits)
        )
        failure = None
        for waiting in islice(near, _MAX_TRIES):
            try:
                self._pair(waiting, block, origin)
            except Mismatch as mismatch:
                failure = failure or mismatch
                continue
            del same[next(at for at in reversed(range(len(same))) if same[at] is waiting)]
            for rows in waiting.rows.values():
                for row in rows:
                    word.remove(row)
            return
        if not self._is_idle(block, 1):
            raise failure or self._mismatch("has no partner", -1, origin)

    def _key(self, block: Block) -> Hashable:
        """Return what partners share. An exit skips blocks with no qubits too, so it is counted."""
        return block.signature, 0 if block.plain else self._exits

    def _pair(self, waiting: _Waiting, block: Block, origin: int) -> None:
        """Prove that the candidate's block is one of the reference's."""
        word, meets = self.word, {}
        for start, (_, z) in waiting.rows.items():
            for _ in range(2):  # Closing a pair may move the row to the other qubit.
                meets[start] = word.pauli(z)[1][0][0]
                word.settle(meets[start])
        for start, rows in waiting.rows.items():
            # What follows an exit is skipped, so the qubits must be back in their places by then.
            if not self._is_plain(rows, meets[start]) or (block.escapes and meets[start] != start):
                raise self._mismatch("act on different qubits", rows[0], origin)
            self._clear(meets[start], rows[1], "come in another order", origin)
        first, second = self._places
        places = (
            {qubit: meets.get(first[qubit], ~qubit) for qubit in waiting.block.qubits},
            {qubit: second[qubit] for qubit in block.qubits},
        )
        try:
            self._compare(block, (waiting.block.bodies, block.bodies), places)
        except Mismatch as inner:
            raise Mismatch("have bodies that do not cancel", waiting.origin, origin) from inner

    def _is_idle(self, block: Block, side: int) -> bool:
        """Try to prove that one circuit's block does nothing."""
        if not block.plain:
            return False
        bodies = [dict.fromkeys(block.bodies, NOTHING)] * 2
        places: list[dict[int, int]] = [{}, {}]
        bodies[side], places[side] = dict(block.bodies), {qubit: qubit for qubit in block.qubits}
        try:
            self._compare(block, bodies, places)
        except Mismatch:
            return False
        return True

    def _compare(
        self,
        block: Block,
        bodies: Sequence[Mapping[Hashable, Body]],
        places: Sequence[dict[int, int]],
    ) -> None:
        """Prove the bodies of two blocks equal, on qubits that are named alike in ``places``."""
        strategy = self._strategy
        if block.repeats:  # No bound holds for what is dropped in each pass.
            strategy = replace(strategy, droppable=strategy.tolerance, eager=False)
        qubits = sorted({*places[0].values(), *places[1].values()})
        size, number = len(qubits), {qubit: at for at, qubit in enumerate(qubits)}
        first, second = ({qubit: number[own[qubit]] for qubit in own} for own in places)
        losses = [Loss()]
        for key, body in bodies[0].items():
            if body.results != bodies[1][key].results:
                raise Mismatch("end with other values in their clbits or variables")
            if len(body.operations) or len(bodies[1][key].operations):
                match = Match(self._programs, (first, second), size, strategy, self._budget)
                try:
                    losses.append(match.prove(body, bodies[1][key], {q: q for q in range(size)}))
                finally:
                    self.depth = max(self.depth, match.depth)
        self._inner = self._inner.plus(Loss(*map(max, zip(*losses))))

    def _support(self, block: Block) -> Iterable[int]:
        """Return the qubits of the word that a block of the reference must be met on."""
        if block.escapes:
            return range(self._width)
        places = {qubit: at for at, qubit in enumerate(block.qubits)}
        used: set[int] = set()
        for body in block.bodies.values():
            if body.stops:
                used |= body.qubits(self._programs[0].blocks)
            elif len(body.operations):
                match = Match(
                    self._programs, (places, {}), len(places), self._strategy, self._budget
                )
                generators, word = match.load(body, places.values()), match.word
                used.update(
                    qubit
                    for qubit, at in places.items()
                    if word.next_row(at, word.size) >= 0 or not match._is_plain(generators[at], at)
                )
        return [self._places[0][qubit] for qubit in sorted(used)]

    def _add_rows(self, qubit: int, origin: int, live: bool = True) -> tuple[int, int]:
        return self.word.add_row(qubit, _X, origin, live), self.word.add_row(
            qubit, _Z, origin, live
        )

    def _is_plain(self, rows: tuple[int, int], qubit: int) -> bool:
        pauli = self.word.pauli
        return pauli(rows[0]) == (0, [(qubit, _X)]) and pauli(rows[1]) == (0, [(qubit, _Z)])

    def _rows_on(self, qubit: int, floor: int) -> Iterator[int]:
        """Yield the rows above ``floor`` that act on a qubit, but for partners, from the top."""
        row = self.word.size
        while (row := self.word.next_row(qubit, row)) > floor:
            if row not in self._partners:
                yield row

    def _clear(self, qubit: int, floor: int, problem: str, origin: int) -> None:
        """Drop all that acts on a qubit above ``floor``."""
        for row in self._rows_on(qubit, floor):
            if not self.word.drop(row):
                raise self._mismatch(problem, row, origin)

    def _mismatch(self, problem: str, row: int, origin: int) -> Mismatch:
        """Blame the candidate's first rotation that found no partner, or else a row."""
        word, strays = self.word, []
        for other in self._rows_on(-1, -1):
            angle, symbol, first, second = word.rotation(other)
            if second >= 0 and (symbol or abs(angle) > self._strategy.droppable):
                strays.append((second, max(first, -2 - first), other))
        if strays:
            second, first, stray = min(strays)
            first = self._first_in_the_way(stray) if first < 0 else first
            return Mismatch("do not cancel" if first >= 0 else "has no partner", first, second)
        return Mismatch(problem, max(word.rotation(row)[2], -1) if row >= 0 else -1, origin)

    def _at_end(
        self, problem: str, bodies: Sequence[Body], wires: Sequence[Collection[int]]
    ) -> Mismatch:
        """Blame the last operation of each body on some qubits of the word."""
        origins = (
            body.last_origin({q for q in places if places[q] in own}, program.blocks)
            for program, places, body, own in zip(self._programs, self._places, bodies, wires)
        )
        return Mismatch(problem, *origins, is_at_end=True)

    def _first_in_the_way(self, stray: int) -> int:
        """Return the origin of the reference's first row that a row cannot pass, or -1."""
        word, crossing = self.word, 0
        for qubit, axis in word.pauli(stray)[1]:
            crossing ^= word.anticommuting(qubit, axis)
        origins = (word.rotation(row)[2] for row in self._rows_on(-1, -1) if crossing >> row & 1)
        return next((origin for origin in origins if origin >= 0), -1)
