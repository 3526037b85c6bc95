"""Random programs that mix every decidable construct, as trees that are easy to edit.

A ``Node`` says what is done. Its ``style`` seeds how ``dense_render`` spells it, so changing a
style never changes the meaning.

A formula is a tuple of an operator and its operands. The Boolean ones are ``("bit", clbit)``,
``("flag",)``, ``("const", truth)``, ``("not", f)``, ``("xor" | "and" | "or", f, g)``,
``("equal" | "less", n, constant)`` and ``("index", n, place)``. The integer ones, ``n``, are
``("register", index)``, ``("count",)``, ``("invert", n)`` and ``(operator, n, constant)`` for the
names in ``INTEGER_OPERATORS``.
"""

from __future__ import annotations

import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

ONE_QUBIT = ("h", "h", "h", "s", "sdg", "x", "y", "z", "sx", "sxdg")
TWO_QUBIT = ("cx", "cx", "cx", "cz", "cy", "swap", "iswap", "ecr", "dcx")
INTEGER_OPERATORS = ("shift_left", "shift_right", "bit_and", "bit_or", "bit_xor", "add")
COUNT_WIDTH = 2

Formula = tuple[Any, ...]


@dataclass
class Node:
    """One statement.

    ================  ===================================  ====================================
    kind              value                                blocks
    ================  ===================================  ====================================
    gate              a standard gate's name
    open              the Pauli gate applied if ``qubits[0]`` is zero
    pauli             a letter for each qubit
    rotate            (letters, quarter turns)
    permute           the pattern
    prepare           a label for each qubit, or ``"bell"``
    measure           the clbit
    measure_reset     the clbit
    observe           (letters, negated, clbit)
    reset, idle
    store             (target formula, value formula)
    if                the condition                        then, else
    switch            (integer formula, labels of cases)   the cases, then the default
    group                                                  the body
    repeat            the number of rounds                 the body
    sweep             each round's quarter turns about Z   what follows each turn
    until             (rounds, the round that breaks)      before the break, after it
    t, run_time_break (never decidable)
    ================  ===================================  ====================================
    """

    kind: str
    qubits: tuple[int, ...] = ()
    value: Any = None
    blocks: list[list[Node]] = field(default_factory=list)
    style: int = 0


@dataclass
class Tree:
    """A program over some registers, a few loose clbits and the variables flag and count."""

    num_qubits: int
    registers: tuple[int, ...]
    num_clbits: int
    body: list[Node] = field(default_factory=list)

    def blocks(self) -> list[list[Node]]:
        return [self.body, *(block for node in walk(self.body) for block in node.blocks)]

    def width(self, formula: Formula) -> int:
        """The number of bits of an integer formula."""
        if formula[0] == "register":
            return self.registers[formula[1]]
        return COUNT_WIDTH if formula[0] == "count" else self.width(formula[1])


def walk(block: list[Node]) -> Iterator[Node]:
    for node in block:
        yield node
        for inner in node.blocks:
            yield from walk(inner)


def random_tree(rng: random.Random) -> Tree:
    registers = rng.choice([(2,), (2,), (3,), (1, 1), (2, 1), (1, 2), (2, 2)])
    loose = sum(registers) < 4 and rng.random() < 0.3
    tree = Tree(rng.choice([1, 2, 2, 3, 3, 3, 4]), registers, sum(registers) + loose)
    # Conditions on bits that are still constant would exercise little.
    for clbit in rng.sample(range(tree.num_clbits), rng.randint(1, tree.num_clbits)):
        qubit = (rng.randrange(tree.num_qubits),)
        tree.body.append(_styled(Node("gate", qubit, rng.choice(["h", "sx"])), rng))
        tree.body.extend(_unitary(tree, rng) for _ in range(rng.randrange(2)))
        tree.body.append(_styled(Node("measure", qubit, clbit), rng))
    tree.body.extend(_statement(tree, rng, depth=0) for _ in range(rng.randint(2, 6)))
    if rng.random() < 0.6:
        for qubit, clbit in zip(
            range(rng.randint(1, tree.num_qubits)),
            rng.sample(range(tree.num_clbits), tree.num_clbits),
        ):
            tree.body.append(_styled(Node("measure", (qubit,), clbit), rng))
    return tree


def rewrite(tree: Tree, rng: random.Random) -> None:
    """Respell some statements and commute others, keeping the meaning."""
    share = rng.choice([0.15, 0.4, 1.0])
    for node in walk(tree.body):
        if rng.random() < share:
            _styled(node, rng)
    for block in tree.blocks():
        for _ in range(len(block) - 1):
            at = rng.randrange(len(block) - 1)
            if _commute(block[at], block[at + 1]):
                block[at : at + 2] = block[at + 1], block[at]


