import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.circuit import Instruction

OPAQUE = """bit c;
c = measure_x $0;
if (c) { reset_to_one $0; }
c = measure_reset_y $0;
c = measure_2 $0; reset_12 $0; c = measure_reset $0; c = measure_reset_2 $0;
"""


def named(run):
    return [note.split("'")[1] for note in run.json["notes"] if "--define" in note]


@pytest.mark.parametrize("command", ["check a.qasm a.qasm", "describe a.qasm"])
def test_each_guess_is_named_once(stabverify, command):
    text = OPAQUE.replace("if (c) { reset_to_one $0; }", "box { reset_to_one $0; }")
    names = named(stabverify(f"{command} --json", a_qasm=text))
    assert names == ["measure_reset_y", "measure_x", "reset_to_one"]
    assert "for a Z measurement. If it" in stabverify(command).out


def test_a_definition_ends_the_guess_but_may_hold_another(stabverify):
    line = "check a.qasm a.qasm --define reset_to_one=b.qasm --json"
    run = stabverify(line, a_qasm=OPAQUE, b_qasm="qubit q; reset_fast q; x q;")
    assert named(run) == ["reset_fast", "measure_reset_y", "measure_x"]


def test_a_guess_inside_a_definition(stabverify):
    inner, circuit = QuantumCircuit(1, name="reset_twice"), QuantumCircuit(1)
    inner.append(Instruction("reset_to_one", 1, 0, []), [0])
    circuit.append(inner.to_instruction(), [0])
    with open("a.qpy", "wb") as file:
        qpy.dump(circuit, file)
    run = stabverify("check a.qpy b.qasm --json", b_qasm="qubit q; reset q;")
    assert (run.status, named(run)) == (0, ["reset_to_one"])


def test_transpile_names_a_guess(stabverify):
    run = stabverify(
        "transpile a.qasm --coupling-map 0-1 -O 0 --json", a_qasm="qubit q; reset_to_one q;"
    )
    assert named(run) == ["reset_to_one"]
