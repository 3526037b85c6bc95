"""A Qiskit circuit together with which of its wires count."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import InitVar, dataclass, field, replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit

from ..algebra.bits import complement
from ..kernel.interface import RESET, Indices
from ..program.general import GeneralProgram
from ..program.program import Program
from ..reading.errors import (
    NeedsSplit,
    NotStabilizer,
    NotStabilizerError,
    Refusal,
    UnsupportedCircuitError,
    past_limit,
)
from ..reading.general.reader import GeneralReader, Unknowns
from ..reading.instructions import CircuitReader
from ..reading.loops import LoopExit
from ..reading.memory import Case
from ..reading.names import site_text
from ..reading.recovery import NotClifford
from ..reading.settings import MAX_DEVIATION, Limits, Settings
from ..simulation.complete import active_qubits, simulate
from ..simulation.flows import Flows
from .pickling import picklable
from .snapshots import snapshot


class Conversion(NamedTuple):
    """A program and the sum of the angles snapped away; or why there is no single program."""

    program: Program | None
    deviation: float = 0.0
    obstacle: str = ""


@dataclass(frozen=True, eq=False)
class Source:
    """A circuit, with the indices of its input qubits, output qubits and visible clbits."""

    circuit: QuantumCircuit
    inputs: Indices
    outputs: Indices
    clbits: Indices
    settings: Settings
    #: The angles that were snapped away before this circuit was written.
    deviation: float = 0.0
    #: The qubits that were inputs before they were set to zero, in their order.
    zeroed: Sequence[int] = ()
    #: If the circuit is a rewriting: the one that was given, and each instruction's place in it.
    rewrites: tuple[QuantumCircuit, Sequence[int]] | None = None
    #: The conversion, or why there is none, if that is known. ``replace`` leaves it behind.
    converted: InitVar[Conversion | str | None] = None
    _conversions: list[Conversion | str] = field(init=False, default_factory=list)

    def __post_init__(self, converted: Conversion | str | None) -> None:
        self._conversions.extend([converted] if converted else [])

    @staticmethod
    def of(
        circuit: QuantumCircuit | DAGCircuit,
        settings: Settings,
        inputs: Iterable[Any] | None = None,
        outputs: Iterable[Any] | None = None,
        clbits: Iterable[Any] | None = None,
    ) -> Source:
        """Check a user's lists of wires. One that is missing comes from the layout, or is all."""
        circuit = as_circuit(circuit)
        layout = circuit.layout
        if layout is not None and inputs is None:
            inputs = layout.initial_index_layout(filter_ancillas=True)
        if layout is not None and outputs is None:
            outputs = layout.final_index_layout(filter_ancillas=True)
        return Source(
            circuit,
            _indices(inputs, circuit.num_qubits, "inputs", "qubits"),
            _indices(outputs, circuit.num_qubits, "outputs", "qubits"),
            _indices(clbits, circuit.num_clbits, "clbits", "clbits"),
            settings,
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "circuit": picklable(self.circuit)}

    def restricted(self, initially_zero: bool, counts_only: bool) -> Source:
        """Return the source without its inputs, its outputs, or both."""
        inputs = self.inputs[:0] if initially_zero else self.inputs
        outputs = self.outputs[:0] if counts_only else self.outputs
        if (len(inputs), len(outputs)) == (len(self.inputs), len(self.outputs)):
            return self
        zeroed = [*self.inputs[len(inputs) :].tolist(), *self.zeroed]
        return replace(self, inputs=inputs, outputs=outputs, zeroed=zeroed)

    def detached(self, rotations: bool = False) -> Source:
        """Convert the circuit, and return the source with that conversion and its own copy.

        Args:
            rotations: Whether a circuit will do that can be read only as a general program.
        """
        conversion: Conversion | str
        try:
            conversion = self.conversion  # First, since only reading has limits.
        except NotStabilizerError as error:
            if not rotations:
                raise
            self.read_general(Unknowns())
            conversion = str(error)
        return replace(self, circuit=snapshot(self.circuit), converted=conversion)

    def snapshot(self, instructions: bool = True) -> Source:
        """Return a copy that later edits of the circuit cannot reach, and that can be pickled.

        Args:
            instructions: If false, keep only the bits, which is all that names need.
        """
        circuit = snapshot(self.circuit) if instructions else self.circuit.copy_empty_like()
        circuit.metadata = {}
        return replace(self, circuit=circuit, settings=Settings(), rewrites=None)

    def position(self, origin: int) -> int | None:
        """Return where an operation comes from in the circuit that was given, if anywhere."""
        if origin < 0:
            return None
        return origin if self.rewrites is None else self.rewrites[1][origin]

    def read(self, case: Case) -> tuple[CircuitReader, Indices]:
        """Read the circuit in one case, and return the reader and the visible records.

        Raises:
            UnsupportedCircuitError: If the circuit cannot be read.
            NeedsSplit: If it can be read only in narrower cases.
        """
        with self._explaining():
            reader = self._read(case)
            visible = reader.memory.final_records()
        check_deviation(reader.deviation)
        return reader, visible

    def read_general(self, unknowns: Unknowns, merges_branches: bool = True) -> GeneralProgram:
        """Read the circuit with its rotations and its blocks.

        Raises:
            UnsupportedCircuitError: If the circuit cannot be read.
        """
        circuit, inputs = self.circuit, self.inputs.tolist()
        reader = GeneralReader(circuit, self.clbits, self.settings, unknowns, merges_branches)
        with self._explaining():
            reader.read(circuit.data, reader.root)
        memory, builder = reader.memory, reader.builder
        body = builder.take(0, (memory.resolve(memory.clbit(c)) for c in self.clbits.tolist()))
        zeros = complement(self.inputs, circuit.num_qubits).tolist()
        if zeros:
            rank = {qubit: at for at, qubit in enumerate(self._virtual_order())}
            zeros.sort(key=lambda qubit: rank.get(qubit, len(rank)))
        tables = builder.angles, builder.symbols, builder.blocks
        wires = inputs, zeros, self.outputs.tolist()
        deviation, notes = self.deviation + reader.deviation, sorted(reader.notes)
        return GeneralProgram(body, *tables, *wires, deviation, notes)

    def _virtual_order(self) -> Sequence[int]:
        if self.zeroed or (layout := self.circuit.layout) is None:
            return self.zeroed
        return list(layout.initial_index_layout(filter_ancillas=True))

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            general = isinstance(refusal, NotStabilizer)
            kind = NotStabilizerError if general else UnsupportedCircuitError
            raise kind(self.explain(refusal)) from refusal.__cause__
        except LoopExit as leaving:
            stray = Refusal("is not inside a loop", leaving.site)
            raise UnsupportedCircuitError(self.explain(stray)) from None
        except RecursionError:
            raise UnsupportedCircuitError(
                "The circuit is nested more deeply than Python's recursion limit allows (a "
                "definition may contain itself). To go on, call sys.setrecursionlimit."
            ) from None

    def _read(self, case: Case) -> CircuitReader:
        """Read the circuit. If need be, read it again, following the qubits that are in zero."""
        refusals: list[NotClifford] = []
        zeros = None
        while len(refusals) < 2:
            reader = CircuitReader(self.circuit, self.clbits, self.settings, case, zeros)
            reader.recovery.deviation = self.deviation
            try:
                reader.read(self.circuit.data, reader.root)
                reader.recovery.finish(self.outputs.tolist())
                return reader
            except NeedsSplit as split:
                split.reader = reader
                raise
            except NotClifford as refusal:
                refusals.append(refusal)
            zeros = complement(self.inputs, self.circuit.num_qubits).tolist()
            operations = reader.builder.finish([], [], []).operations
            were_zero = {*zeros, *operations[operations[:, 0] == RESET, 1].tolist()}
            if refusals[0].site is None or were_zero.isdisjoint(refusals[0].site.qubits):
                break
        raise refusals[0]

    def explain(self, stop: Refusal | NeedsSplit) -> str:
        """Return the sentence that says where and why a reading stopped."""
        subject = "The circuit" if stop.site is None else site_text(self.circuit, stop.site)
        problem = stop.problem
        if isinstance(stop, Refusal) and stop.later is not None:
            problem = problem.replace("{later}", site_text(self.circuit, stop.later))
        return f"{subject} {problem}."

    @property
    def conversion(self) -> Conversion:
        """The circuit as one program, if it is one."""
        if not self._conversions:
            try:
                reader, visible = self.read(Case())
                program = reader.builder.finish(self.inputs, self.outputs, visible)
                self._conversions.append(Conversion(program, reader.deviation))
            except NeedsSplit as split:
                self._conversions.append(Conversion(None, obstacle=self.explain(split)))
            except NotStabilizerError as error:
                self._conversions.append(str(error))
        if isinstance(conversion := self._conversions[0], str):
            raise NotStabilizerError(conversion)
        return conversion

    @property
    def is_one_program(self) -> bool:
        """Whether it is one stabilizer circuit."""
        try:
            return self.conversion.program is not None
        except NotStabilizerError:
            return False

    def program(self) -> Program:
        """Return the circuit as one program.

        Raises:
            UnsupportedCircuitError: If it needs opaque conditions or a case split.
        """
        program, _, obstacle = self.conversion
        if program is None:
            raise UnsupportedCircuitError(
                f"{obstacle} Such a circuit can be compared by verify, but it is not one "
                "stabilizer circuit, and has no general form."
            )
        return program


