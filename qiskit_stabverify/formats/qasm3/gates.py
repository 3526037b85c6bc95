"""Turn an OpenQASM 3 gate call into a Qiskit operation.

A name means the file's own gate if one is defined before the call, and otherwise Qiskit's gate of
that name, since Qiskit leaves its ``basis_gates`` undefined, or else Braket's. A global phase shows
only under a control or a fractional power, so only there is a gate built with its *exact* phase.
"""

from __future__ import annotations

import difflib
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, Final, NamedTuple

from openqasm3 import ast
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Instruction, ParameterExpression
from qiskit.circuit.library import CXGate, GlobalPhaseGate

from ..naming import PAULI_LABEL, STANDARD_GATES, VENDOR_NAME, composite, defined_gate, safe_name
from . import braket
from .arithmetic import reals
from .arithmetic.values import FLOAT, NotConstantError, Value
from .expressions import Evaluator
from .modifiers import Modifiers
from .parsing import Located
from .survey import has_node, names_in
from .syntax import ExpressionParser

_SYNONYMS: Final = {"U": "u", "CX": "cx", "phase": "p", "cphase": "cp"}
# The phase by which the specification's gate differs from Qiskit's.
_PHASES: Final[dict[str, Callable[..., Any]]] = {
    "U": lambda theta, phi, lam: theta / 2,
    "u3": lambda theta, phi, lam: -(phi + lam) / 2,
    "u2": lambda phi, lam: -(phi + lam) / 2,
}
# Gates to which a whole turn makes no difference, and those to which it makes only a sign.
_PERIODIC: Final = ("gphase", "p", "phase", "u1", "cp", "cphase", "cu1")
_PERIODIC_BUT_FOR_SIGN: Final = ("U", "u", "u2", "u3", "r", "rx", "ry", "rz", "rxx", "ryy", "rzz")
_STEPS_PER_BODY: Final = 25
# What it costs later to unroll a gate of the library, where one of the file's own costs two steps.
_LIBRARY_COST: Final = 0.02


class _Built(NamedTuple):
    gate: Any
    cost: float = _LIBRARY_COST


