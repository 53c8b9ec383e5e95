import itertools
import math
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import symdisp as sd
from tests import reference


def by_pairs(points):
    """D from its definition, in exact arithmetic."""
    rows = [[Fraction(x) for x in row] for row in np.reshape(points, (len(points), -1)).tolist()]
    return sum((a - b) ** 2 for p in rows for q in rows for a, b in zip(p, q, strict=True))


def squared_distances(points):
    return ((points[:, None] - points[None]) ** 2).sum(axis=-1)


def by_enumeration(points, M):
    """The maximum from the matrix of distances, sharing nothing with the package."""
    subsets = np.array(list(itertools.combinations(range(len(points)), M)))
    return squared_distances(points)[subsets[:, :, None], subsets[:, None]].sum(axis=(1, 2)).max()


def algorithm_1(points, M):
    distances = squared_distances(points).astype(float)
    chosen = [distances.sum(axis=1).argmax()]
    while len(chosen) < M:
        scores = distances[chosen].sum(axis=0)
        scores[chosen] = -np.inf
        chosen.append(scores.argmax())
    return sorted(chosen)


def on_sphere(points):
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def lattice(side, d):
    return np.array(list(itertools.product(range(side), repeat=d)))


def polygon(N):
    angles = 2 * np.pi * np.arange(N) / N
    return np.column_stack([np.cos(angles), np.sin(angles)])


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


