"""Proving that circuits with parameters differ, by finding values at which they do.

Generic values are tried first, since circuits that differ do so almost everywhere. Multiples of
``pi / 2`` follow, since they may make both circuits Clifford, which are decided at any size.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Final

from qiskit.circuit import ForLoopOp, Parameter, QuantumCircuit

from ..circuits.side import Side
from ..circuits.source import Source
from ..reading.errors import Refusal, UnsupportedCircuitError
from ..reading.general.conditioning import Conditioning
from ..reading.general.reader import Unknowns
from ..reading.loops import bound
from ..reading.settings import Limits
from .decision import Verdict
from .result import Evidence, VerificationResult, Way, approximately

_GENERIC_TRIES: Final = 2
_CLIFFORD_TRIES: Final = 4
_FEW_VALUES: Final = 12
_QUARTERS: Final = ("0", "pi/2", "pi", "3*pi/2", "2*pi")

#: For each name, a number and its text.
_Values = Mapping[str, tuple[float, str]]


def prove(
    first: Side, second: Side, limits: Limits, *, generic: Sequence[Way], clifford: Sequence[Way]
) -> VerificationResult | None:
    """Try some ways at generic values, and others at multiples of ``pi / 2``."""
    sources = first.runnable(), second.runnable()
    parameters = [_free_parameters(source.circuit) for source in sources]
    names = list(dict.fromkeys(parameter.name for own in parameters for parameter in own))
    if not names:
        return None
    conditioning, num_generic = Conditioning(), 0
    for source in sources:
        source.read_general(Unknowns(angles=conditioning))
    for values, is_generic in _points(names, conditioning):
        if is_generic and num_generic == _GENERIC_TRIES:
            continue
        if _unstable(values, conditioning):
            continue
        try:
            reference, candidate = (_bound(s, own, values) for s, own in zip(sources, parameters))
        except Refusal:
            continue
        is_near = False
        for way in generic if is_generic else clifford:
            try:
                result = way(reference, candidate, limits)
            except (UnsupportedCircuitError, MemoryError):
                break
            if result is not None and result.verdict is Verdict.DIFFERENT:
                return _at(values, result)
            is_near |= result is not None
            if result is not None and approximately(result):
                break
        if is_generic:  # What is out of reach at one point is so at another.
            num_generic = num_generic + 1 if is_near else _GENERIC_TRIES
    return None


def _unstable(values: _Values, conditioning: Conditioning) -> set[str]:
    return conditioning.unstable_at({name: own for name, (own, _) in values.items()})


def _points(names: Sequence[str], conditioning: Conditioning) -> Iterator[tuple[_Values, bool]]:
    rng = random.Random(0)

    def drawn(low: float, high: float, power: int = 0) -> _Values:
        numbers = [float(f"{rng.uniform(low, high):.2f}e{power}") for _ in names]
        return {name: (number, f"{number:g}") for name, number in zip(names, numbers)}

    # Most functions are defined on the first range. The second shows signs and periods. Small ones
    # are for angles with a large factor, such as a frequency: at first for their parameters alone.
    usual, negative, *small = drawn(0.2, 0.95), drawn(-7, -1), drawn(1, 9, -6), drawn(1, 9, -10)
    unfit = _unstable(usual, conditioning)
    mixed = [{**usual, **{name: own[name] for name in unfit & own.keys()}} for own in small]
    for values in usual, negative, *(mixed if 0 < len(unfit) < len(names) else ()), *small:
        yield values, True
    turns = [(own,) * len(names) for own in (1, 2, 4)]
    turns += [tuple(rng.randrange(4) for _ in names) for _ in range(_CLIFFORD_TRIES)]
    for own in dict.fromkeys(turns):
        yield {name: (k * math.pi / 2, _QUARTERS[k]) for name, k in zip(names, own)}, False


def _free_parameters(circuit: QuantumCircuit) -> list[Parameter]:
    """Return a circuit's parameters, but for the counters of its loops."""
    counters, waiting = set(), [circuit] if circuit.num_parameters else []
    while waiting:
        for instruction in waiting.pop().data:
            if instruction.is_control_flow():
                waiting += instruction.operation.blocks
                if isinstance(instruction.operation, ForLoopOp):
                    counters.add(instruction.operation.params[1])
    return [parameter for parameter in circuit.parameters if parameter not in counters]


def _bound(source: Source, parameters: Sequence[Parameter], values: _Values) -> Side:
    numbers = {parameter: values[parameter.name][0] for parameter in parameters}
    return Side(replace(source, circuit=bound(source.circuit, numbers)))


def _at(values: _Values, result: VerificationResult) -> VerificationResult:
    """Return a difference of bound circuits as one of the unbound. Its correction is not one."""
    point = ", ".join(f"{name} = {text}" for name, (_, text) in values.items())
    finding = result.reason[0].lower() + result.reason[1:]
    reason = f"At {point}, {finding}"
    if len(values) > _FEW_VALUES:  # A printed reason is cut short.
        reason = f"At some values of the parameters, {finding} The values are {point}."
    evidence = Evidence(reason, result.difference, witness=result.witness)
    return VerificationResult(
        Verdict.DIFFERENT, result.deviation, evidence, location=result.location
    )
