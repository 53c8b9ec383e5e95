import itertools
import math
import operator
from functools import reduce

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from symdisp.montecarlo.moments import Moments


def test_low_orders_match_scipy():
    values = np.random.default_rng(0).exponential(size=50)
    expected = [stats.kstat(values, order) for order in (1, 2, 3, 4)]
    assert Moments.of(values, 4).cumulants() == pytest.approx(expected, rel=1e-11)


def test_estimates_are_unbiased_to_order_six():
    """Average over every sample of 7 from three equally likely values."""
    atoms, n = (0, 1, 3), 7
    mean = np.zeros(6)
    for sample in itertools.combinations_with_replacement(atoms, n):
        chance = stats.multinomial.pmf([sample.count(a) for a in atoms], n, [1 / 3] * 3)
        mean += chance * Moments.of(np.array(sample, dtype=float), 6).cumulants()
    series = mpmath.taylor(lambda t: mpmath.log(sum(mpmath.exp(a * t) for a in atoms) / 3), 0, 6)
    exact = [float(series[k]) * math.factorial(k) for k in range(1, 7)]
    assert mean == pytest.approx(exact, rel=1e-10)


@given(st.lists(st.integers(1, 60), min_size=2, max_size=6), st.integers(0, 1000))
def test_merged_summaries_equal_the_summary_of_all(sizes, seed):
    rng = np.random.default_rng(seed)
    parts = [rng.normal(rng.normal(), rng.exponential(), size) for size in sizes]
    merged = reduce(operator.add, (Moments.of(part, 6) for part in parts))
    whole = Moments.of(np.concatenate(parts), 6)
    assert merged.count == whole.count
    assert merged.mean == pytest.approx(whole.mean, abs=1e-13)
    assert np.array_equal(merged.extremes, whole.extremes)
    assert merged.sums == pytest.approx(whole.sums, abs=1e-11)


def test_a_large_mean_costs_no_more_than_its_rounding():
    """Raw power sums would lose every digit here; the means are rounded by 1e-7."""
    values = np.random.default_rng(1).exponential(size=4000).round(6) + 1e9
    near = Moments.of(values - 1e9, 8)
    far = reduce(operator.add, (Moments.of(part, 8) for part in values.reshape(8, -1)))
    assert far.cumulants()[1:] == pytest.approx(near.cumulants()[1:], rel=1e-5)


def test_equal_values_have_no_spread():
    summary = Moments.of(np.full(9, 0.1), 3) + Moments.of(np.full(5, 0.1), 3)
    assert summary.cumulants().tolist() == [0.1, 0, 0]
    assert summary.stderr().tolist() == [0, 0, 0]


@pytest.mark.parametrize("scale", [1e-90, 1e90])
def test_cumulants_beyond_floats_are_refused(scale):
    values = np.random.default_rng(2).random(20)
    scaled = Moments.of(values * scale, 3).cumulants() / scale ** np.arange(1, 4)
    assert scaled == pytest.approx(Moments.of(values, 3).cumulants())
    with pytest.raises(ArithmeticError, match="order 4 are outside the range of floats"):
        Moments.of(values * scale, 4).cumulants()


def test_errors_tend_to_the_classical_ones():
    """For normal values, the k-statistic of order k has variance k! / n.

    The estimate of that for k = 4 has a relative error of about 2% here.
    """
    n = 1_000_000
    errors = Moments.of(np.random.default_rng(3).standard_normal(n), 4).stderr()
    expected = [math.sqrt(math.factorial(k) / n) for k in (1, 2, 3, 4)]
    assert errors == pytest.approx(expected, rel=0.08)
