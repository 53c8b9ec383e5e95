import pickle
from fractions import Fraction
from itertools import combinations, pairwise
from math import prod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational, Symbol, cancel, harmonic, pi, rf, sqrt

import symdisp as sd
from symdisp import symbols
from symdisp.derive.finite import maximum
from symdisp.derive.finite import residues as maximum_residues
from symdisp.derive.finite.maximum import family_of, is_cheap
from symdisp.derive.taylor import cumulants_from_moments
from symdisp.numeric.cumulants import expansion_values
from symdisp.support.arguments import rational
from tests import reference
from tests.derive.maximum_routes import dispersion, mean_by_partial_fractions, moments_by_simplices

UNIFORM, EXPONENTIAL = family_of(sd.Uniform()), family_of(sd.Exponential())
max_moments = UNIFORM.moments


@pytest.mark.parametrize(("order", "N", "M", "value"), reference.MAX_MOMENT)
def test_reference_values(order, N, M, value):
    assert sd.max_moment(order, N, M) == Rational(value)
    assert sd.max_moment(order, N, M, scaled=False) == Rational(value) * N ** (2 * order)


@pytest.mark.parametrize(
    ("order", "N", "M"),
    [
        *((3, N, M) for N in range(2, 6) for M in range(2, N + 1)),
        (6, 4, 3),
        (4, 6, 5),
        (3, 7, 4),
        (2, 7, 6),
        pytest.param(4, 7, 6, marks=pytest.mark.deep),
        pytest.param(3, 9, 6, marks=pytest.mark.deep),
    ],
)
def test_moments_match_integration_over_simplices(order, N, M):
    assert max_moments(order, N, M) == moments_by_simplices(order, N, M)


@pytest.mark.parametrize(
    ("order", "N", "M"),
    [
        *((3, N, M) for N in range(2, 6) for M in range(2, N + 1)),
        (6, 4, 3),
        (3, 7, 4),
        (2, 7, 6),
        pytest.param(3, 9, 7, marks=pytest.mark.deep),
    ],
)
def test_exponential_moments_match_integration_over_simplices(order, N, M):
    assert EXPONENTIAL.moments(order, N, M) == moments_by_simplices(order, N, M, exponential=True)


# Computed apart from the package, in exact rationals.
@pytest.mark.parametrize(
    ("order", "N", "M", "balanced", "best"),
    [
        (1, 4, 3, "35/36", "307/288"),
        (2, 6, 4, "26561899/10935000", "28831287533941258699/10978805653750935000"),
        (1, 10, 5, "56616293/79380000", "153513041070667/193849929000000"),
    ],
)
def test_exponential_reference_values(order, N, M, balanced, best):
    assert sd.max_moment(order, N, M, law=sd.Exponential()) == Rational(best)
    assert str(EXPONENTIAL.moments(order, N, M, "balanced")[-1] / N ** (2 * order)) == balanced


@pytest.mark.parametrize("N", [2, 3, 200])
def test_two_exponential_points_span_the_greatest_of_one_fewer(N):
    range_squared = harmonic(N - 1) ** 2 + harmonic(N - 1, 2)
    assert sd.max_moment(1, N, 2, scaled=False, law=sd.Exponential()) == 2 * range_squared


@pytest.mark.parametrize("N", [2, 7, 50])
def test_all_exponential_points_give_the_sample_variance(N):
    mean, variance = (sd.max_cumulant(r, N, N, scaled=False, law=sd.Exponential()) for r in (1, 2))
    assert mean == 2 * N * (N - 1)
    assert variance == mean**2 * (9 - Rational(N - 3, N - 1)) / N  # the central fourth moment is 9


@pytest.mark.parametrize("function", [sd.max_moment, sd.max_cumulant])
@pytest.mark.parametrize(
    ("law", "unit", "scale"),
    [
        (sd.Uniform(3, 4), sd.Uniform(), 1),
        (sd.Uniform("-1/3", 2), sd.Uniform(), Rational(7, 3)),
        (sd.Uniform(0, sqrt(2)), sd.Uniform(), sqrt(2)),
        (sd.Ball(1), sd.Uniform(), 2),
        (sd.Exponential(0.4), sd.Exponential(), Rational(5, 2)),
        (sd.Exponential(3 * pi), sd.Exponential(), 1 / (3 * pi)),
    ],
    ids=str,
)
def test_a_law_scales_by_its_length(function, law, unit, scale):
    assert function(3, 7, 4, law=law) == scale**6 * function(3, 7, 4, law=unit)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (sd.Gaussian(1), "uniform on an interval or exponential.*simulate"),
        (sd.Ball(2), "uniform on an interval or exponential"),
        (sd.Uniform(0, Symbol("L", positive=True)), "L must be a number"),
    ],
    ids=str,
)
def test_other_laws_are_refused(law, message):
    with pytest.raises(ValueError, match=message):
        sd.max_moment(1, 4, 3, law=law)


