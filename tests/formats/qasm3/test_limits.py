"""Short files that ask for endless work. Each must be refused before that work is done."""

from pathlib import Path

import pytest

from qiskit_stabverify import verify
from qiskit_stabverify.formats.budget import Budget, FileLimits
from qiskit_stabverify.formats.errors import CircuitFileError
from qiskit_stabverify.formats.qasm3.statements import read_qasm3
from qiskit_stabverify.formats.text import Source

START = "qubit[2] q; bit c;\n"


def doubling(first, step, last):
    return first + "".join(step.format(n, n - 1) for n in range(1, 41)) + last


GATES = "gate g0 a { x a; }", "gate g{0} a {{ g{1} a; g{1} a; }}"
SIZES = {
    "register": "qubit[10000000] q;",
    "registers": "".join(f"qubit[900000] q{n};" for n in range(30)),
    "physical qubit": "x $9999999;",
    "long physical qubit": f"x ${'9' * 5000};",
}
DEPTHS = {
    "ifs": START + "if (c) {" * 2000 + "}" * 2000,
    "ifs without braces": START + "if (c) " * 2000 + "x q;",
    "elses": START + "if (c) x q; else " * 2000 + "x q;",
    "brackets": START + f"rz({'(' * 100_000}",
    "signs": START + f"rz({'-' * 100_000}1) q;",
    "powers": START + f"rz({'1 ** ' * 10_000}1) q;",
    "calls": START + "gate g0 a { }" + "".join(f"gate g{n + 1} a {{ g{n} a; }}" for n in range(200))
    + "g200 q;",
}  # fmt: skip
STEPS = {
    "late break": "for int i in [0:1000000000000] { x q[0]; if (i == 999999999999) break; }",
    "indexed loops": "for int i in [0:9999] for int j in [0:9999] x q[(i + j) % 2];",
    "gates": doubling(*GATES, "inv @ g40 q[0];"),
    "controlled gates": doubling(*GATES, "ctrl @ g40 q[0], q[1];"),
    "root of gates": doubling(*GATES, "pow(0.5) @ g40 q[0];"),
    "angles": doubling(
        "gate g0(t) a { rz(t) a; }", "gate g{0}(t) a {{ g{1}(2*t) a; g{1}(2*t+1) a; }}", "g40(1) q;"
    ),
    "subroutines": doubling("def f0() { }", "def f{0}() {{ f{1}(); f{1}(); }}", "f40();"),
    "symbols": doubling("input float t0;", "float t{0} = sin(t{1}) * cos(t{1});", ""),
    "squares": doubling("const int n0 = 3;", "const int n{0} = n{1} * n{1};", ""),
    "remainders": f"uint[8] u = uint[8](c); if (u{' % 7' * 40} == 1) x q;",
    "counting while": "int k = 0; while (k >= 0) { x q[k % 2]; k += 1; }",
    "power": "gate g a { x a; } pow(10 ** 12) @ g q;",
    "broadcast": "qubit[9000] r; h r; h r; h r;",
    "sum": f"if ({'c + ' * 5000}c == 1) x q;",
}


def cause_of(text):
    budget = Budget(FileLimits(max_file_steps=10_000))
    with pytest.raises(CircuitFileError) as caught:
        read_qasm3(Source("a.qasm", text, Path(), budget=budget))
    assert caught.value.line is not None
    return caught.value.cause


@pytest.mark.parametrize("name", SIZES)
def test_sizes(name):
    assert "max_file_bits" in cause_of(SIZES[name])


@pytest.mark.parametrize("name", DEPTHS)
def test_depths(name):
    assert "nested too deeply" in cause_of(DEPTHS[name])


@pytest.mark.parametrize("name", STEPS)
def test_steps(name):
    assert "max_file_steps" in cause_of(START + STEPS[name])


@pytest.mark.parametrize("name", ["late break", "indexed loops", "subroutines", "counting while"])
def test_endless_work_is_refused_long_before_the_limit(name, monkeypatch):
    monkeypatch.setattr("qiskit_stabverify.formats.budget._TRIAL_STEPS", 0)
    budget = Budget(FileLimits(max_file_steps=320_000))
    with pytest.raises(CircuitFileError, match="max_file_steps"):
        read_qasm3(Source("a.qasm", START + STEPS[name], Path(), budget=budget))
    assert 10_000 < budget.steps < 11_000


def test_a_value_cannot_double_for_long(refusal):
    assert "too large to compute with" in refusal(START + STEPS["squares"]).cause


def test_a_long_loop_that_ends_is_unrolled(load):
    text = "qubit[180] q; for int i in [0:178] for int j in [i + 1:179] cz q[i], q[j];"
    assert len(load(text).circuit.data) == 180 * 179 // 2


def test_a_break_after_thousands_of_passes_is_reached(load):
    text = "for uint i in [0:1000000000] { s q[0]; if (i == 4000) break; }"
    assert verify(load(f"{START}s q[0];").circuit, load(START + text).circuit)


def test_work_that_a_file_spells_out_is_not_limited():
    body = "rz(t) a; cx a, b; " * 10
    calls = "".join(f"g({n}) q[0], q[1];" for n in range(100))
    budget = Budget(FileLimits(max_file_steps=1000))
    source = Source("a.qasm", f"{START}gate g(t) a, b {{ {body} }} {calls}", Path(), budget=budget)
    assert len(read_qasm3(source).circuit.data) == 100


@pytest.mark.parametrize(
    "text",
    [
        "for int i in [0:1] " * 40 + "x q[0];",
        "for int i in [0:1] { " * 40 + "x q[0];" + "if (c) break; }" * 40,
        "for int i in [0:9999] for int j in [0:9999] x q[0];",
        "uint[41] n = 0; for int i in [0:1000000000000] { n += 1; if (n == 999999999999) break; }",
    ],
    ids=["nest", "nest with breaks", "square", "late break"],
)
def test_loops_that_stay_loops_are_sized_by_the_verifier(load, text):
    circuit = load(START + text).circuit
    assert "max_operations" in verify(circuit, circuit).reason


@pytest.mark.parametrize("type_", ["int", "uint"])
def test_a_huge_loop_with_an_early_break_is_decided(load, type_):
    text = f"for {type_} i in [0:1000000000000] {{ s q[0]; if (i == 2) break; }}"
    assert verify(load(f"{START}sdg q[0];").circuit, load(START + text).circuit)
