"""Writing a circuit anew, with a synthesis in place of each high-level gate.

The new circuit does what the old one does if each :class:`Substitution` holds. Two sets of qubits
are followed. The *clean* ones imitate Qiskit's bookkeeping, and only steer what it is asked. The
*zero* ones are proved to be in zero: each is no input or was reset, and has since been used only
as an ancilla, which a substitution that holds leaves as it was.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass, field
from typing import Any, Final, NamedTuple

from qiskit import circuit as qc
from qiskit.converters import circuit_to_dag

from ..errors import Refusal
from ..leaves import STANDARD
from ..library import HANDLERS
from ..modifiers import Unroller
from ..names import Site
from ..settings import Settings
from .checks import definition_error
from .hints import Synthesis, Synthesizer
from .states import MAX_QUBITS

_HANDLED: Final = tuple(kind for kind, _ in HANDLERS)
_CLASSICAL: Final = (qc.ControlFlowOp, qc.Store, qc.BreakLoopOp, qc.ContinueLoopOp)
_PLAIN: Final = {*STANDARD, "barrier"}


class Substitution(NamedTuple):
    """The claim that a synthesis does what a gate does, where the gate stands.

    Attributes:
        site: Where it stands.
        gate: The gate.
        synthesis: The circuit that has taken its place.
        zeros: The qubits of the synthesis that are in zero there.
        doubtful: Those that Qiskit took to be in zero without proof, if that changed its choice.
        passes: How often the ``for`` loops around it may run it.
    """

    site: Site
    gate: Any
    synthesis: Synthesis
    zeros: frozenset[int]
    doubtful: frozenset[int]
    passes: int


class Substituted(NamedTuple):
    """A new circuit.

    Attributes:
        circuit: The circuit.
        substitutions: What it rests on.
        deviation: The error of the definitions that were written out, for each pass of a loop.
        origins: For each of its instructions, the position of the old one that it comes from.
    """

    circuit: qc.QuantumCircuit
    substitutions: list[Substitution]
    deviation: float
    origins: list[int]


@dataclass
class _Block:
    """A circuit that is being written. Its qubits go by their indices in the outermost circuit."""

    circuit: qc.QuantumCircuit
    bits: dict[int, Any]
    clean: set[int]
    zeros: set[int]
    free: list[int] = field(init=False)

    def __post_init__(self) -> None:
        self.free = sorted(self.bits)

    def use(self, qubits: Iterable[int]) -> None:
        for qubit in qubits:
            self.clean.discard(qubit)
            self.zeros.discard(qubit)

    def append(self, instruction: Any, qubits: Iterable[int], clbits: Iterable[Any] = ()) -> None:
        moved = instruction.replace(qubits=[self.bits[q] for q in qubits], clbits=list(clbits))
        if moved.is_standard_gate():
            self.circuit._append(moved)  # noqa: SLF001
        else:
            self.circuit.append(moved, copy=False)


def is_plain(circuit: qc.QuantumCircuit) -> bool:
    """Tell, by names alone, whether a circuit has nothing but standard instructions."""
    return _PLAIN.issuperset(circuit.count_ops())


def high_level_widths(
    circuit: qc.QuantumCircuit, names: Collection[str], settings: Settings
) -> dict[str, int]:
    """Return the most qubits under each of some names in a circuit, its blocks and definitions."""
    unroller = Unroller(settings.definitions, settings.limits)
    found: dict[str, int] = {}
    pending, seen, room = [circuit], {}, settings.limits.max_operations
    while pending and room > 0:
        own = pending.pop()
        room -= len(own.data) + 1
        for instruction in () if is_plain(own) else own.data:
            if (name := instruction.name) in names:
                found[name] = max(found.get(name, 0), len(instruction.qubits))
            elif name in _PLAIN:
                continue
            elif instruction.is_control_flow():
                pending += instruction.operation.blocks
            elif id(operation := instruction.operation) not in seen:
                seen[id(operation)] = operation
                if (definition := _definition(operation, unroller)) is not None:
                    pending.append(definition)
    return found


def substituted(
    circuit: qc.QuantumCircuit, inputs: Iterable[int], synthesizer: Synthesizer, settings: Settings
) -> Substituted:
    """Write a circuit with what a pass would build for its high-level gates.

    Raises:
        Refusal: If it is past a limit, or has a library gate whose definition is wrong.
    """
    qubits = range(circuit.num_qubits)
    clean, zeros = set(qubits if synthesizer.initially_zero else ()), set(qubits) - set(inputs)
    writer = _Writer(synthesizer, settings)
    written = writer.block(circuit, qubits, clean, zeros, None, 0)
    return Substituted(written, writer.substitutions, writer.deviation, writer.origins)


class _Writer:
    def __init__(self, synthesizer: Synthesizer, settings: Settings) -> None:
        self._synthesizer, self._names, self._settings = synthesizer, synthesizer.names, settings
        self._unroller = Unroller(settings.definitions, settings.limits)
        self._room, self._passes = settings.limits.max_operations, 1
        self.substitutions: list[Substitution] = []
        self.deviation = 0.0
        self.origins: list[int] = []

    def block(
        self,
        circuit: qc.QuantumCircuit,
        qubits: Sequence[int],
        clean: set[int],
        zeros: set[int],
        parent: Site | None,
        depth: int,
    ) -> qc.QuantumCircuit:
        block = _Block(circuit.copy_empty_like(), dict(zip(qubits, circuit.qubits)), clean, zeros)
        order = _synthesis_order(circuit, parent is not None)
        self._write(block, circuit, order, qubits, circuit.clbits, parent, depth)
        return block.circuit

    def _write(
        self,
        block: _Block,
        circuit: qc.QuantumCircuit,
        order: Iterable[int],
        qubits: Sequence[int],
        clbits: Sequence[Any],
        parent: Site | None,
        depth: int,
    ) -> None:
        self._room -= len(circuit.data)
        fits = (circuit.num_qubits, circuit.num_clbits) == (len(qubits), len(clbits))
        if self._room < 0 or depth > self._settings.limits.max_nesting or not fits:
            raise Refusal("cannot be written out", parent)
        place, data = (
            dict(zip([*circuit.qubits, *circuit.clbits], [*qubits, *clbits])),
            circuit.data,
        )
        for position in order:
            instruction = data[position]
            at = [place[qubit] for qubit in instruction.qubits]
            if instruction.is_standard_gate() and instruction.name not in self._names:
                block.append(instruction, at)
                block.use(() if instruction.name == "id" else at)
            else:
                site = Site(instruction.name, position, at, parent)
                self._other(block, instruction, [place[c] for c in instruction.clbits], site, depth)
            if parent is None:
                self.origins += [position] * (len(block.circuit.data) - len(self.origins))

    def _other(
        self, block: _Block, instruction: Any, clbits: Sequence[Any], site: Site, depth: int
    ) -> None:
        operation, qubits = instruction.operation, site.qubits
        if instruction.is_control_flow():
            instruction = instruction.replace(operation=self._flow(block, operation, site, depth))
        elif site.name in self._names and not clbits and self._substitute(block, operation, site):
            return
        elif (definition := _definition(operation, self._unroller)) is not None:
            self.deviation += self._passes * definition_error(operation, definition, self._settings)
            order = range(len(definition.data))
            self._write(block, definition, order, qubits, clbits, site, depth + 1)
            return
        block.append(instruction, qubits, clbits)
        if type(operation) is type(qc.Reset()):
            block.clean.update(qubits)
            block.zeros.update(qubits)
        elif not isinstance(operation, qc.Barrier | qc.Delay) or operation.definition is not None:
            block.use(qubits)

    def _flow(self, block: _Block, operation: Any, site: Site, depth: int) -> Any:
        repeats = isinstance(operation, qc.WhileLoopOp | qc.ForLoopOp)
        zeros = set() if repeats else block.zeros.intersection(site.qubits)
        outer = self._passes
        if isinstance(operation, qc.ForLoopOp):
            if not isinstance(indices := operation.params[0], Sized):
                raise Refusal("has bounds that are known only at run time", site)
            self._passes *= len(indices)
        bodies = [
            self.block(body, site.qubits, set(), set(zeros), site, depth + 1)
            for body in operation.blocks
        ]
        self._passes = outer
        return operation.replace_blocks(bodies)

    def _substitute(self, block: _Block, gate: Any, site: Site) -> bool:
        """Write a gate's synthesis, unless that is only its definition."""

        def ask(what: Any, clean: Collection[int]) -> Synthesis | None:
            return self._synthesizer.ask(what, site.qubits, block.free, clean)

        if (
            synthesis := ask(gate, block.clean)
        ) is None or site.name in synthesis.circuit.count_ops():
            return False
        qubits, listing = synthesis.qubits, synthesis.listing()
        if len(qubits) == gate.num_qubits or len(qubits) > MAX_QUBITS:
            definition = _definition(gate, self._unroller)
            if definition is not None and len(definition.data) <= len(listing):
                plain = ask(_gate_of(definition), block.clean)
                if plain is not None and plain.listing() == listing:
                    return False
        doubtful = frozenset(block.clean.intersection(qubits) - block.zeros)
        if doubtful and (wary := ask(gate, block.clean - doubtful)) and wary.listing() == listing:
            doubtful = frozenset()
        zeros = frozenset(block.zeros.intersection(qubits))
        self.substitutions.append(
            Substitution(site, gate, synthesis, zeros, doubtful, self._passes)
        )
        place, touched = dict(zip(synthesis.circuit.qubits, qubits)), set()
        self._room -= len(listing)
        for instruction in synthesis.circuit.data:
            at = [place[qubit] for qubit in instruction.qubits]
            block.append(instruction, at)
            touched.update(at)
        block.use(touched.intersection(site.qubits))
        return True


