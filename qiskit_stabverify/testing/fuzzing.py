"""Running random circuits through a pass manager until one is miscompiled."""

from __future__ import annotations

import random
import textwrap
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Final, NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import PassManager, TranspilerError

from .._progress import progress_line
from ..circuits.snapshots import snapshot
from ..equivalence.decision import Verdict
from ..equivalence.result import VerificationResult, undecided
from ..reading.names import counted
from ..reading.settings import Definitions, Limits, whole_number
from ..transpiler.baseline import Baseline
from ..transpiler.criteria import Criteria
from ..transpiler.errors import VerificationError, VerificationWarning
from ..transpiler.faulty_pass import trace
from ..transpiler.passes import MUTED
from ..transpiler.wrapping import Pipeline, tasks_of
from .random_circuits import random_trial
from .recipes import Recipe, walk
from .shrinking import shrink

#: How a trial can end, from the most alarming to the least.
_ENDINGS: Final = ("miscompiled", "panicked", "raised", "undecided", "refused", "equivalent")
_LEAST_VERIFIED_SHARE: Final = 0.25
_NO_PASS: Final = (
    "No single pass is shown to be at fault: one may have taken an evolution as the exponential, "
    "and another as its product formula."
)
_MAX_ERROR_TEXT: Final = 300


@dataclass(frozen=True, eq=False, repr=False)
class FuzzFailure:
    """A small circuit that a pass manager miscompiles. It prints as a script that builds it.

    Attributes:
        circuit: The input. It no longer fails with any one instruction removed.
        compiled: What the pass manager made of it.
        result: The comparison of the two.
        pass_name: The pass at fault, or ``None`` if a second run did not show which.
        counts: How many trials ended in each way, as in :func:`fuzz`.
        code: Python that leaves the input in ``circuit``, and needs only Qiskit.

    Example:
        >>> from qiskit.transpiler.passes import RemoveFinalReset
        >>> print(fuzz(RemoveFinalReset(), num_qubits=1).code)
        from qiskit import QuantumCircuit
        <BLANKLINE>
        circuit = QuantumCircuit(1, 0)
        circuit.reset(0)
    """

    circuit: QuantumCircuit
    compiled: QuantumCircuit
    result: VerificationResult
    pass_name: str | None
    counts: Mapping[str, int]
    code: str

    def __str__(self) -> str:
        report = (
            f"{self.pass_name or 'The pass manager'} miscompiles this circuit.\n{self.result}\n"
            f"{_counts_text(self.counts)}."
        )
        lines = (part for line in report.splitlines() for part in textwrap.wrap(line, 86))
        return "".join(f"# {line}\n" for line in lines) + self.code

    def __repr__(self) -> str:
        # This is what pytest shows for ``assert fuzz(...) is None``.
        size = counted(len(self.circuit), "instruction")
        return f"<FuzzFailure in {self.pass_name or 'the pass manager'}, {size}: print it>"


def fuzz(
    pass_manager: Pipeline,
    *,
    num_qubits: int = 4,
    trials: int = 500,
    seed: int = 0,
    max_size: int | None = None,
    counts: Counter[str] | None = None,
    allow_relabeled: bool = False,
    initially_zero: bool = False,
    counts_only: bool = False,
    tolerance: float = 1e-7,
    definitions: Definitions | None = None,
    limits: Limits | None = None,
    rotations: bool = False,
    allow_approximate: bool | None = None,
) -> FuzzFailure | None:
    """Run random circuits through a pass manager, and shrink the first that it miscompiles.

    Each circuit has a few kinds of Clifford gate, and may have measurements, resets and barriers.
    At least half have no control flow. The others have ``if_else``, ``switch``, ``for_loop`` or
    ``box``. Progress is shown on a terminal.

    A trial ends as ``"equivalent"``, ``"miscompiled"``, ``"undecided"``, ``"refused"`` (a pass
    raised ``TranspilerError``), ``"raised"`` (any other exception) or ``"panicked"`` (in Rust).

    Args:
        pass_manager: A pass manager, a pass, or a list of passes. Seed it for a repeatable run.
        num_qubits: The width of the circuits.
        trials: The most circuits to try.
        seed: The same seed gives the same circuits.
        max_size: The most instructions in a circuit. By default, eight for each qubit.
        counts: A ``collections.Counter``, to which the ending of each trial is added.
        allow_relabeled: Accept ``RELABELED`` as well as ``EQUIVALENT``.
        initially_zero: As in :func:`~qiskit_stabverify.verify`.
        counts_only: Likewise.
        tolerance: Likewise.
        definitions: Likewise.
        limits: Likewise.
        rotations: Add T gates, Toffolis, evolutions, ``while`` loops, and rotations by any angle,
            by tiny ones and by parameters. A pass may take an evolution as the exponential or as
            its product formula.
        allow_approximate: As in :func:`~qiskit_stabverify.verify`. By default, as ``rotations``.
            Without it, a trial in which a pass drops a tiny rotation is ``"undecided"``.

    Returns:
        The failure, or ``None`` if no circuit was miscompiled. ``None`` comes with a
        ``VerificationWarning`` if any trial was undecided, raised or panicked, or if fewer than a
        quarter were verified.

    Raises:
        VerificationError: If no trial could be verified.

    Example:
        >>> from qiskit.transpiler.passes import InverseCancellation
        >>> counts = Counter()
        >>> fuzz(InverseCancellation(), trials=20, counts=counts) is None
        True
        >>> counts
        Counter({'equivalent': 20})
    """
    approximate = rotations if allow_approximate is None else allow_approximate
    criteria = Criteria.of(
        allow_relabeled, initially_zero, counts_only, tolerance, definitions, limits, approximate
    )
    num_qubits = whole_number(num_qubits, "num_qubits", 1)
    trials = whole_number(trials, "trials", 1)
    max_size = 8 * num_qubits if max_size is None else whole_number(max_size, "max_size", 1)
    if not isinstance(counts, Counter | None):
        raise TypeError(f"counts must be a collections.Counter, not {type(counts).__name__}.")
    rng = random.Random(whole_number(seed, "seed", 0))
    manager = PassManager(tasks_of(pass_manager))
    tally: Counter[str] = Counter()
    smallest: dict[str, Trial] = {}
    with progress_line() as show:
        for _ in range(trials):
            trial = run_trial(manager, random_trial(rng, num_qubits, max_size, rotations), criteria)
            tally[trial.ending] += 1
            if counts is not None:
                counts[trial.ending] += 1
            show(_counts_text(tally))
            if trial.ending == "miscompiled":
                break
            smallest[trial.ending] = min(smallest.get(trial.ending, trial), trial, key=_size)
    if trial.ending == "miscompiled":
        return _failure(manager, shrunk(manager, trial, criteria), criteria, tally)
    verified = tally["equivalent"]
    worst = smallest[min(smallest, key=_ENDINGS.index)]
    if worst.ending in ("equivalent", "refused") and verified >= _LEAST_VERIFIED_SHARE * trials:
        return None
    worst = shrunk(manager, worst, criteria)
    report = (
        f"{_counts_text(tally)}. The circuit below counts as {worst.ending}.\n"
        f"{worst.result.reason}\n{worst.recipe.code()}"
    )
    if not verified:
        raise VerificationError(f"Nothing was verified. {report}", worst.result) from worst.error
    warnings.warn(f"Not every trial was verified. {report}", VerificationWarning, stacklevel=2)
    return None


