def test_text_and_drawing(stabverify):
    run = stabverify("describe a.stim --draw", a_stim="MZZ 0 1")
    assert run.status == 0
    assert "Z0 Z1 -> rec[0]" in run.out
    assert "1 measured qubit:" in run.out


def test_json_lists_every_observable(stabverify):
    fields = stabverify("describe a.stim --json", a_stim="MX 0 1 2 3 4 5 6 7 7").json
    assert sorted(fields["measured_observables"]) == [
        "I" * (7 - qubit) + "X" + "I" * qubit for qubit in range(8)
    ]
    assert fields["outcome_kinds"] == ["input-dependent"] * 8 + ["redundant"]


def test_wires_and_options(stabverify):
    fields = stabverify("describe parity.qasm --json --initially-zero --outputs 2 --clbits 1").json
    assert (fields["inputs"], fields["outputs"], fields["clbits"]) == ([], [2], [1])
    assert (fields["output_stabilizers"], fields["outcome_kinds"]) == (["Z"], ["random"])


def test_circuit_without_a_general_form_is_undecided(stabverify):
    fields = stabverify("describe t.qasm --json").json
    assert (fields["status"], fields["verdict"]) == (3, "UNDECIDED")
    assert "'t'" in fields["reason"]
