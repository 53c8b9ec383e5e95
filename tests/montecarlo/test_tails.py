import math
from functools import partial

import mpmath
import numpy as np
import pytest
import sympy
from scipy import integrate, stats
from scipy.spatial.distance import pdist

import symdisp as sd
from symdisp.density.floats.piecewise import PiecewiseLogPdf
from symdisp.density.views import Segment
from symdisp.montecarlo.importance import Event, _aimed_sources, _family_for, _tuned
from symdisp.montecarlo.proposals.axes import AxisProposals
from symdisp.montecarlo.proposals.tilt import CannotTiltError
from tests.marks import deep
from tests.montecarlo.plain import assert_close, draw_and_sort, every_subset, in_ball

X = sympy.Symbol("x")
ROOT = np.array([[2, 1, 0, 1], [0, 1, 1, 0], [0, 0, 0.125, 0]])  # of a singular covariance
SIDES = ["lower", "upper"]


def quantile(law, side, probability):
    return law.ppf(probability) if side == "lower" else law.isf(probability)


@pytest.mark.parametrize(
    ("N", "side", "probability"),
    [
        deep(2, "lower", 1e-25),
        (30, "lower", 1e-25),
        deep(30, "lower", 0.3),
        deep(30, "upper", 1e-3),
        (30, "upper", 1e-15),
        deep(200, "lower", 1e-100),
        deep(200, "upper", 1e-12),
    ],
)
def test_uniform_pair_follows_the_beta_law(N, side, probability):
    """D is twice the squared range."""
    x = 2 * (3 * quantile(stats.beta(N - 1, 2), side, probability) / N) ** 2
    tail = sd.tail_probability(sd.Uniform(1, 4), N, 2, x, side=side, samples=4000, rng=0)
    assert_close(tail, probability)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize(("d", "N"), [(1, 30), deep(3, 5), deep(10, 60)])
def test_all_gaussian_points_follow_the_gamma_law(d, N, side):
    x = quantile(stats.gamma(d * (N - 1) / 2, scale=16 / N), side, 1e-25)
    tail = sd.tail_probability(sd.Gaussian(d, sigma=2), N, N, x, side=side, samples=4000, rng=1)
    assert_close(tail, 1e-25)


@pytest.mark.parametrize(("side", "width"), [("lower", 0.4), ("upper", 15)])
def test_gaussian_pair_follows_the_law_of_the_range(side, width):
    N, low = 30, np.linspace(-20, 10, 3001)
    above, beyond = stats.norm.sf(low), stats.norm.sf(low + width)
    # Given the lowest point, all the others are within the width, or else one is beyond it.
    # That two are beyond is less likely by a factor of a million.
    within, outside = (above - beyond) ** (N - 1), (N - 1) * beyond * above ** (N - 2)
    others = within if side == "lower" else outside
    exact = integrate.trapezoid(N * stats.norm.pdf(low) * others, low)
    x = 2 * (width / N) ** 2
    tail = sd.tail_probability(sd.Gaussian(), N, 2, x, side=side, samples=4000, rng=2)
    assert exact < 1e-20
    assert_close(tail, exact, exact * 1e-4)


@pytest.mark.parametrize(("side", "ends"), [("lower", (0, 1e-8)), deep("upper", (1.9999, 2))])
def test_two_points_of_a_ball_follow_the_law_of_their_distance(side, ends):
    exact, _ = integrate.quad(lambda r: 3 / 16 * r**2 * (2 - r) ** 2 * (4 + r), *ends)
    x = (5 * ends[side == "lower"]) ** 2 / 2
    tail = sd.tail_probability(sd.Ball(3, radius=5), 2, 2, x, side=side, samples=4000, rng=3)
    assert_close(tail, exact)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("side", "x", "N"),
    [("lower", 1e-7, 5), ("upper", 190, 5), deep("lower", 2.0, 61), deep("upper", 30, 61)],
)
def test_all_correlated_points_follow_a_sum_of_gamma_laws(side, x, N):
    """D/N^2 is 4/N times the sum over the axes of a variance times a Gamma((N - 1)/2) variable."""
    wide, narrow = (stats.gamma((N - 1) / 2, scale=4 * variance / N) for variance in (3, 1))
    rest = wide.cdf if side == "lower" else wide.sf
    exact, _ = integrate.quad(
        lambda y: narrow.pdf(y) * rest(x - y), 0, x, epsabs=0, points=[x / 20]
    )
    law = sd.Gaussian(cov=[[2, 1], [1, 2]])
    assert exact < 1e-15
    assert_close(sd.tail_probability(law, N, N, x, side=side, samples=2000, rng=1), exact)