def as_circuit(circuit: QuantumCircuit | DAGCircuit) -> QuantumCircuit:
    """Return a circuit as it is, or a DAG as a circuit that shares its operations."""
    if isinstance(circuit, DAGCircuit):
        return dag_to_circuit(circuit, copy_operations=False)
    if not isinstance(circuit, QuantumCircuit):
        raise TypeError(f"Expected a QuantumCircuit or a DAGCircuit, not {type(circuit).__name__}.")
    return circuit


def stated_limits(*sources: Source) -> Limits:
    """Return the first limits that a source was converted with, other than the defaults."""
    stated = (source.settings.limits for source in sources)
    return next((limits for limits in stated if limits not in [Settings.limits]), Settings.limits)


def check_deviation(deviation: float) -> None:
    """Refuse a verdict that would rest on too much snapping."""
    if not deviation <= MAX_DEVIATION:
        raise NotStabilizerError(
            f"The angles that were snapped to Cliffords add up to {deviation:.2g}, past "
            f"{MAX_DEVIATION:g}. Write the angles with more digits."
        )


def simulate_within(program: Program, limits: Limits) -> Flows:
    """Simulate a program, unless that would pass a limit."""
    check_qubits(len(active_qubits(program)), limits, program.origin_of_qubit)
    try:
        return simulate(program, limits.max_bytes)
    except MemoryError:
        raise out_of_memory(limits) from None


