"""Control flow as blocks, whose bodies are read on their own.

The clbits and variables that a block may write are its *cells*. Each body has their final values
as its results, and after the block they hold new atoms. A ``while`` loop also starts its body from
new atoms, so that one reading stands for every pass. A variable that is not set keeps its place
among the results, as zeros, and cannot be read.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from qiskit import circuit as qc
from qiskit.circuit.classical import expr

from ...kernel.interface import BLOCK
from ...program.general import Block, Body, GeneralBuilder
from ...program.logic import ONE, ZERO, Value
from .. import loops
from ..errors import NeedsSplit, Refusal
from ..expressions import width_of
from ..reader import Arms, Call, Reader, Scope

_EXITS = ("break_loop", "continue_loop")
#: The blocks that those pass through.
_TRANSPARENT = ("if_else", "switch_case", "box")


class BlockReader:
    """Reads the blocks of one circuit."""

    def __init__(self, reader: Reader, builder: GeneralBuilder) -> None:
        self._reader, self._builder = reader, builder
        #: For each loop that is being read, its cells; or ``None`` if it is simply unrolled.
        self._loops: list[Sequence[Hashable] | None] = []
        #: The kinds of exit that have not yet met their loop, each with the cells it leaves unset.
        self._exits: list[tuple[str, set[Hashable]]] = []

    def set_input(self, variable: Any) -> None:
        """Give an input variable atoms, unless it is of a type that is never read."""
        if variable.type.kind in (qc.classical.types.Bool, qc.classical.types.Uint):
            self._reader.memory.forget(variable, width_of(variable.type))

    def choice(self, arms: Arms, default: qc.QuantumCircuit | None, call: Call) -> None:
        """Convert an ``if`` or a ``switch``, whose conditions exclude each other."""
        otherwise = ONE
        for condition, _ in arms:
            otherwise ^= condition
        circuits = {**dict(arms), self._reader.memory.resolve(otherwise): default}
        bodies = {key: partial(self._read, own, call) for key, own in circuits.items()}
        cells = self._cells([own for own in circuits.values() if own is not None], call)
        self._block("choice", bodies, cells)  # type: ignore[arg-type]

    def loop(self, operation: Any, call: Call) -> None:
        """Convert a ``while`` or a ``for`` loop."""
        reader, (body,) = self._reader, operation.blocks
        unrolled = isinstance(operation, qc.ForLoopOp) and not _has_exit(body)
        if not unrolled and reader.frames is not None:
            raise NeedsSplit(ZERO, "loops in a branch")
        cells = self._cells([body], call)
        self._loops.append(None if unrolled else cells)
        try:
            if unrolled:
                loops.for_loop(reader, operation, call)
            elif isinstance(operation, qc.ForLoopOp):
                passes = partial(loops.for_loop, reader, operation, call, self._pass)
                self._block("for", {None: passes}, cells, _EXITS)
            else:
                self._while(operation, cells, call)
        finally:
            self._loops.pop()

    def _while(self, operation: Any, cells: Sequence[Hashable], call: Call) -> None:
        reader, memory = self._reader, self._reader.memory
        start = self._values(cells)
        unknown = self._forget(cells, self._unset(cells))
        condition = memory.resolve(reader.evaluator(call.scope).condition(operation.condition))
        body = partial(self._read, operation.blocks[0], call)
        kind = "while", start, unknown, condition
        self._block(kind, {None: body}, cells, _EXITS, repeats=True)

    def _pass(self, instructions: Sequence[Any], scope: Scope) -> None:
        """Convert one pass of a ``for`` loop that has a ``break`` or a ``continue``."""
        certain: list[loops.LoopExit] = []

        def read() -> None:
            try:
                self._reader.read(instructions, scope)
            except loops.LoopExit as leaving:
                certain.append(leaving)
                raise

        start = len(self._builder.blocks)
        self._block("pass", {None: read}, self._loops[-1] or (), ["continue_loop"])
        # Unless an earlier ``continue`` may skip it, such a break ends the unrolling.
        if certain and sum(block.escapes for block in self._builder.blocks[start:-1]) == 1:
            raise certain[0]

    def _block(
        self,
        kind: Hashable,
        readers: dict[Hashable, Callable[[], None]],
        cells: Sequence[Hashable],
        catches: Sequence[str] = (),
        repeats: bool = False,
    ) -> None:
        memory, builder = self._reader.memory, self._builder
        saved, outer_exits, self._exits = memory.saved(), self._exits, []
        bodies: dict[Hashable, Body] = {}
        unset = self._unset(cells if repeats else ())
        for key, read in readers.items():
            start = len(builder.operations)
            try:
                read()
            except loops.LoopExit as leaving:
                self._exit(leaving)
            if memory.changed_since(saved) - set(cells):
                raise Refusal("writes to a clbit or a variable that it does not list")
            unset |= self._unset(cells)
            bodies[key] = builder.take(start, self._values(cells))
            memory.restore(saved)
        unset.update(*(own for name, own in self._exits if name in catches))
        values = self._forget(cells, unset)
        escapes = [own for own in self._exits if own[0] not in catches]
        self._exits = outer_exits
        self._exits += escapes
        qubits = sorted(set().union(*(body.qubits(builder.blocks) for body in bodies.values())))
        inner = (
            builder.blocks[a]
            for b in bodies.values()
            for _, code, a, *_ in b.stops
            if code == BLOCK
        )
        plain = kind == "choice" and not cells and all(block.plain for block in inner)
        name = "while" if repeats else str(kind)
        signature = kind, frozenset(bodies), values
        builder.block(Block(signature, bodies, qubits, plain, bool(escapes), name, values))

    def _exit(self, leaving: loops.LoopExit) -> None:
        if not self._loops or (cells := self._loops[-1]) is None:
            raise Refusal("is not inside a loop", leaving.site) from None
        name, values = leaving.site.name, self._values(cells)
        self._exits.append((name, self._unset(cells)))
        self._builder.block(Block((name, values), {}, (), escapes=True, kind=name, values=values))

    def _read(self, circuit: qc.QuantumCircuit | None, call: Call) -> None:
        if circuit is not None:
            self._reader.read(circuit.data, self._reader.enter(circuit, call, True))

    def _values(self, cells: Sequence[Any]) -> tuple[Value, ...]:
        memory = self._reader.memory
        words = (memory.load(cell) or (ZERO,) * width_of(cell.type) for cell in cells)
        return tuple(bit for word in words for bit in map(memory.resolve, word))

    def _unset(self, cells: Iterable[Hashable]) -> set[Hashable]:
        return {cell for cell in cells if self._reader.memory.load(cell) is None}

    def _forget(self, cells: Sequence[Any], unset: Iterable[Hashable]) -> tuple[Value, ...]:
        """Return new atoms for some cells. All but the ``unset`` ones then hold theirs."""
        memory = self._reader.memory
        for cell in cells:
            memory.forget(cell, 1 if isinstance(cell, int) else width_of(cell.type))
        values = self._values(cells)
        for cell in unset:
            memory.store(cell, None)
        return values

    def _cells(self, circuits: Sequence[qc.QuantumCircuit], call: Call) -> list[Hashable]:
        """Return the cells of a block, in an order that is the same in another circuit."""
        cells = {cell for circuit in circuits for cell in self._written(circuit, call)}
        return sorted(cells, key=self._reader.memory.name)

    def _written(self, circuit: qc.QuantumCircuit, call: Call) -> Iterator[Hashable]:
        scope, local = self._reader.enter(circuit, call, True), set(circuit.iter_declared_vars())
        self._reader.spend(len(circuit.data))
        for instruction in circuit.data:
            if instruction.is_standard_gate():
                continue
            operation, clbits = instruction.operation, [scope.clbits[c] for c in instruction.clbits]
            if instruction.is_control_flow():
                site = call.site._replace(qubits=[scope.qubits[q] for q in instruction.qubits])
                counter = operation.params[1] if isinstance(operation, qc.ForLoopOp) else None
                for block in operation.blocks:
                    cells = self._written(block, Call(site, clbits, scope))
                    yield from set(cells) - local - {counter}
            elif isinstance(operation, qc.Store):
                target = operation.lvalue
                while isinstance(target, expr.Index):
                    target = target.target
                if isinstance(
                    bits := getattr(target, "var", None), qc.Clbit | qc.ClassicalRegister
                ):
                    yield from map(
                        scope.clbit_index, [bits] if isinstance(bits, qc.Clbit) else bits
                    )
                elif isinstance(target, expr.Var) and target not in local:
                    yield target
            else:
                yield from clbits


def _has_exit(body: qc.QuantumCircuit) -> bool:
    """Tell whether a loop's body has a ``break`` or a ``continue`` of that loop."""
    return any(
        own.name in _EXITS
        or (
            own.is_control_flow()
            and own.name in _TRANSPARENT
            and any(map(_has_exit, own.operation.blocks))
        )
        for own in body.data
        if not own.is_standard_gate()
    )
