import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from qiskit_stabverify import kernel_name
from qiskit_stabverify.cli import check, main

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "qiskit_stabverify"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)


def test_help_loads_neither_qiskit_nor_numpy():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "transpile", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    modules = {line.split()[-1] for line in run.stderr.splitlines()}
    assert "argparse" in modules
    assert not modules & {"qiskit", "numpy", "stim"}
    assert "--backend" in run.stdout


def test_version_names_the_kernel(stabverify):
    run = stabverify("--version")
    assert run.status == 0
    assert kernel_name() in run.out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: COMMAND"),
        ("check z.qasm", "required: candidate"),
        ("check z.qasm z.qasm --counts", "unrecognized arguments"),
        ("check z.qasm gone.qasm", "gone.qasm: No such file"),
        ("check - -", "only one file"),
        ("describe z.qasm --tolerance nan", "not a finite angle"),
        ("describe z.qasm --limit max_qubits=-1", "not a whole number"),
        ("describe z.qasm --limit qubits=1", "the limits are max_qubits"),
        ("describe z.qasm --define mine", "NAME=VALUE"),
        ("describe z.qasm --inputs 0,0", "--inputs names qubit 0 more than once"),
        ("describe z.qasm --inputs 3-1", "rising range"),
        ("describe z.qasm --inputs ''", "the list is empty"),
        ("describe z.qasm --inputs 0-99999999999", "past the limit"),
        ("describe z.qasm --clbits 0", "--clbits names clbit 0, but z.qasm has 0 clbits"),
        ("describe z.qasm --inputs 0 --initial-layout 0", "give only one"),
    ],
)
def test_errors_as_text_and_as_json(stabverify, line, message):
    run = stabverify(line)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err
    assert message in stabverify(f"{line} --json").json["error"]["message"]


def test_broken_file_gets_its_name_and_line(stabverify):
    error = stabverify("describe a.qasm --json", a_qasm="qubit q;\nhh q;").json["error"]
    assert (error["file"], error["line"]) == ("a.qasm", 4)
    assert "hh" in error["message"]


def test_internal_error_is_one_line(stabverify, monkeypatch, capfd):
    def panic(*_, **__):
        raise BaseException("panicked\nbadly")

    monkeypatch.setattr(check, "verify", panic)
    assert main(["check", "z.qasm", "z.qasm"]) == 2
    assert capfd.readouterr().err == "stabverify: unexpected BaseException: panicked badly\n"


@posix_only
def test_closed_pipe_keeps_the_status(stabverify):
    reading, writing = os.pipe()
    os.close(reading)
    command = [*COMMAND, "check", "idle.qasm", "z.qasm"]
    run = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (run.returncode, run.stderr) == (1, b"")


@posix_only
def test_progress_on_a_terminal_and_an_interrupt(stabverify):
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [*COMMAND, "describe", "-"],
        stdin=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"Reading - (" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in shown:
            shown += os.read(screen, 1000)
        assert process.wait() == 130
    os.close(screen)
    assert b"Traceback" not in shown


def test_output_that_the_terminal_cannot_encode(stabverify):
    command = [*COMMAND, "describe", "z.qasm", "--draw"]
    run = subprocess.run(
        command, capture_output=True, env={**os.environ, "PYTHONIOENCODING": "ascii"}
    )
    assert (run.returncode, run.stderr) == (0, b"")
    assert b"L^-1" in run.stdout


def test_the_manuals_sessions(stabverify):
    """Run each ``console`` block. ``cat`` gives a file, and ``...`` stands for any text."""
    manual = (ROOT / "docs" / "command.md").read_text(encoding="utf-8")
    sessions = "".join(re.findall(r"^```console\n(.*?)^```", manual, re.DOTALL | re.MULTILINE))
    steps = re.split(r"^\$ ", sessions, flags=re.MULTILINE)[1:]
    assert len(steps) > 5
    for step in steps:
        line, _, expected = step.partition("\n")
        program, *words = shlex.split(line)
        if program == "cat":
            Path(words[0]).write_text(expected)
            continue
        run = stabverify(shlex.join(words))
        pattern = ".*".join(map(re.escape, expected.split("...")))
        assert re.fullmatch(pattern, run.out + run.err, re.DOTALL), run