class GateTable:
    """The gates of a program.

    Args:
        evaluator: The evaluator, with its scope.
        run: Runs the statements of a body, with some names declared.

    Attributes:
        calibrated: The names that have a ``defcal``.
        on_hardware: Whether the qubits are physical, so that a device may have gates of its own.
        has_library: Whether a standard library is included. Braket includes none.
        from_braket: Whether the file shows that Braket wrote it.
    """

    def __init__(self, evaluator: Evaluator, run: Callable[[Any, dict[str, Any]], None]) -> None:
        self.calibrated: set[str] = set()
        self.on_hardware = self.has_library = self.from_braket = False
        self._evaluator, self._scope, self._run = evaluator, evaluator.scope, run
        self._modifiers = Modifiers(self._scope.budget)
        self._definitions: dict[str, tuple[int, Located]] = {}
        self._built: dict[tuple[Any, ...], _Built] = {}
        # Of the body that is being built: its place among the definitions, of which it may use
        # only the earlier ones; whether its phase counts; and what it costs so far.
        self._horizon, self._exact, self._cost = math.inf, False, 0.0
        self._sets_phase = False

    def __contains__(self, name: str) -> bool:
        return name in self._definitions

    def define(self, node: ast.QuantumGateDefinition) -> None:
        """Record a ``gate`` statement."""
        name, names = node.name.name, [item.name for item in (*node.arguments, *node.qubits)]
        if name in self._definitions or name in self._evaluator.subroutines or name == "U":
            raise ValueError(f"gate '{name}' is already defined")
        if len(set(names)) < len(names):
            raise ValueError(f"gate '{name}' has two arguments with one name")
        place = Located(node, self._scope.source, self._scope.line)
        self._definitions[name] = (len(self._definitions), place)

    def call(self, node: ast.QuantumGate | ast.QuantumPhase) -> tuple[Instruction, float]:
        """The operation of a gate statement with its modifiers, and what it costs to unroll."""
        words = [modifier.modifier.name for modifier in node.modifiers]
        numbers = [self._number(modifier) for modifier in node.modifiers]
        controls = sum(number for word, number in zip(words, numbers) if word.endswith("ctrl"))
        targets = len(node.qubits) - int(controls)
        if targets < 0:
            raise ValueError("there are too few qubits for these controls")
        exact = self._exact or controls > 0 or any(isinstance(n, float) for n in numbers)
        if isinstance(node, ast.QuantumPhase):
            gate, cost = _Built(GlobalPhaseGate(self.angle(node.argument, periodic=True)))
        else:
            gate, cost = self._operation(node.name.name, self._angles(node, exact), targets, exact)
        for word, number in zip(reversed(words), reversed(numbers)):
            gate, cost = self._modified(_Built(gate, cost), word, number)
        return gate, cost

    def charge(self, cost: float) -> None:
        """Count the unrolling of a gate that is applied, or add it to the body that is built."""
        if self._scope.in_gate:
            self._cost += cost
        else:
            self._scope.budget.spend(int(cost))

    def angle(self, node: Any, *, periodic: bool = False) -> Any:
        """A gate's argument, as a float or a ``ParameterExpression``."""
        value = self._evaluator.real(node)
        if value.at_run_time:
            raise NotConstantError("an angle cannot be a duration or depend on a variable")
        if value.type.kind == "angle":
            return reals.radians(value if periodic else value.certain())
        return reals.convert(value, FLOAT).data

    def opaque(self, name: str, params: Sequence[Any], qubits: int, clbits: int) -> Instruction:
        """An instruction with no definition: a vendor's, a calibrated one, or a device's own."""
        if clbits and (name in self._definitions or name in STANDARD_GATES):
            raise ValueError(f"gate '{name}' gives no result to assign")
        if name in self._definitions:
            raise ValueError(f"gate '{name}' is used before its definition is complete")
        if not VENDOR_NAME.fullmatch(name):
            if not (self.on_hardware or name in self.calibrated):
                raise ValueError(f"gate '{name}' is not defined{self._hint(name)}")
            name = safe_name(name)
        if clbits or name.startswith(("reset_", "measure_")):
            if self._scope.in_gate:
                raise ValueError(f"'{name}' is not unitary, so it cannot be in a gate")
            return Instruction(name, qubits, clbits, list(params))
        return Gate(name, qubits, list(params))

    def _hint(self, name: str) -> str:
        """Names of gates that look alike are often inverses, so only a sure match is offered."""
        if name in braket.SYNONYMS:
            return f"; Braket's '{name}' is the library's '{braket.SYNONYMS[name]}'"
        if name in braket.NAMES:
            return "; Braket's gates are known only in a file that includes no library"
        close = [known for known in (*self._definitions, *STANDARD_GATES) if known == name.lower()]
        close += difflib.get_close_matches(name.lower(), ["measure", "reset", "barrier"], 1, 0.75)
        return f"; did you mean '{close[0]}'?" if close else ""

    def _number(self, modifier: ast.QuantumGateModifier) -> int | float:
        """The number of controls, or the exponent. It is an ``int`` if it is whole."""
        if modifier.argument is None:
            return 1
        if modifier.modifier.name != "pow":
            count = self._evaluator.integer(modifier.argument)
            if count < 1:
                raise ValueError("the number of controls must be positive")
            return count
        value = self._evaluator.real(modifier.argument)
        if not value.is_constant:
            raise NotConstantError("'pow' needs a constant exponent")
        number = value.certain().data if value.type.is_integer else reals.convert(value, FLOAT).data
        return int(number) if number == int(number) else float(number)

    def _modified(self, built: _Built, word: str, number: Any) -> _Built:
        (gate, cost), modifiers = built, self._modifiers
        if not isinstance(gate, Gate):
            raise ValueError(f"'{gate.name}' is not unitary, so it takes no modifier")
        if word == "inv":
            return _Built(modifiers.inverse(gate), cost)
        if word != "pow":
            apply = modifiers.controlled if word == "ctrl" else modifiers.negatively_controlled
            return _Built(apply(gate, number), 4 * cost + number)
        if isinstance(number, int):
            gate, count = modifiers.repeated(gate, number)
            return _Built(gate, 1 + cost * count)
        if any(isinstance(param, ParameterExpression) for param in gate.params):
            raise NotConstantError("a fractional power needs a gate whose angles are constant")
        self._scope.budget.spend(int(cost * (200 + (4 ** min(gate.num_qubits, 8) >> 3))))
        return _Built(modifiers.root(gate, number), 1)

    def _angles(self, node: ast.QuantumGate, exact: bool) -> list[Any]:
        """The angles of a call. Qiskit passes a Pauli's label to a body that does not use it."""
        name, label = node.name.name, node.arguments[0] if len(node.arguments) == 1 else None
        if name not in self._definitions:
            periodic = name in _PERIODIC or (name in _PERIODIC_BUT_FOR_SIGN and not exact)
            return [self.angle(argument, periodic=periodic) for argument in node.arguments]
        if (
            isinstance(label, ast.Identifier)
            and PAULI_LABEL.fullmatch(label.name)
            and self._scope.find(label.name) is None
        ):
            definition = self._definitions[name][1].statement
            if not names_in(definition.arguments) & names_in(definition.body):
                return [0.0]
        return [self.angle(argument) for argument in node.arguments]

    def _operation(self, name: str, params: list[Any], qubits: int, exact: bool) -> _Built:
        order, definition = self._definitions.get(name, (0, None))
        if definition is not None and order < self._horizon:
            node = definition.statement
            _check_call(name, len(node.arguments), len(node.qubits), len(params), qubits)
            key = (name, exact, *map(_key, params))
            if key not in self._built:
                self._built[key] = self._build(definition, order, params, exact)
            return self._built[key]
        if name in self._evaluator.subroutines:
            raise ValueError(f"'{name}' is a subroutine here, so it is called as {name}(...)")
        model = STANDARD_GATES.get(_SYNONYMS.get(name, name))
        if model is not None:
            _check_call(name, len(model.params), model.num_qubits, len(params), qubits)
            gate = model.base_class(*params)
            return _Built(self._with_phase(gate, name) if exact and name in _PHASES else gate)
        if name in braket.NAMES and not self.has_library and name not in self.calibrated:
            _check_call(name, *braket.signature(name), len(params), qubits)
            self._scope.budget.spend(0 if name in braket.SYNONYMS else _STEPS_PER_BODY)
            return _Built(braket.gate(name, params))
        if not qubits:
            raise ValueError(f"'{name}' is not a subroutine, and as a gate it has no qubits")
        return _Built(self.opaque(name, params, qubits, 0))

    def _with_phase(self, gate: Gate, name: str) -> Gate:
        phase = _PHASES[name](*gate.params)
        if isinstance(phase, float) and not phase:
            return gate
        if self.from_braket:
            self._scope.note(
                f"Under this modifier the global phase of '{name}' counts. The file is taken for "
                "Braket's, whose phase is not the specification's."
            )
            return gate
        if not self._sets_phase:
            self._scope.note(
                f"Under this modifier the global phase of '{name}' counts. It is the "
                "specification's, which is not Qiskit's or Braket's."
            )
        body = QuantumCircuit(1, global_phase=phase)
        body.append(gate, [0])
        return composite(f"phased_{gate.name}", gate.params, body)

    def _build(self, definition: Located, order: int, params: list[Any], exact: bool) -> _Built:
        scope, node = self._scope, definition.statement
        if _is_cnot(node):
            return _Built(CXGate())
        scope.budget.spend(_STEPS_PER_BODY + len(node.qubits))
        body = QuantumCircuit(len(node.qubits))
        names = [identifier.name for identifier in (*node.arguments, *node.qubits)]
        # The size of an argument counts, or nested calls could double it without limit.
        values = [Value(FLOAT, p, size=0 if isinstance(p, float) else len(str(p))) for p in params]
        outer = scope.circuit, self._horizon, self._exact, self._cost, self._sets_phase
        scope.circuit, self._horizon, self._exact, self._cost = body, order, exact, 2.0
        self._sets_phase = exact and has_node(node.body, ast.QuantumPhase)
        try:
            with scope.definition("gate", definition.source):
                self._run(node.body, dict(zip(names, [*values, *body.qubits])))
            cost = self._cost
        finally:
            scope.circuit, self._horizon, self._exact, self._cost, self._sets_phase = outer
        if node.name.name in STANDARD_GATES:  # Its matrix is about to be compared with Qiskit's.
            scope.budget.spend(int(20 * min(cost, 200)))
        return _Built(defined_gate(node.name.name, params, body, keep_phase=exact), cost)


