import copy
import pickle
import warnings

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.classical import expr
from qiskit.circuit.library import ZGate
from qiskit.converters import circuit_to_dag
from qiskit.transpiler import TranspilerError
from qiskit.utils import should_run_in_parallel

from qiskit_stabverify import Verdict, VerificationError, VerificationWarning, verified, verify
from tests.support.workloads import parity, random_dynamic
from tests.transpiler.planted import Edit, Prepend, triangle

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


def long_xor():
    circuit = QuantumCircuit(2, 900, name="long xor")
    for clbit in range(900):
        circuit.h(0)
        circuit.measure(0, clbit)
    with circuit.if_test(expr.logic_not(parity(circuit.clbits))):
        circuit.x(1)
    return circuit


def with_switch():
    circuit = QuantumCircuit(2, 1, name="switch")
    circuit.measure(0, 0)
    with circuit.switch(circuit.clbits[0]) as case:
        with case(0):
            circuit.x(1)
        with case(case.DEFAULT):
            circuit.z(1)
    return circuit


def error_of(circuit):
    with pytest.raises(VerificationError) as caught:
        verified(Prepend()).run(circuit)
    return caught.value


@pytest.mark.parametrize("make", [triangle, long_xor, with_switch])
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda error: pickle.loads(pickle.dumps(error))])
def test_an_error_survives_pickling_with_its_evidence(make, clone):
    error = error_of(make())
    loaded = clone(error)
    assert isinstance(loaded, TranspilerError)
    assert (str(loaded), str(loaded.result)) == (str(error), str(error.result))
    for ours, theirs in zip(
        loaded.result.witness.experiments(), error.result.witness.experiments()
    ):
        assert verify(theirs, ours)


def test_an_error_with_an_unpicklable_gate_keeps_its_verdict():
    class Local(Gate):
        def _define(self):
            self.definition = QuantumCircuit(1)

    circuit = QuantumCircuit(1)
    circuit.append(Local("local", 1, []), [0])
    error = error_of(circuit)
    loaded = pickle.loads(pickle.dumps(error))
    assert (str(loaded), loaded.result.reason) == (str(error), error.result.reason)
    assert (loaded.result.verdict, loaded.result.witness) == (Verdict.DIFFERENT, None)


def test_an_error_fits_one_screen():
    circuit = random_dynamic(300, 3000, 1)
    circuit.name = "n" * 5000
    lines = str(error_of(circuit)).splitlines()
    assert lines[0].startswith("Circuit 'nnn")
    assert lines[1].startswith("DIFFERENT")
    assert sum(len(line) // 80 + 1 for line in lines) <= 24


def run_in_workers(manager, circuits):
    with should_run_in_parallel.override(True):
        return manager.run(circuits, num_processes=2)


@pytest.mark.parametrize("make", [with_switch, long_xor])
def test_an_error_comes_back_from_a_worker_and_names_its_circuit(make):
    def spoil(dag, _):
        # Qiskit cannot send a long XOR to a worker, so it is made there.
        if dag.name == "second":
            dag.compose(circuit_to_dag(make()), [0, 1], list(range(make().num_clbits)))

    circuits = [QuantumCircuit(2, 900, name=name) for name in ("first", "second", "third")]
    with pytest.raises(VerificationError, match="Circuit 'second' is not equivalent") as caught:
        run_in_workers(verified(Edit(spoil)), circuits)
    assert "Traceback" in str(caught.value.__cause__)  # It did come from another process.
    assert len(caught.value.result.witness.experiments()[1]) >= len(make())


def test_a_warning_made_an_error_comes_back_from_a_worker():
    strict = Edit(lambda *_: warnings.simplefilter("error", VerificationWarning))
    manager = verified([strict, Prepend(ZGate())], allow_from_zero=True)
    with pytest.raises(VerificationWarning, match="only when all qubits start in zero"):
        run_in_workers(manager, [triangle(), triangle()])


def test_a_used_pass_manager_can_be_sent_to_workers():
    manager = verified([], definitions={"opaque": lambda _: ZGate()})
    manager.run(with_switch())
    circuits = [triangle(), with_switch()]
    assert [out.count_ops() for out in run_in_workers(manager, circuits)] == [
        circuit.count_ops() for circuit in circuits
    ]
