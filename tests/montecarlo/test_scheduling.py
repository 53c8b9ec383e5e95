import multiprocessing
import pickle
import threading
from concurrent.futures import (
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from functools import partial

import numpy as np
import pytest
import sympy
from scipy import stats

import symdisp as sd
from symdisp.montecarlo.optima import optima_of
from symdisp.montecarlo.scheduling import root_seed, task_results

x = sympy.Symbol("x")
ONE_A_BLOCK = 2**16  # numbers in a sample, such that a task holds few samples
PATIENCE = 120  # seconds after which a test counts as hung


class Pickling(Executor):
    """Runs a pickled copy of each task at once, as another process would."""

    def submit(self, *call):
        task, *arguments = pickle.loads(pickle.dumps(call))
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(task(*arguments))))
        return future


def bits(law, N=100, samples=6000, rng=0, **where):
    run = sd.simulate(law, N, 40, samples // law.d, rng=rng, **where)
    return run.cumulants.tolist(), run.stderr.tolist(), run.unproved


@pytest.mark.parametrize("law", [sd.Gaussian(), sd.Ball(2)], ids=str)
def test_a_seed_fixes_every_bit_for_any_workers(law):
    expected = bits(law, samples=8000, workers=1)
    assert bits(law, samples=8000, workers=3) == expected
    with ThreadPoolExecutor(2) as executor:
        assert bits(law, samples=8000, executor=executor) == expected
        assert executor.submit(int, "7").result() == 7  # it is left open


@pytest.mark.parametrize(
    "law",
    [
        sd.Uniform,
        sd.Gaussian,
        sd.Exponential,
        lambda: sd.Ball(2),
        lambda: sd.Density(x, x, (0, 1)),
        lambda: sd.Radial(1, x, 2, (1, 2)),
        lambda: sd.Empirical([1, 2, 4]),
        lambda: sd.Empirical(np.random.default_rng(0).random((500, 2))),
    ],
)
def test_every_law_can_be_sent_to_another_process(law):
    law = law()
    assert bits(law, samples=100, executor=Pickling()) == bits(law, samples=100)


@pytest.mark.deep
def test_processes_give_the_same_bits():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        for law in (sd.Gaussian(), sd.Ball(2)):
            assert bits(law, executor=executor) == bits(law)


def test_kept_values_are_those_behind_the_cumulants():
    run = partial(sd.simulate, sd.Gaussian(), 100, 40, 10_000, rng=0)
    plain, kept, whole = run(), run(keep=True, workers=3), run(keep=True, scaled=False, workers=1)
    assert plain.values is None
    assert kept.cumulants.tolist() == plain.cumulants.tolist()
    assert [stats.kstat(kept.values, k) for k in (1, 2)] == pytest.approx(plain.cumulants[:2])
    assert whole.values.tolist() == (kept.values * 100**2).tolist()
    factors = 100.0 ** np.arange(2, 10, 2)
    assert whole.cumulants == pytest.approx(plain.cumulants * factors, rel=1e-9)
    assert whole.stderr == pytest.approx(plain.stderr * factors, rel=1e-9)


def test_too_many_values_to_keep_are_refused_at_once():
    with pytest.raises(ValueError, match="at most 100,000,000 with keep=True"):
        sd.simulate(sd.Uniform(), 10, 4, 10**8 + 1, keep=True)


def test_the_callers_handling_of_float_errors_changes_nothing():
    def results(executor):
        law = sd.Density(sympy.exp(-(x**2)), x, (0, sympy.oo))  # its table underflows
        tail = sd.tail_probability(sd.Ball(2), 6, 4, 0.01, side="lower", samples=500, rng=0)
        return bits(law, samples=100, executor=executor), tail

    with np.errstate(all="raise"):
        strict = results(Pickling())
        assert np.geterr()["under"] == "raise"
    assert strict == results(None)


def test_seeds_differ_and_a_generator_advances():
    law, rng = sd.Uniform(), np.random.default_rng(1)
    first, second, fresh = (bits(law, samples=10, rng=seed) for seed in (rng, rng, None))
    assert first == bits(law, samples=10, rng=1)
    assert first != second != fresh


def test_tasks_share_out_the_samples_on_streams_of_their_own():
    def task(rng, count):
        return rng.random(), count

    with task_results(task, 1001, ONE_A_BLOCK, root_seed(0), workers=2) as results:
        draws, counts = zip(*results, strict=True)
    assert sum(counts) == 1001
    assert len(set(draws)) == len(draws) > 100


def test_an_interrupt_cancels_the_few_tasks_in_flight():
    futures = []

    class Interrupted(Future):
        def result(self):
            raise KeyboardInterrupt

    class Idle(Executor):
        def submit(self, *call):
            futures.append(Interrupted())
            return futures[-1]

    with pytest.raises(KeyboardInterrupt):
        sd.simulate(sd.Uniform(), 10, 4, 10**15, workers=2, executor=Idle())
    assert 2 <= len(futures) <= 8
    assert all(future.cancelled() for future in futures)


def test_a_running_task_stops_when_its_run_is_left():
    running, stopped = threading.Event(), threading.Event()

    def task(rng, count):
        if count > 1:  # the first task waits for the second to start, and then fails
            running.wait(PATIENCE)
            stopped.wait(0.3)  # lets the search get under way
            raise ZeroDivisionError
        try:
            running.set()
            optima_of(rng.normal(size=(1, 100, 1000)), 20, time_limit=2 * PATIENCE)  # hopeless
        except CancelledError:
            stopped.set()

    run = task_results(task, 5, ONE_A_BLOCK, root_seed(0), workers=2)
    with pytest.raises(ZeroDivisionError), run as results:
        list(results)
    assert stopped.wait(PATIENCE)