def test_cheap_cumulants_are_exact_or_absent():
    law = sd.Exponential(2)
    exact = [sd.max_cumulant(order, 12, 5, law=law) for order in (1, 2, 3)]
    assert maximum.cheap_max_cumulants(3, law, 12, 5) == exact
    assert maximum.cheap_max_cumulants(3, law, 200, 80) is None
    assert not is_cheap(1, sd.Gaussian(1), 4, 3)
    assert not is_cheap(1, law, 10**400, 2)


@pytest.mark.parametrize(("N", "M"), [(9, 8), (30, 29), (60, 24), (61, 25), (10_000, 7)])
def test_mean_matches_partial_fractions(N, M):
    assert sd.max_moment(1, N, M, scaled=False) == mean_by_partial_fractions(N, M)


@pytest.mark.parametrize("N", [2, 3, 17, 10**30])
@pytest.mark.parametrize("order", [1, 2, 7])
def test_two_points_span_a_beta_range(order, N):
    range_moment = rf(N - 1, 2 * order) / rf(N + 1, 2 * order)
    assert sd.max_moment(order, N, 2, scaled=False) == 2**order * range_moment


@pytest.mark.parametrize("N", [2, 5, 6, 101])
@pytest.mark.parametrize("order", [1, 2, 4])
def test_keeping_every_point_is_the_balanced_choice(order, N):
    assert sd.max_moment(order, N, N) == sd.balanced_moment(order).exact(N=N, M=N)
    assert sd.max_cumulant(order, N, N) == sd.balanced_cumulant(order).exact(N=N, M=N)


@pytest.mark.parametrize(("N", "M"), [(4, 3), (12, 6), (12, 11), (500, 4)])
def test_maximum_exceeds_the_balanced_choice(N, M):
    for order in 1, 2, 3:
        assert sd.max_moment(order, N, M) > sd.balanced_moment(order).exact(N=N, M=M)


def test_one_pass_gives_the_lower_orders():
    assert max_moments(5, 14, 9) == [max_moments(order, 14, 9)[-1] for order in range(1, 6)]


def test_cumulants_are_the_central_moments_up_to_order_three():
    m1, m2, m3 = (sd.max_moment(order, 9, 5) for order in (1, 2, 3))
    cumulants = [sd.max_cumulant(order, 9, 5) for order in (1, 2, 3)]
    assert cumulants == [m1, m2 - m1**2, m3 - 3 * m1 * m2 + 2 * m1**3]
    assert sd.max_cumulant(3, 9, 5, scaled=False) == cumulants[2] * 9**6


@pytest.mark.parametrize(
    ("family", "draw", "highest"),
    [(UNIFORM, "random", 4), (EXPONENTIAL, "standard_exponential", 2)],
)
def test_moments_match_simulation(family, draw, highest):
    N, M, samples = 14, 9, 100_000
    x = np.sort(getattr(np.random.default_rng(0), draw)((samples, N)))
    subsets = (np.hstack([x[:, :k], x[:, N - M + k :]]) for k in range(M + 1))
    D = np.max([2 * M**2 * subset.var(axis=1) for subset in subsets], axis=0)
    for order, exact in enumerate(family.moments(highest, N, M), 1):
        stderr = np.std(D**order) / samples**0.5
        assert abs(np.mean(D**order) - float(exact)) < 4 * stderr


@given(st.lists(st.integers(-20, 20), min_size=2, max_size=8), st.data())
def test_the_identity_behind_the_proof_holds_even_with_ties(points, data):
    x, N = sorted(points), len(points)
    M = data.draw(st.integers(2, N))
    D = [dispersion(x[:k] + x[N - M + k :]) for k in range(M + 1)]
    Y = []
    for k in range(M):
        m, u, v = M - 1 - k, x[k], x[N - M + k]
        a, b = [u - point for point in x[:k]], [point - v for point in x[N - m :]]
        Y.append(sum(b) - sum(a) - Fraction(k - m, 2) * (v - u))
        sums = v - u, sum(t * t for t in a), sum(a), sum(t * t for t in b), sum(b)
        assert [form(*sums) for form in maximum_residues._exchange(k, m)] == D[k : k + 2]
        assert D[k + 1] - D[k] == 4 * (v - u) * Y[k]
    assert all(earlier >= later for earlier, later in pairwise(Y))
    assert D[sum(y > 0 for y in Y)] == max(map(dispersion, combinations(x, M)))


