import multiprocessing
import pickle
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import symdisp as sd


def plane(rng, n):
    return rng.standard_normal((n, 2))


def bits(law, samples=300, **where):
    return sd.simulate(law, 12, 5, samples, rng=0, **where).cumulants.tolist()


def test_it_is_simulated_as_the_law_that_it_draws():
    expected = bits(sd.Gaussian(2))
    assert bits(pickle.loads(pickle.dumps(sd.Sampled(plane, 2)))) == expected
    with ThreadPoolExecutor(2) as pool:
        assert bits(sd.Sampled(lambda rng, n: plane(rng, n).tolist(), 2), executor=pool) == expected


def test_a_draw_may_reuse_its_buffer_and_need_not_be_safe_for_threads():
    buffer = np.empty(2**16)

    def careless(rng, n):
        rng.random(out=buffer[:n])
        time.sleep(1e-3)  # for another thread to overwrite it
        return buffer[:n]

    careful = sd.Sampled(lambda rng, n: rng.random(n), 1)
    assert bits(sd.Sampled(careless, 1), 70_000, workers=4) == bits(careful, 70_000, workers=1)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda rng, n: rng.random((2, n)), r"shape \(37, 2\), got \(2, 37\)"),
        (lambda rng, n: rng.random(2 * n), "must return an array of shape"),
        (lambda rng, n: [[0, 1], [2]], "unequal length"),
        (lambda rng, n: None, "real numbers, got None"),
        (lambda rng, n: plane(rng, n) * 1j, "real numbers, got an array of complex"),
        (lambda rng, n: np.where(plane(rng, n) > 3, np.nan, 0), "got NaN"),  # now and then
        (lambda rng, n: np.full((n, 2), np.inf), "got an infinity"),
        (lambda rng, n: np.ma.masked_less(plane(rng, n), 0), "masked"),
        (lambda rng, n: 2**60 + rng.integers(9, size=(n, 2)), "that floats can hold"),
        (lambda rng, n: plane(np.random.default_rng(5), n), "the same points at every call"),
        ("normal", "must be a function"),
    ],
)
def test_a_bad_draw_is_refused(draw, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bits(sd.Sampled(draw, 2))


def test_a_draw_with_its_own_randomness_is_warned_of():
    own = np.random.default_rng(0)
    with pytest.warns(RuntimeWarning, match="a seed does not fix the results"):
        bits(sd.Sampled(lambda rng, n: plane(own, n), 2))


def test_a_constant_needs_no_randomness():
    assert bits(sd.Sampled(lambda rng, n: np.full((n, 2), 0.1), 2)) == [0, 0, 0, 0]


@pytest.mark.parametrize("offset", [0, 20200])
def test_a_level_that_a_discrete_law_attains_belongs_to_the_lower_side(offset):
    law = sd.Sampled(lambda rng, n: offset + rng.choice([0.1, 0.2, 0.4], n), 1)
    for x, exact in (0, 3 / 9), ("1/200", 5 / 9), ("1/50", 7 / 9), ("9/200", 1):
        tail = sd.tail_probability(law, 2, 2, x, side="lower", samples=4000, rng=0)
        assert abs(tail.probability - exact) < 4 * tail.stderr


@pytest.mark.deep
def test_processes_take_a_named_function_and_say_why_not_a_lambda():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        with pytest.raises((AttributeError, pickle.PicklingError), match="lambda"):
            bits(sd.Sampled(lambda rng, n: rng.random(n), 1), executor=pool)
        assert bits(sd.Sampled(np.random.Generator.random, 1), executor=pool) == bits(
            sd.Sampled(np.random.Generator.random, 1)
        )
