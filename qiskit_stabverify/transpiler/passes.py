"""Analysis passes that record a circuit, describe it, and verify it."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Final, Literal, get_args

from qiskit.circuit import QuantumCircuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import AnalysisPass, TranspilerError

from ..circuits.side import Side
from ..circuits.snapshots import snapshot
from ..circuits.source import Source, as_circuit
from ..equivalence.decision import Verdict
from ..equivalence.result import VerificationResult, is_approximate, undecided
from ..equivalence.sides import Verifiable, as_side
from ..forms.general_form import GeneralForm, simulated
from ..reading.errors import UnsupportedCircuitError
from ..reading.settings import Definitions, Limits, Settings
from .criteria import Criteria
from .errors import VerificationError, VerificationWarning, circuit_text
from .layouts import NEVER_APPLIED, current_layout, is_applied, placed
from .readings import Judgement, Readings

OnUndecided = Literal["raise", "warn", "ignore"]

REFERENCE: Final = "stabverify_reference"
RESULT: Final = "stabverify_result"
REFERENCE_FORM: Final = "stabverify_reference_form"
FORM: Final = "general_form"
#: The reference with its wires, and with its conversion once that is made.
_RECORDED: Final = "_stabverify_recorded"
#: The circuit after the init stage, if it still holds evolutions.
_WAYPOINT: Final = "_stabverify_waypoint"
#: Set by a caller that judges the circuit itself, so that the passes neither raise nor warn.
MUTED: Final = "_stabverify_muted"


class AlwaysRunPass(AnalysisPass):  # type: ignore[misc]
    """An analysis pass that is never skipped, and never sees what an earlier run left."""

    def execute(self, passmanager_ir: DAGCircuit, state: Any, callback: Any = None) -> Any:
        """Run the pass, even if Qiskit takes it for one that has run on this circuit."""
        state.workflow_status.completed_passes.discard(self)
        return super().execute(passmanager_ir, state, callback)

    def __call__(self, circuit: QuantumCircuit, property_set: Any = None) -> QuantumCircuit:
        """Run the pass on one circuit, with a fresh property set unless one is given."""
        return super().__call__(circuit, {} if property_set is None else property_set)


class RecordReference(AlwaysRunPass):
    """Keep a copy of the circuit in ``property_set["stabverify_reference"]``.

    A later :class:`VerifyEquivalence` compares with the copy that was recorded last. Put this
    pass first, or after the layout has been applied to check only what follows.

    Example:
        >>> from qiskit.transpiler import PassManager
        >>> circuit = QuantumCircuit(1)
        >>> _ = circuit.h(0)
        >>> manager = PassManager(RecordReference())
        >>> _ = manager.run(circuit)
        >>> manager.property_set["stabverify_reference"] == circuit
        True
    """

    _slot = _RECORDED

    def run(self, dag: DAGCircuit) -> None:
        """Record the circuit."""
        if self._slot == _WAYPOINT and "PauliEvolution" not in dag.count_ops():
            return
        circuit = snapshot(dag)
        applied = is_applied(dag, self.property_set) is not False
        layout = current_layout(dag, self.property_set, applied)
        source = placed(circuit, layout, _virtual_width(dag, self.property_set), Settings())
        self.property_set[self._slot] = source
        if self._slot != _WAYPOINT:
            self.property_set[REFERENCE], self.property_set[_RECORDED] = circuit, source


class ComputeGeneralForm(AlwaysRunPass):
    """Put the circuit's general form, with its layout applied, in ``property_set["general_form"]``.

    Args:
        on_undecided: If the circuit has no general form, ``"raise"`` raises
            :class:`UnsupportedCircuitError`. ``"warn"`` and ``"ignore"`` store ``None``.

    The other options are those of :func:`~qiskit_stabverify.verify`.

    Example:
        >>> from qiskit.transpiler import PassManager
        >>> circuit = QuantumCircuit(1, 1)
        >>> _ = circuit.h(0), circuit.measure(0, 0)
        >>> manager = PassManager(ComputeGeneralForm())
        >>> _ = manager.run(circuit)
        >>> manager.property_set["general_form"].measured_observables
        PauliList(['X'])
    """

    def __init__(
        self,
        *,
        on_undecided: OnUndecided = "raise",
        initially_zero: bool = False,
        counts_only: bool = False,
        tolerance: float = 1e-7,
        definitions: Definitions | None = None,
        limits: Limits | None = None,
    ) -> None:
        super().__init__()
        self._on_undecided = checked_on_undecided(on_undecided)
        self._criteria = Criteria.of(
            False, initially_zero, counts_only, tolerance, definitions, limits
        )

    def run(self, dag: DAGCircuit) -> None:
        """Compute the general form."""
        properties = self.property_set
        properties[FORM] = None
        applied, width = is_applied(dag, properties) is not False, _virtual_width(dag, properties)
        try:
            source = self._criteria.source(as_circuit(dag), dag, properties, applied, width)
            properties[FORM] = GeneralForm(simulated(source))
        except UnsupportedCircuitError as error:
            message = f"{circuit_text(dag.name)} has no general form. {error}"
            if self._on_undecided == "raise":
                raise UnsupportedCircuitError(message) from None
            if self._on_undecided == "warn":
                warnings.warn(message, VerificationWarning, stacklevel=2)


class VerifyEquivalence(AlwaysRunPass):
    """Prove that the circuit does what a reference does, or raise :class:`VerificationError`.

    The layout comes from the property set. The pass writes three keys there, also when it raises:
    ``"stabverify_result"``, and the general forms ``"stabverify_reference_form"`` and
    ``"general_form"``. A form is worked out on first use, and is ``None`` if there is none.

    Args:
        reference: The circuit that is known to be right, taken as it is written. By default, the
            one that :class:`RecordReference` recorded last.
        allow_relabeled: Accept ``RELABELED`` as well as ``EQUIVALENT``.
        on_undecided: What to do about ``UNDECIDED``: ``"raise"``, ``"warn"`` or ``"ignore"``.
        allow_from_zero: If the circuits differ, but are ``EQUIVALENT`` when all qubits start in
            zero, give a :class:`VerificationWarning` in place of the error. The result and the
            forms are then those from zero.

    The other options are those of :func:`~qiskit_stabverify.verify`.

    Example:
        >>> from qiskit.transpiler import PassManager
        >>> from qiskit.transpiler.passes import InverseCancellation
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.h(0), circuit.cx(0, 1), circuit.cx(0, 1)
        >>> manager = PassManager([RecordReference(), InverseCancellation(), VerifyEquivalence()])
        >>> manager.run(circuit).size()
        1
        >>> manager.property_set["stabverify_result"].verdict.name
        'EQUIVALENT'
    """

    _slot = _RECORDED
    _after_layout = False
    #: Whether what Qiskit's defaults assume passes with a warning.
    _lenient = False
    _synthesizers: Sequence[Any] = ()

    def __init__(
        self,
        reference: Verifiable | None = None,
        *,
        allow_relabeled: bool = False,
        on_undecided: OnUndecided = "raise",
        allow_from_zero: bool = False,
        initially_zero: bool = False,
        counts_only: bool = False,
        tolerance: float = 1e-7,
        definitions: Definitions | None = None,
        limits: Limits | None = None,
        allow_approximate: bool = False,
    ) -> None:
        super().__init__()
        self._on_undecided = checked_on_undecided(on_undecided)
        self._allow_from_zero = allow_from_zero
        self._criteria = Criteria.of(
            allow_relabeled,
            initially_zero,
            counts_only,
            tolerance,
            definitions,
            limits,
            allow_approximate,
        )
        self._given: Side | None = None
        if isinstance(reference, QuantumCircuit | DAGCircuit):
            reference = snapshot(reference)
        if reference is not None:
            self._given = as_side(reference, self._criteria.settings, "reference")

    def run(self, dag: DAGCircuit) -> None:
        """Verify the circuit."""
        properties, criteria = self.property_set, self._criteria
        properties.update(dict.fromkeys((RESULT, REFERENCE_FORM, FORM)))
        settings = replace(criteria.settings, synthesizers=self._synthesizers)
        approximate = criteria.allow_approximate or self._lenient
        criteria = replace(criteria, settings=settings, allow_approximate=approximate)
        whole, circuit = self._reference(settings), as_circuit(dag)
        wires = whole.wires
        width = max(len(wires.inputs), len(wires.outputs))
        applied = is_applied(dag, properties)
        in_effect = self._after_layout or applied is not False

        def check(criteria: Criteria, applied: bool) -> Judgement:
            try:
                candidate = criteria.source(circuit, dag, properties, applied, width)
            except UnsupportedCircuitError as error:
                return Judgement(undecided(error))
            reference = whole.restricted(criteria.initially_zero, criteria.counts_only)
            if not self._lenient:
                sides = reference, Side(candidate)
                return Judgement(criteria.compare(reference, candidate), sides=sides)
            halfway = properties[_WAYPOINT] and criteria.restricted(properties[_WAYPOINT])
            readings = Readings(reference.wires, criteria)
            return readings.judge_through(halfway, candidate, self._synthesizers)

        judgement = check(criteria, in_effect)
        result = self._store(judgement)
        if properties[MUTED]:
            return
        name = dag.name if self._given is not None else wires.circuit.name
        if criteria.accepts(result):
            self._warn(name, judgement)
            return
        report = "\n".join([str(result), *sorted(judgement.provisos)])
        if self._allow_from_zero and not criteria.initially_zero:
            from_zero = check(replace(criteria, initially_zero=True), in_effect)
            if from_zero.result:
                self._store(from_zero)
                self._warn(name, from_zero, str(result))
                return
        if result.verdict is Verdict.UNDECIDED:
            report_undecided(result, name, self._on_undecided)
            return
        if in_effect and not applied and criteria.accepts(check(criteria, False).result):
            advice = NEVER_APPLIED
        else:
            advice = "To name the pass, call find_faulty_pass(pass_manager, circuit)."
        message = f"{circuit_text(name)} is not equivalent to its reference.\n{report}\n{advice}"
        raise VerificationError(message, result)

    def _warn(self, name: str, judgement: Judgement, report: str = "") -> None:
        """Say in one warning what a proof assumed. ``report`` is the verdict on all inputs."""
        result, parts = judgement.result, sorted(judgement.provisos)
        if self._lenient and is_approximate(result):
            bound = f"{result.deviation:.2g}"
            parts.insert(0, f"Qiskit approximated it, by at most {bound} in the diamond norm.")
        if parts or report:
            how = "only when all qubits start in zero" if report else "with these provisos"
            parts += [f"Over all input states:\n{report}"] if report else []
            message = " ".join(
                [f"{circuit_text(name)} is equivalent to its reference {how}.", *parts]
            )
            warnings.warn(message, VerificationWarning, stacklevel=3)

    def _reference(self, settings: Settings) -> Side:
        if self._given is not None:
            return self._given
        properties = self.property_set
        recorded: Source | None = properties[self._slot]
        shown = properties[REFERENCE]
        if recorded is not None and (self._slot != _RECORDED or recorded.circuit is shown):
            return Side(
                recorded if settings == Settings() else replace(recorded, settings=settings)
            )
        if shown is None:
            raise TranspilerError(
                'There is no reference to verify against. Add init_method="stabverify" to the '
                "call of transpile or generate_preset_pass_manager. In a pass manager of your "
                "own, run RecordReference first, or give VerifyEquivalence a reference."
            )
        return as_side(shown, settings, "reference")

    def _store(self, judgement: Judgement) -> VerificationResult:
        result, (reference, candidate) = judgement.result, judgement.sides or (None, None)
        self.property_set[RESULT] = result
        self.property_set[REFERENCE_FORM] = _lazy_form(reference)
        self.property_set[FORM] = _lazy_form(candidate)
        return result


def waypoint() -> RecordReference:
    """Return a pass that records a circuit with evolutions, for a final check to go through."""
    record = RecordReference()
    record._slot = _WAYPOINT  # noqa: SLF001
    return record


def final_check(
    lenient: bool, synthesizers: Sequence[Any] = (), slot: str = _RECORDED, /, **options: Any
) -> VerifyEquivalence:
    """Return a check that reads the layout as the circuit that is returned will carry it.

    ``synthesizers`` are the pipeline's ``HighLevelSynthesis`` passes, which serve as hints.
    """
    check = VerifyEquivalence(**options)
    check._slot, check._after_layout, check._lenient = slot, True, lenient  # noqa: SLF001
    check._synthesizers = synthesizers  # noqa: SLF001
    return check


def linked_passes(
    slot: str, synthesizers: Sequence[Any] = (), /, **options: Any
) -> tuple[RecordReference, VerifyEquivalence]:
    """Return a record and a final check that no ``RecordReference`` between them can mislead."""
    record = RecordReference()
    record._slot = slot  # noqa: SLF001
    return record, final_check(False, synthesizers, slot, **options)


def checked_on_undecided(on_undecided: OnUndecided) -> OnUndecided:
    """Return the option if it is valid."""
    if on_undecided not in get_args(OnUndecided):
        raise ValueError(f'on_undecided must be "raise", "warn" or "ignore", not {on_undecided!r}.')
    return on_undecided


def report_undecided(result: VerificationResult, name: str | None, action: OnUndecided) -> None:
    """Raise, warn or do nothing about a circuit that has no verdict."""
    message = f"{circuit_text(name)} could not be verified.\n{result}"
    if action == "raise":
        advice = 'To let such circuits through, use verified(pass_manager, on_undecided="warn").'
        raise VerificationError(f"{message}\n{advice}", result)
    if action == "warn":
        warnings.warn(message, VerificationWarning, stacklevel=3)


def _virtual_width(dag: DAGCircuit, property_set: Any) -> int:
    """Return the number of qubits that are not ancillas added for a layout."""
    if property_set["layout"] is None or property_set["num_input_qubits"] is None:
        return int(dag.num_qubits())
    return int(property_set["num_input_qubits"])


def _lazy_form(side: Side | None) -> GeneralForm | None:
    """Return a form that keeps the conversion, but none of the instructions that passes edit."""
    if side is None or side.build is not None:
        return None if side is None else GeneralForm(side)
    try:
        conversion = side.wires.conversion
    except UnsupportedCircuitError:
        return None
    if conversion.program is None:
        return None
    settings = Settings(limits=side.wires.settings.limits)
    wires = replace(
        side.wires.snapshot(instructions=False), settings=settings, converted=conversion
    )
    return GeneralForm(Side(wires, deviation=conversion.deviation))
