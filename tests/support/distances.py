"""How far a compiled circuit is from its input, by dense simulation."""

import copy
import random
from functools import cache

import numpy as np
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator, random_unitary

from tests.support import dense


def distance(reference, candidate, *, initially_zero=False, counts_only=False):
    """The distance between what two circuits make of one generic state, or of zero.

    It is at most that in the diamond norm. Parameters get arbitrary values. Evolutions are
    taken as exponentials or as product formulas, whichever is nearer.
    """
    reference, candidate = _bound(reference), _bound(candidate)
    start = end = everything = list(range(reference.num_qubits))
    if candidate.layout is not None:
        start = candidate.layout.initial_index_layout(filter_ancillas=True)
        end = candidate.layout.final_index_layout(filter_ancillas=True)

    def instrument(circuit, inputs=everything, outputs=everything):
        if not initially_zero:
            circuit = circuit.compose(_scrambler(len(inputs)), inputs, front=True)
        return dense.instrument(circuit, inputs=[], outputs=[] if counts_only else outputs)

    readings = [(reference, candidate)]
    if "PauliEvolution" in reference.count_ops():
        readings.append((_with_formulas(reference), _with_formulas(candidate)))
    return min(
        _apart(instrument(first), instrument(second, start, end)) for first, second in readings
    )


def diamond_distance(first, second):
    """Between unitaries, it follows from the shortest arc that holds the eigenvalues."""
    phases = np.sort(np.angle(np.linalg.eigvals(Operator(first).adjoint().dot(second).data)))
    arc = 2 * np.pi - np.diff(phases, append=phases[0] + 2 * np.pi).max()
    return 2 * np.sin(min(arc, np.pi) / 2)


@cache
def _scrambler(width):
    return UnitaryGate(random_unitary(2**width, seed=1))


def _bound(circuit):
    values = {p: random.Random(p.name).uniform(0.3, 2.8) for p in circuit.parameters}
    return copy.deepcopy(circuit).assign_parameters(values) if values else circuit


def _with_formulas(circuit):
    result = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name == "PauliEvolution":
            result.compose(instruction.operation.definition, instruction.qubits, inplace=True)
        else:
            result.append(instruction)
    return result


def _apart(first, second):
    """The Frobenius norm, which is cheaper than the trace norm and at most that."""
    gaps = (np.linalg.norm(first.get(key, 0) - second.get(key, 0)) for key in {*first, *second})
    return float(sum(gaps))
