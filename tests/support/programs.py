"""Seeded random circuits and pairs of circuits, small enough for the dense simulation.

A pair comes with no verdict: ask ``dense.verdict``. A mutant may by chance be equal.

*Simple* circuits hold Clifford gates, measurements, resets, and Paulis conditioned on a parity.
*Rich* ones mix every supported instruction, control flow and kind of classical expression.
"""

from __future__ import annotations

import copy
import random
from dataclasses import dataclass, replace
from functools import reduce

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ControlFlowOp, Gate, IfElseOp, Store
from qiskit.circuit.classical import expr

from tests.support import dense_tree
from tests.support.dense_render import render
from tests.support.dense_spelling import GATES, expand

Pair = tuple[QuantumCircuit, QuantumCircuit]


def simple_circuit(
    rng: random.Random, num_qubits: int, num_clbits: int, size: int
) -> QuantumCircuit:
    """A simple circuit of ``size`` instructions."""
    return _random_simple(rng, num_qubits, num_clbits, size).circuit()


def simple_pair(rng: random.Random, kind: str | None = None) -> Pair:
    """A simple circuit on 1 to 4 qubits and 0 to 4 clbits, and a candidate for it.

    The candidate has at most 4 clbits too, and up to two ancillas.

    Args:
        rng: The source of every choice.
        kind: ``"equal"``, ``"relabeled"`` (its outcomes flipped, permuted, mixed or added to),
            ``"mutant"`` or ``"unrelated"``. By default, drawn so that every verdict is frequent.
    """
    if kind is None:
        (kind,) = rng.choices(["equal", "relabeled", "mutant", "unrelated"], [16, 36, 34, 14])
    if kind not in ("equal", "relabeled", "mutant", "unrelated"):
        raise ValueError(f"no kind of simple pair is called {kind!r}")
    shape = rng.choice([1, 2, 2, 3, 3, 4]), rng.choice([0, 1, 1, 2, 2, 2, 3, 3, 3, 4])
    reference = _random_simple(rng, *shape, rng.randint(3, 16))
    if kind == "unrelated":
        other = _random_simple(rng, shape[0], rng.choice([shape[1], rng.randint(0, 4)]), 8)
        return reference.circuit(), other.circuit()
    twin = replace(reference, steps=list(reference.steps))
    if kind == "relabeled" or (kind == "mutant" and rng.random() < 0.15):
        for _ in range(rng.choice([1, 1, 2])):
            _relabel(twin, rng, shape[0])
    for _ in range(rng.randint(1, 6)):
        _rewrite(twin, rng, shape[0])
    candidate = twin.circuit()
    return reference.circuit(), mutate(candidate, rng) if kind == "mutant" else candidate


def rich_circuit(rng: random.Random, *, vendor: bool = True) -> QuantumCircuit:
    """A rich circuit on 1 to 4 qubits and 2 to 4 clbits.

    Without ``vendor`` it has none of IBM's opaque instructions, which few targets support.
    """
    return render(dense_tree.random_tree(rng), vendor=vendor)


def rich_pair(rng: random.Random, kind: str | None = None) -> Pair:
    """A rich circuit and a candidate for it on the same bits.

    Args:
        rng: The source of every choice.
        kind: ``"equal"`` (respelled and reordered), ``"mutant"`` (one small edit, often respelled
            as well) or ``"spoiled"`` (with a T gate or a break decided at run time, so that
            ``UNDECIDED`` is to be expected). By default 28%, 70% and 2% of the pairs.
    """
    if kind is None:
        (kind,) = rng.choices(["equal", "mutant", "spoiled"], [28, 70, 2])
    if kind not in ("equal", "mutant", "spoiled"):
        raise ValueError(f"no kind of rich pair is called {kind!r}")
    edit = {"mutant": dense_tree.damage, "spoiled": dense_tree.spoil}.get(kind)
    tree = dense_tree.random_tree(rng)
    twin = copy.deepcopy(tree)
    if edit is None or rng.random() < 0.5:
        dense_tree.rewrite(twin, rng)
    if edit is not None:
        edit(twin, rng)
    return render(tree), render(twin)


def mutate(circuit: QuantumCircuit, rng: random.Random) -> QuantumCircuit:
    """A copy of any circuit with one small edit, perhaps deep in a block. Its layout is kept.

    An edit drops, moves or redirects an instruction, adds a gate, or negates a condition or a
    stored value. A simple circuit stays simple, and idle qubits stay idle if any other is in use.
    """
    return _mutate(circuit, rng, nested=False)


