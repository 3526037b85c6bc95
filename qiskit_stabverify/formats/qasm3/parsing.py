"""Parse the statements of an OpenQASM 3 file and of its includes.

Three forms that Qiskit writes are read although the grammar lacks them: ``let c = {a, b};``, a loop
variable with no type, and a gate on no qubits.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from typing import Any, Final, NamedTuple

from openqasm3 import ast

from ..budget import OverBudget, check_nesting
from ..qasm2.libraries import LIBRARIES
from ..text import Source
from .stim_export import completed
from .syntax import TYPE_NAMES, ExpressionParser

_ASSIGNMENTS: Final = frozenset(ast.AssignmentOperator.__members__)
_GATE_STARTS: Final = ("inv", "pow", "ctrl", "negctrl", "gphase")
_GLOBAL_ONLY: Final = frozenset(
    ("include", "defcalgrammar", "def", "gate", "input", "output", "qubit", "qreg")
)
_LIBRARIES: Final[dict[str, Collection[str]]] = {
    "qelib1.inc": LIBRARIES["qelib1.inc"],
    "stdgates.inc": {
        *("id", "x", "y", "z", "h", "s", "sdg", "t", "tdg", "sx", "rx", "ry", "rz", "p", "phase"),
        *("u1", "u2", "u3", "cx", "CX", "cy", "cz", "ch", "cp", "cphase", "crx", "cry", "crz"),
        *("cu", "swap", "ccx", "cswap"),
    },
}
_SIMPLE: Final = re.compile(r"[^;{}\n]*;")
_BRACE: Final = re.compile(r"[{}]")


class Located(NamedTuple):
    """A top-level statement and its place. Equal statements may be one node."""

    statement: Any
    source: Source
    line: int


def parse(source: Source) -> list[Located]:
    r"""The top-level statements of a file. An include is followed by what it includes.

    Examples:
        >>> from pathlib import Path
        >>> [item.line for item in parse(Source("a.qasm", "x $0;\nx $0;", Path()))]
        [1, 2]
    """
    result = []
    for node, line in _Parser(completed(source), source.name).program():
        result.append(Located(node, source, line))
        if isinstance(node, ast.Include):
            result += _included(source, node, line)
    return result


def _included(source: Source, node: ast.Include, line: int) -> list[Located]:
    """The statements of an include. Of a copy of a standard library, only what it adds."""
    standard = _library(node)
    if standard and not (source.folder / node.filename).is_file():
        return []
    program = parse(source.include(node.filename, line))
    added = [
        item
        for item in program
        if not isinstance(item.statement, ast.QuantumGateDefinition)
        or item.statement.name.name not in standard
    ]
    if len(added) < len(program):
        source.note(
            f"The bodies that '{node.filename}' gives to standard gates are left out. The "
            "standard library's gates are used.",
            line,
        )
    return added


def is_library(node: ast.Include) -> bool:
    """Whether an include names a standard library, which means the same wherever it is found."""
    return bool(_library(node))


def _library(node: ast.Include) -> Collection[str]:
    return _LIBRARIES.get(re.split(r"[/\\]", node.filename)[-1], ())


class _Parser(ExpressionParser):
    def __init__(self, code: str, name: str) -> None:
        super().__init__(code, name)
        # The keyword of each statement whose block is open.
        self._open: list[str] = []
        self._without_semicolon: dict[str, Callable[[], Any]] = {
            "if": self._if,
            "while": self._while,
            "for": self._for,
            "switch": self._switch,
            "box": self._box,
            "gate": self._gate,
            "def": self._subroutine,
            "{": lambda: ast.CompoundStatement(self._block("{")),
            **dict.fromkeys(("cal", "defcal"), self._calibration),
            **dict.fromkeys(("pragma", "#pragma"), lambda: ast.Pragma(self._rest_of_line())),
        }
        self._with_semicolon: dict[str, Callable[[], Any]] = {
            "const": self._constant,
            "let": self._alias,
            "measure": self._measure,
            "include": lambda: ast.Include(self._string()),
            "defcalgrammar": lambda: ast.CalibrationGrammarDeclaration(self._string()),
            **dict.fromkeys(("qubit", "qreg", "creg"), self._register),
            **dict.fromkeys(("input", "output"), self._io),
            **dict.fromkeys(("reset", "barrier", "delay", "nop"), self._on_qubits),
            **dict.fromkeys(("break", "continue", "return"), self._jump),
        }

    def program(self) -> Iterator[tuple[Any, int]]:
        if self.accept("OPENQASM"):
            if self.token not in ("3", "3.0", "3.1"):
                raise self.unexpected("the version 3, 3.0 or 3.1")
            self.take()
            self.expect(";")
        # A transpiled circuit repeats few distinct lines.
        seen: dict[str, Any] = {}
        while self.kind != "end":
            line, match = self.line, None
            if self.kind == "name":
                match = _SIMPLE.match(self.code, self.start)
            if match is None:
                yield self._statement(), line
            elif match[0] in seen:
                self.move_to(match.end())
                yield seen[match[0]], line
            else:
                yield seen.setdefault(match[0], self._statement()), line

    def _statement(self) -> Any:
        while self.token == "@" and self.code[self.start + 1 : self.start + 2].isidentifier():
            self._rest_of_line()
        line, word = self.line, self.token
        if self._open and word in _GLOBAL_ONLY:
            raise self.error(f"'{word}' must be outside every block")
        if word in self._without_semicolon:
            node = self._without_semicolon[word]()
        else:
            if word in TYPE_NAMES:
                node = ast.ClassicalDeclaration(self.type(), self.identifier(), self._initial())
            elif word in self._with_semicolon:
                node = self._with_semicolon[word]()
            elif self.kind == "name" or word in _GATE_STARTS:
                node = self._call_or_assignment()
            elif word == "OPENQASM":
                raise self.error("the version must be the first statement")
            else:
                raise self.unexpected("a statement")
            self.expect(";")
        node.span = ast.Span(line, 0, line, 0)
        return node

    def _block(self, keyword: str, *, braces: bool = True) -> list[Any]:
        self._open.append(keyword)
        try:
            check_nesting(len(self._open))
        except OverBudget as error:
            raise self.error(str(error)) from error
        statements = []
        if braces or self.token == "{":
            self.expect("{")
            while not self.accept("}"):
                statements.append(self._statement())
        else:
            statements.append(self._statement())
        self._open.pop()
        return statements

    def _rest_of_line(self) -> str:
        start, stop = self.start + len(self.token), self.code.find("\n", self.start)
        stop = len(self.code) if stop < 0 else stop
        self.move_to(stop)
        return self.code[start:stop].strip()

    def _string(self) -> str:
        self.take()
        if self.kind != "string":
            raise self.unexpected("a name in quotes")
        return self.take()[1:-1]

    def _operands(self) -> list[Any]:
        return self.separated(self.operand, ";")

    def _call_or_assignment(self) -> Any:
        modifiers = []
        while self.token in _GATE_STARTS[:-1]:
            word = self.take()
            given = word == "pow" or (word != "inv" and self.token == "(")
            argument = self.enclosed("()") if given else None
            modifiers.append(ast.QuantumGateModifier(ast.GateModifierName[word], argument))
            self.expect("@")
        if self.accept("gphase"):
            return ast.QuantumPhase(modifiers, self.enclosed("()"), self._operands())
        head: Any = self.identifier() if modifiers else self.operand()
        if self.token in _ASSIGNMENTS and not modifiers:
            op, value = ast.AssignmentOperator[self.take()], self._value()
            if op.name == "=" and is_measurement(value):
                return ast.QuantumMeasurementStatement(value, head)
            return ast.ClassicalAssignment(head, op, value)
        if isinstance(head, ast.IndexedIdentifier):  # A gate with a duration: ``x[20ns] q``.
            duration: Any
            (duration, *more), head = head.indices, head.name
            if more or isinstance(duration, ast.DiscreteSet) or duration[1:] or self.token == ";":
                raise self.unexpected("'='")
            return ast.QuantumGate(modifiers, head, [], self._operands(), duration[0])
        called = self.token == "("
        arguments = self.bracketed(self.expression, "()") if called else []
        if self.token == ";" and not modifiers:
            return ast.ExpressionStatement(ast.FunctionCall(head, arguments) if called else head)
        length, qubits = self.designator(), self._operands()
        if not modifiers and self.accept("->"):
            call = ast.QuantumCallExpression(head, arguments, qubits)
            return ast.QuantumMeasurementStatement(call, self.operand())
        return ast.QuantumGate(modifiers, head, arguments, qubits, length)

    def _value(self) -> Any:
        """An expression, a measurement, or a device's own measurement."""
        if self.accept("measure"):
            return ast.QuantumMeasurement(self.operand())
        line, node = self.line, self.expression()
        if self.kind == "physical" or (self.kind == "name" and self.line == line):
            if isinstance(node, ast.Identifier):
                return ast.QuantumCallExpression(node, [], self._operands())
            if isinstance(node, ast.FunctionCall):
                return ast.QuantumCallExpression(node.name, node.arguments, self._operands())
        return node

    def _initial(self) -> Any:
        return self._value() if self.accept("=") else None

    def _constant(self) -> Any:
        _, type_, name = self.take(), self.type(), self.identifier()
        self.expect("=")
        return ast.ConstantDeclaration(type_, name, self.expression())

    def _register(self) -> Any:
        word = self.take()
        if word == "qubit":
            size, name = self.designator(), self.identifier()
        else:
            name, size = self.identifier(), self.designator()
        if word == "creg":
            return ast.ClassicalDeclaration(ast.BitType(size), name, None)
        return ast.QubitDeclaration(name, size)

    def _io(self) -> Any:
        return ast.IODeclaration(ast.IOKeyword[self.take()], self.type(), self.identifier())

    def _alias(self) -> Any:
        _, name = self.take(), self.identifier()
        self.expect("=")
        node: Any = self.set() if self.token == "{" else self.expression()
        while self.accept("++"):
            node = ast.Concatenation(node, self.expression())
        return ast.AliasStatement(name, node)

    def _measure(self) -> Any:
        value = self._value()
        return ast.QuantumMeasurementStatement(value, self.operand() if self.accept("->") else None)

    def _on_qubits(self) -> Any:
        word = self.take()
        if word == "delay":
            return ast.DelayInstruction(self.enclosed("[]"), self._operands())
        if word == "reset":
            return ast.QuantumReset(self.operand())
        return (ast.QuantumBarrier if word == "barrier" else ast.QuantumNop)(self._operands())

    def _jump(self) -> Any:
        if self.token == "return":
            if "def" not in self._open:
                raise self.error("'return' statement outside subroutine")
            self.take()
            return ast.ReturnStatement(None if self.token == ";" else self._value())
        if "for" not in self._open and "while" not in self._open:
            raise self.error(f"'{self.token}' statement outside loop")
        return ast.BreakStatement() if self.take() == "break" else ast.ContinueStatement()

    def _if(self) -> Any:
        _, condition, body = self.take(), self.enclosed("()"), self._block("if", braces=False)
        otherwise = self._block("if", braces=False) if self.accept("else") else []
        return ast.BranchingStatement(condition, body, otherwise)

    def _while(self) -> Any:
        self.take()
        return ast.WhileLoop(self.enclosed("()"), self._block("while", braces=False))

    def _for(self) -> Any:
        self.take()
        type_, name = ast.IntType() if self.kind == "name" else self.type(), self.identifier()
        self.expect("in")
        if self.token == "[":
            index = self.index()
            steps = index[0] if isinstance(index, list) and len(index) == 1 else None
            if not isinstance(steps, ast.RangeDefinition):
                raise self.error("a loop runs over a range such as [0:3], or a set such as {0, 2}")
        else:
            steps = self.set() if self.token == "{" else self.expression()
        return ast.ForInLoop(type_, name, steps, self._block("for", braces=False))

    def _switch(self) -> Any:
        _, target, cases = self.take(), self.enclosed("()"), []
        self.expect("{")
        while self.accept("case"):
            if self.token == "{":
                raise self.unexpected("a value")
            labels = self.separated(self.expression, "{")
            cases.append((labels, ast.CompoundStatement(self._block("switch"))))
        default = ast.CompoundStatement(self._block("switch")) if self.accept("default") else None
        self.expect("}")
        return ast.SwitchStatement(target, cases, default)

    def _box(self) -> Any:
        self.take()
        return ast.Box(self.designator(), self._block("box"))

    def _gate(self) -> Any:
        _, name = self.take(), self.identifier()
        arguments = self.bracketed(self.identifier, "()") if self.token == "(" else []
        qubits = self.separated(self.identifier, "{")
        return ast.QuantumGateDefinition(name, arguments, qubits, self._block("gate"))

    def _subroutine(self) -> Any:
        _, name, arguments = self.take(), self.identifier(), self.bracketed(self._argument, "()")
        result = self.type() if self.accept("->") else None
        return ast.SubroutineDefinition(name, arguments, self._block("def"), result)

    def _argument(self) -> Any:
        if self.token not in ("qubit", "qreg", "creg"):
            return ast.ClassicalArgument(self.type(), self.identifier())
        node = self._register()
        if isinstance(node, ast.QubitDeclaration):
            return ast.QuantumArgument(node.qubit, node.size)
        return ast.ClassicalArgument(node.type, node.identifier)

    def _calibration(self) -> Any:
        """A calibration is in another language, so only its name and its extent are read."""
        name = ast.Identifier(self.take()) if self.take() == "defcal" else None
        while self.token != "{":
            if self.kind in ("end", "stray") or self.token in (";", "}"):
                raise self.unexpected("'{'")
            self.take()
        depth = 0
        for brace in _BRACE.finditer(self.code, self.start):
            depth += 1 if brace[0] == "{" else -1
            if not depth:
                self.move_to(brace.end())
                if name is None:
                    return ast.CalibrationStatement("")
                return ast.CalibrationDefinition(name, [], [], None, "")
        raise self.error("this calibration has no closing brace")


def is_measurement(node: Any) -> bool:
    """Whether the right side of an assignment is a measurement, the language's or a device's."""
    return isinstance(node, (ast.QuantumMeasurement, ast.QuantumCallExpression))
