"""The proof by cancelling rotations, on its own, against the dense simulation."""

import random
from collections import Counter

import pytest
from qiskit.quantum_info import Operator
from qiskit.transpiler import preset_passmanagers

from qiskit_stabverify import Limits, Verdict
from qiskit_stabverify.circuits.side import Side
from qiskit_stabverify.circuits.source import Source
from qiskit_stabverify.equivalence import by_rotations
from qiskit_stabverify.equivalence.result import approximately
from qiskit_stabverify.reading.settings import Settings
from qiskit_stabverify.rotations.attempts import Strategy
from tests.support import dense, mutants
from tests.support.building import circuit_of
from tests.support.distances import diamond_distance

CHUNKS = 10


def wires_of(circuit, width):
    layout = circuit.layout
    if layout is None:
        return {"inputs": list(range(width)), "outputs": list(range(width))}
    initial, final = layout.initial_index_layout, layout.final_index_layout
    return {"inputs": initial(filter_ancillas=True), "outputs": final()}


def cancel(reference, candidate, wires=None):
    """Try this way of proving and no other."""
    wires = wires or [wires_of(own, reference.num_qubits) for own in (reference, candidate)]
    pair = zip((reference, candidate), wires)
    return by_rotations.prove(*(Side(Source.of(c, Settings(), **w)) for c, w in pair), Limits())


def mutated_pairs(seed):
    """Yield a healthy transpilation, and then single changes before or after transpiling."""
    rng = random.Random(seed)
    exits = rng.random() < 0.25
    reference = mutants.small_circuit(rng, exits)
    width = None if exits else reference.num_qubits + (rng.random() < 0.3)
    compiler = mutants.compiler(rng.randrange(6), rng.randrange(4), width)
    compiled, size = compiler.run(reference), reference.num_qubits
    kept = [rng.choice([range(size)] * 4 + [rng.sample(range(size), size - 1)]) for _ in range(2)]
    clbits = rng.choice([[0, 1, 2]] * 4 + [[0, 2]])

    def case(kind, candidate):
        wires = [wires_of(own, size) for own in (reference, candidate)]
        for own in wires:
            own.update({end: [own[end][at] for at in ats] for end, ats in zip(own, kept)})
            own["clbits"] = clbits
        if kind == "layout":
            wires[1][end := rng.choice(["inputs", "outputs"])].append(wires[1][end].pop(0))
        return kind, reference, candidate, wires

    yield case("healthy", compiled)
    yield case("layout", compiled)
    for kind in mutants.MUTATIONS:
        before = rng.random() < 0.4
        if (candidate := mutants.mutated(rng, reference if before else compiled, kind)) is not None:
            yield case(
                kind, compiler.run(candidate) if before and rng.random() < 0.5 else candidate
            )


@pytest.mark.parametrize("chunk", range(CHUNKS))
def test_no_mutated_pair_is_falsely_proved(chunk, scale):
    counts, seed, wanted = Counter(), chunk, 200 if scale == 1 else 10_000
    while counts.total() - counts["healthy", True] - counts["healthy", False] < wanted:
        truth = None
        for kind, reference, candidate, wires in mutated_pairs(seed):
            result = cancel(reference, candidate, wires)
            counts[kind, bool(result)] += 1
            if result:
                truth = truth or dense.instrument(mutants.bound(reference), **wires[0])
                other = dense.instrument(mutants.bound(candidate), **wires[1])
                assert dense.compare(truth, other) == "EQUIVALENT", (seed, kind)
            elif kind == "healthy":
                print(seed, result.reason)
        seed += CHUNKS
    print(sorted(counts.items()))
    assert counts["healthy", False] <= 0.02 * counts["healthy", True] + 1
    assert sum(count for (_, proved), count in counts.items() if not proved) > wanted / 3


def test_the_deviation_is_never_less_than_the_distance(scale):
    tight = approximate = 0
    for seed in range(150 * scale):
        rng = random.Random(seed)
        steps = []
        for _ in range(rng.randint(3, 14)):
            a, b = rng.sample(range(3), 2)
            tiny = f"{rng.choice((-1, 1)) * 10 ** rng.uniform(-8, -4):.12f}"
            angle = rng.choice((tiny, tiny, f"{rng.uniform(-3, 3):.6f}"))
            gates = f"rx {angle} {a}", f"rz {angle} {a}", f"cp {angle} {a} {b}", f"cx {a} {b}"
            steps.append((rng.choice((*gates, f"h {a}", f"rxx {angle} {a} {b}")), tiny))
        reference = circuit_of(";".join(text for text, _ in steps), 3)
        fewer = circuit_of(
            ";".join(t for t, tiny in steps if tiny not in t or rng.random() < 0.5), 3
        )
        candidate = mutants.compiler(seed % 6, seed % 4, 3).run(fewer)
        result = approximately(cancel(reference, candidate))
        assert result, (seed, result)
        distance = diamond_distance(Operator(reference), Operator.from_circuit(candidate))
        assert distance <= result.deviation + 1e-12, seed
        approximate += distance > 1e-6
        tight += 1e-6 < result.deviation < 3 * distance
    assert approximate > 50 * scale
    assert tight > 0.7 * approximate


