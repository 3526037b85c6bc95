"""Stream the common instructions of a circuit into a flat array of operations."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator
from typing import Any

from ..interface import CONSTANT, IF_X, IF_Z, MEASURE, RESET, ROTATION, XOR, Feedback


class Scanner:
    """Converts instructions by table lookup, and hands back those that need thought.

    Instructions are duck-typed after Qiskit's ``CircuitInstruction``.

    Attributes:
        operations: The flat array that is appended to.
        gates: For standard gates, by name or by ``(name, *params)``: their operations as bytes
            ``(code, index of a, index of b)``, and their distance from that Clifford.
        kinds: For exact types of other operations: ``MEASURE``, ``RESET``, or 0 for no action.
        busy: Non-zero for each qubit that the scanner must leave alone.
        latest: The record that was last measured into each clbit.
        writes: The number of measurements into each clbit.
        feedback: If it is given, conditioned Paulis outside any block are converted too.
        deviation: The sum of the distances of the gates converted so far.
        position: The position of the instruction that ``scan`` last returned.
    """

    def __init__(
        self,
        operations: array[int],
        gates: dict[Any, tuple[bytes, float]],
        kinds: dict[type, int],
        busy: bytearray,
        latest: array[int],
        writes: array[int],
        feedback: Feedback | None,
    ) -> None:
        self.operations = operations
        self.gates = gates
        self.kinds = kinds
        self.busy = busy
        self.latest = latest
        self.writes = writes
        self.feedback = feedback
        self.deviation = 0.0
        self.position = 0

    def scan(
        self,
        instructions: Iterator[Any],
        position: int,
        origin: int,
        qubits: dict[Any, int],
        clbits: dict[Any, int],
    ) -> Any:
        """Convert instructions up to the first that is not in the tables, and return that one.

        Args:
            instructions: The instructions that remain.
            position: The position of the first of them.
            origin: The origin to give the operations, or -1 for each instruction's position.
            qubits: The index of each qubit object.
            clbits: The index of each clbit object.

        Returns:
            The instruction, or ``None`` at the end.
        """
        extend, gates, busy = self.operations.extend, self.gates, self.busy
        for place, instruction in enumerate(instructions, position):
            source = place if origin < 0 else origin
            if instruction.is_standard_gate():
                name = instruction.name
                if (entry := gates.get(name)) is None:
                    values = instruction.params
                    # Qiskit cannot hash an expression that comes to a negative number.
                    if all(type(value) is float for value in values):
                        entry = gates.get((name, *values))
                if entry is None:
                    break
                operands = instruction.qubits
                a = qubits[operands[0]]
                b = qubits[operands[1]] if len(operands) > 1 else a
                if busy[a] or busy[b]:
                    break
                steps = entry[0]
                for at in range(0, len(steps), 3):
                    first, second = b if steps[at + 1] else a, b if steps[at + 2] else a
                    extend((steps[at], first, second, source))
                self.deviation += entry[1]
                continue
            if instruction.is_control_flow():
                if origin < 0 and self._conditioned_pauli(instruction, source, qubits, clbits):
                    continue
                break
            kind = self.kinds.get(type(instruction.operation))
            if kind is None:
                break
            if kind in (MEASURE, RESET):
                a, b = qubits[instruction.qubits[0]], 0
                if busy[a]:
                    break
                if kind == MEASURE:
                    b = clbits[instruction.clbits[0]]
                    self.latest[b] = len(self.operations) // 4
                    self.writes[b] += 1
                extend((kind, a, b, source))
        else:
            return None
        self.position = place
        return instruction

    def _conditioned_pauli(
        self, instruction: Any, source: int, qubits: dict[Any, int], clbits: dict[Any, int]
    ) -> bool:
        """Convert an ``if`` of one Pauli on a parity of clbits, and tell whether it was that."""
        feedback, operation, operands = self.feedback, instruction.operation, instruction.qubits
        if feedback is None or type(operation) is not feedback.branch or len(operands) != 1:
            return False
        qubit, (body, otherwise) = qubits[operands[0]], operation.params
        if self.busy[qubit] or otherwise is not None or len(body) != 1:
            return False
        gate = body[0]
        axis = feedback.axes.get(gate.name) if gate.is_standard_gate() else None
        if axis is None:
            return False
        term, value = operation.condition, True
        if type(term) is tuple:
            term, value = term
        records, waiting = [], [term]
        while waiting:
            term = waiting.pop()
            if type(term) is feedback.binary and term.op == feedback.xor:
                waiting += term.left, term.right
                continue
            if type(term) is feedback.variable:
                term = term.var
            clbit = clbits.get(term) if type(term) is feedback.clbit else None
            if clbit is None or clbit in feedback.stored:
                return False
            if self.writes[clbit]:
                records.append(self.latest[clbit])
        total = -1 if value else self._append(CONSTANT, 1, 0, source)
        for record in records:
            total = record if total < 0 else self._append(XOR, total, record, source)
        for bit, code in ((1, IF_X), (2, IF_Z)):
            if total >= 0 and axis & bit:
                self._append(code, qubit, total, source)
        return True

    def _append(self, code: int, a: int, b: int, source: int) -> int:
        self.operations.extend((code, a, b, source))
        return len(self.operations) // 4 - 1


class RotationScanner:
    """Converts the standard gates whose angles are plain numbers, for a general program.

    Attributes:
        operations: The flat array that is appended to, as are ``angles`` and ``symbols``.
        templates: By name, five numbers for each step of a gate: its code, the positions of ``a``
            and ``b`` among the gate's qubits, the index of a parameter or -1, and a factor. The
            angle of a rotation is that parameter times the factor, or else the factor alone.
        idle: The exact types of the other operations that have no action.
        position: The position of the instruction that ``scan`` last returned.
    """

    deviation = 0.0

    def __init__(
        self,
        operations: array[int],
        angles: array[float],
        symbols: array[int],
        templates: dict[str, array[float]],
        idle: set[type],
    ) -> None:
        self.operations, self.angles, self.symbols = operations, angles, symbols
        self.templates, self.idle, self.position = templates, idle, 0

    def scan(
        self,
        instructions: Iterator[Any],
        position: int,
        origin: int,
        qubits: dict[Any, int],
        clbits: dict[Any, int],
    ) -> Any:
        """Do as :meth:`Scanner.scan` does."""
        for self.position, instruction in enumerate(instructions, position):
            if not instruction.is_standard_gate():
                if instruction.is_control_flow() or type(instruction.operation) not in self.idle:
                    return instruction
                continue
            template, values = self.templates.get(instruction.name), instruction.params
            if template is None or not all(type(v) is float and math.isfinite(v) for v in values):
                return instruction
            operands, steps = [qubits[bit] for bit in instruction.qubits], iter(template)
            for code, a, b, parameter, factor in zip(steps, steps, steps, steps, steps):
                if code >= ROTATION:
                    code += 16 * len(self.angles)
                    self.angles.append(
                        factor * values[int(parameter)] if parameter >= 0 else factor
                    )
                    self.symbols.append(0)
                source = self.position if origin < 0 else origin
                self.operations.extend((int(code), operands[int(a)], operands[int(b)], source))
        return None