def extrapolated(values):
    """Richardson extrapolation of {N: value}: the polynomial in 1/N through them, at 1/N = 0."""
    return sum(
        value * prod(Rational(N, N - other) for other in values if other != N)
        for N, value in values.items()
    )


# The best k is an integer with a variance of order alpha^3 N. That adds terms which are
# exponentially small in it, and which no series in 1/N sees: a smaller alpha needs a larger N.
@pytest.mark.parametrize(
    ("alpha", "sizes"),
    [pytest.param("2/5", range(160, 281, 30), marks=pytest.mark.deep), ("4/5", range(30, 91, 10))],
)
def test_mean_approaches_its_limit_with_the_derived_correction(alpha, sizes):
    law, alpha = sd.Uniform(), Rational(alpha)
    limit = sd.limit_cumulant(1, law).exact(alpha=alpha)
    excess = {N: N * (sd.max_moment(1, N, alpha * N) - limit).round(40) for N in sizes}
    estimate = extrapolated(excess)
    # Without its last point the extrapolation is an order lower: the change estimates its error.
    error = abs(estimate - extrapolated({N: excess[N] for N in sizes[:-1]}))
    assert error < 1e-6  # or agreement would say little about a correction near 0.1
    assert abs(estimate - sd.mean_correction(law).exact(alpha=alpha)) < error


@pytest.mark.slow
@pytest.mark.parametrize(
    ("order", "sizes", "reach"),
    [
        (2, range(40, 81, 8), 1e-4),
        pytest.param(3, range(64, 113, 8), 1e-6, marks=pytest.mark.deep),
    ],
)
def test_exponential_cumulants_approach_kappa_with_the_derived_delta(order, sizes, reach):
    kappa, delta = expansion_values(order, sd.Exponential(), "1/2", digits=30)
    moments = {N: EXPONENTIAL.moments(order, N, N // 2) for N in sizes}
    for r in range(order):
        exact = {N: cumulants_from_moments(moments[N])[r] / N ** (r + 2) for N in sizes}
        scaled = {N: Rational(int((exact[N] * 10**40).floor()), 10**40) for N in sizes}
        excess = {N: N * (scaled[N] - Rational(rational(kappa[r], "kappa"))) for N in sizes}
        for values, derived in (scaled, kappa[r]), (excess, delta[r]):
            estimate = extrapolated(values)
            # Dropping the last size shows the error of the series; dropping the first shows that
            # of the exponentially small terms.
            lower = (extrapolated({N: values[N] for N in each}) for each in (sizes[:-1], sizes[1:]))
            error = sum(abs(estimate - each) for each in lower)
            assert abs(estimate - derived) < error < reach * abs(derived)


@pytest.mark.parametrize("parity", ["even", "odd"])
def test_correction_is_the_balanced_one_plus_the_gain_of_the_walk(parity):
    law, N, alpha = sd.Uniform(), symbols.N, symbols.alpha
    balanced = sd.balanced_moment(1, parity=parity).expr.subs(symbols.M, alpha * N)
    excess = N * (balanced - sd.limit_cumulant(1, law).expr)
    limit = cancel(excess.subs(N, 1 / N)).subs(N, 0)
    assert cancel(limit + alpha**3 * (1 - alpha) / 6 - sd.mean_correction(law).expr) == 0


@pytest.mark.parametrize(
    ("order", "N", "M"),
    [(1, 10_000, 839), (2, 10_000, 498), (4, 690, 276), (8, 470_000, 10), (20, 10_000, 20)],
)
def test_the_documented_limits_are_allowed(order, N, M):
    UNIFORM.checked_cost(order, N, M)
    with pytest.raises(ValueError, match="past the limit"):
        UNIFORM.checked_cost(order, N + 5, M + 2)


@pytest.mark.parametrize(("order", "N"), [(1, 590), (2, 470), (4, 325), (8, 170), (20, 45)])
def test_the_documented_limits_of_the_exponential_law(order, N):
    EXPONENTIAL.checked_cost(order, N, 2 * N // 5)
    with pytest.raises(ValueError, match="past the limit"):
        EXPONENTIAL.checked_cost(order, N + 5, 2 * N // 5 + 2)


@pytest.mark.parametrize("function", [sd.max_moment, sd.max_cumulant])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 5, 3), "order must be an integer, at least 1"),
        ((1, 5, 1), "M must be an integer, at least 2"),
        ((1, 5, 6), "M must be at most N"),
        ((1, "5.5", 3), "N must be an integer"),
        ((21, 5, 3), "order must be at most 20.*simulate"),
        ((1, 10_000, 4000), "past the limit of 60 s.* would take .*force=True.*simulate"),
        ((16, 100, 40), "past the limit"),
        ((1, 10**12, 3), "past the limit"),
        ((1, "1e5000", "1e5000"), "past the limit"),
    ],
)
@pytest.mark.parametrize("law", [sd.Uniform(), sd.Exponential()], ids=str)
def test_refusal_comes_before_any_work(function, arguments, message, law, monkeypatch):
    monkeypatch.setattr(maximum, "moments_by_residues", lambda *_: pytest.fail("work began"))
    with pytest.raises(ValueError, match=message):
        function(*arguments, law=law)


