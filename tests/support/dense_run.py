"""The interpreter of the dense simulation: what each Qiskit instruction does to the branches."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import (
    CASE_DEFAULT,
    AnnotatedOperation,
    Barrier,
    BoxOp,
    BreakLoopOp,
    CircuitError,
    Clbit,
    ContinueLoopOp,
    ControlFlowOp,
    Delay,
    ForLoopOp,
    IfElseOp,
    Measure,
    Parameter,
    Reset,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.library import LinearFunction, PauliEvolutionGate, XGate
from qiskit.quantum_info import Clifford, Operator, SparseObservable, SparsePauliOp

from tests.support.dense_expr import reader, writer
from tests.support.dense_state import NEGLIGIBLE, Branch, merge

MAX_WHILE_ROUNDS = 1000
# Wider operations go through their definition, if they have one that is exact.
MAX_MATRIX_QUBITS = 6

Branches = list[Branch]
Scope = Mapping[Clbit, int]


def simulate(circuit: QuantumCircuit, inputs: Sequence[int]) -> Branches:
    """Every branch at the end of ``circuit``, whose layout plays no part."""
    qubits, clbits = range(circuit.num_qubits), range(circuit.num_clbits)
    return _run(circuit, [Branch.start(inputs)], qubits, clbits, {})


def _run(
    block: QuantumCircuit,
    branches: Branches,
    qubits: Sequence[int],
    clbits: Sequence[int],
    outer: Scope,
) -> Branches:
    """Run ``block`` on the given wires. An expression may also name a clbit of ``outer``."""
    place = dict(zip(block.qubits, qubits))
    scope = {**outer, **dict(zip(block.clbits, clbits))}
    jumped: Branches = []
    for item in block.data:
        if not branches:
            break
        wires = [place[qubit] for qubit in item.qubits]
        if item.is_standard_gate():
            if item.is_parameterized():
                raise ValueError(f"{item.name!r} has an unbound parameter")
            branches = _apply(item.matrix, branches, wires)
            continue
        targets = [scope[clbit] for clbit in item.clbits]
        after = _instruction(item.operation, branches, wires, targets, scope)
        jumped += [branch for branch in after if branch.jump]
        branches = merge([branch for branch in after if not branch.jump])
    local = list(block.iter_declared_vars())
    if local:
        return merge([replace(b, memory=b.memory.without(local)) for b in branches + jumped])
    return branches + jumped


def _instruction(
    operation: Any, branches: Branches, qubits: list[int], clbits: list[int], scope: Scope
) -> Branches:
    if isinstance(operation, (Barrier, Delay)):
        return branches
    if isinstance(operation, Measure):
        return _measure(branches, qubits, clbits)
    if isinstance(operation, Reset):
        return _reset(branches, qubits)
    if isinstance(operation, Store):
        read, write = reader(operation.rvalue, scope), writer(operation.lvalue, scope)
        return [replace(b, memory=write(b.memory, read(b.memory))) for b in branches]
    if isinstance(operation, (BreakLoopOp, ContinueLoopOp)):
        jump = "break" if isinstance(operation, BreakLoopOp) else "continue"
        return [replace(branch, jump=jump) for branch in branches]
    if isinstance(operation, ControlFlowOp):
        return _control_flow(operation, branches, (qubits, clbits, scope))
    narrow = len(qubits) <= MAX_MATRIX_QUBITS
    if operation.name == "pauli_product_measurement" and hasattr(operation, "pauli") and narrow:
        observable = operation.pauli().to_matrix()
        return [part for b in branches for part in b.observe(observable, qubits, clbits[0])]
    if isinstance(operation, Clifford) and not narrow:
        return _run(operation.to_circuit(), branches, qubits, [], {})
    if narrow or isinstance(operation, PauliEvolutionGate) or _definition(operation) is None:
        matrix = _matrix(operation)
        if matrix is not None:
            if not np.allclose(matrix @ matrix.conj().T, np.eye(len(matrix)), atol=1e-6):
                raise ValueError(f"the matrix of {operation.name!r} is not unitary")
            return _apply(matrix, branches, qubits)
    if _definition(operation) is not None:
        return _run(operation.definition, branches, qubits, clbits, {})
    return _opaque(operation.name, branches, qubits, clbits)


def _opaque(name: str, branches: Branches, qubits: list[int], clbits: list[int]) -> Branches:
    """IBM's instructions, which have only a name."""
    if name.startswith("measure_reset"):
        return _reset(_measure(branches, qubits, clbits), qubits)
    if name.startswith("measure_"):
        return _measure(branches, qubits, clbits)
    if name.startswith("reset_"):
        return _reset(branches, qubits)
    if name == "xslow":
        return _apply(XGate().to_matrix(), branches, qubits)
    raise ValueError(f"{name!r} has neither a matrix nor a definition")


