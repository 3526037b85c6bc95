"""Pipelines that take some evolutions exactly, and build the formulas of others."""

import warnings
from collections import Counter

import pytest
from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate, RYGate, UnitaryGate
from qiskit.converters import circuit_to_dag
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.transpiler import PassManager, passes

from qiskit_stabverify import Verdict, VerificationError, VerificationWarning, find_faulty_pass
from qiskit_stabverify.testing import fuzz
from tests.transpiler.planted import Edit, Prepend

pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")

TERMS = {1: ["X", "Z"], 2: ["XI", "ZZ"], 3: ["XXI", "IZZ", "YIY"]}
PLUGINS = {"init_method": "stabverify", "scheduling_method": "stabverify"}


def evolutions(*steps):
    circuit = QuantumCircuit(3)
    for width, time in steps:
        circuit.append(PauliEvolutionGate(SparsePauliOp(TERMS[width]), time), range(width))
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
                    dag.substitute_node(first, PauliEvolutionGate(first.op.operator, time))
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


def test_the_plugins_follow_the_formula_of_merged_exponentials():
    circuit = evolutions((2, 0.3), (2, 0.4), (3, 0.5))
    manager = with_plugins(merging())
    with pytest.warns(VerificationWarning, match="taken as its product formula"):
        output = manager.run(circuit)
    assert Operator(output).equiv(evolutions((2, 0.7), (3, 0.5)).decompose())
    assert not Operator(output).equiv(circuit.decompose())
    assert manager.property_set["stabverify_reference"] == circuit


@pytest.mark.parametrize("early", [False, True])
def test_a_fault_in_either_step_raises(early):
    fault = Prepend(RYGate(0.1))
    tasks = PassManager([merging(), *[fault] * early]).to_flow_controller()
    manager = with_plugins(tasks, None if early else fault)
    with pytest.raises(VerificationError, match=r"(?s)DIFFERENT.*taken as its product formula"):
        manager.run(evolutions((2, 0.3), (2, 0.4)))


def test_the_clifford_t_preset_may_merge_evolutions():
    circuit, basis = evolutions((2, 0.3), (2, 0.4)), ["h", "t", "tdg", "s", "sdg", "cx"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", VerificationWarning)
        manager = generate_preset_pass_manager(2, basis_gates=basis, **PLUGINS)
        output = Operator(manager.run(circuit))
    rights = circuit, circuit.decompose(), evolutions((2, 0.7)).decompose()
    assert any(output.equiv(right, atol=1e-5) for right in rights)


def test_a_pass_is_not_blamed_for_merging_what_cannot_be_read_exactly():
    time = Parameter("time")
    fault = find_faulty_pass(merging(), evolutions((2, time), (2, time)))
    assert (fault.guilty, fault.result.verdict) == (False, Verdict.UNDECIDED)
    assert "With the exponentials" in fault.result.reason


def test_a_pass_may_take_one_evolution_exactly_and_leave_an_unbound_one():
    circuit = evolutions((2, 0.3), (3, Parameter("time")))
    with pytest.warns(VerificationWarning, match="No pass is at fault"):
        assert find_faulty_pass(exactly(2), circuit) is None


def halving():
    """An exponential is two of half the time. Their formulas are a better approximation."""

    def edit(dag, _):
        for node in dag.named_nodes("PauliEvolution"):
            halves = QuantumCircuit(node.op.num_qubits)
            for _ in range(2):
                halves.append(PauliEvolutionGate(node.op.operator, node.op.time / 2), halves.qubits)
            dag.substitute_node_with_dag(node, circuit_to_dag(halves))

    return Edit(edit)


def test_the_fuzzer_blames_no_pipeline_whose_passes_are_each_right():
    pipeline, counts = [halving(), passes.Decompose("PauliEvolution")], Counter()
    options = {"rotations": True, "trials": 80, "num_qubits": 2, "max_size": 10, "counts": counts}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", VerificationWarning)
        assert fuzz(pipeline, **options) is None
    assert 0 < counts["undecided"] < 20
