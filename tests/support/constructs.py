"""A small example of each instruction and each kind of control flow that can be decided.

``CONSTRUCTS[name]()`` gives three circuits on three qubits and three clbits: one that uses the
construct, a plainly written one that is EQUIVALENT to it, and the first with one detail changed,
which is EQUIVALENT to neither. Constructs that the installed Qiskit lacks have no entry.

Plain circuits are written as words: ``cx01`` is a gate and its qubits, ``m02`` measures qubit 0
into clbit 2, and ``x2?0!1`` is an X on qubit 2 if clbit 0 is set and clbit 1 is not.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import ExitStack
from functools import reduce
from math import pi, sqrt
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    PowerModifier,
    library,
)
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Clifford, Operator, Pauli, SparseObservable, SparsePauliOp

from tests.support.dense_render import loops_take_vars
from tests.support.dense_spelling import GATES, vendor_instruction

Triple = tuple[QuantumCircuit, QuantumCircuit, QuantumCircuit]
Writer = Callable[[QuantumCircuit, Any], Any]

CONSTRUCTS: dict[str, Callable[[], Triple]] = {}

# After this, clbits 0 and 1 take all four values, clbit 2 was never written, and qubit 2 is intact.
COINS = "h0 m00 h1 m11"


def _write(circuit: QuantumCircuit, words: str) -> QuantumCircuit:
    for word in words.split():
        name, digits, tests = re.fullmatch(r"([a-z]+)(\d+)((?:[?!]\d)*)", word).groups()
        wires = [int(digit) for digit in digits]
        with ExitStack() as stack:
            for mark, clbit in zip(tests[::2], tests[1::2]):
                stack.enter_context(circuit.if_test((circuit.clbits[int(clbit)], mark == "?")))
            if name == "m":
                circuit.measure(*wires)
            else:
                circuit.append(GATES[name], wires)
    return circuit


def _construct(
    plain: str, right: Any, wrong: Any, *, before: str = "", name: str = ""
) -> Callable[[Writer], Writer]:
    """Register ``write(circuit, detail)``, which does ``plain`` given the right detail."""

    def register(write: Writer) -> Writer:
        def triple() -> Triple:
            registers = (
                QuantumRegister(3, "q"),
                ClassicalRegister(2, "c"),
                ClassicalRegister(1, "d"),
            )
            circuit, twin, mutant = (_write(QuantumCircuit(*registers), before) for _ in range(3))
            write(circuit, right)
            write(mutant, wrong)
            return circuit, _write(twin, plain), mutant

        CONSTRUCTS[name or write.__name__.lstrip("_")] = triple
        return write

    return register


def _operation(name: str, plain: str, right: Any, wrong: Any, make: Callable[[Any], Any]) -> None:
    """Register one operation, put on the first qubits and clbits."""

    @_construct(plain, right, wrong, name=name)
    def write(circuit: QuantumCircuit, detail: Any) -> None:
        operation = make(detail)
        circuit.append(operation, range(operation.num_qubits), range(operation.num_clbits))


def _condition(name: str, plain: str, right: Any, wrong: Any, make: Callable[..., Any]) -> None:
    """Register an X under ``make(two-bit register, unwritten one-bit register, detail)``."""

    @_construct(plain, right, wrong, before=COINS, name=f"condition_{name}")
    def write(circuit: QuantumCircuit, detail: Any) -> None:
        with circuit.if_test(make(*circuit.cregs, detail)):
            circuit.x(2)


def _pair(words: str, num_clbits: int = 0) -> QuantumCircuit:
    return _write(QuantumCircuit(2, num_clbits, name="routine"), words)


def _nested(words: str, num_clbits: int = 0) -> Any:
    """A custom instruction that holds another, on its wires reversed."""
    outer = _pair("h0", num_clbits)
    outer.append(_pair(words, num_clbits).to_instruction(), [1, 0], outer.clbits[::-1])
    return outer.to_instruction()


def _named_cx(words: str) -> Gate:
    gate = Gate("cx", 2, [])
    gate.definition = _pair(words)
    return gate


def _annotated(base: str, *modifiers: Any) -> AnnotatedOperation:
    return AnnotatedOperation(GATES[base], list(modifiers))


def _evolution(operator: Any) -> Gate:
    return library.PauliEvolutionGate(operator, pi / 4)


def _phased_control(phase: float) -> Gate:
    """A controlled X, in which a phase that was global no longer is."""
    return _write(QuantumCircuit(1, global_phase=phase), "x0").to_gate().control(1, annotated=True)


_BELL, _OTHER_BELL = [sqrt(0.5), 0, 0, sqrt(0.5)], [sqrt(0.5), 0, 0, -sqrt(0.5)]
_XZ_TURN = "h0 cx01 s1 cx01 h0"
_XZ_MEASUREMENT = "h0 cx10 x0 m00 x0 cx10 h0"
_CHAIN, _FAN = [[1, 0, 0], [1, 1, 0], [1, 1, 1]], [[1, 0, 0], [1, 1, 0], [1, 0, 1]]

# fmt: off
for _entry in [
    ("clifford", "h0 cx01 s1", "h0 cx01 s1", "h0 cx01 sdg1", lambda w: Clifford(_pair(w))),
    ("pauli_gate", "z0 y1 x2", "XYZ", "ZYX", library.PauliGate),
    ("permutation_gate", "swap01 swap12", [1, 2, 0], [2, 0, 1], library.PermutationGate),
    ("linear_function", "cx01 cx12", _CHAIN, _FAN, library.LinearFunction),
    ("unitary_gate", "h0 cy01", "h0 cy01", "h0 cy10",
        lambda w: library.UnitaryGate(np.exp(0.7j) * Operator(_pair(w)).data)),
    ("unitary_gate_3q", "h0 cx02 cz12", "h0 cx02 cz12", "h0 cx02 cz12 z1",
        lambda w: library.UnitaryGate(Operator(_write(QuantumCircuit(3), w)))),
    ("annotated_inverse", "sdg0", "s", "sdg", lambda base: _annotated(base, InverseModifier())),
    ("annotated_power", "sdg0", 3, 5, lambda power: _annotated("s", PowerModifier(power))),
    ("annotated_power_of_t", "s0", 2, 4, lambda power: _annotated("t", PowerModifier(power))),
    ("annotated_root", "s0", 0.5, -0.5, lambda power: _annotated("z", PowerModifier(power))),
    ("annotated_control", "x0 cy01 x0", 0, 1, lambda on: _annotated("y", ControlModifier(1, on))),
    ("annotated_chain", "cz01", 2, 4,
        lambda power: _annotated("s", InverseModifier(), ControlModifier(1), PowerModifier(power))),
    ("open_controlled", "x0 cx01 x0", 0, 1, lambda on: library.CXGate(ctrl_state=on)),
    ("nested_instruction", "h0 s1 cx10", "s0 cx01", "s0 cx10", _nested),
    ("nested_instruction_with_clbits", "h0 m11 reset1 m00", "m00 reset0 m11", "m01 reset0 m10",
        lambda w: _nested(w, 2)),
    ("custom_gate_with_standard_name", "cz01", "cz01", "cx01", _named_cx),
    ("global_phase_under_control", "cx01 s0", pi / 2, 0.0, _phased_control),
    ("pauli_evolution", _XZ_TURN, "ZX", "XZ", lambda label: _evolution(SparsePauliOp(label))),
    ("pauli_evolution_sum", "cz01", -1, 1,
        lambda sign: _evolution(SparsePauliOp(["ZI", "IZ", "ZZ"], [1, 1, sign]))),
    ("pauli_evolution_list", "sx0 s1", "IX", "IY",
        lambda label: _evolution([SparsePauliOp("ZI"), SparsePauliOp(label)])),
    ("pauli_evolution_projector", "cz01", "11", "10",
        lambda label: _evolution(4 * SparseObservable(label))),
    ("initialize_label", "reset0 reset1 x0 h0 h1 s1", "r-", "l-", library.Initialize),
    ("initialize_integer", "reset0 reset1 x1", 2, 1, lambda n: library.Initialize(n, 2)),
    ("initialize_vector", "reset0 reset1 h0 cx01", _BELL, _OTHER_BELL, library.Initialize),
    ("state_preparation_label", "x0 h0 h1 s1", "r-", "r+", library.StatePreparation),
    ("state_preparation_integer", "x1", 2, 3, lambda n: library.StatePreparation(n, 2)),
    ("state_preparation_inverse", "sdg0 h0", "r", "l",
        lambda label: library.StatePreparation(label).inverse()),
    ("measure_2", "m00", "measure_2", "measure_reset", vendor_instruction),
    ("reset_2", "reset0", "reset_2", "xslow", vendor_instruction),
    ("measure_reset", "m00 reset0", "measure_reset", "measure_2", vendor_instruction),
    ("measure_reset_2", "m00 reset0", "measure_reset_2", "measure_3", vendor_instruction),
    ("xslow", "x0", "xslow", "reset_2", vendor_instruction),
]:
    _operation(*_entry)

if hasattr(library, "PauliProductMeasurement"):
    _operation("pauli_product_measurement", _XZ_MEASUREMENT, "-ZX", "ZX",
               lambda label: library.PauliProductMeasurement(Pauli(label)))
    _operation("pauli_product_measurement_with_identity", "sx2 m20 sxdg2", "YII", "IIY",
               lambda label: library.PauliProductMeasurement(Pauli(label)))
if hasattr(library, "PauliProductRotationGate"):
    _operation("pauli_product_rotation", _XZ_TURN, "-ZX", "ZX",
               lambda label: library.PauliProductRotationGate(Pauli(label), -pi / 2))

_XOR, _XNOR, _AND = "x2?0 x2?1", "x2?0 x2!1", "x2?0?1"
for _entry in [
    ("xor", _XOR, expr.bit_xor, expr.bit_or, lambda c, d, op: op(*c)),
    ("logic_not", "x2!0", 0, 1, lambda c, d, i: expr.logic_not(c[i])),
    ("bit_not", "x2!1", 1, 0, lambda c, d, i: expr.index(expr.bit_not(c), i)),
    ("equal", _XNOR, expr.equal, expr.not_equal, lambda c, d, op: op(*c)),
    ("not_equal", _XOR, expr.not_equal, expr.logic_or, lambda c, d, op: op(*c)),
    ("narrowing_cast", "x2?0", 1, 2,
        lambda c, d, width: expr.cast(expr.cast(c, types.Uint(width)), types.Bool())),
    ("widening_cast", "x2?1", 1, 0,
        lambda c, d, n: expr.equal(expr.cast(c[1], types.Uint(8)), n)),
    ("index", "x2?1", 1, 0, lambda c, d, i: expr.index(c, i)),
    ("shift_right", _XOR, 1, 0,
        lambda c, d, n: expr.index(expr.bit_xor(c, expr.shift_right(c, n)), 0)),
    ("shift_left", "x2?0", 1, 0, lambda c, d, n: expr.not_equal(expr.shift_left(c, n), 0)),
    ("mask", "x2?1", 2, 3, lambda c, d, mask: expr.equal(expr.bit_and(c, mask), 2)),
    ("constant", "x2", True, False, lambda c, d, truth: expr.lift(truth)),
    ("xor_constant", "x2!0", True, False, lambda c, d, truth: expr.bit_xor(c[0], truth)),
    ("unwritten_bit", "x2?0", expr.logic_or, expr.logic_and, lambda c, d, op: op(c[0], d[0])),
    ("parity_of_and_or", _XOR, expr.logic_and, expr.logic_or,
        lambda c, d, op: op(expr.logic_or(*c), expr.logic_not(expr.logic_and(*c)))),
    ("parity_as_comparison", "x2?1", 1, 2, lambda c, d, n: expr.greater(c, n)),
    ("900_xors", _XOR, 902, 901,
        lambda c, d, n: reduce(expr.bit_xor, [c[i % 2] for i in range(n)])),
    ("register_value", "x2!0?1", 2, 1, lambda c, d, value: (c, value)),
    ("register_nonzero", "x2?0 x2!0?1", 0, 1,
        lambda c, d, n: expr.cast(expr.bit_xor(c, n), types.Bool())),
    ("and", _AND, expr.logic_and, expr.equal, lambda c, d, op: op(*c)),
    ("or", "x2?0 x2!0?1", expr.logic_or, expr.bit_xor, lambda c, d, op: op(*c)),
    ("less", f"x2 {_AND}", expr.less, expr.less_equal, lambda c, d, op: op(c, 3)),
    ("wrapping_sum", _AND, 1, 2, lambda c, d, n: expr.equal(expr.add(c, n), 0)),
]:
    _condition(*_entry)
# fmt: on


@_construct("h0", "h0", "h0 z0")
def _global_phase(circuit, words):
    circuit.global_phase = 0.4
    circuit.append(library.GlobalPhaseGate(1.1), [])
    _write(circuit, words)


@_construct("s0 cx01", -0.37, pi / 2 - 0.37)
def _clifford_only_as_a_whole(circuit, angle):
    _write(circuit, "t0 t0").rz(0.37, 0)
    _write(circuit, "cx01").rz(angle, 0)


@_construct("h0 cx01", "cx01", "cx10")
def _delay_and_barrier(circuit, words):
    _write(circuit, "h0").delay(160, 0)
    circuit.barrier()
    circuit.delay(expr.mul(circuit.add_stretch("gap"), 2), 1)
    _write(circuit, words)


@_construct("h0 cx02 m21 x1?1", "m21", "m20")
def _box(circuit, words):
    with circuit.box():
        _write(circuit, "h0 cx02")
        with circuit.box():
            _write(circuit, f"{words} x1?1")


@_construct("h0 m00 s1?0 " * 3, 3, 2)
def _for_loop(circuit, rounds):
    with circuit.for_loop(range(rounds)):
        _write(circuit, "h0 m00 s1?0")


@_construct("h0", 0, 1)
def _for_loop_empty(circuit, rounds):
    with _write(circuit, "h0").for_loop(range(rounds)):
        circuit.x(0)


@_construct("s0 h0 sdg0 h0 z0 h0", (1, 3, 2), (3, 1, 1))
def _for_loop_parameter(circuit, values):
    with circuit.for_loop(values) as turns:
        circuit.rz(turns * pi / 2, 0)
        circuit.h(0)


@_construct("s0 h0 " * 2, 2, 3)
def _for_loop_break(circuit, rounds):
    with circuit.for_loop(range(rounds)):
        with circuit.for_loop(range(5)):
            circuit.s(0)
            circuit.break_loop()
            circuit.x(0)
        circuit.h(0)


@_construct("s0 h0 s0 h0 s0", 2, 1)
def _for_loop_break_on_counter(circuit, last):
    count = circuit.add_var("count", expr.lift(0, types.Uint(4)))
    with circuit.for_loop(range(9)):
        with _write(circuit, "s0").if_test(expr.equal(count, last)):
            circuit.break_loop()
        _write(circuit, "h0").store(count, expr.add(count, 1))


@_construct("sdg0", True, False)
def _for_loop_continue(circuit, skips):
    with circuit.for_loop(range(3)):
        with _write(circuit, "s0").if_test(expr.lift(skips)):
            circuit.continue_loop()
        circuit.h(0)


def _for_loop_var(circuit, values):
    with (
        circuit.for_loop(values, expr.Var.new("i", types.Uint(2))) as i,
        _write(circuit, "h2").if_test(expr.index(circuit.cregs[0], i)),
    ):
        circuit.x(2)


if loops_take_vars():
    _construct("h2 x2?0 h2 x2?1", (0, 1), (1, 0), before=COINS)(_for_loop_var)


@_construct("x2?0!1 z2!0?1 y2!0!1 y2?0?1", (1, 2), (2, 1), before=COINS)
def _switch_with_default(circuit, labels):
    with circuit.switch(circuit.cregs[0]) as case:
        for label, words in zip([*labels, case.DEFAULT], ["x2", "z2", "y2"]):
            with case(label):
                _write(circuit, words)


@_construct(_XOR, (1, 2), (1, 3), before=COINS)
def _switch_with_shared_case(circuit, labels):
    with circuit.switch(circuit.cregs[0]) as case, case(*labels):
        circuit.x(2)


@_construct("x2?1 z2!1", True, False, before=COINS)
def _switch_on_bit(circuit, label):
    with circuit.switch(circuit.clbits[1]) as case:
        with case(label):
            circuit.x(2)
        with case(case.DEFAULT):
            circuit.z(2)


@_construct("z2?0 x2?0?1 y2!0!1", "y2!1", "y2?1", before=COINS)
def _nested_if(circuit, words):
    with circuit.if_test((circuit.clbits[0], 1)) as else_:
        _write(circuit, "x2?1 z2")
    with else_:
        _write(circuit, words)


def _branches(circuit, sides):
    with circuit.if_test((circuit.clbits[0], 1)) as else_:
        _write(circuit, sides[0])
    with else_:
        _write(circuit, sides[1])


for _name, _plain, _right, _wrong in [
    ("differ_by_pauli", "h2 z2?0", ("x2 h2", "h2"), ("h2 x2", "h2")),
    ("differ_by_clifford", "h2 s2?0", ("h2 s2", "h2"), ("h2 sdg2", "h2")),
    ("entangle", "h1 cx12?0", ("h1 h2 cz12 h2", "h1"), ("h1 cx21", "h1")),
    ("measure", "h2!0 m22", ("m22", "h2 m22"), ("m22", "h2 x2 m22")),
    ("measure_on_one_side", "m22?0 x2!0", ("m22", "x2"), ("m22", "x2 m22")),
    ("reset", "reset2?0 z2", ("reset2", "z2"), ("reset2 x2", "z2")),
]:
    _construct(_plain, _right, _wrong, before=COINS, name=f"branches_{_name}")(_branches)


@_construct("m02 x2?2", 1, 0)
def _condition_one_bit_register(circuit, value):
    with _write(circuit, "m02").if_test((circuit.cregs[1], value)):
        circuit.x(2)


@_construct("cx01 m12 cx01", expr.bit_xor, expr.equal, before=COINS)
def _store_parity(circuit, combine):
    circuit.store(circuit.clbits[2], combine(*circuit.cregs[0]))


@_construct("m12?0", expr.logic_and, expr.logic_or, before=COINS)
def _store_non_parity(circuit, combine):
    circuit.store(circuit.clbits[2], combine(*circuit.cregs[0]))


@_construct("x0 m00 x0 x2?0", 1, 2, before=COINS)
def _store_register(circuit, mask):
    circuit.store(circuit.cregs[0], expr.bit_xor(circuit.cregs[0], mask))
    _write(circuit, "x2?0")


@_construct("m01", 1, 0, before=COINS)
def _store_index(circuit, place):
    circuit.store(expr.index(circuit.cregs[0], place), circuit.clbits[1 - place])


@_construct("m00 reset0 m00 x0 m02", True, False)
def _store_constant(circuit, truth):
    _write(circuit, "m00 reset0 x0").store(circuit.clbits[0], False)
    circuit.store(circuit.clbits[2], truth)


@_construct("m12?0", 1, 0, before=COINS)
def _store_in_branch(circuit, source):
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.store(circuit.clbits[2], circuit.clbits[source])


@_construct("x2?0 m10", 0, 1, before=COINS)
def _var_keeps_overwritten_bit(circuit, source):
    saved = circuit.add_var("saved", expr.lift(circuit.clbits[source]))
    with _write(circuit, "m10").if_test(saved):
        circuit.x(2)


@_construct(_AND, 1, 0, before=COINS)
def _var_integer(circuit, mask):
    value = circuit.add_var("value", expr.lift(circuit.cregs[0]))
    circuit.store(value, expr.bit_xor(value, mask))
    with circuit.if_test(expr.equal(value, 2)):
        circuit.x(2)


@_construct(_XOR, expr.bit_xor, expr.bit_and, before=COINS)
def _var_local_to_block(circuit, combine):
    outer = circuit.add_var("outer", expr.lift(False))
    with circuit.box():
        circuit.store(outer, circuit.add_var("inner", combine(*circuit.cregs[0])))
    with circuit.if_test(outer):
        circuit.x(2)