@pytest.mark.parametrize(
    ("reference", "candidate"),
    [
        ("h 0; t 0; s 0; measure 0 0; h 0; t 0", "h 0; measure 0 0; h 0; t 0"),
        ("cz 0 1; measure 0 0; measure 1 1; h 1; t 1", "measure 0 0; measure 1 1; h 1; t 1"),
        ("t 1; h 1; cz 0 1; measure 1 1; h 1; t 1; measure 0 0",
         "measure 0 0; t 1; h 1; measure 1 1; h 1; t 1"),
        # One gate is dropped before a measurement, and another is moved after one.
        ("cz 0 1; measure 0 0; measure 1 1; h 1; t 1; cx 2 3; measure 2 2; t 3",
         "measure 0 0; measure 1 1; h 1; t 1; measure 2 2; cx 2 3; t 3"),
        # As the Pauli-based preset has it: a phase and a rotation move after the measurement.
        ("t 0; rzz 0.3 0 1; measure 0 0; rzz 0.4 0 1", "measure 0 0; rzz 0.7 0 1; t 0"),
        ("rzz 0.3 0 1; measure 0 0; reset 0; measure 1 1", "measure 0 0; reset 0; measure 1 1"),
        ("t 0; cx 0 1; h 1; t 1; reset 1; t 1", "t 0; cx 0 1; reset 1; t 1"),
        ("measure 0 0; measure 1 1; t 2; if 0 1: x 2; t 2",
         "measure 1 1; t 2; if 1: x 2; measure 0 0; if 0: x 2; t 2"),
        ("measure 0 0; if 0: x 1; h 1; t 1", "measure 0 0; h 1; t 1; if 0: z 1"),
        ("measure 0 0; if 0: h 1, t 1, cx 1 2", "measure 0 0; if 0: h 1; if 0: t 1; if 0: cx 1 2"),
        ("measure 0 0; if 0: t 1, h 2, h 2; t 2; tdg 2", "t 2; measure 0 0; if 0: t 1; tdg 2"),
    ],
)  # fmt: skip
def test_what_outcomes_make_free(reference, candidate):
    pair = circuit_of(reference), circuit_of(candidate)
    assert dense.verdict(*pair) == "EQUIVALENT"
    assert cancel(*pair)
    assert cancel(*reversed(pair))


@pytest.mark.parametrize(
    ("reference", "candidate"),
    [
        ("t 1; cz 0 1; measure 0 0; h 1; measure 1 1", "t 1; measure 0 0; h 1; measure 1 1"),
        ("rzz 0.3 0 1; measure 0 0", "rz 0.3 1; measure 0 0"),
        ("t 1; cx 0 1; reset 1", "t 1; reset 1"),
        ("measure 0 0; if 0: x 1; t 1", "measure 0 0; t 1; if 0: x 1"),
        ("measure 0 0; if 0: t 1; h 1; if 0: t 1", "measure 0 0; if 0: t 1, t 1; h 1"),
        ("t 0; measure 0 0; measure 1 0", "t 0; measure 1 0; measure 0 0"),
    ],
)
def test_what_they_do_not(reference, candidate):
    pair = circuit_of(reference, 2), circuit_of(candidate, 2)
    assert dense.verdict(*pair) != "EQUIVALENT"
    assert cancel(*pair).verdict is cancel(*reversed(pair)).verdict is Verdict.UNDECIDED


def test_a_phase_that_the_pauli_based_preset_moves_after_its_measurement():
    if not (preset := getattr(preset_passmanagers, "generate_preset_pbc_pass_manager", None)):
        pytest.skip("This Qiskit has no such preset.")
    circuit = circuit_of("ccx 0 1 2; measure 1 0; cx 1 2")
    assert cancel(circuit, preset(2).run(circuit))


def test_exempting_a_measurement_from_aligning_proves_no_wrong_pair(monkeypatch):
    reference = circuit_of("cz 0 1; measure 0 0; measure 1 1; h 1; t 1; cx 2 3; measure 2 2; t 3")
    steps = ["measure 0 0", "measure 1 1", "h 1", "t 1", "measure 2 2", "cx 2 3", "t 3"]
    exempt, word = set(), Strategy.word
    monkeypatch.setattr(
        Strategy, "word", lambda own, *rest: exempt.update(own.unaligned) or word(own, *rest)
    )
    counts = Counter()
    for extra in "s 0", "s 2", "z 3", "x 2", "cz 2 3", "cx 2 3", "cx 3 2", "cz 0 3", "cx 2 1":
        for at in range(len(steps) + 1):
            candidate = circuit_of("; ".join([*steps[:at], extra, *steps[at:]]))
            exempt.clear()
            is_proved = bool(cancel(reference, candidate))
            assert not is_proved or dense.verdict(reference, candidate) == "EQUIVALENT"
            counts[is_proved] += bool(exempt)
    assert counts[True] >= 1
    assert counts[False] >= 20