def _apply(matrix: np.ndarray, branches: Branches, qubits: list[int]) -> Branches:
    if not np.isfinite(matrix).all():
        raise ValueError(f"a gate on qubits {qubits} has a matrix that is not finite")
    return [branch.apply(matrix, qubits) for branch in branches]


def _measure(branches: Branches, qubits: list[int], clbits: list[int]) -> Branches:
    (qubit,), (clbit,) = qubits, clbits
    return [part for branch in branches for part in branch.measure(qubit, clbit)]


def _reset(branches: Branches, qubits: list[int]) -> Branches:
    (qubit,) = qubits
    return [branch.reset(qubit) for branch in branches]


def _definition(operation: Any) -> QuantumCircuit | None:
    return getattr(operation, "definition", None)


def _matrix(operation: Any) -> np.ndarray | None:
    if isinstance(operation, PauliEvolutionGate):
        terms = operation.operator if isinstance(operation.operator, list) else [operation.operator]
        energies, states = np.linalg.eigh(sum(map(_hamiltonian, terms)))
        return states * np.exp(-1j * float(operation.time) * energies) @ states.conj().T
    if isinstance(operation, LinearFunction):
        places = np.arange(operation.num_qubits)
        bits = np.arange(2**operation.num_qubits) >> places[:, None] & 1
        images = 2**places @ (operation.linear.astype(int) @ bits % 2)
        return np.eye(len(images))[:, images]
    if isinstance(operation, AnnotatedOperation):
        return Operator(operation).data
    try:
        return operation.to_matrix() if hasattr(operation, "to_matrix") else None
    except CircuitError:
        return None


def _hamiltonian(term: SparsePauliOp | SparseObservable) -> np.ndarray:
    if isinstance(term, SparseObservable):
        term = SparsePauliOp.from_sparse_observable(term)
    return term.to_matrix()


def _control_flow(operation: ControlFlowOp, branches: Branches, wires: Any) -> Branches:
    scope = wires[2]
    if isinstance(operation, BoxOp):
        return _run(operation.blocks[0], branches, *wires)
    if isinstance(operation, ForLoopOp):
        return _for_loop(operation, branches, wires)
    if isinstance(operation, WhileLoopOp):
        return _while_loop(operation, branches, wires)
    if isinstance(operation, IfElseOp):
        read = reader(operation.condition, scope)
        cases = list(zip([(1,), (0,)], operation.blocks))
    elif isinstance(operation, SwitchCaseOp):
        read = reader(operation.target, scope)
        cases = list(operation.cases_specifier())
    else:
        raise ValueError(f"unknown control flow {operation.name!r}")
    waiting = [(read(branch.memory), branch) for branch in branches]
    done: Branches = []
    for labels, block in cases:
        default = any(label is CASE_DEFAULT for label in labels)
        done += _run(block, [b for value, b in waiting if default or value in labels], *wires)
        waiting = [(value, b) for value, b in waiting if not (default or value in labels)]
    return done + [branch for _, branch in waiting]


def _for_loop(operation: ForLoopOp, branches: Branches, wires: Any) -> Branches:
    values, variable, body = operation.params
    done: Branches = []
    for value in values:
        if not branches:
            break
        bound = body
        if isinstance(variable, Parameter):
            bound = body.assign_parameters({variable: value}, strict=False)
        elif variable is not None:
            branches = [
                replace(b, memory=b.memory.with_variable(variable, value)) for b in branches
            ]
        branches = _round(bound, branches, wires, done)
    if variable is None or isinstance(variable, Parameter):
        return done + branches
    return [replace(b, memory=b.memory.without([variable])) for b in done + branches]


def _while_loop(operation: WhileLoopOp, branches: Branches, wires: Any) -> Branches:
    read = reader(operation.condition, wires[2])
    least = NEGLIGIBLE * sum(branch.weight for branch in branches)
    done: Branches = []
    for _ in range(MAX_WHILE_ROUNDS):
        done += [branch for branch in branches if not read(branch.memory)]
        branches = [branch for branch in branches if read(branch.memory)]
        if sum(branch.weight for branch in branches) <= least:
            return done
        branches = _round(operation.blocks[0], branches, wires, done)
    raise ValueError(f"a while loop is still running after {MAX_WHILE_ROUNDS} rounds")


def _round(body: QuantumCircuit, branches: Branches, wires: Any, done: Branches) -> Branches:
    """Run a loop's body once. Add the branches that break to ``done``, and return the rest."""
    after = _run(body, branches, *wires)
    done += [replace(branch, jump="") for branch in after if branch.jump == "break"]
    return merge([replace(branch, jump="") for branch in after if branch.jump != "break"])