class Trial(NamedTuple):
    """One circuit, and what became of it."""

    recipe: Recipe
    ending: str
    result: VerificationResult
    compiled: QuantumCircuit | None = None
    error: BaseException | None = None


def _size(trial: Trial) -> int:
    return sum(1 for _ in walk(trial.recipe.statements))


def _ending_of(error: BaseException) -> str | None:
    """Return how an error ends a trial, or ``None`` for one such as Ctrl-C that ends the run."""
    # A Rust panic is not an Exception, and its class cannot be imported.
    if type(error).__name__ == "PanicException":
        return "panicked"
    if isinstance(error, TranspilerError):
        return "refused"
    return "raised" if isinstance(error, Exception) else None


def run_trial(manager: PassManager, recipe: Recipe, criteria: Criteria) -> Trial:
    """Compile a circuit, and judge the output."""
    circuit = recipe.build()
    try:
        compiled = manager.run(snapshot(circuit), property_set={MUTED: True})
    except BaseException as error:
        if (ending := _ending_of(error)) is None:
            raise
        result = undecided(f"{type(error).__name__}: {str(error)[:_MAX_ERROR_TEXT]}")
        return Trial(recipe, ending, result, error=error)
    baseline = Baseline(criteria.as_written(circuit), criteria)
    result = baseline.judge_output(compiled, circuit.num_qubits).result
    differs = result.verdict is not Verdict.UNDECIDED and not criteria.accepts(result)
    if differs and baseline.is_ambiguous and _guilty_pass(manager, circuit, criteria) is None:
        result = undecided(f"{result.reason} {_NO_PASS}")
    if result.verdict is Verdict.UNDECIDED:
        return Trial(recipe, "undecided", result, compiled)
    ending = "equivalent" if criteria.accepts(result) else "miscompiled"
    return Trial(recipe, ending, result, compiled)


def shrunk(manager: PassManager, trial: Trial, criteria: Criteria) -> Trial:
    """Return a smallest trial that ends in the same way."""
    with progress_line() as show:

        def attempt(recipe: Recipe) -> Trial | None:
            show(f"shrinking: {counted(len(recipe.statements), 'instruction')}")
            other = run_trial(manager, recipe, criteria)
            same = other.ending == trial.ending and type(other.error) is type(trial.error)
            # A refusal is about the circuit's shape, so a smaller one may have another cause.
            same = same and (trial.ending != "refused" or str(other.error) == str(trial.error))
            return other if same else None

        return shrink(trial.recipe, trial, attempt)[1]


def _failure(
    manager: PassManager, trial: Trial, criteria: Criteria, counts: Counter[str]
) -> FuzzFailure:
    circuit = trial.recipe.build()
    # An unseeded pass may fail in another way this time. The finding stands without a name.
    name = _guilty_pass(manager, circuit, criteria)
    return FuzzFailure(circuit, trial.compiled, trial.result, name, counts, trial.recipe.code())


def _guilty_pass(manager: PassManager, circuit: QuantumCircuit, criteria: Criteria) -> str | None:
    try:
        fault, _ = trace(manager, circuit, criteria)
    except BaseException as error:
        if _ending_of(error) is None:
            raise
        return None
    return fault.name if fault is not None and fault.guilty else None


def _counts_text(counts: Mapping[str, int]) -> str:
    parts = (f"{counts[ending]:,} {ending}" for ending in reversed(_ENDINGS) if counts.get(ending))
    return f"{counted(sum(counts.values()), 'trial')}: {', '.join(parts)}"
