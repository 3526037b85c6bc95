"""What a syndrome of the input changes: outputs (3) and (4) of the paper's logical action."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..algebra.bits import BitMatrix
from ..algebra.flow_table import OUTPUT, FlowTable
from ..algebra.paulis import Paulis
from ..simulation.flows import Flows
from .encoder import Encoder
from .flows import flows_ending_in, solve_for_last, with_encoded_input, with_unencoded_output


class SyndromeEffects(NamedTuple):
    """Linear functions of the input's syndrome.

    Attributes:
        paulis: For each syndrome bit, the Pauli that it adds to the logical output.
        outcomes: The visible clbits that each syndrome bit, a column, flips.
        syndromes: The output stabilizers that each syndrome bit, a column, flips.
        harmless: A basis of the syndromes that change the sign of no logical flow.
    """

    paulis: Paulis
    outcomes: BitMatrix
    syndromes: BitMatrix
    harmless: BitMatrix


def measured_flows(flows: Flows) -> FlowTable:
    """Return generators of the flows that end in nothing."""
    reduced = flows.visible.table.reduce(OUTPUT)
    return reduced.table[reduced.rank(OUTPUT) :]


def syndrome_effects(physical: Flows, codes: tuple[Encoder, Encoder]) -> SyndromeEffects:
    """Return the effects on a circuit that is a logical operation."""
    encoded = with_encoded_input(physical, codes[0])
    flows = with_unencoded_output(encoded, codes[1])
    table, space, count = flows.visible.table, flows.outcomes, codes[0].num_checks
    # Each measured observable keeps its value if the last clbit of its parity follows the syndrome.
    measured = measured_flows(flows)
    moved = (
        solve_for_last(measured).expressions(np.arange(len(space.free)))[0].columns(slice(count))
    )
    flips = table.parity @ moved
    return SyndromeEffects(
        paulis=Paulis.from_bits(table.outputs().dual_bits().solve(flips).transpose()),
        outcomes=space.expressions(np.arange(count, space.num_bits))[0] @ moved,
        syndromes=flows_ending_in(encoded, codes[1].stabilizers).parity.columns(slice(count)),
        harmless=table.parity.columns(slice(count)).transpose().left_kernel(),
    )
