"""Putting an encoder or an unencoder next to a circuit, on its flows and without any gates.

Each step is a change of basis and an elimination. Only the flows that need no hidden outcome are
used: fixing the input's syndrome commutes with summing over what is hidden.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..algebra.bits import BitMatrix, complement
from ..algebra.flow_table import INPUT, OUTPUT, FlowTable
from ..algebra.paulis import Paulis
from ..algebra.symplectic import logical_operators
from ..simulation.flows import Flows
from ..simulation.outcomes import OutcomeSpace
from .encoder import Encoder


def with_encoded_input(flows: Flows, code: Encoder) -> Flows:
    """Return the flows from the logical qubits. The input's syndrome is their first bits."""
    table, space, count = flows.visible.table, flows.outcomes, code.num_checks
    syndrome, logical = slice(count), slice(count, None)
    table = FlowTable.of(code.inverse.conjugate(table.inputs()), table.outputs(), table.parity)
    table = _without(table, table.in_x.columns(syndrome))
    reduced = replace(
        table,
        in_x=table.in_x.columns(logical),
        in_z=table.in_z.columns(logical),
        parity=BitMatrix.hstack([table.in_z.columns(syndrome), table.parity]),
    ).reduce(INPUT + OUTPUT)
    # A flow that has lost all its Paulis says that the circuit measured a stabilizer.
    rank = reduced.rank(INPUT + OUTPUT)
    table, solved = reduced.table[:rank], solve_for_last(reduced.table[rank:])

    columns = np.arange(solved.num_bits)
    bits = np.concatenate([np.arange(count), count + space.free])
    checks, shift = solved.evaluate(space.checks, columns[count:])
    order = np.argsort(np.concatenate([count + space.redundant, bits[solved.redundant]]))
    outcomes = OutcomeSpace(
        bits[solved.free],
        BitMatrix.vstack([checks, solved.checks])[order],
        np.concatenate([shift ^ space.shift, solved.shift])[order],
    )
    return Flows(outcomes, table.with_parity(*solved.evaluate(table.parity, columns)))


def in_code(flows: Flows, code: Encoder) -> Flows:
    """Return the flows from the logical qubits, when the input's syndrome is zero."""
    given = with_encoded_input(flows, code).given(np.zeros(code.num_checks, np.uint8))
    assert given is not None, "The input can have any syndrome."
    return given[1]


def solve_for_last(relations: FlowTable) -> OutcomeSpace:
    """Return the bits for which each parity equals its sign, each solved for its last bit."""
    size, backwards = relations.parity.num_columns, slice(None, None, -1)
    signs = BitMatrix.column_vector(relations.signs())
    reduced, pivots = BitMatrix.hstack([relations.parity.columns(backwards), signs]).echelon()
    reduced, free = reduced[backwards], complement(size - 1 - pivots, size)
    return OutcomeSpace(free, reduced.columns(size - 1 - free), reduced.column(size))


def with_encoded_output(flows: Flows, code: Encoder) -> Flows:
    """Return the flows of a circuit whose output is then encoded."""
    table, count = flows.visible.table, code.num_checks
    carried = FlowTable.of(table.inputs(), code.physical(table.outputs()), table.parity)
    nothing = Paulis.identities(count, flows.num_inputs)
    prepared = FlowTable.of(
        nothing, code.stabilizers, BitMatrix.zeros(count, len(flows.outcomes.free))
    )
    return Flows(flows.outcomes, FlowTable.stack([carried, prepared]))


def with_unencoded_output(flows: Flows, code: Encoder) -> Flows:
    """Return the flows to the logical qubits. The output's syndrome is discarded."""
    table, count = flows.visible.table, code.num_checks
    syndrome, logical = slice(count), slice(count, None)
    table = FlowTable.of(table.inputs(), code.inverse.conjugate(table.outputs()), table.parity)
    touched = BitMatrix.hstack([table.out_x.columns(syndrome), table.out_z.columns(syndrome)])
    table = _without(table, touched)
    table = replace(table, out_x=table.out_x.columns(logical), out_z=table.out_z.columns(logical))
    return Flows(flows.outcomes, table)


def _without(table: FlowTable, marks: BitMatrix) -> FlowTable:
    """Return generators of the products in which the marks of the rows cancel."""
    return table.products(marks.left_kernel())


def purified(flows: Flows) -> Flows:
    """Return pure flows with the same visible ones, as a general form needs."""
    table, size = flows.visible.table, flows.num_inputs
    x, z = BitMatrix.hstack([table.in_x, table.out_x]), BitMatrix.hstack([table.in_z, table.out_z])
    extra = logical_operators(Paulis(x, z, table.phases))[1]
    count, inputs, outputs = len(extra), slice(size), slice(size, None)
    lost = FlowTable(
        extra.x.columns(inputs),
        extra.x.columns(outputs),
        extra.z.columns(inputs),
        extra.z.columns(outputs),
        BitMatrix.zeros(count, table.parity.num_columns),
        BitMatrix.identity(count),
        extra.phases,
    )
    table = replace(table, hidden=BitMatrix.zeros(len(table), count))
    return Flows(flows.outcomes, FlowTable.stack([table, lost]))


def flows_ending_in(flows: Flows, outputs: Paulis) -> FlowTable:
    """Return a flow that ends in each operator, if it has one. It has no input if it needs none."""
    table = flows.visible.table
    # Flows that end in nothing come last, and clear their pivots from the inputs of the others.
    found = table.reduce(OUTPUT + INPUT).match([outputs.x, outputs.x, outputs.z, outputs.z], OUTPUT)
    return found.with_parity(found.parity, outputs.signs())