def _mutate(circuit: QuantumCircuit, rng: random.Random, *, nested: bool) -> QuantumCircuit:
    items = list(circuit.data)
    places = [at for at, item in enumerate(items) if item.name not in ("barrier", "delay")]
    # Inside a block only Paulis are added, so that a conditioned Pauli stays one.
    extra = GATES[rng.choice(["x", "y", "z"] if nested else ["x", "y", "z", "h", "s", "sx"])]
    if places:
        _edit(circuit, items, rng.choice(places), extra, rng)
    elif circuit.num_qubits:
        items.append(CircuitInstruction(extra, [rng.choice(circuit.qubits)]))
    elif not nested:
        raise ValueError("the circuit has neither a qubit nor an instruction to mutate")
    mutant = circuit.copy_empty_like()
    for item in items:
        mutant.append(item)
    return mutant


def _edit(
    circuit: QuantumCircuit,
    items: list[CircuitInstruction],
    at: int,
    extra: Gate,
    rng: random.Random,
) -> None:
    item = items[at]
    operation = item.operation
    if isinstance(operation, Store):
        # Dropped or moved, it could leave a variable without a value.
        items[at] = item.replace(operation=Store(operation.lvalue, expr.bit_not(operation.rvalue)))
        return
    later = [
        place
        for place in range(at + 1, len(items))
        if {*item.qubits, *item.clbits} & {*items[place].qubits, *items[place].clbits}
    ]
    edits = ["drop"] + ["add"] * bool(item.qubits) + ["move"] * bool(later)
    if isinstance(operation, ControlFlowOp):
        edits += ["enter", "enter"] + ["negate"] * isinstance(operation, IfElseOp)
    else:
        edits += ["reverse"] * (len(item.qubits) > 1)
        edits += ["redirect"] * (len(item.clbits) == 1 < circuit.num_clbits)
    edit = rng.choice(edits)
    if edit == "drop":
        del items[at]
    elif edit == "add":
        items.insert(at + rng.randrange(2), CircuitInstruction(extra, [rng.choice(item.qubits)]))
    elif edit == "move":
        items.insert(later[0], items.pop(at))
    elif edit == "reverse":
        items[at] = item.replace(qubits=item.qubits[::-1])
    elif edit == "redirect":
        others = [clbit for clbit in circuit.clbits if clbit != item.clbits[0]]
        items[at] = item.replace(clbits=[rng.choice(others)])
    elif edit == "negate":
        then, *rest = operation.blocks
        otherwise = rest[0] if rest else QuantumCircuit(then.qubits, then.clbits)
        items[at] = item.replace(operation=IfElseOp(operation.condition, otherwise, then))
    else:
        blocks = list(operation.blocks)
        chosen = rng.randrange(len(blocks))
        blocks[chosen] = _mutate(blocks[chosen], rng, nested=True)
        items[at] = item.replace(operation=operation.replace_blocks(blocks))


@dataclass(frozen=True)
class _Step:
    """A gate, ``measure`` or ``reset``. A Pauli with ``reads`` acts if their XOR is ``wanted``."""

    name: str
    qubits: tuple[int, ...]
    writes: int | None = None
    reads: tuple[int, ...] = ()
    wanted: int = 1

    def commutes_with(self, other: _Step) -> bool:
        return not set(self.qubits) & set(other.qubits) and not any(
            a.writes is not None and a.writes in (b.writes, *b.reads)
            for a, b in ((self, other), (other, self))
        )


@dataclass
class _Simple:
    num_qubits: int
    num_clbits: int
    steps: list[_Step]

    def fresh_qubit(self) -> int:
        self.num_qubits += 1
        return self.num_qubits - 1

    def circuit(self) -> QuantumCircuit:
        circuit = QuantumCircuit(self.num_qubits, self.num_clbits)
        for step in self.steps:
            operation, bits = GATES[step.name], [circuit.clbits[index] for index in step.reads]
            if not bits:
                circuit.append(operation, step.qubits, [] if step.writes is None else [step.writes])
            elif len(bits) == 1:
                with circuit.if_test((bits[0], step.wanted)):
                    circuit.append(operation, step.qubits)
            else:
                with circuit.if_test(reduce(expr.bit_xor, bits)) as else_:
                    if step.wanted:
                        circuit.append(operation, step.qubits)
                if not step.wanted:
                    with else_:
                        circuit.append(operation, step.qubits)
        return circuit


def _random_simple(rng: random.Random, num_qubits: int, num_clbits: int, size: int) -> _Simple:
    steps: list[_Step] = []
    for _ in range(size):
        draw, qubit = rng.random(), (rng.randrange(num_qubits),)
        written = sorted({step.writes for step in steps} - {None})
        if draw < 0.27 and num_clbits:
            steps.append(_Step("measure", qubit, rng.randrange(num_clbits)))
        elif 0.27 <= draw < 0.33:
            steps.append(_Step("reset", qubit))
        elif 0.33 <= draw < 0.48 and written:
            reads = tuple(rng.sample(written, rng.randint(1, min(3, len(written)))))
            steps.append(_Step(rng.choice("xyz"), qubit, None, reads, rng.choice([0, 1, 1])))
        elif num_qubits > 1 and rng.random() < 0.45:
            pair = tuple(rng.sample(range(num_qubits), 2))
            steps.append(_Step(rng.choice(dense_tree.TWO_QUBIT), pair))
        else:
            steps.append(_Step(rng.choice(dense_tree.ONE_QUBIT), qubit))
    return _Simple(num_qubits, num_clbits, steps)


