"""A user's circuit and parities: checking them, and saying what is wrong with them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.dagcircuit import DAGCircuit

from ..circuits.circuit import StabilizerCircuit, source_of
from ..circuits.detectors import odd_terms
from ..circuits.source import Source
from ..kernel.interface import MEASURE
from ..reading.names import clbit_name, counted, qubit_name, shortened
from ..reading.settings import Limits, Settings
from .effects import Sensitivity

Parities = list[list[int]]


def experiment(
    circuit: QuantumCircuit | DAGCircuit | StabilizerCircuit,
    settings: Settings,
    limits: Limits | None = None,
) -> Source:
    """Return a circuit as it is run: from zero, and for its clbits alone, all of which count.

    A ``StabilizerCircuit`` keeps the settings of its conversion, but for ``limits`` if given.
    """
    if isinstance(circuit, StabilizerCircuit):
        source = source_of(circuit, settings)
        settings = replace(source.settings, limits=limits or source.settings.limits)
        source = replace(source, clbits=np.arange(source.circuit.num_clbits), settings=settings)
        return source.restricted(initially_zero=True, counts_only=True)
    if not isinstance(circuit, QuantumCircuit | DAGCircuit):
        raise TypeError(
            f"Expected a QuantumCircuit or a StabilizerCircuit, not {type(circuit).__name__}. For "
            "a Stim circuit, use StabilizerCircuit.from_stim."
        )
    return Source.of(circuit, settings, [], [])


def checked_parities(given: Any, argument: str, num_clbits: int | None = None) -> Parities:
    """Return lists of clbit indices, sorted. As in Stim, a clbit that is named twice cancels."""
    shape = f"{argument} must be a list of lists of clbit indices"
    if not isinstance(given, Iterable) or isinstance(given, str):
        raise TypeError(f"{shape}, not {given!r}.")
    parities = []
    for index, parity in enumerate(given):
        if not isinstance(parity, Iterable):
            raise TypeError(f"{shape}, but it holds {parity!r}.")
        clbits = list(parity)
        for clbit in clbits:
            if isinstance(clbit, bool) or not isinstance(clbit, Integral):
                raise TypeError(f"{shape}, but {argument}[{index}] holds {clbit!r}.")
            if int(clbit) < 0 or (num_clbits is not None and int(clbit) >= num_clbits):
                size = "" if num_clbits is None else f" {counted(num_clbits, 'clbit')},"
                raise ValueError(
                    f"{argument}[{index}] holds {clbit}, but the circuit has{size or ' clbits'} "
                    "counted from 0."
                )
        parities.append(odd_terms(map(int, clbits)))
    return parities


def random_parities(source: Source, detectors: Parities, observables: Parities) -> dict[int, str]:
    """Return the parities that are not deterministic from zero, each with a sentence that says so.

    The keys are as in an effect, detectors first. All the source's clbits must be visible.
    """
    program, circuit = source.program(), source.circuit
    found = Sensitivity(program, detectors, observables).finish()
    sentences = {}
    for name in sorted(found, key=lambda name: (name < 0, abs(name))):
        index, qubit = found[name]
        cause = f"the initial zero of {qubit_name(circuit, qubit)}"
        if index >= 0:
            code, _, clbit, origin = program.operations[index].tolist()
            kind = f"measurement into {clbit_name(circuit, clbit)}" if code == MEASURE else "reset"
            cause = f"the {kind} of {qubit_name(circuit, qubit)} at position {origin}"
        subject = f"Detector {name}" if name >= 0 else f"Observable {~name}"
        parity = detectors[name] if name >= 0 else observables[~name]
        terms = shortened((clbit_name(circuit, clbit) for clbit in parity), " xor ", 6)
        sentences[name] = f"{subject} ({terms}) is not deterministic: it anticommutes with {cause}."
    return sentences


def require_deterministic(source: Source, detectors: Parities, observables: Parities) -> None:
    """Raise a ``ValueError`` that names a parity which is not deterministic, if there is one."""
    if sentences := random_parities(source, detectors, observables):
        raise ValueError(summary(list(sentences.values())))


def summary(sentences: Sequence[str]) -> str:
    """Return the first sentence of :func:`random_parities`, and the number of the others."""
    others = len(sentences) - 1
    return sentences[0] + (f" The same goes for {others:,} more." if others else "")


def first_outside(parities: Iterable[Iterable[int]], span: Iterable[Iterable[int]]) -> int | None:
    """Return the index of the first parity that is no sum of those in ``span``, if there is one."""
    rows: dict[int, frozenset[int]] = {}

    def reduced(parity: Iterable[int]) -> frozenset[int]:
        rest = frozenset(parity)
        while rest and (last := max(rest)) in rows:
            rest ^= rows[last]
        return rest

    for parity in span:
        if rest := reduced(parity):
            rows[max(rest)] = rest
    return next((index for index, parity in enumerate(parities) if reduced(parity)), None)
