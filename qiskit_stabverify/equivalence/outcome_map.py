"""Which outcomes of two circuits correspond."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..algebra.bits import BitMatrix
from ..convert.names import clbit_name, counted, shortened
from ..convert.source import Source
from ..kernel.interface import Bits, Indices
from ..simulation.outcomes import OutcomeSpace
from .decision import Equations

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_Count = TypeVar("_Count", int, float)
_SHOWN_EQUATIONS = 10


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Return the array, protected against writes."""
    array.flags.writeable = False
    return array


def parity_text(wires: Source, positions: Indices, constant: int = 0, most: int = 6) -> str:
    """Write the XOR of some visible clbits and a constant."""
    names = (clbit_name(wires.circuit, clbit) for clbit in wires.clbits[positions].tolist())
    terms = [shortened(names, " xor ", most)] if len(positions) else []
    return " xor ".join([*terms, "1"] if constant else terms) or "0"


@dataclass(frozen=True, repr=False, eq=False)
class OutcomeMap:
    """The relation between the reference's clbits ``v1`` and the candidate's ``v2``.

    Two possible outcomes have the same effect on the qubits exactly when ``reference_matrix @ v1 +
    candidate_matrix @ v2 == shift`` modulo 2. In the paper's letters, those are ``M1``, ``M2`` and
    ``M1 u1 + M2 u2``. The columns are the visible clbits. A clbit that has no bearing on the
    qubits is in no equation.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_stabverify import verify
        >>> plain, flipped = QuantumCircuit(1, 1), QuantumCircuit(1, 1)
        >>> _ = plain.measure(0, 0), flipped.x(0), flipped.measure(0, 0), flipped.x(0)
        >>> outcome_map = verify(plain, flipped).outcome_map
        >>> print(outcome_map)
        reference c[0] = candidate c[0] xor 1
        >>> outcome_map.relates([0], [1]), outcome_map.convert_counts({"0": 70, "1": 30})
        (True, {'1': 70, '0': 30})
    """

    _wires: tuple[Source, Source]
    _spaces: tuple[OutcomeSpace, OutcomeSpace]
    #: ``None`` if all that is known is that equal outcomes correspond.
    _known: Equations | None
    #: Whether each outcome of the candidate stands for the same outcome of the reference.
    _identical: bool

    @cached_property
    def _equations(self) -> Equations:
        if self._known is not None:
            return self._known
        size = self._spaces[0].num_bits
        same = BitMatrix.identity(size)
        return Equations(same, same, np.zeros(size, np.uint8), np.arange(size))

    def _matrix(self, side: int, matrix: BitMatrix) -> Bits:
        space = self._spaces[side]
        return read_only(matrix.spread(space.free, space.num_bits).to_dense())

    @cached_property
    def reference_matrix(self) -> Bits:
        """The reference's side of each equation."""
        return self._matrix(0, self._equations.left)

    @cached_property
    def candidate_matrix(self) -> Bits:
        """The candidate's side of each equation."""
        return self._matrix(1, self._equations.right)

    @cached_property
    def shift(self) -> Bits:
        """The constant of each equation."""
        return read_only(self._equations.shift.copy())

    def relates(self, reference_bits: Sequence[int], candidate_bits: Sequence[int]) -> bool:
        """Tell whether two outcomes can occur, and have the same effect on the qubits.

        Each is a sequence of zeros and ones by clbit index. Where a circuit has hidden clbits,
        they may be left out.
        """
        first, second = (
            _visible_bits(bits, wires, role)
            for bits, wires, role in zip(
                (reference_bits, candidate_bits), self._wires, ("reference", "candidate")
            )
        )
        if self._known is None:
            return np.array_equal(first, second)
        (reference, candidate), (left, right, shift, _) = self._spaces, self._known
        return (
            first in reference
            and second in candidate
            and np.array_equal(
                left.apply(first[reference.free]), right.apply(second[candidate.free]) ^ shift
            )
        )

    def convert_counts(
        self, counts: Mapping[Any, _Count], *, clbits: Iterable[int] | None = None
    ) -> dict[str, _Count]:
        """Turn the candidate's counts into those that the reference would have given.

        Args:
            counts: Counts or probabilities. The keys are bit strings in Qiskit's order, with or
                without spaces, hexadecimal strings, or integers. Outcomes that only noise can
                give are converted too.
            clbits: The reference's clbits to keep. By default, all the visible ones.

        Returns:
            Counts by bit string. If all clbits are kept, a space parts the reference's registers.

        Raises:
            ValueError: If a key does not fit the candidate, or if the candidate's clbits do not
                determine some of the reference's. The message names them.
        """
        reference, candidate = self._wires
        position_of = {clbit: at for at, clbit in enumerate(reference.clbits.tolist())}
        kept = list(position_of if clbits is None else clbits)
        if unknown := [clbit for clbit in kept if clbit not in position_of]:
            raise ValueError(f"The reference has no visible clbit {unknown[0]!r}.")
        positions = np.array([position_of[clbit] for clbit in kept], np.intp)
        outcomes = np.zeros((len(counts), len(candidate.clbits)), np.uint8)
        for row, key in enumerate(counts):
            outcomes[row] = _key_bits(key, candidate)
        converted = self._convert(outcomes, positions)
        result: dict[str, _Count] = {}
        for key, count in zip(count_keys(converted, reference.circuit, kept), counts.values()):
            result[key] = result.get(key, 0) + count
        return result

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the equations, on ``ax`` if it is given. This needs the ``plot`` extra."""
        from . import pictures

        return pictures.plot_outcome_map(self, ax)

    def _convert(self, outcomes: Bits, positions: Indices) -> Bits:
        """Return the reference's bits at ``positions`` for each outcome of the candidate."""
        if self._identical:
            return outcomes[:, positions]
        (reference, candidate), (left, right, shift, pivots) = self._spaces, self._equations
        wanted, constants = reference.expressions(positions)
        selectors = wanted.columns(pivots)
        if len(open_ := positions[(wanted ^ selectors @ left).nonzero_rows()]):
            wires = self._wires[0]
            names = shortened((clbit_name(wires.circuit, c) for c in wires.clbits[open_]), ", ")
            raise ValueError(
                f"The candidate's clbits do not determine the reference's {names}: their values "
                "have no bearing on the qubits. Pass clbits= to convert the others."
            )
        values = BitMatrix.from_dense(outcomes[:, candidate.free]) @ (selectors @ right).transpose()
        return values.to_dense() ^ selectors.apply(shift) ^ constants

    def _lines(self) -> list[str]:
        if self._known is None:
            return ["Equal outcomes correspond."]
        (reference, candidate), (left, right, shift, _) = self._spaces, self._known
        lines = [
            f"reference {parity_text(self._wires[0], reference.free[left.support(row)], most=4)} = "
            "candidate "
            + parity_text(self._wires[1], candidate.free[right.support(row)], shift[row], most=4)
            for row in self._telling_rows().tolist()[:_SHOWN_EQUATIONS]
        ]
        if len(left) > len(lines):
            lines.append(f"(and {counted(len(left) - len(lines), 'more equation')})")
        return lines or ["No equations: every outcome has the same effect on the qubits."]

    def _telling_rows(self) -> Indices:
        """Return the equations, with those that are not just ``c = c`` first."""
        (reference, candidate), (left, right, shift, _) = self._spaces, self._equations
        bits = np.union1d(reference.free, candidate.free)
        first, second = (
            matrix.spread(np.searchsorted(bits, space.free), len(bits))
            for matrix, space in ((left, reference), (right, candidate))
        )
        return np.argsort(~(first ^ second).nonzero_rows() & (shift == 0), kind="stable")

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def __repr__(self) -> str:
        sizes = [counted(space.num_bits, "clbit") for space in self._spaces]
        return f"<OutcomeMap between {sizes[0]} of the reference and {sizes[1]} of the candidate>"


