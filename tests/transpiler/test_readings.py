"""Pipelines that take some evolutions exactly, and build the formulas of others."""

import warnings
from collections import Counter

import pytest
from qiskit import QuantumCircuit, generate_preset_pass_manager, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    InverseModifier,
    Parameter,
    PowerModifier,
)
from qiskit.circuit.library import HGate, PauliEvolutionGate, RYGate, UnitaryGate
from qiskit.converters import circuit_to_dag
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import QDrift, SuzukiTrotter
from qiskit.transpiler import PassManager, passes

from qiskit_stabverify import Verdict, VerificationError, VerificationWarning, find_faulty_pass
from qiskit_stabverify.testing import fuzz
from tests.transpiler.planted import Edit, Prepend

pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")

TERMS = {1: ["X", "Z"], 2: ["XI", "ZZ"], 3: ["XXI", "IZZ", "YIY"]}
PLUGINS = {"init_method": "stabverify", "scheduling_method": "stabverify"}


def evolutions(*steps, synthesis=None):
    circuit = QuantumCircuit(3)
    for width, time in steps:
        gate = PauliEvolutionGate(SparsePauliOp(TERMS[width]), time, synthesis=synthesis)
        circuit.append(gate, range(width))
    return circuit


def exactly(most):
    def edit(dag, _):
        for node in dag.named_nodes("PauliEvolution"):
            if node.op.num_qubits <= most and not node.op.is_parameterized():
                dag.substitute_node(node, UnitaryGate(Operator(node.op)))

    return Edit(edit)


def merging():
    """Two exponentials of one operator are one. Their formulas are not."""

    def edit(dag, _):
        for first in dag.named_nodes("PauliEvolution")[:1]:
            for second in dag.named_nodes("PauliEvolution")[1:2]:
                if (first.qargs, first.op.operator) == (second.qargs, second.op.operator):
                    time = first.op.time + second.op.time
                    gate = PauliEvolutionGate(first.op.operator, time, synthesis=first.op.synthesis)
                    dag.substitute_node(first, gate)
                    dag.remove_op_node(second)

    return Edit(edit)


def with_plugins(early, late=None):
    """A preset with a pass at the start of its init stage, and one after it."""
    manager = generate_preset_pass_manager(0, basis_gates=["u", "cx"], **PLUGINS)
    record, *rest = manager.init.to_flow_controller().tasks
    manager.init = PassManager([record, early, *rest])
    manager.post_init = late and PassManager(late)
    return manager


@pytest.mark.parametrize("most", [1, 2])
def test_the_plugins_follow_exponentials_up_to_any_width(most):
    circuit = evolutions((1, 0.3), (2, 0.4), (3, 0.5), (1, 0.6))
    with pytest.warns(VerificationWarning, match="taken as its product formula"):
        output = Operator(with_plugins(exactly(most)).run(circuit))
    assert not output.equiv(circuit)
    assert not output.equiv(circuit.decompose())


def cancelling():
    """Takes the first two evolutions, which undo each other, as exponentials."""

    def edit(dag, _):
        for node in dag.named_nodes("PauliEvolution")[:2]:
            dag.remove_op_node(node)

    return Edit(edit)


def forgetting():
    """Gives each evolution the default formula in place of its own."""

    def edit(dag, _):
        for node in dag.named_nodes("PauliEvolution"):
            dag.substitute_node(node, PauliEvolutionGate(node.op.operator, node.op.time))

    return Edit(edit)


def halving():
    """An exponential is two of half the time. Their formulas are not its formula."""

    def edit(dag, _):
        for node in dag.named_nodes("PauliEvolution"):
            halves = QuantumCircuit(node.op.num_qubits)
            for _ in range(2):
                halves.append(PauliEvolutionGate(node.op.operator, node.op.time / 2), halves.qubits)
            dag.substitute_node_with_dag(node, circuit_to_dag(halves))

    return Edit(edit)