@pytest.mark.parametrize(("d", "N", "x"), [(2, 4, 1e-9), deep(5, 6, 1e-4), deep(21, 4, 1e-5)])
def test_points_cluster_anywhere_in_a_cube(d, N, x):
    """Their deviations fill a ball, and their mean has the room that their ranges leave it."""
    n, radius = d * (N - 1), math.sqrt(x * N / 2)
    normal = np.random.default_rng(0).normal(size=(20_000, N, d))
    shapes = (normal - normal.mean(axis=1, keepdims=True)) * radius
    shapes /= np.sqrt(N * normal.var(axis=1).sum(axis=1))[:, None, None]
    shapes *= np.random.default_rng(1).random((20_000, 1, 1)) ** (1 / n)
    room = (1 - np.ptp(shapes, axis=1)).prod(axis=1).mean()
    exact = N ** (d / 2) * (math.pi * radius**2) ** (n / 2) / math.gamma(n / 2 + 1) * room
    assert_close(sd.tail_probability(sd.Cube(d), N, N, x, side="lower", samples=2000, rng=2), exact)


@pytest.mark.parametrize(("d", "gap"), [(2, 1e-6), deep(21, 1e-2)])
def test_a_pair_reaches_for_opposite_corners_of_a_cube(d, gap):
    """On each axis 1 - distance^2 = y has the density y/2 (1 + 3y/4 + ...)."""
    exact = gap ** (2 * d) / (2**d * math.factorial(2 * d)) * math.exp(1.5 * d * gap / (2 * d + 1))
    tail = sd.tail_probability(sd.Cube(d), 2, 2, (d - gap) / 2, samples=2000, rng=3)
    assert_close(tail, exact)


@pytest.mark.slow
@pytest.mark.parametrize(("N", "width"), [(20, 0.05), deep(4, 1e-8)])
def test_the_range_of_exponential_points_is_the_largest_of_one_fewer(N, width):
    x = 2 * (width / (2 * N)) ** 2
    tail = sd.tail_probability(sd.Exponential(2), N, 2, x, side="lower", samples=2000, rng=4)
    assert_close(tail, (-math.expm1(-width)) ** (N - 1))


@pytest.mark.deep
@pytest.mark.parametrize(("side", "x"), [("lower", 0.1934), ("upper", 1.7079)])
def test_a_users_density_is_tilted_as_the_named_law_is(side, x):
    law = sd.Density(sympy.exp(-((X - 2020) ** 2) / 2), X, (-sympy.oo, sympy.oo))
    own, named = (
        sd.tail_probability(each, 200, 80, x, side=side, rng=5) for each in (law, sd.Gaussian())
    )
    assert_close(own, named.probability, named.stderr)