def count_keys(outcomes: Bits, circuit: Any, clbits: Sequence[int]) -> list[str]:
    """Write values of a circuit's ``clbits`` as Qiskit writes the keys of counts."""
    characters = outcomes + np.uint8(ord("0"))
    tiled = [bit for register in circuit.cregs for bit in register] == list(circuit.clbits)
    if tiled and list(clbits) == list(range(circuit.num_clbits)):
        starts = np.cumsum([len(register) for register in circuit.cregs if len(register)])[:-1]
        characters = np.insert(characters, starts.astype(np.intp), ord(" "), axis=1)
    return [row[::-1].tobytes().decode() for row in characters]


def _visible_bits(bits: Any, wires: Source, role: str) -> Bits:
    values = np.asarray(bits)
    if values.ndim != 1 or values.dtype.kind in "US" or not np.isin(values, (0, 1)).all():
        raise ValueError(f"The {role}'s bits must be a sequence of zeros and ones, not {bits!r}.")
    if len(values) == wires.circuit.num_clbits:
        values = values[wires.clbits]
    elif len(values) != len(wires.clbits):
        raise ValueError(
            f"Got {counted(len(values), 'bit')}, but the {role} has "
            f"{counted(len(wires.clbits), 'visible clbit')}."
        )
    return values.astype(np.uint8)


def _key_bits(key: Any, wires: Source) -> Bits:
    text = key.replace(" ", "") if isinstance(key, str) else None
    if isinstance(key, Integral) or (text is not None and text[:2] in ("0x", "0b")):
        number, width = int(key) if text is None else int(text, 0), wires.circuit.num_clbits
        if number >> width:
            raise ValueError(f"The key {key!r} does not fit the candidate's {width} clbits.")
        text = f"{number | 1 << width:b}"[1:]
    if text is None or text.strip("01"):
        raise ValueError(f"The key {key!r} is not a bit string, a hexadecimal one, or an integer.")
    bits = np.frombuffer(text[::-1].encode(), np.uint8) - np.uint8(ord("0"))
    return _visible_bits(bits, wires, "candidate")
