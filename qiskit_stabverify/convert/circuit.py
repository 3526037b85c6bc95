"""The public form of a converted circuit."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from qiskit.circuit import QuantumCircuit
from qiskit.dagcircuit import DAGCircuit

from .export import program_circuit
from .names import counted
from .settings import Definitions, Limits, Settings
from .source import Source


@dataclass(frozen=True, repr=False, eq=False)
class StabilizerCircuit:
    """A circuit, with a statement of which qubits go in, which come out, and which clbits count.

    Make one with :meth:`from_qiskit` or :meth:`from_stim`. It keeps its own copy of the circuit.

    Example:
        Teleportation is the identity from its first qubit to its last:

        >>> from qiskit import QuantumCircuit
        >>> from qiskit_stabverify import verify
        >>> circuit = QuantumCircuit(3, 2)
        >>> _ = circuit.h(1), circuit.cx(1, 2), circuit.cx(0, 1), circuit.h(0)
        >>> _ = circuit.measure([0, 1], [0, 1])
        >>> with circuit.if_test((1, 1)):
        ...     _ = circuit.x(2)
        >>> with circuit.if_test((0, 1)):
        ...     _ = circuit.z(2)
        >>> gadget = StabilizerCircuit.from_qiskit(circuit, inputs=[0], outputs=[2], clbits=[])
        >>> verify(QuantumCircuit(1), gadget).verdict.name
        'EQUIVALENT'
    """

    _source: Source

    def __post_init__(self) -> None:
        if not isinstance(self._source, Source):
            raise TypeError("Make a StabilizerCircuit with from_qiskit or from_stim.")

    @classmethod
    def from_qiskit(
        cls,
        circuit: QuantumCircuit | DAGCircuit,
        *,
        inputs: Iterable[int] | None = None,
        outputs: Iterable[int] | None = None,
        clbits: Iterable[int] | None = None,
        tolerance: float = 1e-7,
        definitions: Definitions | None = None,
        limits: Limits | None = None,
    ) -> StabilizerCircuit:
        """Convert a Qiskit circuit.

        All indices are into the circuit as it is: for a transpiled one, they are physical qubits.

        Args:
            circuit: The circuit.
            inputs: The qubits that start in any state, in order. The others start in zero. By
                default, the initial positions of the circuit's layout, or else all qubits.
            outputs: The qubits that are kept, in order. The others are discarded. By default, the
                final positions of the circuit's layout, or else all qubits.
            clbits: The clbits whose final values are visible, in order. By default, all.
            tolerance: As for :func:`~qiskit_stabverify.verify`.
            definitions: As for :func:`~qiskit_stabverify.verify`.
            limits: As for :func:`~qiskit_stabverify.verify`.

        Raises:
            UnsupportedCircuitError: If an instruction cannot be converted.
            ValueError: If an index is out of range or repeated.
        """
        settings = Settings.of(tolerance, limits, definitions)
        source = Source.of(circuit, settings, inputs, outputs, clbits)
        source = replace(source, circuit=source.circuit.copy())
        _ = source.conversion
        return cls(source)

    @property
    def inputs(self) -> tuple[int, ...]:
        """The input qubits."""
        return tuple(self._source.inputs.tolist())

    @property
    def outputs(self) -> tuple[int, ...]:
        """The output qubits."""
        return tuple(self._source.outputs.tolist())

    @property
    def clbits(self) -> tuple[int, ...]:
        """The visible clbits."""
        return tuple(self._source.clbits.tolist())

    def to_qiskit(self) -> QuantumCircuit:
        """Return a circuit with the same bits, layout and action.

        It is made of standard Clifford gates, ``measure``, ``reset`` and Paulis under ``if_test``,
        and of ``store`` where the original needed it. A circuit with conditions that are not
        parities, or with branches that differ by more than a Pauli, comes back as it was given.
        """
        source = self._source
        if source.conversion.program is None:
            return source.circuit.copy()
        return program_circuit(source.program(), source.circuit, self.clbits)

    def __repr__(self) -> str:
        wires = zip((self.inputs, self.outputs, self.clbits), ("input", "output", "visible clbit"))
        return f"<StabilizerCircuit: {', '.join(counted(len(w), noun) for w, noun in wires)}>"
