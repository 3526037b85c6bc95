"""The tables of docs/differences.md and docs/gadgets.md: ``python -m benchmarks.differences``.

Circuits are seeded, and transpiled for FakeFez at level 2. Times are CPU seconds for the whole of
``verify``.
"""

from __future__ import annotations

import argparse
import random
import statistics
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from mqt.bench import BenchmarkLevel, get_benchmark
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap
from qiskit_ibm_runtime.fake_provider import FakeFez

from qiskit_stabverify import StabilizerCircuit, verify
from tests.support.mutations import mutated
from tests.support.workloads import kicked_ising, random_general

#: The number of gates for each number of qubits.
SIZES = {6: 60, 12: 150, 20: 280, 49: 700, 100: 1500}
KINDS = ("unitary", "measured", "dynamic")
OTHERS = ("mqt", "corrections")
LARGE = (
    ("qaoa, unitary", 100),
    ("qaoa", 100),
    ("qft", 100),
    ("grover", 10),
    ("qwalk", 20),
    ("multiplier", 32),
)
SEEDS = range(5)


def _row(heading: tuple[object, ...], pairs: Iterable[tuple[Any, Any]], **options: bool) -> str:
    verdicts, times = Counter(), []
    for pair in pairs:
        start = time.process_time()
        verdicts[verify(*pair, allow_approximate=True, **options).verdict.name] += 1
        times.append(time.process_time() - start)
    counts = [verdicts[name] for name in ("DIFFERENT", "EQUIVALENT", "UNDECIDED")]
    share, typical = counts[2] / len(times), statistics.median(times)
    cells = *heading, *counts, f"{share:.0%}", f"{typical:.2f}", f"{max(times):.1f}"
    return "| " + " | ".join(map(str, cells)) + " |"


def row(kind: str, qubits: int, mutants: int) -> str:
    """Return a row for ``random_general``."""

    def pairs() -> Iterator[tuple[QuantumCircuit, QuantumCircuit]]:
        for seed in SEEDS:
            reference = random_general(qubits, SIZES[qubits], seed, dynamic=kind == "dynamic")
            if kind == "measured":
                reference.measure_all()
            healthy = transpile(reference, FakeFez(), optimization_level=2, seed_transpiler=seed)
            rng = random.Random(seed)
            yield from ((reference, mutated(healthy, rng)) for _ in range(mutants))

    return _row((kind, qubits, f"{SIZES[qubits]:,}"), pairs())


def large(name: str, qubits: int, mutants: int) -> str:
    """Return a row for one of MQT Bench's circuits."""
    family, _, unitary = name.partition(", ")
    reference = get_benchmark(family, BenchmarkLevel.ALG, qubits)
    if unitary:
        reference.remove_final_measurements()
    healthy = transpile(reference, FakeFez(), optimization_level=2, seed_transpiler=1)
    rng, from_zero = random.Random(0), name == "multiplier"
    pairs = ((reference, mutated(healthy, rng)) for _ in range(mutants))
    return _row((name, qubits, f"{healthy.size():,}"), pairs, initially_zero=from_zero)


def corrections() -> str:
    """Return a row for the dynamic kicked Ising model, without each of its corrections in turn."""
    lattice = CouplingMap.from_hexagonal_lattice(3, 5)
    plain, dynamic = (kicked_ising(lattice, 8, dynamic=own) for own in (False, True))
    sites = range(lattice.size())

    def without(position: int) -> StabilizerCircuit:
        faulty = dynamic.copy_empty_like()
        for own in (*dynamic.data[:position], *dynamic.data[position + 1 :]):
            faulty.append(own)
        return StabilizerCircuit.from_qiskit(
            faulty, inputs=sites, outputs=sites, clbits=[], rotations=True
        )

    pairs = ((plain, without(at)) for at, own in enumerate(dynamic.data) if own.name == "if_else")
    return _row(("kicked_ising", dynamic.num_qubits, f"{dynamic.size():,}"), pairs)


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", choices=(*KINDS, *OTHERS), default=(*KINDS, *OTHERS))
    parser.add_argument("--qubits", nargs="+", type=int, choices=SIZES, default=SIZES)
    parser.add_argument("--mutants", type=int, default=10, help="for each of five circuits")
    options = parser.parse_args()
    print("| Kind | Qubits | Gates | Different | Equivalent | Undecided | Share | Median | Most |")
    print("|---" * 9 + "|")
    for kind in options.kinds:
        if kind == "corrections":
            rows = iter([corrections()])
        elif kind == "mqt":
            rows = (large(*case, options.mutants // 2) for case in LARGE)
        else:
            rows = (row(kind, qubits, options.mutants) for qubits in options.qubits)
        for text in rows:
            print(text, flush=True)


if __name__ == "__main__":
    main()