def damage(tree: Tree, rng: random.Random) -> None:
    """Make one small edit that is likely to change the meaning."""
    blocks = [block for block in tree.blocks() if block]
    block = rng.choice(blocks)
    at = rng.randrange(len(block))
    edit = rng.choice(["constant", "constant", "constant", "move", "move", "drop", "insert"])
    if edit == "constant":
        nodes = list(walk(tree.body))
        classical = [node for node in nodes if node.blocks or node.kind == "store"]
        _change(tree, rng.choice(rng.choice([classical or nodes, nodes])), rng)
    elif edit == "move":
        writes = [(b, i) for b in blocks for i, node in enumerate(b) if _is_write(node)]
        block, at = rng.choice(writes)
        node = block.pop(at)
        home = block if len(block) > 1 and rng.random() < 0.7 else rng.choice(tree.blocks())
        home.insert(rng.randint(0, len(home)), node)
    elif edit == "drop":
        del block[at]
    else:
        block.insert(at, _unitary(tree, rng))


def spoil(tree: Tree, rng: random.Random) -> None:
    """Insert something that no stabilizer simulation decides, and none may skip."""
    block = rng.choice(tree.blocks())
    qubit, clbit = rng.randrange(tree.num_qubits), rng.randrange(tree.num_clbits)
    node = Node(rng.choice(["t", "run_time_break"]), (qubit,), clbit)
    block.insert(rng.randint(0, len(block)), node)


def _styled(node: Node, rng: random.Random) -> Node:
    node.style = rng.getrandbits(32)
    return node


def _some_qubits(tree: Tree, rng: random.Random) -> tuple[int, ...]:
    return tuple(rng.sample(range(tree.num_qubits), rng.randint(1, min(3, tree.num_qubits))))


def _letters(qubits: tuple[int, ...], rng: random.Random, alphabet: str = "XYZ") -> str:
    return "".join(rng.choice(alphabet) for _ in qubits)


def _unitary(tree: Tree, rng: random.Random) -> Node:
    qubits = _some_qubits(tree, rng)
    kind = rng.choice(["gate"] * 6 + ["open", "pauli", "rotate", "rotate", "permute"])
    if kind == "pauli":
        node = Node(kind, qubits, _letters(qubits, rng))
    elif kind == "rotate":
        node = Node(kind, qubits, (_letters(qubits, rng), rng.choice([-1, 1, 1, 2, 3])))
    elif len(qubits) == 1:
        node = Node("gate", qubits, rng.choice(ONE_QUBIT))
    elif kind == "open":
        node = Node(kind, qubits[:2], rng.choice("xyz"))
    elif kind == "permute":
        node = Node(kind, qubits, rng.sample(range(len(qubits)), len(qubits)))
    else:
        node = Node(kind, qubits[:2], rng.choice(TWO_QUBIT))
    return _styled(node, rng)


_SHARES = {
    "unitary": 7,
    "measure": 2,
    "measure_reset": 0.5,
    "observe": 1,
    "reset": 1,
    "prepare": 0.5,
    "idle": 0.7,
    "store": 2.5,
}
_BLOCK_SHARES = {"if": 7, "switch": 2, "group": 1.5, "repeat": 1, "sweep": 0.5, "until": 0.5}


def _statement(tree: Tree, rng: random.Random, depth: int) -> Node:
    nesting = (1.0, 0.4, 0.15, 0.0)[depth]
    shares = {**_SHARES, **{kind: share * nesting for kind, share in _BLOCK_SHARES.items()}}
    (kind,) = rng.choices(list(shares), list(shares.values()))
    if kind == "unitary":
        return _unitary(tree, rng)
    qubits, clbit = _some_qubits(tree, rng), rng.randrange(tree.num_clbits)
    node = Node(kind, qubits[:1])
    if kind in ("measure", "measure_reset"):
        node.value = clbit
    elif kind == "observe":
        node.qubits, node.value = qubits, (_letters(qubits, rng), rng.random() < 0.5, clbit)
    elif kind == "prepare":
        node.qubits = qubits[:2]
        bell = len(qubits) > 1 and rng.random() < 0.4
        node.value = "bell" if bell else _letters(node.qubits, rng, "01+-rl")
    elif kind == "store":
        node.qubits, node.value = (), _assignment(tree, rng)
    elif kind in _BLOCK_SHARES:
        _fill(tree, node, rng, depth)
    return _styled(node, rng)


def _fill(tree: Tree, node: Node, rng: random.Random, depth: int) -> None:
    """Give a compound statement its value and blocks."""
    count = 1
    if node.kind == "if":
        node.value, count = _boolean(tree, rng), 2
    elif node.kind == "switch":
        target = _integer(tree, rng)
        values = range(2 ** tree.width(target))
        labels = rng.sample(values, rng.randint(1, min(4, len(values))))
        cases = rng.randint(1, min(3, len(labels)))
        node.value, count = (target, [labels[case::cases] for case in range(cases)]), cases + 1
    elif node.kind == "repeat":
        node.value = rng.choice([0, 1, 2, 2, 3, 3])
    elif node.kind == "sweep":
        node.value = rng.choice([range(3), range(1, 4, 2), range(2, 0, -1), (3, 1), (1,)])
    elif node.kind == "until":
        node.value, count = (3, rng.randrange(4)), 2
    only_paulis = node.kind in ("if", "switch") and rng.random() < 0.45
    for index in range(count):
        block = []
        for _ in range(rng.choice([0, 0, 1, 2] if index == count - 1 > 0 else [1, 1, 2, 3])):
            pauli = Node("gate", _some_qubits(tree, rng)[:1], rng.choice("xxyz"))
            block.append(_styled(pauli, rng) if only_paulis else _statement(tree, rng, depth + 1))
        node.blocks.append(block)