PLAIN = {
    "uniform": (sd.Uniform(), 20, 7, lambda rng, shape: rng.random(shape)),
    "gaussian": (sd.Gaussian(), 20, 8, lambda rng, shape: rng.standard_normal(shape)),
    "exponential": (sd.Exponential(), 10, 4, lambda rng, shape: rng.exponential(size=shape)),
    "plane": (sd.Gaussian(2), 6, 4, lambda rng, shape: rng.standard_normal((*shape, 2))),
    "disc": (sd.Ball(2), 6, 4, lambda rng, shape: in_ball(rng, shape, 2)),
    "square": (sd.Cube(2), 6, 4, lambda rng, shape: rng.random((*shape, 2))),
    "cube": (sd.Cube(7, side=3), 5, 3, lambda rng, shape: 3 * rng.random((*shape, 7))),
    "singular": (
        sd.Gaussian(cov=ROOT.T @ ROOT),
        6,
        4,
        lambda rng, shape: rng.normal(size=(*shape, 3)) @ ROOT,
    ),
    "skewed": (sd.Density(2 * X, X, (0, 1)), 12, 5, lambda rng, shape: np.sqrt(rng.random(shape))),
    "gap": (
        sd.Density(sympy.Piecewise((1, X < 1), (0, X < 2), (2, True)), X, (0, 3)),
        9,
        4,
        lambda rng, shape: rng.random(shape) + 2 * (rng.random(shape) > 1 / 3),
    ),
    "radial": (
        sd.Radial(sympy.exp(-X), X, 3, (0, sympy.oo)),
        6,
        3,
        lambda rng, shape: rng.gamma(4, size=(*shape, 1)) * in_ball(rng, shape, 3),
    ),
    "ball": (sd.Ball(5), 4, 3, lambda rng, shape: in_ball(rng, shape, 5)),
}
LONG_RUNS = {"uniform", "gaussian", "exponential", "plane", "disc", "ball", "square"}


@pytest.mark.parametrize(
    ("name", "effort"),
    [
        ("gaussian", 1),
        ("exponential", 1),
        *(deep(name, 8 if name in LONG_RUNS else 2) for name in PLAIN),
    ],
)
def test_agrees_with_plain_sampling(name, effort):
    law, N, M, draw = PLAIN[name]
    rng, share = np.random.default_rng(4), 0.04
    maximum = draw_and_sort if law.d == 1 else every_subset
    values = np.concatenate([maximum(draw(rng, (20_000, N)), M) for _ in range(effort)])
    for side, x in zip(SIDES, np.quantile(values, [share, 1 - share]), strict=True):
        tail = sd.tail_probability(law, N, M, x, side=side, samples=4000 * effort, rng=5)
        assert_close(tail, share, math.sqrt(share * (1 - share) / len(values)))


@pytest.mark.parametrize(
    ("side", "x", "value", "relative"),
    [("upper", 1.7079, 1.66e-25, 0.04), ("lower", 0.1826, 2.8e-27, 0.06)],
)
def test_far_gaussian_tails_match_a_separate_estimate(side, x, value, relative):
    """The values were computed apart from the package, by a tilt about a fixed centre."""
    tail = sd.tail_probability(sd.Gaussian(), 200, 80, x, side=side, samples=5000, rng=6)
    assert_close(tail, value, value * relative)


@pytest.mark.deep
@pytest.mark.parametrize("side", SIDES)
def test_errors_match_the_scatter_of_many_runs(side):
    N, runs, rng = 10, 40, np.random.default_rng(7)
    x = 2 * (quantile(stats.beta(N - 1, 2), side, 1e-12) / N) ** 2
    tails = [
        sd.tail_probability(sd.Uniform(), N, 2, x, side=side, samples=2000, rng=rng)
        for _ in range(runs)
    ]
    z = np.array([(tail.probability - 1e-12) / tail.stderr for tail in tails])
    assert abs(z.mean()) < 4 / math.sqrt(runs)
    assert abs(z.std() - 1) < 4 / math.sqrt(2 * runs)


def test_the_logarithm_holds_below_the_smallest_float():
    N, width = 100, 1e-5
    x = 2 * (width / N) ** 2
    with pytest.warns(RuntimeWarning, match="underflows a float: read log_probability.*scaled="):
        tail = sd.tail_probability(sd.Uniform(), N, 2, x, side="lower", samples=2000, rng=8)
    exact = (N - 1) * math.log(width) + math.log(N - (N - 1) * width)
    assert (tail.probability, tail.stderr) == (0, 0)
    assert abs(tail.log_probability - exact) < 4 * tail.relative_error < 0.4


