"""Asking Qiskit what it would build for a gate. Nothing that it answers is trusted."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterator, Sequence
from functools import cache, lru_cache
from itertools import combinations, product
from typing import Any, Final, NamedTuple

from qiskit.circuit import QuantumCircuit, SessionEquivalenceLibrary
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.transpiler import OptimizationMetric, Target
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPluginManager

from .meanings import is_long_comparator

#: Gates whose every synthesis the word follows on its own, since they are Cliffords and rotations.
_FOLLOWED: Final = {"clifford", "linear_function", "permutation", "PauliEvolution"}
#: Methods whose circuits double with each qubit, and the widest gate for which they are guessed.
_EXPONENTIAL: Final = {("mcx", "gray_code"), ("IntComp", "noaux")}
_MAX_EXPONENTIAL_QUBITS: Final = 10


class Synthesis(NamedTuple):
    """A circuit for a gate, and the qubits that it is on: the gate's own, then those it borrows."""

    circuit: QuantumCircuit
    qubits: Sequence[int]

    def listing(self) -> tuple[Any, ...]:
        """Return its instructions in a form that tells whether two answers look the same."""
        place = dict(zip(self.circuit.qubits, self.qubits))
        return tuple(
            (own.name, *map(str, own.params), *(place[qubit] for qubit in own.qubits))
            for own in self.circuit.data
        )


class Synthesizer(NamedTuple):
    """A ``HighLevelSynthesis`` pass, and whether it takes all qubits to start in zero."""

    transformation: HighLevelSynthesis
    initially_zero: bool

    @property
    def names(self) -> set[str]:
        """The gates that it may build otherwise than by their definitions."""
        return set(self.transformation.data.hls_op_names) - _FOLLOWED

    def ask(
        self, gate: Any, qubits: Sequence[int], free: Sequence[int], clean: Collection[int]
    ) -> Synthesis | None:
        """Return what the pass builds for a gate, or ``None`` if it fails.

        Args:
            gate: The gate.
            qubits: Its qubits.
            free: All qubits that the pass may use, in increasing order.
            clean: Those that it takes to be in zero.
        """
        if is_long_comparator(gate) and len(set(clean) - set(qubits)) < len(qubits) - 2:
            return None  # Without these ancillas, Qiskit takes a gate for each number.
        probe, local = QuantumCircuit(len(free)), {qubit: at for at, qubit in enumerate(free)}
        for at, qubit in enumerate(free):
            (probe.reset if qubit in clean else probe.x)(at)
        probe.barrier()
        probe.append(gate, [local[qubit] for qubit in qubits], copy=False)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                built = self.transformation.run(circuit_to_dag(probe))
        except Exception:  # A plugin may fail in any way, and then did not make the candidate.
            return None
        data = list(dag_to_circuit(built, copy_operations=False).data)
        data = data[1 + next(at for at, own in enumerate(data) if own.name == "barrier") :]
        index = dict(zip(probe.qubits, free))
        used = dict.fromkeys([*qubits, *(index[bit] for own in data for bit in own.qubits)])
        circuit = QuantumCircuit([probe.qubits[local[qubit]] for qubit in used])
        for instruction in data:
            circuit._append(instruction)  # noqa: SLF001
        return Synthesis(circuit, list(used))


@cache
def methods() -> dict[str, list[str]]:
    """Return the installed methods for each high-level gate, but for its default."""
    installed = HighLevelSynthesisPluginManager().plugins_by_op
    return {
        name: sorted(set(installed[name]) - {"default"})
        for name in sorted(set(installed) - _FOLLOWED)
    }


def likeliest(known: Sequence[Any]) -> list[Synthesizer]:
    """Return the passes that are known to have run, or else those that Qiskit runs by default."""
    if known:
        return [Synthesizer(own, bool(own.qubits_initially_zero)) for own in known]
    return [Synthesizer(_configured(), initially_zero) for initially_zero in (True, False)]


def others(names: Collection[str], width: int) -> Iterator[Synthesizer]:
    """Yield passes with other methods for some gates, with the fewest such choices first.

    Args:
        names: The gates.
        width: The most qubits that one of them has.
    """
    unfit = _EXPONENTIAL if width > _MAX_EXPONENTIAL_QUBITS else set()
    for initially_zero in True, False:
        yield Synthesizer(_configured(counts_t=True), initially_zero)
    # The circuits for all other gates may hold multi-controlled X gates.
    kinds = [
        name for name in methods() if name in names or (name == "mcx" and set(names) != {"qft"})
    ]
    for count in range(1, len(kinds) + 1):
        for chosen in combinations(kinds, count):
            for picks in product(*(methods()[name] for name in chosen)):
                if unfit.isdisjoint(choices := tuple(zip(chosen, picks))):
                    yield from (Synthesizer(_configured(*choices), zero) for zero in (True, False))


def synthesis_pass(
    config: HLSConfig | None,
    counts_t: bool,
    initially_zero: bool = True,
    basis_gates: Sequence[str] | None = ("u", "cx"),
    target: Target | None = None,
) -> HighLevelSynthesis:
    """Return the pass as a preset pipeline builds it. ``counts_t`` is for a Clifford+T basis."""
    return HighLevelSynthesis(
        config,
        target=target,
        equivalence_library=SessionEquivalenceLibrary,
        basis_gates=list(basis_gates or ()),
        qubits_initially_zero=initially_zero,
        optimization_metric=OptimizationMetric.COUNT_T if counts_t else OptimizationMetric.COUNT_2Q,
    )


@lru_cache(maxsize=64)
def _configured(*choices: tuple[str, str], counts_t: bool = False) -> HighLevelSynthesis:
    return synthesis_pass(HLSConfig(**{name: [method] for name, method in choices}), counts_t)