def check_qubits(
    size: int, limits: Limits, origin: Callable[[int], int | None] | None = None
) -> None:
    """Refuse too many active qubits. ``origin`` tells where a number of them is passed."""
    if size > limits.max_qubits:
        problem = past_limit(f"has {size:,} active qubits", "max_qubits", limits.max_qubits)
        place = origin(limits.max_qubits) if origin else None
        where = "" if place is None else f" The instruction at position {place} passes it."
        raise UnsupportedCircuitError(f"The circuit {problem}.{where}")


def out_of_memory(limits: Limits) -> UnsupportedCircuitError:
    """Return the error for a ``MemoryError`` of the kernel."""
    return UnsupportedCircuitError(
        "The circuit needs more memory than is free, or than the limit of "
        f"{limits.max_bytes:,} bytes. To raise that, pass limits=Limits(max_bytes=...)."
    )


def _indices(given: Iterable[Any] | None, size: int, argument: str, noun: str) -> Indices:
    if given is None:
        return np.arange(size)
    if not isinstance(given, Iterable):
        raise TypeError(f"{argument} must be a list of indices, not {given!r}.")
    if isinstance(given, range) and given == range(min(size, len(given))):
        return np.arange(len(given))
    chosen = list(given)
    for index in chosen:
        if type(index) is not int and (isinstance(index, bool) or not isinstance(index, Integral)):
            raise TypeError(f"{argument} must be a list of indices, but it holds {index!r}.")
        if not 0 <= int(index) < size:
            raise ValueError(f"{argument} holds {index}, but the circuit has {size} {noun}.")
    indices = np.array(chosen, np.intp)
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"{argument} holds {np.bincount(indices).argmax()} more than once.")
    return indices
