import pytest
from qiskit import generate_preset_pass_manager
from qiskit.transpiler import PassManager, StagedPassManager
from qiskit.transpiler.passes import InverseCancellation, SetLayout

from qiskit_stabverify import RecordReference, VerificationError, verified
from tests.transpiler.planted import Prepend, assert_identical, line_backend, triangle


@pytest.mark.parametrize("level", range(4))
def test_the_output_and_the_original_are_unchanged(level):
    original = generate_preset_pass_manager(level, line_backend(5), seed_transpiler=1)
    tasks, stages = original.to_flow_controller().tasks, original.stages
    manager = verified(verified(original))
    output = manager.run(triangle())
    assert manager.property_set["stabverify_result"]
    assert (original.stages, original.property_set) == (stages, {})
    assert_identical(output, original.run(triangle()))
    manager.scheduling.append(Prepend())
    assert list(map(id, original.to_flow_controller().tasks)) == list(map(id, tasks))


@pytest.mark.parametrize("stage", ["pre_init", "post_routing", "post_scheduling"])
def test_stages_set_later_are_verified(stage):
    manager = verified(generate_preset_pass_manager(0, line_backend(4), seed_transpiler=1))
    assert isinstance(manager, StagedPassManager)
    setattr(manager, stage, PassManager(Prepend()))
    with pytest.raises(VerificationError):
        manager.run(triangle())


@pytest.mark.parametrize(
    "inner", [lambda: RecordReference(), lambda: verified([]).to_flow_controller()]
)
def test_a_record_inside_does_not_hide_an_earlier_fault(inner):
    with pytest.raises(VerificationError):
        verified([Prepend(), inner()]).run(triangle())


@pytest.mark.parametrize(
    ("positions", "message"),
    [([1, 2, 0], "equivalent if the layout is ignored"), ([4, 0, 2], "layout does not fit")],
)
def test_a_layout_that_is_never_applied_does_not_pass(positions, message):
    with pytest.raises(VerificationError, match=message):
        verified(SetLayout(positions)).run(triangle())


@pytest.mark.parametrize("bad", [InverseCancellation, None, [InverseCancellation(), "x"]])
def test_what_is_not_a_pipeline_is_refused(bad):
    with pytest.raises(TypeError, match="Expected a PassManager"):
        verified(bad)
