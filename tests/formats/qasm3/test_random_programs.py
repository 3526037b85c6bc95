"""The reader against programs whose meaning is known, and against those programs damaged."""

import contextlib
import random
import re
from pathlib import Path

import numpy as np
import pytest

from qiskit_stabverify.formats.errors import CircuitFileError
from qiskit_stabverify.formats.qasm3.statements import read_qasm3
from qiskit_stabverify.formats.text import Source
from tests.support.qasm3_programs import MACHINES, Program, Trajectory, Undefined
from tests.support.qasm3_running import run_circuit

# A valid program may be refused for these alone.
FAIR_REFUSALS = re.compile(
    "is ambiguous|up to the device|for these run-time values|cannot depend on a measurement"
)


def read(text):
    return read_qasm3(Source("a.qasm", text, Path())).circuit


def compare(program, seed):
    """Hold a program's circuit to its meaning on every machine, and say whether that was done."""
    try:
        circuit = read(program.text)
    except CircuitFileError as error:
        cause = str(error)
    else:
        compared = False
        for trial in range(3 if program.classical else 1):
            actual = Trajectory([seed, trial])
            clbits = run_circuit(circuit, actual)
            for machine in MACHINES:
                with contextlib.suppress(Undefined):
                    expected = Trajectory([seed, trial])
                    assert program.run(expected, machine) == clbits, program.text
                    overlap = abs(np.vdot(expected.state, actual.state))
                    assert overlap == pytest.approx(1, abs=1e-7), program.text
                    compared = True
        return compared
    assert FAIR_REFUSALS.search(cause), f"{cause}\n{program.text}"
    return False


def test_unitary_programs_have_their_meaning(scale):
    assert all(compare(Program(seed, classical=False), seed) for seed in range(15 * scale))


def test_dynamic_programs_have_their_meaning_or_are_refused(scale):
    compared = [compare(Program(seed, length=4), seed) for seed in range(50 * scale)]
    assert sum(compared) > len(compared) / 2


ODD_TOKENS = re.findall(
    r"\S+",
    r"""( ) [ ] { } ; , : @ = -> ++ ** ~ ! - $0 $99999999999 q c 0 -1 1e999 1.5 0x 10ns 2dt
    99999999999999999999 "01" " ' /* // é \ pi true def gate if else for in while break return
    measure reset barrier delay box let const input output int uint bit float angle bool duration
    stretch qubit ctrl inv pow gphase case default pragma include cal defcal array end OPENQASM
    sin popcount rotl [0] [0:1] [] {} ()""",
)
# Python's own messages, which would mean that a fault was caught by luck.
UNHELPFUL = re.compile("object|operand type|NoneType|argument must|recursion|concatenate")


def damaged(text, rng):
    tokens = re.findall(r"\s+|\w+|.", text)
    solid = [place for place, token in enumerate(tokens) if token.strip()]
    for place in rng.sample(solid, rng.randint(1, 2)):
        alike = [tokens[p] for p in solid if tokens[p][:1].isalpha() == tokens[place][:1].isalpha()]
        odd = rng.choice(ODD_TOKENS)
        tokens[place] = rng.choice(("", odd, f"{tokens[place]} {odd} ", *rng.sample(alike, 3)))
    return "".join(tokens[: rng.choice(solid) if rng.random() < 0.05 else None])


def test_damaged_text_gives_a_circuit_or_a_message_with_a_line(scale):
    refused = total = 0
    for seed in range(25 * scale):
        rng, text = random.Random(seed), Program(seed, length=3).text
        for _ in range(16):
            broken, total = damaged(text, rng), total + 1
            try:
                read(broken)
            except CircuitFileError as error:
                line, cause = error.line, error.cause
            else:
                continue
            refused += 1
            assert 1 <= line <= broken.count("\n") + 1, broken
            assert not UNHELPFUL.search(cause), f"line {line}: {cause}\n{broken}"
    assert total / 2 < refused < total


LEAVES = re.findall(
    r"\S+",
    """c c[0] c[0:1] q q[0] 0 1 -3 70 1.5 1e300 pi true "10" 5ns k u s f t a e w gap i never
    uint[2](3) int[2](c) angle[2](pi) angle(1.0) float[32](0.1) uint(c) bit[2](1) 2**64""",
)
OPERATORS = re.findall(r"\S+", "+ - * / % ** << >> & | ^ && || == != < >=")
WRAPPERS = re.findall(
    r"\S+",
    """-(#) ~(#) !(#) (#)[0] (#)[0:1] c[#] sin(#) abs(#) floor(#) popcount(#) rotl(#,1) mod(#,2)
    pow(2,#) int(#) uint(#) int[2](#) uint[70](#) bit(#) bit[2](#) bool(#) float(#) angle(#)
    angle[2](#) duration(#) id(#)""",
)
USES = (
    *("if (#) x q;", "rz(#) q;", "x q[#];", "c = #;", "c[0] = #;", "u += #;", "s = #;", "f = #;"),
    *("delay[#] q;", "pow(#) @ x q;", "switch (#) { case 1 { x q; } }", "const angle z = #;"),
    *("for int j in [0:#] { }", "for float j in {#} rz(j) q;", "u[#] = 1;", "c[0:1] = #;"),
    *("while (#) { }", "let z = #;", "duration z = #;", "gphase(#);", "c[#] = measure q[0];"),
)


def any_expression(rng, depth):
    if not depth:
        return rng.choice(LEAVES)
    inner = any_expression(rng, depth - 1)
    if rng.random() < 0.5:
        return rng.choice(WRAPPERS).replace("#", inner)
    sides = rng.sample((inner, any_expression(rng, rng.randrange(depth))), 2)
    return f"({sides[0]} {rng.choice(OPERATORS)} {sides[1]})"


def test_any_mix_of_types_gives_a_circuit_or_a_message_with_a_line(scale):
    start = """qubit[2] q; bit[2] c; const int k = 2; input uint[2] u; input int[4] s; int never;
        input float f; input float t; input angle a; const angle[2] e = pi; input bool w;
        stretch gap; def id(int n) -> int { return n; } if (f > 0) { } for int i in [0:1] {\n"""
    rng, refused, total = random.Random(0), 0, 500 * scale
    for _ in range(total):
        statement = rng.choice(USES).replace("#", any_expression(rng, rng.randrange(3)))
        try:
            read(f"{start}{statement} }}")
        except CircuitFileError as error:
            refused, line, cause = refused + 1, error.line, error.cause
        else:
            continue
        assert not UNHELPFUL.search(cause), f"{statement}: {cause}"
        assert line in (2, 4), f"{statement}: {cause}"
    assert total / 4 < refused < total