def _assignment(tree: Tree, rng: random.Random) -> tuple[Formula, Formula]:
    draw = rng.random()
    if draw < 0.45:
        return ("bit", rng.randrange(tree.num_clbits)), _boolean(tree, rng)
    if draw < 0.7:
        return ("flag",), _boolean(tree, rng)
    register = ("register", rng.randrange(len(tree.registers)))
    return rng.choice([register, ("count",)]), _integer(tree, rng)


def _boolean(tree: Tree, rng: random.Random, depth: int = 0) -> Formula:
    kinds = ["bit"] * 5 + ["flag", "index"]
    if depth < 2:
        kinds += ["xor", "xor", "xor", "not", "and", "or", "equal", "equal", "less"]
    kind = "const" if rng.random() < 0.03 else rng.choice(kinds)
    if kind == "bit":
        return kind, rng.randrange(tree.num_clbits)
    if kind == "flag":
        return (kind,)
    if kind == "const":
        return kind, rng.random() < 0.5
    if kind == "not":
        return kind, _boolean(tree, rng, depth + 1)
    if kind in ("xor", "and", "or"):
        return kind, _boolean(tree, rng, depth + 1), _boolean(tree, rng, depth + 1)
    number = _integer(tree, rng)
    width = tree.width(number)
    return kind, number, rng.randrange(width if kind == "index" else 2**width)


def _integer(tree: Tree, rng: random.Random) -> Formula:
    draw = rng.random()
    if draw < 0.6:
        return "register", rng.randrange(len(tree.registers))
    if draw < 0.72:
        return ("count",)
    number = _integer(tree, rng)
    if draw < 0.77:
        return "invert", number
    name = rng.choice(INTEGER_OPERATORS)
    return name, number, 1 if name.startswith("shift") else rng.randrange(2 ** tree.width(number))


def _is_write(node: Node) -> bool:
    return node.kind in ("measure", "measure_reset", "observe", "store")


def _is_classical(node: Node) -> bool:
    return _is_write(node) or node.kind in ("if", "switch", "run_time_break")


def _commute(a: Node, b: Node) -> bool:
    """A sufficient test: no shared qubit, and no write to memory that the other touches."""
    first, second = list(walk([a])), list(walk([b]))
    if {q for node in first for q in node.qubits} & {q for node in second for q in node.qubits}:
        return False
    if a.kind == b.kind == "measure":
        return a.value != b.value
    return not any(
        any(map(_is_write, one)) and any(map(_is_classical, other))
        for one, other in ((first, second), (second, first))
    )


def _change(tree: Tree, node: Node, rng: random.Random) -> None:
    """Alter one constant of ``node``."""
    kind, value = node.kind, node.value
    if kind == "if":
        node.value = _change_formula(tree, value, rng)
    elif kind == "store":
        node.value = value[0], _change_formula(tree, value[1], rng)
    elif kind == "switch":
        node.value = value[0], [[label ^ 1 for label in case] for case in value[1]]
    elif kind == "repeat":
        node.value += 1
    elif kind == "sweep":
        node.value = (*value[:-1], (value[-1] + 1) % 4)
    elif kind == "until":
        node.value = value[0], (value[1] + 1) % 4
    elif kind == "rotate":
        node.value = value[0], value[1] + rng.choice([1, 2])
    elif kind == "observe":
        node.value = value[0], not value[1], value[2]
    elif kind in ("measure", "measure_reset"):
        node.value = (value + 1) % tree.num_clbits
    elif kind == "gate" and len(node.qubits) == 1:
        node.value = rng.choice([name for name in ONE_QUBIT if name != value])
    elif kind == "group":
        node.blocks[0].append(_unitary(tree, rng))
    else:
        node.qubits = tuple((qubit + 1) % tree.num_qubits for qubit in node.qubits)


def _change_formula(tree: Tree, formula: Formula, rng: random.Random) -> Formula:
    kind = formula[0]
    if kind in ("xor", "and", "or"):
        if rng.random() < 0.4:
            return rng.choice([k for k in ("xor", "and", "or") if k != kind]), *formula[1:]
        return kind, formula[1], _change_formula(tree, formula[2], rng)
    if kind in ("not", "invert"):
        return formula[1]
    if kind == "bit" and rng.random() < 0.6:
        return kind, (formula[1] + 1) % tree.num_clbits
    if kind in ("bit", "flag", "const", "index"):
        return "not", formula
    if kind in ("register", "count"):
        return "bit_xor", formula, 1 << rng.randrange(tree.width(formula))
    return kind, formula[1], formula[2] ^ 1