@pytest.mark.parametrize(("side", "x"), [("lower", 1e-5), ("upper", 30)])
def test_gaussian_tails_hold_far_below_the_smallest_float(side, x):
    """With M = N, D/N^2 is 4/N times a gamma variable of shape (N - 1)/2."""
    N = 201
    ends = (0, N * x / 4) if side == "lower" else (N * x / 4, mpmath.inf)
    exact = float(mpmath.log(mpmath.gammainc((N - 1) // 2, *ends, regularized=True)))
    with pytest.warns(RuntimeWarning, match="underflows a float"):
        tail = sd.tail_probability(sd.Gaussian(), N, N, x, side=side, samples=2000, rng=8)
    assert exact < -1000
    assert abs(tail.log_probability - exact) < 4 * tail.relative_error < 0.4


@pytest.mark.deep
def test_three_uniform_points_are_tilted_towards_an_unbalanced_optimum():
    """With a and b the distances from the ends, D = 4 - 4 (a1 + a2) - 8 b to first order."""
    N, gap = 20, 1e-6
    exact = 2 * math.perm(N, 3) / 2 * gap**3 / (6 * 4 * 4 * 8)
    tail = sd.tail_probability(sd.Uniform(), N, 3, (4 - gap) / N**2, samples=4000, rng=0)
    assert_close(tail, exact)


@pytest.mark.deep
def test_points_cluster_in_a_peak_however_light():
    """All fall within 2e-6 of each other if they fall in the peak, and else hardly ever."""
    narrow = sympy.Rational(1, 10**6)
    density = sympy.Piecewise((999, X < 1), (1 / narrow, True))
    law = sd.Density(density, X, [(0, 1), (2, 2 + narrow)])
    x = 2 * (0.5e-6 / 10) ** 2
    tail = sd.tail_probability(law, 10, 2, x, side="lower", samples=2000, rng=0)
    assert_close(tail, 1e-30 * stats.beta(9, 2).cdf(0.5))


@pytest.mark.deep
def test_a_few_points_on_many_axes_find_their_centre():
    """This takes the damped search for the centre. The level is our own, from a longer run."""
    law = sd.Gaussian(cov=0.5 ** abs(np.subtract.outer(range(21), range(21))))
    tail = sd.tail_probability(law, 20, 4, 0.645, side="lower", samples=4000, rng=0)
    assert tail.relative_error < 0.15
    assert 1e-26 < tail.probability < 1e-24


@pytest.mark.deep
def test_a_density_is_not_tilted_to_where_floats_lose_it():
    law = sd.Density(sympy.exp(-(X**2) / 2), X, (-sympy.oo, sympy.oo))
    event = Event(4, 2, 2 * (80 / 4) ** 2, upper=True)  # a range of 80
    with pytest.raises(CannotTiltError, match="too small for floats"):
        _tuned(law, _family_for(law, event), event, np.random.default_rng(0))
    # A planted pair still gets there. Any of 12 ordered pairs may span the range.
    with pytest.warns(RuntimeWarning, match="degenerate|underflows"):
        found = sd.tail_probability(law, 4, 2, event.x, rng=0)
    exact = math.log(12) + stats.norm.logsf(80 / math.sqrt(2))
    assert abs(found.log_probability - exact) < 4 * found.relative_error


@pytest.mark.deep
def test_tuning_does_not_aim_past_the_largest_dispersion():
    """The theory has no tilt there, and would refuse."""
    event = Event(40, 5, 0.031249996875, upper=True)
    tilted, *_ = _aimed_sources(sd.Ball(2), event, np.random.default_rng(14))
    assert 0.03 < tilted(np.random.default_rng(0), 100).values.max() <= 1 / 32


def test_a_peak_that_the_cells_miss_is_noticed():
    def logpdf(x):
        return np.logaddexp(0, stats.norm.logpdf(x, 0.3, 1e-9)) - math.log(2)

    with pytest.raises(CannotTiltError, match="too rough"):
        AxisProposals(PiecewiseLogPdf([Segment(0, 1, logpdf)]), np.ones(1)).cells(10)


def test_a_far_pair_of_correlated_points_is_planted_where_no_tilt_reaches():
    """So far out, one pair exceeds x at a time. Its D is 4 times a sum of variance * chi^2."""
    N, x, wide, narrow = 10, 20, stats.chi2(1, scale=3), stats.chi2(1)
    level = x * N**2 / 4
    one_pair, _ = integrate.quad(
        lambda root: 2 * root * narrow.pdf(root**2) * wide.sf(level - root**2), 0, 20, epsabs=0
    )
    found = sd.tail_probability(sd.Gaussian(cov=[[2, 1], [1, 2]]), N, 2, x, samples=2000, rng=1)
    assert_close(found, math.comb(N, 2) * one_pair)


def test_a_gaussian_is_tilted_on_more_axes_than_a_lattice_takes():
    d, N = 150, 6
    x = stats.gamma(d * (N - 1) / 2, scale=4 / N).isf(1e-40)
    assert_close(sd.tail_probability(sd.Gaussian(d), N, N, x, samples=1000, rng=1), 1e-40)


def test_an_unscaled_level_is_one_of_D():
    tail = partial(sd.tail_probability, sd.Gaussian(), 10, 4, samples=500, rng=0)
    assert tail(70, scaled=False) == tail("7/10")


@pytest.mark.parametrize(("side", "expected"), [("upper", 0), ("lower", 1)])
@pytest.mark.parametrize(("law", "D"), [(sd.Uniform(), 6), (sd.Gaussian(), 2000)], ids=str)
def test_D_in_place_of_its_scaled_value_is_pointed_out(law, D, side, expected):
    with pytest.warns(RuntimeWarning, match="unless scaled=False"):
        tail = sd.tail_probability(law, 10, 4, D, side=side, samples=500, rng=0)
    assert tail.probability == expected


def test_the_common_side_is_the_complement_of_the_rare_one():
    lower, upper = (
        sd.tail_probability(sd.Gaussian(), 10, 4, 3, side=side, samples=1000, rng=9)
        for side in SIDES
    )
    assert 0 < upper.probability < 1e-3
    assert (lower.probability, lower.stderr) == (1 - upper.probability, upper.stderr)
    assert lower.log_probability == pytest.approx(-upper.probability, rel=1e-3)


@pytest.mark.deep
def test_a_few_points_of_a_cube_are_tilted_though_their_centre_strays():
    share, points = 0.01, np.random.default_rng(0).random((20_000, 6, 21))
    x = np.quantile(np.concatenate([every_subset(part, 4) for part in np.split(points, 20)]), share)
    tail = sd.tail_probability(sd.Cube(21), 6, 4, x, side="lower", samples=3000, rng=1)
    assert_close(tail, share, math.sqrt(share / len(points)))


@pytest.mark.deep
def test_no_worse_than_plain_sampling_where_the_tilt_is_poor():
    """The bound behind the tilt is loose for a pair in many dimensions."""
    N, share, samples = 40, 0.04, 4000
    points = in_ball(np.random.default_rng(10), (samples, N), 6)
    x = np.quantile([2 * pdist(sample).max() ** 2 / N**2 for sample in points], share)
    tail = sd.tail_probability(sd.Ball(6), N, 2, x, side="lower", samples=samples, rng=11)
    assert_close(tail, share, math.sqrt(share / samples))


@pytest.mark.parametrize(
    ("law", "x", "upper"),
    [
        (sd.Gaussian(), 0, 1),
        (sd.Empirical([0, 1]), -1, 1),
        (sd.Uniform(), "1/25", 0),  # two points at one end and one at the other
        (sd.Ball(2), "18/100", 0),  # an equilateral triangle
    ],
)
def test_levels_outside_the_range_need_no_sampling(law, x, upper):
    for side, expected in [("upper", upper), ("lower", 1 - upper)]:
        tail = sd.tail_probability(law, 10, 3, x, side=side)
        assert (tail.probability, tail.stderr) == (expected, 0)
        assert math.exp(tail.log_probability) == expected


def test_a_level_on_an_atom_belongs_to_the_lower_side():
    law = sd.Empirical([0, 0.1, 0.2])  # D/N^2 is 0, 0.005 or 0.02
    for x, exact in [(0, 3 / 9), (0.005, 7 / 9)]:
        assert_close(sd.tail_probability(law, 2, 2, x, side="lower", rng=11), exact)


@pytest.mark.deep
def test_degenerate_weights_are_warned_of():
    with pytest.warns(RuntimeWarning, match="weights are degenerate"):
        sd.tail_probability(sd.Ball(12), 10, 2, 0.03, side="lower", samples=300, rng=12)


def test_few_effective_samples_are_warned_of():
    """Some 60 of these hit, but with weights that differ by orders of magnitude."""
    with pytest.warns(RuntimeWarning, match="120 samples count as only"):
        sd.tail_probability(sd.Gaussian(), 200, 80, 1.7, samples=120, rng=12)


def test_the_lower_tail_of_a_density_with_a_pole_is_sampled_plainly():
    with pytest.raises(ArithmeticError, match=r"cannot be tilted.*has a pole"):
        sd.tail_probability(
            sd.Density(X**-0.25, X, (0, 1)), 20, 2, 1e-8, side="lower", samples=50, rng=0
        )


@pytest.mark.deep
def test_a_scipy_law_clusters_as_the_law_of_its_range_says():
    law, N, width = stats.t(5), 20, 0.1
    low = np.linspace(-10, 10, 4001)
    exact = integrate.trapezoid(
        N * law.pdf(low) * (law.cdf(low + width) - law.cdf(low)) ** (N - 1), low
    )
    x = 2 * (width / N) ** 2
    assert_close(sd.tail_probability(law, N, 2, x, side="lower", samples=2000, rng=0), exact)


@pytest.mark.deep
def test_a_tail_of_unknown_decay_is_served():
    """The factor of x^2 swings for ever. For N = M = 2, D/N^2 is half the squared distance."""
    density = sympy.exp(-(X**2) * (3 + sympy.sin(sympy.log(1 + X**2))) / 4)
    grid = np.linspace(0, 8, 8001)
    pdf = sympy.lambdify(X, density)
    cdf = integrate.cumulative_trapezoid(pdf(grid), grid, initial=0)
    beyond = cdf[-1] - np.interp(grid + 1.3, grid, cdf)
    exact = 2 * integrate.trapezoid(pdf(grid) * beyond, grid) / cdf[-1] ** 2
    assert exact < 0.05  # rare enough that a tilt is looked for
    law = sd.Density(density, X, (0, sympy.oo))
    assert_close(sd.tail_probability(law, 2, 2, 1.3**2 / 2, rng=14), exact)


def test_few_plain_hits_are_warned_of():
    law = sd.Sampled(lambda rng, n: rng.exponential(size=n), 1)
    with pytest.warns(RuntimeWarning, match="cannot be tilted.*neither radial nor known"):
        sd.tail_probability(law, 2, 2, 25, samples=10_000, rng=13)  # exp(-sqrt(50))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "x", "message"),
    [
        (sd.Exponential(), 1000, "is below 4e-28"),
        (sd.Gaussian(), 1e12, "is below 4e-28"),
        (sd.Gaussian(cov=[[2, 1], [1, 2]]), 1e300, "none of 100 samples reached"),
    ],
)
def test_an_event_never_seen_is_not_called_impossible(law, x, message):
    with pytest.raises(ArithmeticError, match=message):
        sd.tail_probability(law, 10, 4, x, samples=100, rng=14)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"side": "both"}, "side must be one of upper, lower"),
        ({"x": math.nan}, "x must be a finite number"),
        ({"samples": 1}, "samples must be an integer from 2"),
        ({"M": 1}, "M must be an integer, at least 2"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(ValueError, match=message):
        sd.tail_probability(**{"law": sd.Gaussian(), "N": 10, "M": 4, "x": 1} | change)
