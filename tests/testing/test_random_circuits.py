import random

import pytest

from qiskit_stabverify import general_form, verify
from qiskit_stabverify.testing import random_dynamic_circuit
from qiskit_stabverify.testing.random_circuits import random_trial
from tests.support import dense


@pytest.mark.parametrize("num_qubits", [1, 2, 3])
def test_circuits_are_seeded_and_have_general_forms(num_qubits):
    for seed in range(5):
        circuit = random_dynamic_circuit(num_qubits, seed=seed)
        assert (circuit.num_qubits, len(circuit)) == (num_qubits, 10 * num_qubits)
        assert circuit == random_dynamic_circuit(num_qubits, seed=seed)
        assert circuit != random_dynamic_circuit(num_qubits, seed=seed + 1)
        assert dense.verdict(circuit, general_form(circuit).to_qiskit()) == "EQUIVALENT"


def test_what_circuits_hold():
    def kinds(**options):
        names = random_dynamic_circuit(4, 200, seed=1, **options).count_ops()
        return set(names) & {"measure", "reset", "if_else"}

    assert kinds() == {"measure", "reset", "if_else"}
    assert kinds(control_flow=False) == {"measure", "reset"}
    assert kinds(num_clbits=0) == {"reset"}


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"num_qubits": 0}, ValueError),
        ({"size": -1}, ValueError),
        ({"num_clbits": 1.5}, TypeError),
        ({"seed": None}, TypeError),
    ],
)
def test_bad_arguments_are_named(options, error):
    with pytest.raises(error, match=f"{next(iter(options))} must be"):
        random_dynamic_circuit(**{"num_qubits": 2, "seed": 1, **options})


def test_every_trial_can_be_decided_and_its_code_builds_it(scale):
    rng, names = random.Random(1), set()
    for number in range(200 * scale):
        recipe = random_trial(rng, 1 + number % 4, 24)
        circuit, namespace = recipe.build(), {}
        exec(recipe.code(), namespace)
        assert namespace["circuit"] == circuit
        assert verify(circuit, namespace["circuit"])
        names |= set(circuit.count_ops())
    assert names >= {"if_else", "switch_case", "for_loop", "box", "barrier", "reset", "rzx", "u"}
