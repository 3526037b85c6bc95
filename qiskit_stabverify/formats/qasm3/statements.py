"""Run the statements of an OpenQASM 3 program, appending each to a circuit.

Everything that Qiskit writes is read, and more of the language. What a circuit cannot hold, and
what has more than one meaning, is refused with its line. Annotations and calibration bodies do not
change the ideal action, and are left out.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any, Final, NamedTuple

from openqasm3 import ast
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, Delay, Instruction, Measure, Qubit, Reset
from qiskit.circuit.classical import expr
from qiskit.exceptions import QiskitError

from ..errors import CircuitFileError, describe
from ..text import Source
from . import braket
from .arithmetic.values import DURATION, NotConstantError, constant
from .control_flow import ControlFlow
from .declarations import Declarations
from .expressions import Evaluator
from .gates import GateTable
from .parsing import Located, is_library, is_measurement, parse
from .scope import Scope, SwitchTarget
from .subroutines import Subroutines
from .survey import has_qiskit_layout, names_in

_IN_GATES: Final = (
    *(ast.QuantumGate, ast.QuantumPhase, ast.QuantumBarrier, ast.DelayInstruction, ast.ForInLoop),
    *(ast.CompoundStatement, ast.AliasStatement, ast.ConstantDeclaration, ast.ExpressionStatement),
)
_FAULTS: Final = (ValueError, TypeError, ArithmeticError, RuntimeError, QiskitError)
# A call of a gate or a subroutine of ordinary size is work that the file spells out.
_FREE_STEPS: Final = 400


class ParsedFile(NamedTuple):
    """The circuit of a file, and whether the file or one that it includes declares qubits."""

    circuit: QuantumCircuit
    declares_qubits: bool


def read_qasm3(source: Source) -> ParsedFile:
    """Build the circuit of an OpenQASM 3 file.

    Examples:
        >>> from pathlib import Path
        >>> text = "bit[2] c; qubit q; if (c[0] ^ c[1]) x q;"
        >>> read_qasm3(Source("a.qasm", text, Path())).circuit.data[0].operation.condition.op.name
        'BIT_XOR'
    """
    return _with_deep_stack(lambda: _Reader(source, parse(source)).read())


class _Reader:
    def __init__(self, source: Source, program: list[Located]) -> None:
        self.program = program
        distinct = list({id(item.statement): item.statement for item in program}.values())
        self.scope = Scope(source, from_qiskit=has_qiskit_layout(source.code("qasm")))
        self.evaluator = evaluator = Evaluator(self.scope)
        self.declared = declared = Declarations(evaluator, distinct)
        self.subroutines = Subroutines(evaluator, declared, self._block, self._measure)
        self.flow = flow = ControlFlow(evaluator, declared, self.subroutines, self._statement)
        self.gates = gates = GateTable(evaluator, self._block)
        gates.on_hardware = bool(declared.physical)
        gates.has_library = any(isinstance(n, ast.Include) and is_library(n) for n in distinct)
        gates.from_braket = not gates.has_library and braket.shows_in(distinct)
        self.switch_target: Any = None
        self.handlers: dict[type, Callable[[Any], object]] = {
            ast.QubitDeclaration: declared.qubits,
            ast.AliasStatement: declared.alias,
            ast.ConstantDeclaration: declared.constant,
            ast.ClassicalAssignment: self._assignment,
            ast.ClassicalDeclaration: self._declaration,
            ast.IODeclaration: self._io_declaration,
            ast.QuantumGateDefinition: gates.define,
            ast.SubroutineDefinition: self._subroutine,
            ast.CalibrationDefinition: lambda node: gates.calibrated.add(node.name.name),
            ast.CalibrationGrammarDeclaration: lambda node: None,
            ast.CalibrationStatement: lambda node: None,
            ast.Include: lambda node: None,
            ast.Pragma: self._pragma,
            ast.QuantumGate: self._gate,
            ast.QuantumPhase: self._gate,
            ast.ExpressionStatement: self._call,
            ast.QuantumMeasurementStatement: self._measurement,
            ast.QuantumReset: lambda node: self._broadcast(Reset(), [node.qubits]),
            ast.QuantumBarrier: self._barrier,
            ast.QuantumNop: lambda node: self._qubits(node.operands),
            ast.DelayInstruction: self._delay,
            ast.CompoundStatement: lambda node: flow.block(node.statements),
            ast.Box: lambda node: flow.box(node, self._duration(node.duration)),
            ast.BranchingStatement: flow.if_,
            ast.SwitchStatement: self._switch,
            ast.WhileLoop: flow.while_,
            ast.ForInLoop: flow.for_,
            ast.BreakStatement: flow.jump,
            ast.ContinueStatement: flow.jump,
            ast.ReturnStatement: self.subroutines.return_,
        }

    def read(self) -> ParsedFile:
        scope, program, budget = self.scope, self.program, self.scope.budget
        if self.declared.physical:
            try:
                self.declared.physical_qubits()
            except ValueError as error:
                name = self.declared.physical[-1]
                _, source, line = next(item for item in program if name in names_in(item[0]))
                raise CircuitFileError(source.name, describe(error), line) from error
        for position, (node, scope.source, line) in enumerate(program, 1):
            before = budget.steps
            self._statement(node, program[position][0] if position < len(program) else None, line)
            budget.spend(-min(budget.steps - before, _FREE_STEPS))
        declares = any(isinstance(item.statement, ast.QubitDeclaration) for item in program)
        return ParsedFile(scope.circuit, declares)

    def _statement(self, node: Any, following: Any, line: int | None = None) -> None:
        scope = self.scope
        source, outer = scope.source, scope.line
        scope.line = line = line or node.span.start_line
        try:
            scope.budget.spend(2)
            if scope.in_gate and not isinstance(node, _IN_GATES):
                raise ValueError("a gate's body can hold only gates and loops")
            if type(following) is ast.SwitchStatement and self._feeds_switch(node, following):
                self.switch_target = node.rvalue
            else:
                self.handlers[type(node)](node)
        except _FAULTS as error:
            raise CircuitFileError(source.name, describe(error), line) from error
        finally:
            scope.line = outer

    def _block(self, statements: Sequence[Any], names: dict[str, Any]) -> None:
        self.flow.block(statements, names)

    def _feeds_switch(self, node: Any, switch: ast.SwitchStatement) -> bool:
        """Whether these are Qiskit's ``switch_dummy = c;`` and ``switch (switch_dummy)``."""
        return (
            isinstance(node, ast.ClassicalAssignment)
            and isinstance(node.lvalue, ast.Identifier)
            and switch.target == node.lvalue
            and isinstance(self.scope.names.get(node.lvalue.name), SwitchTarget)
        )

    def _switch(self, node: ast.SwitchStatement) -> None:
        target, self.switch_target = self.switch_target or node.target, None
        self.flow.switch(node, target)

    def _pragma(self, node: ast.Pragma) -> None:
        if remark := braket.remark_on(node.command):
            self.scope.note(remark)

    def _declaration(self, node: ast.ClassicalDeclaration) -> None:
        name, initial = node.identifier.name, node.init_expression
        home = self.subroutines.home_of(node)
        if isinstance(node.type, ast.StretchType):
            self.declared.stretch(node)
            return
        if home is not None:
            # The initial value may use the name in its outer meaning.
            if initial is not None:
                self._assign(home, initial)
            elif not self.subroutines.is_measured_first(name):
                self.declared.store(home, constant(0, self.declared.type_of(home)))
            self.scope.declare(name, home)
            return
        if isinstance(node.type, ast.BitType) and self.scope.is_global:
            self.declared.clbits(name, node.type)
        else:
            type_ = self.evaluator.type_of(node.type)
            if initial is not None and not is_measurement(initial):
                self.declared.variable(name, type_, self.evaluator.computed(initial, type_))
                return
            self.declared.variable(name, type_, None)
        if initial is not None:
            self._assign(self.scope.lookup(name), initial)

    def _io_declaration(self, node: ast.IODeclaration) -> None:
        if node.io_identifier.name == "input":
            self.declared.input(node)
            return
        if not isinstance(node.type, ast.BitType):
            self.scope.note("Outputs that are not of type 'bit' were left out of account.")
        self._declaration(ast.ClassicalDeclaration(node.type, node.identifier, None))

    def _assignment(self, node: ast.ClassicalAssignment) -> None:
        value = node.rvalue
        if node.op.name != "=":
            if node.op.name == "~=" or self.evaluator.calls_subroutine(node.lvalue):
                raise ValueError(f"this use of '{node.op.name}' is not supported")
            value = ast.BinaryExpression(ast.BinaryOperator[node.op.name[:-1]], node.lvalue, value)  # type: ignore[arg-type]
        self._assign(self.declared.target(node.lvalue), value)

    def _assign(self, target: Any, node: Any) -> None:
        if is_measurement(node):
            self._measure(node, target)
            return
        type_ = self.declared.type_of(target)
        offered = bool(self.evaluator.subroutines) and self.subroutines.offer(node, target)
        value = self.evaluator.computed(node, type_)
        if not (offered and value.data == self.evaluator.read(target).data):
            self.declared.store(target, value)

    def _subroutine(self, node: ast.SubroutineDefinition) -> None:
        if node.name.name in self.gates:
            raise ValueError(f"'{node.name.name}' is already defined as a gate")
        self.subroutines.define(node)

    def _call(self, node: ast.ExpressionStatement) -> None:
        """Run a subroutine, or a gate on no qubits."""
        call: Any = node.expression
        name, arguments = (
            (call, []) if isinstance(call, ast.Identifier) else (call.name, call.arguments)
        )
        if call is not name and name.name in self.evaluator.subroutines:
            self.evaluator.subroutines[name.name](call)
        else:
            self._gate(ast.QuantumGate([], name, arguments, []))

    def _gate(self, node: ast.QuantumGate | ast.QuantumPhase) -> None:
        gate, cost = self.gates.call(node)
        for operand in node.qubits[gate.num_qubits :]:  # Only ``gphase`` may have idle operands.
            self.evaluator.bits(operand, Qubit)
        if gate.num_qubits:
            self._broadcast(gate, node.qubits[: gate.num_qubits], cost)
        else:
            self.gates.charge(cost)
            self.scope.circuit.global_phase += gate.definition.global_phase

    def _broadcast(self, operation: Instruction, operands: Sequence[Any], cost: float = 0) -> None:
        """Apply an operation once for each position of the registers among its operands."""
        scope, targets = self.scope, [self.evaluator.resolve(operand) for operand in operands]
        columns = [self.evaluator.as_bits(target, Qubit) for target in targets]
        sizes = {len(bits) for bits, target in zip(columns, targets) if type(target) is not Qubit}
        if len(sizes) > 1:
            raise ValueError(f"the registers differ in size: {sorted(sizes)}")
        count = sizes.pop() if sizes else 1
        scope.budget.spend(count * len(columns))
        self.gates.charge(count * cost)
        for row in range(count):
            qubits = [bits[row % len(bits)] for bits in columns]
            # Binding a circuit's parameters changes its gates in place, so those are not shared.
            scope.circuit.append(operation, qubits, copy=not scope.in_gate)

    def _qubits(self, operands: Sequence[Any]) -> list[Qubit]:
        """The distinct qubits of the operands, or every qubit if there is no operand."""
        named = [bit for operand in operands for bit in self.evaluator.bits(operand, Qubit)]
        qubits = list(dict.fromkeys(named) if operands else self.scope.circuit.qubits)
        self.scope.budget.spend(len(qubits) >> 3)
        return qubits

    def _measurement(self, node: ast.QuantumMeasurementStatement) -> None:
        if node.target is None:
            raise ValueError("a measurement must store its result in a bit")
        self._measure(node.measure, self.declared.target(node.target))

    def _measure(self, node: Any, target: Any) -> None:
        if isinstance(node, ast.QuantumMeasurement):
            operation, operands = Measure(), [node.qubit]
        else:
            params, operands = [self.gates.angle(item) for item in node.arguments], node.qubits
            operation = self.gates.opaque(node.name.name, params, len(operands), 1)
        columns = [self.evaluator.bits(operand, Qubit) for operand in operands]
        if len(set(map(len, columns))) > 1:
            raise ValueError("the registers differ in size")
        self.declared.measure(operation, [list(row) for row in zip(*columns)], target)

    def _barrier(self, node: ast.QuantumBarrier) -> None:
        qubits = self._qubits(node.qubits)
        self.scope.circuit.append(Barrier(len(qubits)), qubits)

    def _duration(self, node: Any) -> dict[str, Any]:
        if node is None:
            return {}
        value = self.evaluator.value(node)
        if value.type != DURATION:
            raise ValueError("a duration with a unit, such as 100ns, is needed here")
        if isinstance(value.data, expr.Value):
            return {"duration": value.data.value.value(), "unit": value.data.value.unit()}
        if not value.data.const:
            raise NotConstantError("a duration cannot depend on a variable")
        return {"duration": value.data}

    def _delay(self, node: ast.DelayInstruction) -> None:
        delay, qubits = Delay(**self._duration(node.duration)), self._qubits(node.qubits)
        self.scope.budget.spend(len(qubits))
        for qubit in qubits:
            self.scope.circuit.append(delay, [qubit])


def _with_deep_stack(function: Callable[[], ParsedFile]) -> ParsedFile:
    """Call ``function`` with room to recurse as deeply as the limits on nesting allow."""
    results: list[ParsedFile] = []
    errors: list[BaseException] = []

    def run() -> None:
        try:
            results.append(function())
        except BaseException as error:
            errors.append(error)

    limit, size = sys.getrecursionlimit(), threading.stack_size(64 << 20)
    try:
        sys.setrecursionlimit(max(limit, 20_000))
        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        thread.join()
    finally:
        threading.stack_size(size)
        # After Ctrl-C the thread still runs, and lowering the limit under it can be fatal.
        if results or errors:
            sys.setrecursionlimit(limit)
    if errors:
        raise errors[0]
    return results[0]
