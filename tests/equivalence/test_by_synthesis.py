"""High-level gates against what Qiskit builds for them."""

import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit, generate_preset_pass_manager, transpile
from qiskit.circuit import Parameter, library
from qiskit.quantum_info import Operator, Statevector, random_statevector
from qiskit.synthesis import synth_mcx_n_clean_m15, synth_mcx_noaux_v24
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import HLSConfig
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

from qiskit_stabverify import Verdict, VerificationError, VerificationWarning, verified, verify
from qiskit_stabverify.equivalence.by_synthesis import prove
from qiskit_stabverify.equivalence.sides import as_side
from qiskit_stabverify.reading.high_level.hints import methods
from qiskit_stabverify.reading.settings import Limits, Settings
from tests.transpiler.planted import Edit

BASIS = ["rz", "sx", "x", "cz", "if_else", "for_loop", "while_loop"]
PLUGINS = {"init_method": "stabverify", "scheduling_method": "stabverify"}


def around(gate, spare=3):
    """Return a gate between others, with one dirty qubit beside it, and then clean ones."""
    width = gate.num_qubits
    circuit = QuantumCircuit(width + spare)
    circuit.h(range(width // 2))
    circuit.ry(0.3, width)
    circuit.append(gate, range(width))
    circuit.crx(0.2, 0, width + spare - 1)
    return circuit


def compiled(circuit, routed=True, **options):
    line = CouplingMap.from_line(circuit.num_qubits + 1) if routed else None
    return transpile(circuit, basis_gates=BASIS, coupling_map=line, seed_transpiler=1, **options)


def plugin_warnings(circuit, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", VerificationWarning)
        compiled(circuit, **PLUGINS, **options)
    return [str(warning.message) for warning in caught]


class Fixed(HighLevelSynthesisPlugin):
    def __init__(self, circuit):
        self.circuit = circuit

    def run(self, high_level_object, *_, **__):
        return self.circuit


def _block():
    circuit = QuantumCircuit(4, global_phase=0.3)
    circuit.h(0)
    circuit.mcx([0, 1, 2], 3)
    circuit.t(1)
    return circuit.to_gate()


GATES = {
    "open mcx": lambda: library.MCXGate(5, ctrl_state=5),
    "c3x": library.C3XGate,
    "mcmt": lambda: library.MCMTGate(library.HGate(), 3, 2, ctrl_state=2),
    "symbolic mcmt": lambda: library.MCMTGate(library.RYGate(Parameter("a")), 3, 2),
    "half adder": lambda: library.HalfAdderGate(4),
    "full adder": lambda: library.FullAdderGate(1),
    "modular adder": lambda: library.ModularAdderGate(3),
    "multiplier": lambda: library.MultiplierGate(2),
    "comparator": lambda: library.IntegerComparatorGate(3, 5),
    "weighted sum": lambda: library.WeightedSumGate(2, [1, 2]),
    "oracle": lambda: library.BitFlipOracleGate("a & b & c & ~d"),
    "state": lambda: library.StatePreparation(random_statevector(16, 1)),
    "initialize": lambda: library.Initialize(random_statevector(256, 1)),
    "nested": _block,
    "controlled": lambda: _block().control(1, annotated=True),
    "inverted": lambda: _block().inverse(annotated=True),
}


@pytest.mark.parametrize("name", GATES)
def test_default_synthesis_is_proved_from_zero(name):
    circuit = around(GATES[name]())
    assert verify(circuit, compiled(circuit), initially_zero=True)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("routed", [False, True])
def test_dirty_ancillas_are_proved_for_every_input(level, routed):
    circuit = around(library.MCXGate(5))
    candidate = compiled(circuit, routed, qubits_initially_zero=False, optimization_level=level)
    assert verify(circuit, candidate)


@pytest.mark.parametrize(
    ("gate", "method"),
    [
        *((library.MCXGate(4), method) for method in methods()["mcx"]),
        *((library.HalfAdderGate(2), method) for method in methods()["HalfAdder"]),
        (library.MCMTGate(library.ZGate(), 3, 2), "noaux"),
        (library.QFTGate(4), "line"),
    ],
)
def test_other_methods_are_found(gate, method):
    circuit = around(gate)
    candidate = compiled(circuit, hls_config=HLSConfig(**{gate.name: [method]}))
    assert verify(circuit, candidate, initially_zero=True)


def test_clean_ancillas_that_are_inputs_hold_only_from_zero():
    circuit = around(library.MCXGate(4))
    candidate = compiled(circuit, routed=False)
    assert not Operator(circuit).equiv(Operator.from_circuit(candidate))
    assert not verify(circuit, candidate)
    (warning,) = plugin_warnings(circuit)
    assert "only when all qubits start in zero" in warning
    assert "to be in zero" in warning
    assert not plugin_warnings(circuit, qubits_initially_zero=False)


def test_a_reset_makes_an_input_clean():
    circuit = QuantumCircuit(7)
    circuit.h(range(7))
    circuit.reset([5, 6])
    circuit.barrier()
    circuit.mcx([0, 1, 2, 3], 4)
    circuit.mcx([4, 1, 2, 3], 0)
    assert verify(circuit, compiled(circuit))


def test_an_instruction_that_is_only_called_id_does_not_keep_a_qubit_clean():
    flip = QuantumCircuit(1, name="id")
    flip.x(0)
    circuit = QuantumCircuit(5)
    circuit.append(flip.to_gate(), [4])
    circuit.barrier()
    circuit.x(2)
    circuit.mcx([0, 1, 2], 3)
    candidate = circuit.copy()
    candidate.data.pop()
    candidate.compose(synth_mcx_n_clean_m15(3), inplace=True)
    assert not Statevector(circuit).equiv(Statevector(candidate))
    assert not verify(circuit, candidate, initially_zero=True)


def test_a_reset_in_one_branch_does_not_clean_the_other():
    """Qiskit 2.2.3 takes it to, and so miscompiles this circuit."""
    circuit = QuantumCircuit(6, 1)
    circuit.h(range(6))
    circuit.measure(5, 0)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.reset(4)
    with otherwise:
        circuit.mcx([0, 1, 2], 3)
    candidate = compiled(circuit, routed=False, optimization_level=0)
    (branches,) = (own.operation for own in candidate.data if own.name == "if_else")
    is_right = Operator(branches.blocks[1]).equiv(circuit.data[-1].operation.blocks[1])
    assert bool(verify(circuit, candidate, initially_zero=True)) == is_right


@pytest.mark.parametrize("kind", ["if", "for", "while"])
def test_gates_in_blocks_borrow_from_their_block(kind):
    circuit = QuantumCircuit(7, 1)
    circuit.h(range(7))
    circuit.measure(6, 0)
    blocks = {"if": circuit.if_test, "while": circuit.while_loop, "for": circuit.for_loop}
    with blocks[kind](range(2) if kind == "for" else (0, 1)):
        circuit.ry(0.2, 5)
        circuit.mcx([0, 1, 2, 3], 4)
        circuit.measure(4, 0)
    assert verify(circuit, compiled(circuit, routed=False))


def test_a_pipeline_is_asked_for_its_own_method():
    circuit = around(library.MCXGate(4))
    own = synth_mcx_noaux_v24(4).inverse()
    own.rzz(np.pi, 0, 1)
    own.z([0, 1])
    config = HLSConfig(mcx=[Fixed(own)])
    assert not plugin_warnings(circuit, hls_config=config)
    manager = verified(generate_preset_pass_manager(1, basis_gates=BASIS, hls_config=config))
    manager.run(circuit)
    assert manager.property_set["stabverify_result"]


@pytest.mark.parametrize("fault", ["phase", "ancilla"])
def test_a_wrong_synthesis_is_refused_although_the_hint_matches(fault):
    wrong = synth_mcx_n_clean_m15(4)
    wrong.cp(0.01, 0, 1) if fault == "phase" else wrong.cx(0, wrong.num_qubits - 1)
    with pytest.raises(VerificationError):
        compiled(around(library.MCXGate(4)), hls_config=HLSConfig(mcx=[Fixed(wrong)]), **PLUGINS)


def test_no_changed_candidate_is_equivalent(scale):
    circuit, rng = around(library.MCXGate(3), 2), np.random.default_rng(1)
    candidate = compiled(circuit, routed=False, qubits_initially_zero=False)
    for position in rng.choice(len(candidate.data), 2 * scale, replace=False):
        changed = candidate.copy()
        del changed.data[position]
        is_right = Operator(circuit).equiv(Operator.from_circuit(changed))
        assert bool(verify(circuit, changed)) == is_right


def test_a_fault_after_a_synthesis_is_located():
    circuit = around(library.MCXGate(4))
    circuit.barrier()
    circuit.rx(0.4, 0)
    candidate = compiled(circuit, routed=False)
    candidate.rz(0.1, 1)
    sides = (as_side(own, Settings(), "").restricted(True, False) for own in (circuit, candidate))
    result = prove(*sides, Limits())
    assert result.verdict is Verdict.UNDECIDED
    assert result.location[1] == len(candidate.data) - 1


def test_a_wide_comparator_is_never_written_number_by_number():
    circuit = around(library.IntegerComparatorGate(30, 123_456_789), 31)
    candidate = compiled(circuit, routed=False)
    assert verify(circuit, candidate, initially_zero=True).reason.endswith("All else is proved.")


def test_sixteen_qubits_are_proved():
    circuit = around(library.MCXGate(13), 2)
    assert verify(circuit, compiled(circuit, qubits_initially_zero=False))


def test_a_wider_gate_is_named_and_passes_the_plugins():
    circuit = around(library.MCXGate(15), 2)
    candidate = compiled(circuit, routed=False, qubits_initially_zero=False)
    result = verify(circuit, candidate)
    assert result.verdict is Verdict.UNDECIDED
    assert "'mcx' on q[0]" in result.reason
    assert result.reason.endswith("All else is proved.")
    (warning,) = plugin_warnings(circuit, qubits_initially_zero=False)
    assert "it takes 18 qubits" in warning
    (warning,) = plugin_warnings(circuit)
    assert "only when all qubits start in zero" in warning
    assert "All else is proved" in warning


@pytest.mark.parametrize("gate", [library.HalfAdderGate(10), library.QFTGate(17)])
def test_a_wide_gate_that_is_built_by_its_definition_is_proved(gate):
    circuit = around(gate, 1)
    circuit.mcx([0, 1, 2, 3], 4)
    candidate = compiled(circuit, routed=False, qubits_initially_zero=False)
    assert verify(circuit, candidate, allow_approximate=True)


def test_the_reference_is_left_as_it_was():
    circuit = around(_block().control(1, annotated=True))
    before = circuit.copy()
    verify(circuit, compiled(circuit), initially_zero=True)
    assert circuit == before


@pytest.mark.parametrize("inexact", ["definition", "synthesis"])
def test_an_error_in_a_loop_counts_for_each_pass(inexact):
    gate = library.MCPhaseGate(0.3, 2) if inexact == "definition" else library.MCXGate(3)
    written = gate.definition.copy()
    written.rz(2e-8, 0)
    config = HLSConfig(mcx=[Fixed(written)]) if inexact == "synthesis" else None
    if config is None:
        gate.definition = written
    deviations = []
    for passes in (1, 10):
        circuit = QuantumCircuit(6)
        with circuit.for_loop(range(passes)), circuit.for_loop(range(passes)):
            circuit.append(gate, range(gate.num_qubits))
        if config is None:
            circuit.mcx([0, 1, 2, 3], 4)
        options = {"basis_gates": BASIS, "hls_config": config, "qubits_initially_zero": False}
        manager = verified(generate_preset_pass_manager(0, **options))
        manager.run(circuit)
        deviations.append(manager.property_set["stabverify_result"].deviation)
    assert deviations[1] >= 99 * deviations[0] >= 99 * 2e-8


def wide_with_an_mcx():
    circuit = QuantumCircuit(40)
    for qubit in range(39):
        circuit.rzz(0.3 + qubit / 50, qubit, qubit + 1)
        circuit.ry(0.5, qubit + 1)
        if qubit == 20:
            circuit.mcx(list(range(14, 20)), 20)
    return circuit


@pytest.mark.parametrize("position", [9, 68])
@pytest.mark.parametrize("build", ["dirty ancillas", "definition"])
def test_a_fault_in_a_wide_circuit_is_proved_on_either_side_of_a_synthesis(build, position):
    def built(circuit):
        circuit = circuit.decompose("mcx") if build == "definition" else circuit
        return compiled(circuit, routed=False, qubits_initially_zero=False)

    circuit = wide_with_an_mcx()
    faulty = circuit.copy()
    faulty.data[position] = faulty.data[position].replace(operation=library.RYGate(0.52))
    assert circuit.data[position].name == "ry"
    assert verify(circuit, built(circuit))
    result = verify(circuit, built(faulty))
    assert result.verdict is Verdict.DIFFERENT
    if build == "dirty ancillas":
        assert "0.02 about" in result.reason
        assert result.location[0] == position


def test_a_last_clifford_after_a_synthesis_is_a_difference():
    candidate = compiled(circuit := wide_with_an_mcx(), routed=False, qubits_initially_zero=False)
    candidate.x(39)
    assert "by pi about X39" in verify(circuit, candidate).reason


def test_a_wrong_synthesis_does_not_stand_for_its_gate():
    """The guess is wrong in the same way as the candidate, which a later gate then makes up for."""
    circuit, wrong = QuantumCircuit(4), synth_mcx_noaux_v24(3)
    circuit.mcx([0, 1, 2], 3)
    circuit.barrier()
    circuit.rx(0.7, 0)
    wrong.rz(0.4, 3)
    config = HLSConfig(mcx=[Fixed(wrong)])
    manager = generate_preset_pass_manager(0, basis_gates=BASIS, hls_config=config)
    manager.post_optimization = PassManager(
        Edit(lambda dag, _: dag.apply_operation_back(library.RZGate(-0.4), dag.qubits[3:]))
    )
    assert Operator(verified(manager).run(circuit)).equiv(circuit)
