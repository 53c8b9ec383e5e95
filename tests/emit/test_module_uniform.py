"""The values that uniform_balanced.py and uniform_limit.py return."""

from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import symdisp as sd
from tests import reference, spacings
from tests.emit.module_references import (
    CROWD,
    TOLERANCE,
    balanced_exact,
    balanced_values,
    both_paths,
    correction_values,
    load,
    logarithmic_alphas,
    random_sizes,
    sign_changes,
    uniform_values,
    worst_error,
)

ORDERS = [*range(1, 9), pytest.param(12, marks=pytest.mark.deep)]


@pytest.fixture
def balanced():
    return load("uniform_balanced")


@pytest.mark.parametrize("row", reference.BALANCED_CUMULANT)
def test_reference_values(balanced, row):
    assert balanced.exact_cumulant(row.order, row.N, row.M) == Fraction(row.value)
    assert balanced.cumulant(row.order, row.N, row.M) == float(Fraction(row.value))


def test_mean_and_variance(balanced):
    assert (balanced.mean(4, 3), balanced.variance(4, 3)) == (1 / 12, 7 / 2880)


@pytest.mark.parametrize(("N", "M"), [(2, 2), (4, 3), (4, 4), (300, 4), (10**9, 3), (10**30, 2)])
def test_exact_values_are_those_of_dirichlet_spacings(balanced, N, M):
    moments = []
    for order in range(1, 9):
        moments.append(spacings.balanced_moment(order, N, M) / N ** (2 * order))
        assert balanced.exact_moment(order, N, M) == moments[-1]
        assert balanced.exact_cumulant(order, N, M) == spacings.cumulant(moments)


@pytest.mark.parametrize("kind", [int, float, Fraction, np.int16, np.uint64, np.float32])
def test_exact_values_stay_rational(balanced, kind):
    expected = balanced_exact("cumulant", 8, 300, 121)
    scalar = balanced.exact_cumulant(8, kind(300), kind(121))
    array = balanced.exact_cumulant(8, np.array([[kind(300)]] * 2), [kind(121)] * 3)
    assert array.shape == (2, 3)
    for value in [scalar, *array.flat]:
        assert (type(value), type(value.numerator), value) == (Fraction, int, expected)


def test_integers_beyond_floats_are_not_rounded(balanced):
    N = 10**18 + 1
    assert balanced.exact_moment(1, [N, 4.0], 3)[0] == balanced_exact("moment", 1, N, 3)
    assert balanced.mean(N, N - 2) == float(balanced_exact("moment", 1, N, N - 2))
    for function in balanced.moment, balanced.exact_moment:
        with pytest.raises(ValueError, match="M must be at most N"):
            function(1, 1e18, N)


@pytest.mark.parametrize("statistic", ["moment", "cumulant"])
@pytest.mark.parametrize("order", ORDERS)
def test_balanced_accuracy(statistic, order):
    corners = [(n, m) for n in (3, 4, 300, 10**9) for m in (2, 3, n - 1, n)]
    N, M = np.hstack([random_sizes(np.random.default_rng(order), 90), np.transpose(corners)])
    function = getattr(load("uniform_balanced", max(order, 8)), statistic)
    scalars, arrays = both_paths(function, order, N, M)
    expected = balanced_values(statistic, order, N, M)
    assert np.array_equal(scalars, expected)  # correctly rounded
    assert worst_error(arrays, expected) <= TOLERANCE
    assert not np.array_equal(arrays, expected), "the arrays were not evaluated in floats"


@pytest.mark.parametrize("order", [3, 8])
def test_balanced_accuracy_next_to_a_zero(balanced, order):
    N = 10**9
    function = partial(balanced.cumulant, order, N)
    zeros = sign_changes(function, np.linspace(10**8, N, 40).astype(np.int64))
    assert zeros.size
    M = np.add.outer(zeros, [-(10**7), -(10**4), 0, 1, 100, 10**6]).ravel()
    expected = balanced_values("cumulant", order, N, M)
    assert worst_error(both_paths(function, M), expected) <= TOLERANCE


@pytest.mark.parametrize("kind", [np.uint8, np.int16, np.int32, np.int64, np.uint64, object])
def test_integer_arrays_do_not_overflow(balanced, kind):
    top = 2**70 if kind is object else int(np.iinfo(kind).max)
    N = np.array([min(300, top), min(2**40, top), top], dtype=kind)
    for M in N, N // 3:
        for statistic in "moment", "cumulant":
            values = both_paths(getattr(balanced, statistic), 8, N, M)
            assert worst_error(values, balanced_values(statistic, 8, N, M)) <= TOLERANCE


def test_more_values_than_a_block(balanced):
    N = np.arange(10**5, 2 * 10**5)
    values = balanced.variance(N, 5000), load("uniform_limit").cumulant(2, 5000 / N)
    picked = np.r_[0 : N.size : 997, -1]
    expected = balanced_values("cumulant", 2, N[picked], 5000), uniform_values(2, 5000 / N[picked])
    assert worst_error(np.array(values)[:, picked], expected) <= TOLERANCE


@pytest.mark.parametrize("order", ORDERS)
def test_limit_accuracy(order):
    function = partial(load("uniform_limit", max(order, 8)).cumulant, order)
    zeros = sign_changes(function, np.linspace(0.001, 1, 200))
    assert zeros.size or order < 3
    alphas = np.r_[logarithmic_alphas(100), np.linspace(0.01, 1, 100), 1e-17, 1 - 2**-53]
    alphas = np.r_[alphas, zeros, np.nextafter(zeros, 1), zeros * (1 - 1e-9)]
    assert worst_error(both_paths(function, alphas), uniform_values(order, alphas)) <= TOLERANCE


@pytest.mark.parametrize("order", ORDERS)
def test_correction_accuracy(order):
    function = partial(load("uniform_limit", max(order, 8)).correction, order)
    zeros = sign_changes(function, np.linspace(0.001, 1, 200))
    assert zeros.size or order < 2
    alphas = np.r_[logarithmic_alphas(10), 1 - 2**-53, zeros, np.nextafter(zeros, 1)]
    expected = correction_values(sd.Uniform(), alphas, order)[-1]
    assert worst_error(both_paths(function, alphas), expected) <= TOLERANCE


def test_limit_has_its_digits_near_one_where_the_expanded_polynomial_loses_them():
    module, alphas = load("uniform_limit"), 1 - np.geomspace(1e-12, 1e-2, 11)
    leading, power, real, pairs = module._KAPPA[8]
    roots = [x for x, _ in real] + [complex(x, sign * y) for x, y in pairs for sign in (1, -1)]
    expanded = leading * alphas**power * np.polyval(np.poly(roots).real, alphas)
    assert worst_error(expanded, uniform_values(8, alphas)) > 1e-6
    assert worst_error(module.cumulant(8, alphas), uniform_values(8, alphas)) <= TOLERANCE


def test_underflow_is_quiet(balanced):
    with np.errstate(all="raise"):
        assert load("uniform_limit").cumulant(8, 1e-300) == 0
        assert balanced.moment(8, 10**400, 2) == 0
        values = balanced.cumulant(8, [2**40] * CROWD, 2)
    assert worst_error(values, balanced_values("cumulant", 8, 2**40, 2)) <= TOLERANCE
