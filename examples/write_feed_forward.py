"""Give the verifier three gadgets without their corrections, and get the corrections back."""

from qiskit import QuantumCircuit, qasm3

from qiskit_stabverify import StabilizerCircuit, verify


def teleportation():
    gadget = QuantumCircuit(3, 2)
    gadget.h(1)
    gadget.cx(1, 2)
    gadget.cx(0, 1)
    gadget.h(0)
    gadget.measure([0, 1], [0, 1])
    return QuantumCircuit(1), gadget, [0], [2]


def long_range_cx(pairs=4):
    last = 2 * pairs + 1
    gadget = QuantumCircuit(last + 1, 2 * pairs)
    gadget.h(range(1, last, 2))
    gadget.cx(range(1, last, 2), range(2, last, 2))
    gadget.cx(range(0, last, 2), range(1, last + 1, 2))
    gadget.h(range(2, last, 2))
    gadget.measure(range(1, last), range(2 * pairs))
    goal = QuantumCircuit(2)
    goal.cx(0, 1)
    return goal, gadget, [0, last], [0, last]


def constant_depth_ghz(size=5):
    data, checks = range(0, 2 * size, 2), range(1, 2 * size - 1, 2)
    gadget = QuantumCircuit(2 * size - 1, size - 1)
    gadget.h(data)
    gadget.cx(data[:-1], checks)
    gadget.cx(data[1:], checks)
    gadget.measure(checks, range(size - 1))
    goal = QuantumCircuit(size)
    goal.h(0)
    goal.cx(0, range(1, size))
    return StabilizerCircuit.from_qiskit(goal, inputs=[]), gadget, [], data


for example in (teleportation, long_range_cx, constant_depth_ghz):
    goal, gadget, inputs, outputs = example()
    result = verify(goal, StabilizerCircuit.from_qiskit(gadget, inputs=inputs, outputs=outputs))
    print(f"{example.__name__}, without corrections:\n{result}\nThe correction:")
    print(*(f"  {line}" for line in qasm3.dumps(result.correction).splitlines()[4:]), sep="\n")

    # Once corrected, the gadget is the goal even to someone who never sees its clbits.
    mended = gadget.compose(result.correction)
    wires = {"inputs": inputs, "outputs": outputs, "clbits": []}
    result = verify(goal, StabilizerCircuit.from_qiskit(mended, **wires))
    print(f"With it: {result.verdict.name}\n")
    assert result