def _key(param: Any) -> Any:
    """Qiskit's own test of equality simplifies, and not always rightly."""
    if isinstance(param, ParameterExpression):
        return str(param), frozenset(param.parameters)
    return param


@functools.cache
def _not_angles() -> list[list[Any]]:
    texts = ("pi, 0, pi", "π, 0, π")
    return [(p := ExpressionParser(text, "")).separated(p.expression, "") for text in texts]


def _is_cnot(node: ast.QuantumGateDefinition) -> bool:
    """Whether this is ``gate cx c, t { ctrl @ U(pi, 0, pi) c, t; }``.

    Qiskit's exporter and the specification's library both write that for CNOT, although with the
    specification's phase of ``U`` it is not. It is the only modifier that Qiskit writes.
    """
    if node.name.name not in ("cx", "CX") or node.arguments or len(node.qubits) != 2:
        return False
    control = [ast.QuantumGateModifier(ast.GateModifierName.ctrl, None)]
    return any(
        node.body == [ast.QuantumGate(control, ast.Identifier("U"), angles, list(node.qubits))]
        for angles in _not_angles()
    )


def _check_call(name: str, params: int, qubits: int, given_params: int, given_qubits: int) -> None:
    if params != given_params:
        raise ValueError(f"gate '{name}' takes {params} parameter(s), but has {given_params}")
    if qubits != given_qubits:
        raise ValueError(f"gate '{name}' acts on {qubits} qubit(s), but has {given_qubits}")