def test_some_exponentials_may_cancel_while_the_formulas_of_others_are_built():
    circuit = evolutions((2, 0.3), (2, -0.3), (2, 0.5))
    manager = with_plugins(cancelling())
    with pytest.warns(VerificationWarning, match="taken as its product formula"):
        output = manager.run(circuit)
    assert Operator(output).equiv(evolutions((2, 0.5)).decompose())
    assert not Operator(output).equiv(circuit.decompose())
    assert manager.property_set["stabverify_reference"] == circuit
    with pytest.warns(VerificationWarning, match="No pass is at fault"):
        assert find_faulty_pass(manager, circuit) is None


@pytest.mark.parametrize("early", [False, True])
def test_a_fault_in_either_step_raises(early):
    fault = Prepend(RYGate(0.1))
    tasks = PassManager([cancelling(), *[fault] * early]).to_flow_controller()
    manager = with_plugins(tasks, None if early else fault)
    with pytest.raises(VerificationError, match=r"(?s)DIFFERENT.*taken as its product formula"):
        manager.run(evolutions((2, 0.3), (2, -0.3), (2, 0.5)))


@pytest.mark.parametrize("early", [False, True])
@pytest.mark.parametrize(
    ("edit", "circuit"),
    [
        (merging, evolutions((2, 0.3), (2, 0.4), (3, 0.5))),
        (merging, evolutions((2, 0.25), (2, 0.25), (2, 0.5))),  # The new formula is a known one.
        (merging, evolutions((2, 0.3), (2, 0.4), synthesis=SuzukiTrotter(wrap=True))),
        (halving, evolutions((3, 1.0))),
        (forgetting, evolutions((3, 1.0), synthesis=SuzukiTrotter(reps=5))),
    ],
)
def test_the_formula_of_a_gate_that_a_pass_made_up_is_a_fault(edit, circuit, early):
    output = Operator(edit()(circuit).decompose())
    assert not output.equiv(circuit)
    assert not output.equiv(circuit.decompose())
    manager = with_plugins(edit()) if early else with_plugins(passes.Depth(), edit())
    with pytest.raises(VerificationError, match="DIFFERENT"):
        manager.run(circuit)
    fault = find_faulty_pass(manager, circuit)
    assert (fault.name, fault.guilty) == ("Edit", True)
    assert "built from its new formulas" in str(fault)


@pytest.mark.parametrize("rest", [[], [exactly(2)]], ids=["kept", "exactly"])
def test_other_formulas_are_no_fault_unless_they_are_built(rest):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", VerificationWarning)
        assert find_faulty_pass([merging(), *rest], evolutions((2, 0.3), (2, 0.4))) is None


def test_a_pass_is_not_blamed_for_merging_what_cannot_be_read_exactly():
    time = Parameter("time")
    fault = find_faulty_pass(merging(), evolutions((2, time), (2, time)))
    assert (fault.guilty, fault.result.verdict) == (False, Verdict.UNDECIDED)
    assert "With the exponentials" in fault.result.reason


def test_a_pass_may_take_one_evolution_exactly_and_leave_an_unbound_one():
    circuit = evolutions((2, 0.3), (3, Parameter("time")))
    with pytest.warns(VerificationWarning, match="No pass is at fault"):
        assert find_faulty_pass(exactly(2), circuit) is None


def test_the_fuzzer_names_a_pass_whose_formulas_are_built():
    pipeline = [halving(), passes.Decompose("PauliEvolution")]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", VerificationWarning)
        failure = fuzz(pipeline, rotations=True, trials=80, num_qubits=2, max_size=10)
    assert (failure.pass_name, failure.circuit.count_ops()) == ("Edit", {"PauliEvolution": 1})


def test_the_fuzzer_blames_no_pipeline_that_mixes_both_readings():
    def edit(dag, _):
        for node in dag.named_nodes("PauliEvolution"):
            if not node.op.is_parameterized():
                three, exact = QuantumCircuit(node.op.num_qubits), UnitaryGate(Operator(node.op))
                for gate in exact, node.op, exact.inverse():
                    three.append(gate, three.qubits)
                dag.substitute_node_with_dag(node, circuit_to_dag(three))

    pipeline, counts = [Edit(edit), passes.Decompose("PauliEvolution")], Counter()
    options = {"rotations": True, "trials": 80, "num_qubits": 2, "max_size": 10, "counts": counts}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", VerificationWarning)
        assert fuzz(pipeline, **options) is None
    assert 0 < counts["undecided"] < 20


