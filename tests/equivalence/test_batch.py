import io
import multiprocessing
import os
import random
import sys
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from qiskit_stabverify import Verdict, _progress, verify_many
from tests.support import dense, programs

PAIRS = [tuple(programs.simple_pair(random.Random(seed)))[:2] for seed in range(12)]
EXPECTED = [dense.verdict(*pair) for pair in PAIRS]


class Fatal:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def names(results):
    return [result.verdict.name for result in results]


def check_with_failures(executor, failures):
    """Put each failing pair among the good ones, and see that only those fail."""
    pairs, expected = list(PAIRS), list(EXPECTED)
    for place, (pair, _) in enumerate(failures):
        pairs.insert(2 * place + 1, pair)
        expected.insert(2 * place + 1, "UNDECIDED")
    results = verify_many(iter(pairs), executor=executor)
    assert names(results) == expected
    for result, (_, cause) in zip(results[1::2], failures):
        assert not result
        assert result.reason.startswith("The verification failed with ")
        assert cause in result.reason
    assert all(result.reason for result in results)


MISFITS = [
    ((QuantumCircuit(2), QuantumCircuit(1)), "ValueError: The reference has 2 input qubits"),
    ((QuantumCircuit(1), "h 0"), "TypeError"),
    (QuantumCircuit(1), "(reference, candidate)"),
]
UNPICKLABLE = ((QuantumCircuit(1), threading.Lock()), "TypeError")


def test_the_pairs_have_every_verdict():
    assert set(EXPECTED) == {"EQUIVALENT", "RELABELED", "DIFFERENT"}


def test_without_an_executor():
    check_with_failures(None, MISFITS)
    assert verify_many([]) == []


def test_threads():
    with ThreadPoolExecutor(3) as executor:
        check_with_failures(executor, MISFITS)


def test_processes_and_one_that_dies():
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as executor:
        check_with_failures(executor, [*MISFITS, UNPICKLABLE])
        check_with_failures(executor, [((Fatal(), None), "BrokenProcessPool"), UNPICKLABLE])


def test_dask_on_loopback():
    from dask.distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        check_with_failures(client.get_executor(), [*MISFITS, UNPICKLABLE])


class Backwards(Executor):
    """Holds its jobs until it has them all, cancels the first, and runs the rest last to first."""

    def __init__(self, count):
        self.count, self.held = count, []

    def submit(self, job):
        self.held.append((future := Future(), job))
        if len(self.held) == self.count:
            threading.Thread(target=self.finish).start()
        return future

    def finish(self):
        self.held[0][0].cancel()
        for future, job in self.held[:0:-1]:
            future.set_result(job())


def test_order_is_kept_and_a_cancelled_pair_is_reported():
    results = verify_many(PAIRS, executor=Backwards(len(PAIRS)))
    assert names(results) == ["UNDECIDED", *EXPECTED[1:]]
    assert "CancelledError" in results[0].reason


def test_interrupt_cancels_what_is_pending():
    class Interrupted(Backwards):
        def finish(self):
            raise AssertionError

        def submit(self, job):
            if len(self.held) == 3:
                raise KeyboardInterrupt
            return super().submit(job)

    executor = Interrupted(len(PAIRS))
    with pytest.raises(KeyboardInterrupt):
        verify_many(PAIRS, executor=executor)
    assert [future.cancelled() for future, _ in executor.held] == [True] * 3


def test_options_reach_every_pair():
    circuit, action = QuantumCircuit(1), QuantumCircuit(1)
    circuit.append(Gate("mine", 1, []), [0])
    action.z(0)
    pairs, definitions = [(QuantumCircuit(1), circuit)], {"mine": action}
    assert verify_many(pairs)[0].verdict is Verdict.UNDECIDED
    assert verify_many(pairs, definitions=definitions)[0].verdict is Verdict.DIFFERENT
    assert all(verify_many(pairs, definitions=definitions, initially_zero=True))
    assert all(verify_many(pairs, definitions=definitions, counts_only=True))


def test_bad_arguments_raise_at_once():
    with pytest.raises(ValueError, match="tolerance"):
        verify_many(PAIRS, tolerance=-1)
    with pytest.raises(TypeError, match="get_executor"):
        verify_many(PAIRS, executor=4)


@pytest.mark.parametrize(("terminal", "progress"), [(True, True), (True, False), (False, True)])
def test_progress_only_on_a_terminal(monkeypatch, terminal, progress):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0)
    verify_many(PAIRS, progress=progress)
    assert ("Verified 1 of 12 pairs" in stream.getvalue()) == (terminal and progress)
