"""The gates that need no definition: the language's own, and those of the standard includes."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Final, NamedTuple

from qiskit.circuit import Barrier, Delay, Gate, Instruction, QuantumCircuit, library

from ..naming import STANDARD_GATES, VENDOR_NAME, composite, safe_name


class Primitive(NamedTuple):
    """A gate without a body. ``build`` makes its operation from its arguments."""

    num_params: int
    num_qubits: int
    build: Callable[..., Instruction]


def opaque(name: str, num_params: int, num_qubits: int) -> Primitive:
    """The gate that ``opaque`` declares. Only Qiskit's delay and IBM's names have a meaning."""
    if (name, num_params, num_qubits) == ("delay", 1, 1):
        return Primitive(1, 1, _delay)
    name = name if VENDOR_NAME.fullmatch(name) else safe_name(name)
    return Primitive(num_params, num_qubits, lambda *params: Gate(name, num_qubits, list(params)))


def _delay(duration: float) -> Delay:
    if duration < 0:
        raise ValueError("a delay cannot be negative")
    # Qiskit writes a delay without its unit. Only a whole number can be one of samples.
    whole = duration == int(duration) < 2**63
    return Delay(int(duration), "dt") if whole else Delay(duration, "s")


def _standard(name: str) -> Primitive:
    gate = STANDARD_GATES[name]
    return Primitive(len(gate.params), gate.num_qubits, gate.base_class)


def _rxxyyzz(*angles: float) -> Gate:
    body = QuantumCircuit(2)
    for rotate, angle in zip((body.rxx, body.ryy, body.rzz), angles):
        rotate(angle, 0, 1)
    return composite("Rxxyyzz", angles, body)


#: PennyLane's global phase, which takes any number of qubits.
GPHASE: Final = Primitive(1, 0, library.GlobalPhaseGate)
BUILT_IN: Final = {"U": _standard("u"), "CX": _standard("cx")}

_QELIB_NAMES: Final = (
    "u3 u2 u1 u p id x y z h s sdg t tdg rx ry rz sx sxdg cx cy cz ch swap crx cry crz cu1 cp cu3 "
    "csx cs csdg cu rxx rzz ccx cswap rccx"
)
_QELIB: Final = {
    **{name: _standard(name) for name in _QELIB_NAMES.split()},
    "u0": Primitive(1, 1, lambda _: library.IGate()),
    "rc3x": Primitive(0, 4, library.RC3XGate),
    "c3x": Primitive(0, 4, library.C3XGate),
    "c3sqrtx": Primitive(0, 4, library.C3SXGate),
    "c4x": Primitive(0, 5, library.C4XGate),
}
_HQSLIB: Final = {
    **_QELIB,
    "Rz": _standard("rz"),
    "U1q": _standard("r"),
    "ZZ": Primitive(0, 2, partial(library.RZZGate, math.pi / 2)),
    "RZZ": _standard("rzz"),
    "Rxxyyzz": Primitive(3, 2, _rxxyyzz),
    "Rxxyyzz_zphase": opaque("Rxxyyzz_zphase", 5, 2),
}
_SCHEDULING: Final = {
    "sleep": Primitive(1, 1, lambda _: Barrier(1)),
    **{
        f"{name}{size}": Primitive(0, size, partial(Barrier, size))
        for name in ("order", "group")
        for size in range(2, 21)
    },
}

#: The gates of each standard include, by its file name.
LIBRARIES: Final = {
    "qelib1.inc": _QELIB,
    "stdgates.inc": _QELIB,
    "hqslib1.inc": _HQSLIB,
    "hqslib1_dev.inc": _HQSLIB | _SCHEDULING,
}


def include_hint(name: str) -> str:
    """The end of the message for an unknown gate, which names the library that has it."""
    holders = (filename for filename, gates in LIBRARIES.items() if name in gates)
    return next((f'; it needs include "{filename}"' for filename in holders), "")
