"""Finding the pass that breaks a circuit, by verifying after every one."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from qiskit.circuit import (
    BoxOp,
    BreakLoopOp,
    ContinueLoopOp,
    IfElseOp,
    QuantumCircuit,
    SwitchCaseOp,
)
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import AnalysisPass, PassManager
from qiskit.transpiler.passes import ApplyLayout, HighLevelSynthesis

from .._progress import progress_line
from ..circuits.snapshots import snapshot
from ..circuits.source import Source
from ..equivalence.decision import Verdict
from ..equivalence.result import Evidence, VerificationResult, undecided
from ..reading.errors import UnsupportedCircuitError
from ..reading.names import Site, shortened, site_text
from ..reading.settings import Definitions, Limits
from .baseline import Baseline
from .criteria import Criteria
from .errors import VerificationWarning
from .layouts import NEVER_APPLIED, current_layout, is_applied, placed
from .passes import MUTED
from .readings import Judgement
from .wrapping import Pipeline, tasks_of

_SILENT_TASK = "A task that makes no callback"
_INPUT = "The input"
_OTHER_FORMULAS = (
    "That is with each evolution taken as its product formula. The pass keeps the exponentials, "
    "but the output is built from its new formulas. To keep yours, decompose the evolutions first."
)


@dataclass(frozen=True, eq=False, repr=False)
class FaultyPass:
    """The first pass after which a circuit is no longer known to be equivalent.

    Attributes:
        name: The name of the pass, or ``"The input"`` if that cannot be verified even as it is.
        index: How many passes ran before it: the ``count`` that Qiskit gives to a callback.
        before: The circuit that it was given, carrying the layout that was in effect.
        after: The circuit that it returned, likewise.
        result: The comparison of the pipeline's input with ``after``. If a pass has taken one of
            the liberties that :func:`find_faulty_pass` allows, its output stands for the input.

    Example:
        >>> from qiskit.transpiler.passes import RemoveResetInZeroState
        >>> circuit = QuantumCircuit(1)
        >>> _ = circuit.reset(0)
        >>> fault = find_faulty_pass(RemoveResetInZeroState(), circuit)
        >>> fault.guilty, fault.before.size(), fault.after.size()
        (True, 1, 0)
    """

    name: str
    index: int
    before: QuantumCircuit
    after: QuantumCircuit
    result: VerificationResult
    _remark: str = ""

    @property
    def guilty(self) -> bool:
        """Whether the pass is proved to be at fault. If not, the verdict is ``UNDECIDED``."""
        return self.result.verdict is not Verdict.UNDECIDED

    def __str__(self) -> str:
        subject = f"{self.name} (pass {self.index})"
        if self.name == _INPUT:
            first = "The input itself cannot be verified, so no pass can be judged."
        elif self.guilty:
            first = f"{subject} changed what the circuit does."
        else:
            first = f"There is no verdict after {subject}. That does not show it to be at fault."
        return "\n".join(filter(None, [first, str(self.result), self._remark]))

    def __repr__(self) -> str:
        place = "" if self.name == _INPUT else f" (pass {self.index})"
        return f"<FaultyPass {self.name}{place}: {self.result.verdict.name}>"


def find_faulty_pass(
    pass_manager: Pipeline,
    circuit: QuantumCircuit,
    *,
    allow_relabeled: bool = False,
    initially_zero: bool = False,
    counts_only: bool = False,
    tolerance: float = 1e-7,
    definitions: Definitions | None = None,
    limits: Limits | None = None,
    allow_approximate: bool = False,
) -> FaultyPass | None:
    """Run a pass manager, and name the first pass after which the circuit is not equivalent.

    Passes in loops and nested controllers are checked each time that they run. Seed the pass
    manager, or this run may differ from the one that failed. An error of a pass is not caught.

    No pass is blamed for building an evolution as its product formula, for a synthesis that is too
    wide to prove, or for borrowing qubits that ``HighLevelSynthesis`` was told are in zero. These
    give a :class:`VerificationWarning`, as in the plugins. The search also goes on past a pass
    that approximates. Without ``allow_approximate`` that pass is returned, not ``guilty``, if no
    other is.

    Args:
        pass_manager: A pass manager, a pass, or a list of passes. It is left unchanged. Any
            :class:`VerifyEquivalence` in it runs, but does not raise.
        circuit: The input, taken as it is written.
        allow_relabeled: Accept ``RELABELED`` as well as ``EQUIVALENT``.

    The other options are those of :func:`~qiskit_stabverify.verify`.

    Returns:
        ``None`` if no pass is at fault and the output is proved equivalent. Otherwise the pass
        that follows the last proof, which is ``guilty`` unless its step is ``UNDECIDED``. Undecided
        steps that a later proof makes up for give only a :class:`VerificationWarning`. If the
        input itself cannot be verified, the result says so and names no pass.

    Example:
        >>> from qiskit.transpiler.passes import InverseCancellation, RemoveFinalReset
        >>> circuit = QuantumCircuit(1)
        >>> _ = circuit.h(0), circuit.reset(0)
        >>> find_faulty_pass(PassManager([InverseCancellation(), RemoveFinalReset()]), circuit)
        <FaultyPass RemoveFinalReset (pass 1): DIFFERENT>
    """
    criteria = Criteria.of(
        allow_relabeled,
        initially_zero,
        counts_only,
        tolerance,
        definitions,
        limits,
        allow_approximate,
    )
    if not isinstance(circuit, QuantumCircuit):
        raise TypeError(f"circuit must be one QuantumCircuit, not {type(circuit).__name__}.")
    fault, caveats = trace(PassManager(tasks_of(pass_manager)), circuit, criteria)
    if fault is None and caveats:
        warnings.warn("\n".join(caveats), VerificationWarning, stacklevel=2)
    return fault


def trace(
    pass_manager: PassManager, circuit: QuantumCircuit, criteria: Criteria
) -> tuple[FaultyPass | None, list[str]]:
    """Return the fault, and what a user should know if there is none."""
    with progress_line() as show:
        search = _Search(circuit, criteria, show)
        try:
            output = pass_manager.run(
                snapshot(circuit), callback=search.observe, property_set={MUTED: True}
            )
        except _Stop:
            pass
        else:
            search.finish(output)
    return search.fault(), search.caveats()


@dataclass(frozen=True)
class _State:
    """A copy of a circuit in mid-pipeline, and of the properties that make its layout."""

    circuit: QuantumCircuit
    properties: dict[str, Any] = field(default_factory=dict)

    def with_layout(self) -> QuantumCircuit:
        if not self.properties:
            return self.circuit.copy()
        # Running a pass manager is the public way to give a circuit a layout.
        return PassManager(_SetProperties(self.properties)).run(self.circuit)


class _SetProperties(AnalysisPass):  # type: ignore[misc]
    """Qiskit 2.2 overwrites a part of the layout in a property set that is given to ``run``."""

    def __init__(self, properties: dict[str, Any]) -> None:
        super().__init__()
        self._properties = properties

    def run(self, dag: DAGCircuit) -> None:
        self.property_set.update(self._properties)


@dataclass(frozen=True)
class Step:
    """One run of one pass."""

    name: str
    index: int
    before: _State
    after: _State
    result: VerificationResult
    remark: str = ""

    def as_fault(self) -> FaultyPass:
        """Return the step as the user sees it."""
        circuits = self.before.with_layout(), self.after.with_layout()
        return FaultyPass(self.name, self.index, *circuits, self.result, self.remark)


class _Stop(BaseException):
    """Ends the run at the first difference, past any controller that catches errors."""


class _Search:
    """Follows one run of a pass manager.

    Attributes:
        suspect: The step that follows the last proof, if there is one.
        unchecked: Earlier suspects, which a later proof cleared.
    """

    def __init__(
        self, circuit: QuantumCircuit, criteria: Criteria, show: Callable[[str], None]
    ) -> None:
        self.suspect: Step | None = None
        self.unchecked: list[Step] = []
        self._criteria, self._show, self._width = criteria, show, circuit.num_qubits
        self._baseline = self._first = Baseline(criteria.as_written(circuit), criteria)
        self._provisos: set[str] = set()
        # The step since which the circuit is right only if approximation is allowed.
        self._approximation: Step | None = None
        # The first step that gave the evolutions other formulas, which is harmless unless built.
        self._reformulation: Step | None = None
        self._state = self._input = _State(circuit)
        self._well_formed = _stray_exit(circuit) is None
        self._judged: tuple[Source, Judgement] | None = None
        self._count = 0
        # The step that chose the layout, for as long as that has not been applied.
        self._chooser: Step | None = None
        self._applied = False
        self._routing: Any = None
        self._handling = sys.exc_info()[1]

    def observe(self, pass_: Any, dag: DAGCircuit, property_set: Any, count: int, **_: Any) -> None:
        """Verify the circuit after a pass."""
        # Qiskit also calls back while an error of the pass is on its way out.
        if sys.exc_info()[1] is not self._handling or not isinstance(dag, DAGCircuit):
            return
        self._show(f"pass {count}: {pass_.name()}")
        circuit, chosen = snapshot(dag), property_set["layout"] is not None
        attempts = []
        for applied in self._readings(pass_, dag, property_set):
            attempts.append((*self._judge(pass_, circuit, dag, property_set, applied), applied))
            if self._criteria.is_near(attempts[-1][1]):
                del attempts[:-1]
                break
        state, result, applied = attempts[0]
        step = Step(pass_.name(), count, self._state, state, result)
        self._state, self._applied, self._count = state, chosen and applied, count + 1
        self._routing = property_set["final_layout"]
        self._chooser = None if applied else self._chooser or step
        if self._judged is not None and (failure := self._judged[1].as_formulas) is not None:
            own = replace(step, result=failure, remark=_OTHER_FORMULAS)
            self._reformulation = self._reformulation or own
        if self._record(step):
            raise _Stop

    def finish(self, output: QuantumCircuit) -> None:
        """Verify the circuit as it was returned, whose layout counts whether applied or not."""
        if self.suspect is not None:
            return
        result = self._malformed(output)
        if result is None:
            result = self._noted(self._baseline.judge_output(output, self._width))
        after = _State(output)
        if self._chooser is not None:
            self._record(replace(self._chooser, after=after, result=result, remark=NEVER_APPLIED))
        else:
            self._record(Step(_SILENT_TASK, self._count, self._state, after, result))
        if self.suspect is None and (step := self._reformulation) is not None:
            whole = self._first.judge_output(output, self._width).result
            if not self._criteria.is_near(whole):
                is_proved = whole.verdict is not Verdict.UNDECIDED
                self.suspect = step if is_proved else replace(step, result=whole, remark="")

    def fault(self) -> FaultyPass | None:
        """Return the suspect, unless it is the input that leaves no verdict."""
        if self.suspect is None:
            return None if self._approximation is None else self._approximation.as_fault()
        if self.suspect.result.verdict is Verdict.UNDECIDED:
            result = self._first.judge(self._criteria.as_written(self._input.circuit)).result
            if not self._criteria.is_near(result):
                return Step(_INPUT, 0, self._input, self._input, result).as_fault()
        return self.suspect.as_fault()

    def caveats(self) -> list[str]:
        """Return what the proofs took for granted, and the steps that they passed over."""
        lines = []
        if self._provisos:
            lines.append(
                " ".join(["No pass is at fault, with these provisos.", *sorted(self._provisos)])
            )
        if self.unchecked:
            names = shortened((step.name for step in self.unchecked), ", ")
            lines.append(f"The output is equivalent, but there was no verdict after {names}.")
            lines.append(str(self.unchecked[0].result))
        return lines

    def _noted(self, judgement: Judgement) -> VerificationResult:
        self._provisos.update(
            judgement.provisos if self._criteria.is_near(judgement.result) else ()
        )
        return judgement.result

    def _malformed(self, circuit: QuantumCircuit) -> VerificationResult | None:
        """Return the verdict on a circuit that the passes have left with no meaning at all."""
        if not self._well_formed or (site := _stray_exit(circuit)) is None:
            return None
        reason = f"The candidate cannot be run: {site_text(circuit, site)} is not inside a loop."
        return VerificationResult(Verdict.DIFFERENT, 0.0, Evidence(reason))

    def _readings(self, pass_: Any, dag: DAGCircuit, property_set: Any) -> list[bool]:
        """Return whether the layout may now have been applied, the likelier answer first."""
        if self._applied or isinstance(pass_, ApplyLayout):
            return [True]
        evident = is_applied(dag, property_set)
        if evident:
            return [True]
        if not _transforms(pass_):
            return [False]
        routed = evident is None and property_set["final_layout"] is not self._routing
        return [routed, not routed]

    def _judge(
        self, pass_: Any, circuit: QuantumCircuit, dag: DAGCircuit, property_set: Any, applied: bool
    ) -> tuple[_State, VerificationResult]:
        criteria, state = self._criteria, _State(circuit)
        try:
            layout = current_layout(dag, property_set, applied)
            source = criteria.restricted(placed(circuit, layout, self._width, criteria.settings))
        except UnsupportedCircuitError as error:
            return state, undecided(error)
        if layout is not None:
            layout.write_into_property_set(state.properties)
        # Nothing stops an analysis pass from editing the DAG, so that is looked for too.
        if self._judged is None or _transforms(pass_) or not _same(source, self._judged[0]):
            if (result := self._malformed(circuit)) is not None:
                return state, result
            synthesizers = [pass_] if isinstance(pass_, HighLevelSynthesis) else []
            self._judged = source, self._baseline.judge(source, synthesizers)
        result = self._noted(self._judged[1])
        if self._baseline.is_ambiguous and self._criteria.is_near(result):
            # The next pass may read an evolution otherwise, and must be judged on its own.
            self._baseline = Baseline(source, criteria)
        return state, result

    def _record(self, step: Step) -> bool:
        """Take note of a step, and tell whether it ends the search."""
        if self._criteria.is_near(step.result):
            if not self._criteria.accepts(step.result):
                self._approximation = self._approximation or step
            elif self._baseline is self._first:
                self._approximation = None
            if self.suspect is not None:
                self.unchecked.append(self.suspect)
            self.suspect = None
            return False
        differs = step.result.verdict is not Verdict.UNDECIDED
        if self.suspect is None:
            self.suspect = step
        elif differs:
            remark = (
                f"The next verdict is {step.result.verdict.name}, after {step.name} (pass "
                f"{step.index}). The fault is in one of these passes or between them."
            )
            self.suspect = replace(self.suspect, remark=remark)
        return differs


def _stray_exit(circuit: QuantumCircuit) -> Site | None:
    """Find a ``break`` or a ``continue`` that no loop is around, whether or not it is reached."""
    waiting: list[tuple[QuantumCircuit, Site | None]] = [(circuit, None)]
    while waiting:
        block, parent = waiting.pop()
        for position, instruction in enumerate(block.data):
            if instruction.is_standard_gate():
                continue
            operation, site = instruction.operation, Site(instruction.name, position, (), parent)
            if isinstance(operation, BreakLoopOp | ContinueLoopOp):
                return site
            if isinstance(operation, IfElseOp | SwitchCaseOp | BoxOp):
                waiting += [(inner, site) for inner in operation.blocks]
    return None


def _transforms(pass_: Any) -> bool:
    return not getattr(pass_, "is_analysis_pass", False)


def _same(first: Source, second: Source) -> bool:
    def outline(source: Source) -> tuple[Any, ...]:
        bits = list(source.circuit.qubits), list(source.circuit.clbits)
        return source.inputs.tolist(), source.outputs.tolist(), bits

    with suppress(RecursionError):
        return outline(first) == outline(second) and bool(first.circuit.data == second.circuit.data)
    return False
