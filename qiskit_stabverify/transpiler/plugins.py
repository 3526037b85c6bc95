"""The stage plugins named ``stabverify``. Each runs Qiskit's own stage, and adds to it.

Qiskit imports this module on every ``transpile()``, whether or not it is used. So the rest of the
package is imported only inside the methods.
"""

from __future__ import annotations

import copy
import warnings
from typing import Any, ClassVar, Final

from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.preset_passmanagers import common
from qiskit.transpiler.preset_passmanagers.plugin import (
    PassManagerStagePlugin,
    PassManagerStagePluginManager,
)

_NAME: Final = "stabverify"
#: Qiskit's name for each of our scheduling methods.
_SCHEDULING: Final = {_NAME: "default", "stabverify_alap": "alap", "stabverify_asap": "asap"}


class InitPlugin(PassManagerStagePlugin):  # type: ignore[misc]
    """``init_method="stabverify"``: record the input, then run Qiskit's init stage."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Return the stage."""
        from .errors import VerificationWarning
        from .passes import RecordReference, waypoint

        config = pass_manager_config
        if config.optimization_method != _NAME and config.scheduling_method not in _SCHEDULING:
            warnings.warn(
                'init_method="stabverify" only records the circuit, and verifies nothing. Add '
                'scheduling_method="stabverify". To feed a VerifyEquivalence of your own, put '
                "RecordReference in pre_init instead.",
                VerificationWarning,
                stacklevel=2,
            )
        own = _own_stage("init", "default", config, optimization_level)
        return PassManager([*_control_flow_check(config), RecordReference(), *own, waypoint()])


class OptimizationPlugin(PassManagerStagePlugin):  # type: ignore[misc]
    """``optimization_method="stabverify"``: run Qiskit's optimization stage, then verify."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Return the stage."""
        own = _own_stage("optimization", "default", pass_manager_config, optimization_level)
        return PassManager([*own, _check(pass_manager_config)])


class SchedulingPlugin(PassManagerStagePlugin):  # type: ignore[misc]
    """``scheduling_method="stabverify"``: run Qiskit's default scheduling stage, then verify."""

    method: ClassVar[str] = "default"

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Return the stage."""
        config = pass_manager_config
        unchecked = [] if config.init_method == _NAME else _control_flow_check(config)
        own = _own_stage("scheduling", self.method, config, optimization_level)
        return PassManager([*unchecked, *own, _check(config)])


class AlapSchedulingPlugin(SchedulingPlugin):
    """``scheduling_method="stabverify_alap"``: schedule as late as possible, then verify."""

    method = "alap"


class AsapSchedulingPlugin(SchedulingPlugin):
    """``scheduling_method="stabverify_asap"``: schedule as soon as possible, then verify."""

    method = "asap"


def _check(config: PassManagerConfig) -> Any:
    from ..reading.high_level.hints import synthesis_pass
    from .passes import final_check

    from_zero = bool(config.qubits_initially_zero)
    counts_t = common.is_clifford_t_basis(config.basis_gates, config.target)
    synthesizer = synthesis_pass(
        config.hls_config, counts_t, from_zero, config.basis_gates, config.target
    )
    return final_check(True, [synthesizer], allow_from_zero=from_zero)


def _own_stage(stage: str, method: str, config: PassManagerConfig, level: int | None) -> list[Any]:
    """Return the tasks that Qiskit would run in a stage if none of our names had been given."""
    config = copy.copy(config)
    for option in "init_method", "optimization_method":
        if getattr(config, option) == _NAME:
            setattr(config, option, None)
    # Qiskit's scheduling plugins read their own name from the configuration.
    if stage == "scheduling" or config.scheduling_method in _SCHEDULING:
        config.scheduling_method = method if stage == "scheduling" else None
    pipeline = _clifford_t_pipeline(config)
    if pipeline is not None and stage != "scheduling":
        own = getattr(pipeline(config, level), stage)
    else:
        own = PassManagerStagePluginManager().get_passmanager_stage(stage, method, config, level)
    return [] if own is None else list(own.to_flow_controller().tasks)


def _clifford_t_pipeline(config: PassManagerConfig) -> Any:
    """Return what builds the pipeline, if Qiskit uses one whose stages are not the default ones."""
    if not common.is_clifford_t_basis(config.basis_gates, config.target):
        return None
    try:
        from qiskit.transpiler.preset_passmanagers.clifford_t import clifford_t_pass_manager_legacy
    except ImportError:  # Before Qiskit 2.5 the default plugins serve this basis too.
        return None
    return clifford_t_pass_manager_legacy


def _control_flow_check(config: PassManagerConfig) -> list[Any]:
    """Return Qiskit's refusal to schedule control flow, which it makes by the method's name."""
    method = _SCHEDULING.get(config.scheduling_method, "default")
    if method == "default" or _clifford_t_pipeline(config) is not None:
        return []
    check = common.generate_control_flow_options_check(scheduling_method=method)
    return list(check.to_flow_controller().tasks)
