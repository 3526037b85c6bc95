"""Read and write circuit files: OpenQASM 2, OpenQASM 3, QPY and Stim.

Importing this module is cheap. Qiskit and the parsers are loaded when a file needs them.
"""

from __future__ import annotations

import contextlib
import gzip
import io
import os
import shutil
import sys
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from .._extras import require
from .budget import Budget, FileLimits
from .errors import CircuitFileError, reporting
from .text import Source, decode, detect_format

if TYPE_CHECKING:
    import stim
    from qiskit import QuantumCircuit

__all__ = ["CircuitFileError", "LoadedCircuit", "output_format", "read_circuit", "write_circuit"]

_SUFFIXES = {".qpy": "qpy", ".qasm": "qasm3", ".qasm3": "qasm3", ".qasm2": "qasm2", ".stim": "stim"}


@dataclass(frozen=True)
class LoadedCircuit:
    """A circuit and the file that it came from.

    Attributes:
        name: The path as it was given, or ``<stdin>``.
        format: The format that the content has.
        circuit: A ``stim.Circuit`` for a Stim file, and a ``QuantumCircuit`` otherwise.
        open_ended: Whether the file declares no width, and so ends at the highest qubit that it
            names. That holds for Stim, and for OpenQASM 3's physical qubits.
        notes: What the file says and the circuit leaves out.

    Examples:
        >>> import stim
        >>> LoadedCircuit("bell.stim", "stim", stim.Circuit("H 0")).format
        'stim'
    """

    name: str
    format: Literal["qasm2", "qasm3", "qpy", "stim"]
    circuit: QuantumCircuit | stim.Circuit
    open_ended: bool = False
    notes: tuple[str, ...] = ()


def read_circuit(path: str, limits: FileLimits | None = None) -> LoadedCircuit:
    r"""Read the one circuit in a file, or on standard input if ``path`` is ``-``.

    The content gives the format, and may be compressed with gzip. Qubits and clbits are in the
    order of their declarations. Only QPY holds a layout. OpenQASM 3's physical qubit ``$n`` is
    qubit ``n``, and the circuit ends at the highest one that the file names.

    A gate that the file defines does what its body says, up to a global phase of the circuit.
    If it has the name of one of Qiskit's instructions and does something else, its name gets the
    suffix ``_custom``, because the transpiler and the simulators go by names.

    Raises:
        CircuitFileError: If the file cannot be read, whatever the cause.

    Examples:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "bell.txt")
        ...     _ = file.write_text("H 0\nCX 0 1\n", encoding="utf-16")
        ...     loaded = read_circuit(str(file))
        >>> loaded.format, loaded.circuit.num_qubits
        ('stim', 2)
    """
    name = "<stdin>" if path == "-" else path
    budget = Budget(limits or FileLimits())
    with reporting(name):
        data = budget.read(sys.stdin.buffer) if path == "-" else _read_bytes(path, budget)
    if data.startswith(b"\x1f\x8b"):
        budget = Budget(budget.limits)
        with reporting(name, "cannot expand the gzip data"):
            data = budget.read(gzip.GzipFile(fileobj=io.BytesIO(data)), len(data))
    if data.startswith(b"QISKIT"):
        from .qpy import read_qpy

        return LoadedCircuit(name, "qpy", read_qpy(data, name, budget))
    with reporting(name):
        folder = Path() if path == "-" else Path(path).parent
        return _read_text(Source(name, decode(data, name), folder, budget=budget))


def _read_text(source: Source) -> LoadedCircuit:
    format_ = detect_format(source)
    if format_ == "stim":
        from .stim_text import read_stim

        circuit, open_ended = read_stim(source), True
    elif format_ == "qasm2":
        from .qasm2.statements import read_qasm2

        circuit, open_ended = read_qasm2(source), False
    else:
        require("openqasm3", "qasm3")
        from .qasm3.statements import read_qasm3

        circuit, declares_qubits = read_qasm3(source)
        open_ended = not declares_qubits
    return LoadedCircuit(source.name, format_, circuit, open_ended, tuple(source.notes))


def write_circuit(circuit: QuantumCircuit | stim.Circuit, path: str) -> None:
    """Write a circuit in the format that the suffix of ``path`` names, in either case.

    ``.qpy`` is QPY, ``.qasm`` and ``.qasm3`` are OpenQASM 3, and ``.qasm2`` is OpenQASM 2.
    ``.stim`` is Stim, the only one that a ``stim.Circuit`` can be written in.
    Only QPY keeps the layout. After a failure, ``path`` is as it was before.

    Raises:
        CircuitFileError: If the suffix is unknown, the format cannot hold the circuit, or the
            file cannot be written.

    Examples:
        >>> import tempfile
        >>> from qiskit import QuantumCircuit
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     write_circuit(QuantumCircuit(2), f"{folder}/idle.QASM")
        ...     read_circuit(f"{folder}/idle.QASM").format
        'qasm3'
    """
    format_ = output_format(path)
    from .writing import serialize

    data = serialize(circuit, format_, path)
    with reporting(path, "cannot write the file"):
        _replace(Path(os.path.realpath(path)), data)


def output_format(path: str) -> str:
    """Return the format that the suffix of ``path`` names, or raise ``CircuitFileError``."""
    format_ = _SUFFIXES.get(Path(path).suffix.lower())
    if format_ is None:
        raise CircuitFileError(
            path, f"cannot tell which format to write: end the name in {', '.join(_SUFFIXES)}"
        )
    return format_


def _read_bytes(path: str, budget: Budget) -> bytes:
    # Windows reports a directory as a lack of permission.
    if os.path.isdir(path):
        raise CircuitFileError(path, "this is a directory, not a circuit file")
    with open(path, "rb") as file:
        return budget.read(file)


def _replace(target: Path, data: bytes) -> None:
    """Write beside ``target`` and rename, so that nobody sees a part of the file."""
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise OSError("it is read-only" if target.is_file() else "it is not a regular file")
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        scratch.write_bytes(data)
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()