def _definition(operation: Any, unroller: Unroller) -> qc.QuantumCircuit | None:
    """Return the definition that an operation is read by, if it can be written out in its place."""
    if isinstance(operation, (*_HANDLED, *_CLASSICAL)):
        return None
    definition = unroller.definition_of(operation)
    if definition is None or any(map(_is_classical, definition.data)):
        return None
    return definition


def _gate_of(definition: qc.QuantumCircuit) -> qc.Instruction:
    """Return an instruction that no plugin knows, so that Qiskit goes by this definition."""
    instruction = qc.Instruction("by_definition", definition.num_qubits, 0, [])
    instruction.definition = definition
    return instruction


def _is_classical(instruction: Any) -> bool:
    return not instruction.is_standard_gate() and isinstance(instruction.operation, _CLASSICAL)


def _synthesis_order(circuit: qc.QuantumCircuit, may_exit: bool) -> Iterator[int]:
    """Yield each position once, as near to the order in which Qiskit meets them as is safe.

    That order decides what a borrowed qubit has been through. An instruction stays behind those
    that share a bit with it. Control flow and stores may use clbits that they do not list, so they
    keep their place among all that have clbits; and among all, where a ``break`` may skip the rest.
    """
    latest: dict[Any, int] = {}
    earlier: list[list[int]] = []
    fence: list[int] = []
    since: list[int] = []
    for position, instruction in enumerate(circuit.data):
        bits = (*instruction.qubits, *instruction.clbits)
        earlier.append([latest[bit] for bit in bits if bit in latest])
        latest.update(dict.fromkeys(bits, position))
        if _is_classical(instruction):
            earlier[-1] += fence + since
            fence, since = [position], []
        elif may_exit or instruction.clbits:
            earlier[-1] += fence
            since.append(position)
    dag = circuit_to_dag(circuit, copy_operations=False)
    positions = {hash(node): position for position, node in enumerate(dag.op_nodes())}
    wanted = [positions[hash(node)] for node in dag.topological_op_nodes()]
    pending, done = [*reversed(range(len(earlier))), *reversed(wanted)], set()
    while pending:
        if waiting := [own for own in earlier[pending[-1]] if own not in done]:
            pending += waiting
        elif (position := pending.pop()) not in done:
            done.add(position)
            yield position
