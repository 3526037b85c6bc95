"""Rotations that are next to a Clifford, which rounding or an approximation may have changed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..kernel.python.word import NOISE, QUARTER, split_angle
from ..program.general import GeneralProgram


class Offset(NamedTuple):
    """An angle that is next to a Clifford's: how far from it, its program, and its number."""

    size: float
    side: int
    number: int


def offsets(programs: Sequence[GeneralProgram], most: float) -> list[Offset]:
    """Return the angles that are within ``most`` of a Clifford's, the furthest first."""
    found = (
        Offset(abs(split_angle(angle)[1]), side, number)
        for side, program in enumerate(programs)
        for number, angle in enumerate(program.angles)
        if not program.symbols[number]
    )
    return sorted((own for own in found if NOISE < own.size <= most), reverse=True)


def total(chosen: Iterable[Offset]) -> float:
    """Return a bound on how far snapping some angles moves two programs."""
    return sum(own.size for own in chosen)


def snapped(programs: Sequence[GeneralProgram], chosen: Iterable[Offset]) -> list[GeneralProgram]:
    """Return the programs with some angles snapped."""
    angles = [program.angles[:] for program in programs]
    for _, side, number in chosen:
        angles[side][number] = split_angle(angles[side][number])[0] * QUARTER
    return [replace(program, angles=own) for program, own in zip(programs, angles)]