def modified(modifiers, width=2, time=0.4):
    (own,) = evolutions((width, time), synthesis=SuzukiTrotter(1, reps=2)).data
    operation = AnnotatedOperation(own.operation, modifiers)
    circuit, built = QuantumCircuit(operation.num_qubits), QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    built.append(AnnotatedOperation(own.operation.definition.to_gate(), modifiers), built.qubits)
    return circuit, built


@pytest.mark.parametrize("level", [0, 3])
@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize(
    "modifiers",
    [
        [InverseModifier()],
        [PowerModifier(-2)],
        [ControlModifier(1)],
        [ControlModifier(2, 1), InverseModifier()],
    ],
)
def test_modifiers_apply_to_the_formula(modifiers, width, level):
    circuit, built = modified(modifiers, width)
    options = {"basis_gates": ["u", "cx"], "optimization_level": level, **PLUGINS}
    with pytest.warns(VerificationWarning, match="taken as its product formula"):
        output = Operator(transpile(circuit, qubits_initially_zero=False, **options))
    assert output.equiv(built)
    assert not output.equiv(circuit)


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("power", [-1, -2])
def test_an_exact_reading_under_a_control_makes_up_no_formula(width, power):
    circuit, built = modified([ControlModifier(1), PowerModifier(power)], width)
    step = evolutions((width, -0.4)).data[0].operation.definition.to_gate().control(1)
    wrong, exact = Operator(step).power(-power), Operator(circuit)
    assert not wrong.equiv(built)
    assert not wrong.equiv(exact)
    circuit.compose(HGate(), [0], front=True, inplace=True)  # The control must matter from zero.

    def run(matrix):
        edit = Edit(lambda dag, _: dag.substitute_node(dag.op_nodes()[1], UnitaryGate(matrix)))
        with_plugins(edit).run(circuit)

    with pytest.warns(VerificationWarning, match="taken as its product formula"):
        run(Operator(built))
    run(exact)
    with pytest.raises(VerificationError, match="DIFFERENT"):
        run(wrong)


def test_the_formula_for_the_opposite_time_is_not_the_inverse_of_the_formula():
    circuit, built = modified([InverseModifier()], 3)
    wrong = evolutions((3, -0.4), synthesis=SuzukiTrotter(1, reps=2)).decompose()
    assert not Operator(wrong).equiv(built)
    assert not Operator(wrong).equiv(circuit)
    edit = Edit(lambda dag, _: dag.substitute_node_with_dag(*dag.op_nodes(), circuit_to_dag(wrong)))
    with pytest.raises(VerificationError, match="DIFFERENT"):
        with_plugins(edit).run(circuit)


def test_the_formula_is_not_a_definition_that_was_cached_before_a_change():
    gate, circuit = PauliEvolutionGate(SparsePauliOp(TERMS[3]), 0.4), QuantumCircuit(3)
    stale, gate.synthesis = gate.definition, SuzukiTrotter(reps=2)
    circuit.append(gate, range(3))
    with pytest.warns(VerificationWarning, match="taken as its product formula"):
        output = Operator(transpile(circuit, basis_gates=["u", "cx"], **PLUGINS))
    assert output.equiv(gate.synthesis.synthesize(gate))
    assert not output.equiv(stale)


def test_a_formula_that_is_drawn_anew_is_named_as_the_cause():
    def redraw(dag, _):
        for node in dag.named_nodes("PauliEvolution"):
            formula = QDrift(reps=3, seed=2).synthesize(node.op)
            dag.substitute_node_with_dag(node, circuit_to_dag(formula))

    circuit = evolutions((3, 0.6), synthesis=QDrift(reps=3, seed=1))
    with pytest.raises(VerificationError, match="QDrift draws another formula"):
        with_plugins(Edit(redraw)).run(circuit)
    assert with_plugins(passes.Depth()).run(circuit.decompose()).size()
