"""Prove that two dynamic stabilizer circuits do the same thing.

Start with :func:`verify`. Names are imported on first use, because Qiskit imports this package's
stage plugins on every ``transpile()``.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .codes.action import LogicalAction as LogicalAction
    from .codes.action import logical_action as logical_action
    from .codes.code import StabilizerCode as StabilizerCode
    from .codes.deformation import CodeDeformation as CodeDeformation
    from .codes.verification import verify_logical as verify_logical
    from .convert.circuit import StabilizerCircuit as StabilizerCircuit
    from .convert.errors import UnsupportedCircuitError as UnsupportedCircuitError
    from .convert.settings import Limits as Limits
    from .equivalence.batch import verify_many as verify_many
    from .equivalence.decision import Verdict as Verdict
    from .equivalence.differences import Difference as Difference
    from .equivalence.general_form import GeneralForm as GeneralForm
    from .equivalence.general_form import OutcomeKind as OutcomeKind
    from .equivalence.general_form import general_form as general_form
    from .equivalence.outcome_map import OutcomeMap as OutcomeMap
    from .equivalence.result import VerificationResult as VerificationResult
    from .equivalence.sampling import Simulation as Simulation
    from .equivalence.sampling import simulate as simulate
    from .equivalence.verify import verify as verify
    from .equivalence.witness import Witness as Witness
    from .kernel import kernel_name as kernel_name
    from .transpiler.errors import VerificationError as VerificationError
    from .transpiler.errors import VerificationWarning as VerificationWarning
    from .transpiler.faulty_pass import FaultyPass as FaultyPass
    from .transpiler.faulty_pass import find_faulty_pass as find_faulty_pass
    from .transpiler.logical import VerifyLogicalAction as VerifyLogicalAction
    from .transpiler.passes import ComputeGeneralForm as ComputeGeneralForm
    from .transpiler.passes import RecordReference as RecordReference
    from .transpiler.passes import VerifyEquivalence as VerifyEquivalence
    from .transpiler.propagation import PropagatePaulis as PropagatePaulis
    from .transpiler.wrapping import verified as verified

_MODULES = {
    "CodeDeformation": "codes.deformation",
    "ComputeGeneralForm": "transpiler.passes",
    "Difference": "equivalence.differences",
    "FaultyPass": "transpiler.faulty_pass",
    "GeneralForm": "equivalence.general_form",
    "Limits": "convert.settings",
    "LogicalAction": "codes.action",
    "OutcomeKind": "equivalence.general_form",
    "OutcomeMap": "equivalence.outcome_map",
    "PropagatePaulis": "transpiler.propagation",
    "RecordReference": "transpiler.passes",
    "Simulation": "equivalence.sampling",
    "StabilizerCircuit": "convert.circuit",
    "StabilizerCode": "codes.code",
    "UnsupportedCircuitError": "convert.errors",
    "Verdict": "equivalence.decision",
    "VerificationError": "transpiler.errors",
    "VerificationResult": "equivalence.result",
    "VerificationWarning": "transpiler.errors",
    "VerifyEquivalence": "transpiler.passes",
    "VerifyLogicalAction": "transpiler.logical",
    "Witness": "equivalence.witness",
    "find_faulty_pass": "transpiler.faulty_pass",
    "general_form": "equivalence.general_form",
    "kernel_name": "kernel",
    "logical_action": "codes.action",
    "simulate": "equivalence.sampling",
    "verified": "transpiler.wrapping",
    "verify": "equivalence.verify",
    "verify_logical": "codes.verification",
    "verify_many": "equivalence.batch",
}

__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name == "testing":
        return import_module(".testing", __name__)
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f".{_MODULES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