SHAPES = {
    "gaussian": lambda x, rng: x,
    "skewed": lambda x, rng: np.exp(3 * x),
    "duplicates": lambda x, rng: x[rng.integers(0, len(x) // 2, len(x))],
    "all equal": lambda x, rng: x[[0] * len(x)],
    "clusters": lambda x, rng: x[rng.integers(0, 2, len(x))] + 1e-4 * x,
    "collinear": lambda x, rng: np.outer(x[:, 0], x[0]),
    "lattice": lambda x, rng: np.rint(x).astype(int),
    "decimal lattice": lambda x, rng: np.rint(x) / 10,
    "binary": lambda x, rng: (x > 0).astype(int),
    "sphere": lambda x, rng: on_sphere(x),
    "offset": lambda x, rng: x + 1e9,
}


@st.composite
def problems(draw, shape):
    N, d = draw(st.integers(2, 12)), draw(st.sampled_from([1, 2, 3, 5, 20]))
    M = draw(st.sampled_from([2, max(2, N - 1), N]) | st.integers(2, N))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    return SHAPES[shape](rng.normal(size=(N, d)), rng), M


@pytest.mark.parametrize("shape", SHAPES)
@given(data=st.data())
def test_every_method_against_enumeration(shape, data):
    points, M = data.draw(problems(shape))
    maximum = pytest.approx(by_enumeration(points, M), rel=1e-12, abs=0)
    for method in ["exact", "brute", "greedy"] + ["balanced"] * (points.shape[1] == 1):
        found = sd.most_dispersed(points, M, method=method)
        assert found.indices.tolist() == sorted(set(found.indices))
        assert len(found.indices) == M
        value = squared_distances(points[found.indices]).sum()
        assert found.dispersion == pytest.approx(value, rel=1e-13, abs=0)
        assert found.optimal or method in ("greedy", "balanced")
        if found.optimal:
            assert found.dispersion == found.upper_bound == maximum
        else:
            assert found.upper_bound >= maximum.expected * (1 - 1e-15)


@pytest.mark.parametrize("case", reference.OPTIMUM)
def test_optima_proved_by_scip(case):
    points = getattr(np.random.RandomState(case.seed), case.draw)((case.N, case.d))
    found = sd.most_dispersed(points, case.M)
    assert found.optimal
    assert found.dispersion == pytest.approx(case.dispersion, rel=1e-13)


def test_twelve_point_example_of_the_paper():
    points = [Fraction(1, 2**k) for k in range(11, -1, -1)]
    for method in ("exact", "greedy", "brute"):
        found = sd.most_dispersed(points, 8, method=method)
        assert found.indices.tolist() == [0, 1, 2, 3, 4, 5, 10, 11]
        assert (found.dispersion, found.optimal) == (Fraction(32125735, 2**21), True)
        assert type(found.dispersion) is type(found.upper_bound) is Fraction
    balanced = sd.most_dispersed(points, 8, method="balanced")
    assert balanced.indices.tolist() == [0, 1, 2, 3, 8, 9, 10, 11]
    assert balanced.dispersion == Fraction(29704135, 2**21)
    assert (balanced.upper_bound, balanced.optimal) == (Fraction(32125735, 2**21), False)


@given(st.lists(st.fractions(-3, 3, max_denominator=6), min_size=2, max_size=7), st.data())
def test_fractions_on_a_line_are_exact(points, data):
    M = data.draw(st.integers(2, len(points)))
    maximum = max(map(by_pairs, itertools.combinations(points, M)))
    for method in ("exact", "greedy"):
        found = sd.most_dispersed(points, M, method=method)
        assert (found.dispersion, found.upper_bound, found.optimal) == (maximum, maximum, True)


def test_a_gain_too_small_for_floats_is_seen_on_a_line():
    points = [-2, -1, 1 + Fraction(1, 10**40), 2]
    assert sd.most_dispersed(points, 3).indices.tolist() == [0, 2, 3]
    enumerated = sd.most_dispersed(points, 3, method="brute")
    assert enumerated.optimal == (enumerated.indices.tolist() == [0, 2, 3])


@pytest.mark.parametrize("shape", ["gaussian", "lattice", "binary", "offset"])
@pytest.mark.parametrize(("N", "d", "M"), [(40, 1, 17), (60, 2, 31), (50, 7, 9)])
def test_greedy_selects_as_algorithm_1_does_ties_included(shape, N, d, M):
    for seed in range(5):
        points = SHAPES[shape](normal(N, d, seed=seed), None)
        found = sd.most_dispersed(points, M, method="greedy")
        assert found.indices.tolist() == algorithm_1(points, M)


def test_greedy_can_miss_and_then_claims_no_proof():
    pairs = [
        (sd.most_dispersed(points, 5, method="greedy"), sd.most_dispersed(points, 5))
        for points in normal(40, 20, 3)
    ]
    missed = [(greedy, best) for greedy, best in pairs if greedy.dispersion < best.dispersion]
    assert missed
    assert all(not g.optimal and g.upper_bound >= best.dispersion for g, best in missed)


@pytest.mark.parametrize(
    ("points", "M"),
    [
        pytest.param(normal(5, 2)[np.arange(20_000) % 5], 10_001, id="many copies"),
        pytest.param(normal(5, 3)[np.arange(900) % 5] + normal(900, 3) / 1e6, 101, id="clusters"),
        pytest.param(np.ones((10_000, 3)), 500, id="all equal"),
        pytest.param(np.outer(normal(10_000), [1, 2, 3]), 501, id="collinear"),
        pytest.param(lattice(10, 3), 333, id="lattice"),
        pytest.param(lattice(2, 8), 33, id="hypercube"),
        pytest.param(polygon(360), 100, id="polygon"),
        pytest.param(on_sphere(normal(2000, 3)), 2, id="diameter of a sphere"),
        pytest.param(np.random.default_rng(0).random((20_000, 2)), 3, id="three of a square"),
        pytest.param(normal(10_000, 10), 4000, id="large"),
    ],
)
def test_degenerate_and_large_problems_are_proved(points, M):
    found = sd.most_dispersed(points, M, time_limit=60)
    assert found.optimal
    assert len(set(found.indices)) == M


def test_odd_subset_of_a_hypercube():
    # At best, each coordinate splits 16 to 17.
    assert sd.most_dispersed(lattice(2, 8), 33).dispersion == 8 * 2 * 16 * 17


@pytest.mark.parametrize("method", ["exact", "brute"])
def test_at_the_time_limit_the_bound_holds_and_nothing_is_claimed(method):
    points = normal(26, 30)
    best, early = (
        sd.most_dispersed(points, 11),
        sd.most_dispersed(points, 11, method=method, time_limit=0),
    )
    assert best.optimal
    assert not early.optimal
    assert len(early.indices) == 11
    assert early.dispersion <= best.dispersion < early.upper_bound


def test_a_hopeless_search_ends_at_the_time_limit_with_a_small_gap():
    found = sd.most_dispersed(on_sphere(normal(50_000, 10)), 5000, time_limit=0.1)
    assert not found.optimal
    assert 0 < found.upper_bound / found.dispersion - 1 < 1e-6


@pytest.mark.parametrize("method", ["exact", "greedy"])
def test_memory_is_linear_in_N(method):
    points = normal(50_000, 2)
    sd.most_dispersed(points[:9], 3, method=method)
    tracemalloc.start()
    sd.most_dispersed(points, 100, method=method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert points.nbytes < peak < 20 * points.nbytes


@pytest.mark.parametrize("d", [1, 3])
@pytest.mark.parametrize("exponent", [-490, 490])
def test_scale_does_not_matter(d, exponent):
    points = normal(30, d)
    plain, scaled = sd.most_dispersed(points, 9), sd.most_dispersed(points * 2.0**exponent, 9)
    assert scaled.indices.tolist() == plain.indices.tolist()
    assert (scaled.dispersion, scaled.optimal) == (plain.dispersion * 4.0**exponent, True)


@pytest.mark.parametrize("d", [1, 3])
@pytest.mark.parametrize(
    "shift",
    [
        lambda x: x + 2**62,
        lambda x: (x + 100).astype(np.uint64) + np.uint64(2**63),
        lambda x: (x.astype(object) + 10**400).tolist(),
        lambda x: x.astype(np.int8),
        lambda x: x.astype(object) + Fraction(1, 3),
        lambda x: pd.DataFrame(x + 2**62).assign(constant=0.5),
    ],
)
def test_integers_of_any_size_lose_nothing(d, shift):
    points = np.random.default_rng(1).integers(-100, 100, (11, d))
    assert sd.most_dispersed(shift(points), 5).dispersion == by_enumeration(points, 5)
    assert sd.dispersion(shift(points)) == by_pairs(points)


def test_integers_too_far_apart_for_floats():
    points = np.random.default_rng(1).integers(-100, 100, (11, 2))
    found = sd.most_dispersed(points.astype(object) * 10**30, 5)
    assert found.dispersion == float(int(by_enumeration(points, 5)) * 10**60)


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        pd.DataFrame,
        lambda x: pd.DataFrame(x, index=range(50, 58)).astype("Float64"),
        lambda x: x.astype(np.float32),
        lambda x: x.astype(">f8"),
        lambda x: np.broadcast_to(x, x.shape),
        lambda x: [tuple(map(Decimal, row)) for row in x],
    ],
)
def test_containers(convert):
    points = np.rint(64 * normal(8, 2)) / 64
    before = points.copy()
    assert sd.most_dispersed(convert(points), 3).dispersion == by_enumeration(before, 3)
    assert (points == before).all()


@pytest.mark.parametrize("points", [normal(30, 3), normal(30) + 1e9, normal(30, 2) * 1e-150])
def test_dispersion_against_its_definition(points):
    assert sd.dispersion(points) == pytest.approx(float(by_pairs(points)), rel=1e-14, abs=0)


def test_dispersion_of_one_point_is_zero():
    assert sd.dispersion([[1.5, 2]]) == 0


@pytest.mark.parametrize(
    ("points", "M", "options", "message"),
    [
        ([[0, 1], [2, 3], [math.nan, 1]], 2, {}, "row 2 holds nan"),
        ([0, -math.inf, 1], 2, {}, "row 1 holds -inf"),
        ([Fraction(1, 2), math.nan], 2, {}, "row 1 holds nan"),
        ([0, 1, Decimal("inf")], 2, {}, "row 2"),
        ([0, None, 1], 2, {}, "row 1 holds None"),
        (pd.DataFrame({"x": [1, 2], "name": ["a", "b"]}), 2, {}, "row 0 holds 'a'"),
        (pd.Series([1, pd.NA, 3], dtype="Int64"), 2, {}, "row 1"),
        (np.ma.array([1.0, 2.0, 3.0], mask=[0, 0, 1]), 2, {}, "row 2 holds a masked"),
        ([1j, 2], 2, {}, "real numbers"),
        (np.arange(3).astype("datetime64[ns]"), 2, {}, "real numbers"),
        ([[0, 1], [2]], 2, {}, "differ in length"),
        (np.zeros((2, 2, 2)), 2, {}, r"shape \(2, 2, 2\)"),
        ([], 2, {}, "shape"),
        ("points.csv", 2, {}, "N numbers"),
        ([[1, 2, 3]], 2, {}, "at least 2 rows"),
        ([-1e308, 1e308], 2, {}, "too large"),
        ([[0, 0], [0, 10**200]], 2, {}, "too large"),
        ([[0, 0], [0, 1e-200]], 2, {}, "too small"),
        ([0, 1], 1, {}, "M must be an integer, at least 2"),
        ([0, 1], 3, {}, "M must be at most N"),
        ([0, 1], 2, {"method": "best"}, "method must be one of"),
        ([0, 1], 2, {"time_limit": -1}, "time_limit"),
        ([0, 1], 2, {"time_limit": math.nan}, "time_limit"),
        (np.eye(3), 2, {"method": "balanced"}, "d = 1"),
        (np.zeros((100, 2)), 50, {"method": "brute"}, "cannot list"),
        (np.zeros(10**6), 400_000, {"method": "greedy"}, "too slow"),
    ],
)
def test_bad_input(points, M, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sd.most_dispersed(points, M, **options)


@pytest.mark.deep
def test_a_million_points():
    points = normal(10**6, 2)
    found = sd.most_dispersed(points, 400_000, time_limit=120)
    assert found.optimal
    # The large-N limit, 4 alpha^2 (1 - log alpha), within five of its standard deviations.
    limit, variance = 4 * 0.4**2 * (1 - math.log(0.4)), 16 * 0.4**3 * (2 - 0.4) / 1e6
    assert found.dispersion / 1e12 == pytest.approx(limit, abs=5 * math.sqrt(variance))