def _rewrite(program: _Simple, rng: random.Random, width: int) -> None:
    """Write one step another way. Qubits from ``width`` on are ancillas."""
    steps = program.steps
    at = rng.randrange(len(steps))
    step, qubit = steps[at], steps[at].qubits[:1]
    spare = program.num_qubits < width + 2 and rng.random() < 0.35
    if at and step.commutes_with(steps[at - 1]) and rng.random() < 0.5:
        steps[at - 1 : at + 1] = step, steps[at - 1]
    elif len(step.reads) > 1:
        first = replace(step, reads=step.reads[:1], wanted=1)
        steps[at : at + 1] = first, replace(step, reads=step.reads[1:])
    elif step.reads:
        steps[at : at + 1] = replace(step, wanted=1 - step.wanted), _Step(step.name, qubit)
    elif step.name == "measure" and spare:
        ancilla = program.fresh_qubit()
        steps[at : at + 1] = _Step("cx", (*qubit, ancilla)), replace(step, qubits=(ancilla,))
    elif step.name == "measure":
        steps.insert(at + rng.randrange(2), rng.choice([step, _Step("s", qubit)]))
    elif step.name == "reset" and spare:
        steps[at] = _Step("swap", (*qubit, program.fresh_qubit()))
    elif step.name == "reset":
        steps.insert(at, _Step(rng.choice(dense_tree.ONE_QUBIT), qubit))
    elif spare and rng.random() < 0.4:
        ancilla = program.fresh_qubit()
        swap = _Step("swap", (*qubit, ancilla))
        steps[at : at + 1] = swap, replace(step, qubits=(ancilla, *step.qubits[1:])), swap
    else:
        steps[at : at + 1] = [_Step(*gate) for gate in expand(step.name, step.qubits)]


def _relabel(program: _Simple, rng: random.Random, width: int) -> None:
    """Change how outcomes are named, and not what each does."""
    written = sorted({step.writes for step in program.steps} - {None})
    ways = ["flip"] * 3 * bool(written) + ["permute"] * 2 * (program.num_clbits > 1)
    spare = program.num_qubits < width + 2
    ways += ["mix"] * (spare and len(written) > 1)
    if program.num_clbits < 4:
        ways += ["blank"] + ["coin", "teleport"] * spare + ["copy"] * (spare and bool(written))
    way = rng.choice(ways)
    if way == "flip":
        _flip(program, rng.choice(written))
    elif way == "permute":
        shift = rng.randrange(1, program.num_clbits)
        new = {old: (old + shift) % program.num_clbits for old in range(program.num_clbits)}
        program.steps = [
            replace(step, writes=new.get(step.writes), reads=tuple(map(new.get, step.reads)))
            for step in program.steps
        ]
    elif way == "mix":
        reads, ancilla = tuple(rng.sample(written, 2)), (program.fresh_qubit(),)
        program.steps += [_Step("x", ancilla, reads=reads), _Step("measure", ancilla, reads[0])]
    else:
        program.num_clbits += 1
        if way != "blank":
            _fill_last_clbit(program, way, written, rng.randrange(width), rng)


def _fill_last_clbit(
    program: _Simple, way: str, written: list[int], qubit: int, rng: random.Random
) -> None:
    """Write an outcome that says nothing new."""
    clbit, ancilla = program.num_clbits - 1, program.fresh_qubit()
    measure = _Step("measure", (ancilla,), clbit)
    if way == "copy":
        program.steps += [_Step("x", (ancilla,), reads=(rng.choice(written),)), measure]
        return
    steps = [_Step("h", (ancilla,)), measure]
    if way == "teleport":
        steps = [
            _Step("cx", (qubit, ancilla)),
            _Step("h", (qubit,)),
            _Step("swap", (qubit, ancilla)),
            measure,
            _Step("z", (qubit,), reads=(clbit,)),
        ]
    at = rng.randint(0, len(program.steps))
    program.steps[at:at] = steps


def _flip(program: _Simple, clbit: int) -> None:
    """Write the opposite value to ``clbit``, and read it accordingly."""
    steps: list[_Step] = []
    flipped = False
    for step in program.steps:
        if step.writes == clbit:
            steps += [_Step("x", step.qubits), step, _Step("x", step.qubits)]
            flipped = True
        elif flipped and clbit in step.reads:
            steps.append(replace(step, wanted=1 - step.wanted))
        else:
            steps.append(step)
    program.steps = steps