def test_arguments_may_be_text_or_exact_numbers():
    assert sd.max_moment("2", Fraction(10), Rational(5)) == sd.max_moment(2, 10, 5)
    assert sd.max_moment("1", "4", np.int64(3)) == Rational(7, 80)


def test_progress_counts_the_poles(monkeypatch):
    seen = []
    monkeypatch.setattr(maximum_residues, "steps", lambda items, _: seen.extend(items) or items)
    max_moments(1, 12, 9)
    assert len(seen) == 4


@pytest.mark.parametrize("function", [sd.max_moment, sd.max_cumulant])
def test_scaled_must_be_a_boolean(function):
    with pytest.raises(ValueError, match="scaled must be one of"):
        function(1, 4, 3, scaled="False")


@pytest.mark.parametrize(
    ("function", "order", "M"),
    [
        *((sd.max_moment, 1, M) for M in (2, 3, 4, 7, 12)),
        (sd.max_moment, 3, 5),
        (sd.max_cumulant, 2, 6),
        (sd.max_cumulant, 4, 4),
        pytest.param(sd.max_moment, 1, 20, marks=pytest.mark.deep),
        pytest.param(sd.max_cumulant, 2, 10, marks=pytest.mark.deep),
    ],
)
def test_the_formula_in_n_holds_beyond_the_sizes_that_determine_it(function, order, M):
    formula = function(order, symbols.N, M)
    for N in M, M + 1, M + 2 * order + 2, 101:
        assert formula.exact(N=N) == function(order, N, M)
    assert formula.expr.subs(symbols.N, 50) == function(order, 50, M)


def test_formulas_for_the_mean_match_those_worked_out_apart():
    N, third = symbols.N, Rational(1, 3)
    known = {
        3: 2 * (N - 1) * (2 * N - 1),
        4: 4 * (2 * N**2 - 6 * N + 7) + 9 * (N - 4) * (2 * third) ** N / 2,
        5: 2 * third * (18 * N**2 - 65 * N + 85) + 16 * third * (N - 5) / 2**N,
    }
    for M, numerator in known.items():
        formula = sd.max_moment(1, N, M, scaled=False)
        assert ((N + 1) * (N + 2) * formula.expr - numerator).expand() == 0
    assert sd.max_moment(1, N, 9, scaled=False).exact(N=40) == mean_by_partial_fractions(40, 9)


def test_the_formula_in_n_is_a_whole_formula():
    formula = sd.max_cumulant(2, "N", 5, law=sd.Uniform(1, 4))
    assert formula.exact(N=9) == sd.max_cumulant(2, 9, 5, law=sd.Uniform(1, 4))
    assert pickle.loads(pickle.dumps(formula)).exact(N=9) == formula.exact(N=9)
    assert formula([5, 9])[1] == pytest.approx(float(formula.exact(N=9)), rel=3e-16)
    assert r"D^{5}_{\max}" in formula.latex()
    any_length = sd.max_cumulant(2, "N", 5, law=sd.Uniform(0, Symbol("L", positive=True)))
    assert any_length.exact(N=9, L=3) == formula.exact(N=9)
    # For a huge N, two points lie at each end.
    assert abs(sd.max_moment(1, "N", 4, scaled=False).evalf(N=10**12) - 8) < 1e-10
    with pytest.raises(ValueError, match="N must be an integer, at least 5"):
        formula.exact(N=4)


@pytest.mark.parametrize(
    ("arguments", "law", "message"),
    [
        ((1, symbols.N, 4), sd.Exponential(), "only uniform points have a formula in N"),
        ((1, symbols.N, 1), sd.Uniform(), "M must be an integer, at least 2"),
        ((1, symbols.N, 10**6), sd.Uniform(), "past the limit.*force=True.*N as a number"),
        ((8, symbols.N, 30), sd.Uniform(), "past the limit"),
        ((10**9, symbols.N, 10**9), sd.Uniform(), "at most 20.*centuries"),
    ],
)
def test_refusals_of_a_formula_in_n(arguments, law, message):
    with pytest.raises(ValueError, match=message):
        sd.max_cumulant(*arguments, law=law)
