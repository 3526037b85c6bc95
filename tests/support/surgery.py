"""Lattice surgery between two rotated surface codes, shared by the tests and the benchmarks.

The patches stand side by side with one column of seam qubits between them. The circuit prepares
the seam in zero, measures the merged patch, measures the seam, and measures the two patches again.
That is a measurement of their logical XX.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit.classical import expr

from qiskit_stabverify import StabilizerCode

FAULTS = ("no feed-forward", "logical Z", "seam in plus", "dropped gate")

_Site = tuple[int, int]


class Surgery(NamedTuple):
    """A circuit, the code on its first qubits, and the clbits whose XOR is the logical result."""

    circuit: QuantumCircuit
    code: StabilizerCode
    result: tuple[int, ...]


def measure_xx() -> QuantumCircuit:
    """The reference: a measurement of XX on two qubits."""
    circuit = QuantumCircuit(2, 1)
    circuit.cx(0, 1)
    circuit.h(0)
    circuit.measure(0, 0)
    circuit.h(0)
    circuit.cx(0, 1)
    return circuit


def surface_code_surgery(
    distance: int, rounds: int | None = None, fault: str | None = None
) -> Surgery:
    """Surgery with ``rounds`` merged rounds, by default ``distance``, and one of ``FAULTS``."""
    if fault not in (None, *FAULTS):
        raise ValueError(f"fault must be one of {FAULTS}, not {fault!r}")
    d = distance
    patches = range(d), range(d + 1, 2 * d + 1)
    sites = [(row, col) for cols in (*patches, [d]) for row in range(d) for col in cols]
    qubit = {site: at for at, site in enumerate(sites)}
    merged = _faces(d, range(2 * d + 1))
    split = {corner: face for cols in patches for corner, face in _faces(d, cols).items()}
    ancilla = {corner: len(sites) + at for at, corner in enumerate({**merged, **split})}
    seam = [qubit[row, d] for row in range(d)]
    circuit = QuantumCircuit(len(sites) + len(ancilla), name=f"surgery_{d}")

    def measure(name: str, qubits: list[int]) -> ClassicalRegister:
        circuit.add_register(register := ClassicalRegister(len(qubits), name))
        circuit.measure(qubits, register)
        return register

    def syndrome_round(name: str, faces: dict[_Site, list[_Site | None]]) -> ClassicalRegister:
        x_type = [ancilla[corner] for corner in faces if _is_x(corner)]
        circuit.reset([ancilla[corner] for corner in faces])
        circuit.h(x_type)
        for step in range(4):
            for corner, face in faces.items():
                if face[step] is None or (
                    fault == "dropped gate" and (corner, step) == ((0, 0), 0)
                ):
                    continue
                pair = ancilla[corner], qubit[face[step]]
                circuit.cx(*(pair if _is_x(corner) else pair[::-1]))
        circuit.h(x_type)
        return measure(name, [ancilla[corner] for corner in faces])

    if fault == "seam in plus":
        circuit.h(seam[0])
    for round_ in range(d if rounds is None else rounds):
        syndrome_round(f"merged{round_}", merged)
    outcomes = measure("seam", seam)
    # The X checks across the seam form a chain, in which each link flips two seam qubits.
    chain = [corner for corner in merged if _is_x(corner) and corner[1] in (d - 1, d)]
    for corner in chain[:-1] if fault != "no feed-forward" else ():
        bits = [expr.lift(bit) for bit in outcomes[corner[0] + 1 :]]
        while len(bits) > 1:
            bits = [*bits[2:], expr.bit_xor(*bits[:2])]
        with circuit.if_test(bits[0]):
            circuit.x([qubit[site] for site in merged[corner] if site and site[1] != d])
    syndrome_round("split", split)
    if fault == "logical Z":
        circuit.z(range(d))

    def rows(supports: list[list[_Site | None]]) -> np.ndarray:
        matrix = np.zeros((len(supports), 2 * d * d), np.uint8)
        for row, support in zip(matrix, supports):
            row[[qubit[site] for site in support if site]] = 1
        return matrix

    code = StabilizerCode.from_css(
        rows([face for corner, face in split.items() if _is_x(corner)]),
        rows([face for corner, face in split.items() if not _is_x(corner)]),
        rows([[(row, col) for row in range(d)] for col in (d - 1, d + 1)]),
        rows([[(0, col) for col in cols] for cols in patches]),
    )
    return Surgery(circuit, code, tuple(at for at, corner in enumerate(merged) if corner in chain))


def _is_x(corner: _Site) -> bool:
    return sum(corner) % 2 == 1


def _faces(height: int, cols: range) -> dict[_Site, list[_Site | None]]:
    """Each check of a patch, by its top left corner, with its qubit at each of four steps."""
    faces = {}
    for row in range(-1, height):
        for col in range(cols.start - 1, cols.stop):
            is_x = _is_x((row, col))
            if col in cols[:-1] if is_x else 0 <= row < height - 1:
                middle = [(0, 1), (1, 0)] if is_x else [(1, 0), (0, 1)]
                around = [(row + down, col + right) for down, right in [(0, 0), *middle, (1, 1)]]
                faces[row, col] = [
                    s if 0 <= s[0] < height and s[1] in cols else None for s in around
                ]
    return faces
