from pathlib import Path

import openqasm3
import pytest
import qiskit
from openqasm3 import ast

from qiskit_stabverify import verify
from qiskit_stabverify.formats.qasm3.parsing import parse
from qiskit_stabverify.formats.text import Source
from tests.support.qasm3_programs import Program

RARE_FORMS = """OPENQASM 3;
defcalgrammar "openpulse"; input angle[8] a; output bit[2] o; qreg r[2]; creg d[2]; qubit é;
stretch g; duration t = 1_0.5e-1 us + 3dt; const uint n = 0xF_f + 0o7 + 0B1 + .5 + 1.;
let b = r[0:1] ++ r[{1, 0}] ++ r[:] ++ r[1:] ++ r[:-1:0];
o = -2 ** -n ** 2 * 3 % 4 + ~1 << 2 < 3 == !true & 1 ^ 2 | 3 && 4 || d[0][1:2] - "0_1";
o[0] <<= f(1, 2,) - bool(n) - (1 - 2);
x[20ns] r[0]; rz(1)[t] r; ctrl(2) @ pow(-1) @ inv @ gphase(a) $0, $1; gphase(1);
measure r; o[0] = mz(1) r[0]; mz r[0] -> o[1]; bit e = measure r[0];
barrier; barrier r, é; nop $3; delay[t] r; box[t] { { x r; } } box { }
if (n) if (e) x r; else y r; else if (a) { } else z r;
for bit v in d { continue; } for float w in {1.0} break; while (e) x r;
switch (n) { case 1, 2 { } default { x r; } }
def f(int[4] i, qubit w, qreg v[2]) -> bit { return measure w; } def h() { return; }
h();
pragma anything; at all
"""


def assert_same_tree(text, folder):
    ours = [item.statement for item in parse(Source("a.qasm", text, folder))]
    assert ours == openqasm3.parse(text).statements


def test_rare_forms_parse_as_in_the_reference_parser(tmp_path):
    assert_same_tree(RARE_FORMS, tmp_path)


def test_random_programs_parse_as_in_the_reference_parser(tmp_path, scale):
    for seed in range(3 * scale):
        assert_same_tree(Program(seed, length=2).text, tmp_path)


def test_a_repeated_line_keeps_its_own_number(refusal):
    assert refusal("qubit q;\ngate x a { }\nx q;\nrz q;\nrz q;").line == 4
    assert refusal("qubit q;\nrz(pi) q;\nbit pi;\nrz(pi) q;").line == 4


@pytest.mark.parametrize("name", ["stdgates.inc", "lib/stdgates.inc", "qelib1.inc"])
def test_a_library_is_never_opened(tmp_path, name):
    (tmp_path / "lib").mkdir()
    (tmp_path / name).write_text("gate x a { }")
    (item,) = parse(Source("a.qasm", f'include "{name}";', tmp_path))
    assert item.statement == ast.Include(name)


@pytest.mark.parametrize("library", ["stdgates.inc", "qelib1.inc"])
def test_a_copy_of_a_library_can_only_add_gates(load, tmp_path, library):
    copy = Path(qiskit.__file__).parent / "qasm" / "libs" / library
    more = "gate flip a { x a; } gate r(a, b) c { z c; }"
    (tmp_path / library).write_text(copy.read_text("utf-8") + more, "utf-8")
    text = f'OPENQASM 3; include "{library}"; qubit[2] q; cx q[0], q[1]; flip q[0]; r(0, 0) q[1];'
    plain = load("qubit[2] q; cx q[0], q[1]; x q[0]; z q[1];").circuit
    assert verify(plain, load(text).circuit)


def test_a_note_says_that_the_bodies_in_a_copy_of_a_library_are_left_out(load, tmp_path):
    text = 'OPENQASM 3;\ninclude "stdgates.inc"; qubit q; h q;'
    (tmp_path / "stdgates.inc").write_text("gate mine a { }")
    assert load(text).notes == ()
    (tmp_path / "stdgates.inc").write_text("gate h a { }")
    (note,) = load(text).notes
    assert "line 2: The bodies that 'stdgates.inc' gives to standard gates are left out" in note


@pytest.mark.parametrize(
    ("text", "open_ended"),
    [
        ('include "wires.inc"; h q;', False),
        (f"qubit{' ' * 300}q; h q;", False),
        ("qreg q[1]; h q;", False),
        ("@note qubit a;\nh $0;", True),
        ("bit c;", True),
    ],
    ids=["included", "spaced", "qreg", "annotation", "no qubits"],
)
def test_a_file_has_a_width_if_it_declares_qubits(load, tmp_path, text, open_ended):
    (tmp_path / "wires.inc").write_text("qubit q;")
    assert load(f"OPENQASM 3;\n{text}").open_ended == open_ended
