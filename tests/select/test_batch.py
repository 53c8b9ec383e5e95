import itertools
import operator

import numpy as np
import pytest

import symdisp as sd
from symdisp.select import few, lattice, optimum
from symdisp.select.batch import batch_dispersions, sorted_line_dispersions
from symdisp.select.brute import brute
from symdisp.select.kernels import lift, subset_value

SHAPES = {
    "gaussian": lambda x: x,
    "lattice": np.rint,
    "binary": lambda x: 1.0 * (x > 0),
    "near corners": lambda x: (x > 0) + x / 1000,
    "near ties": lambda x: (x > 0) + x * 1e-11,
    "sphere": lambda x: x / np.linalg.norm(x, axis=-1, keepdims=True),
    "duplicates": lambda x: x[:, np.arange(x.shape[1]) % 7] + 1e9,
    "clusters": lambda x: x[:, np.arange(x.shape[1]) % 4] + x / 100,
    "heavy tails": lambda x: 1 / x,
}


def draw(shape, *size):
    return np.ascontiguousarray(SHAPES[shape](np.random.default_rng(size).normal(size=size)))


def check_against_brute(shape, count, sizes):
    for N, d, M in sizes:
        samples = draw(shape, count, N, d)
        found, proved = batch_dispersions(samples, M, "exact", 10)
        assert proved.all()
        np.testing.assert_allclose(found, batch_dispersions(samples, M, "brute", 10)[0], rtol=1e-12)


@pytest.mark.parametrize("shape", SHAPES)
def test_branch_and_bound_against_brute(shape):
    check_against_brute(shape, 40, [(14, 2, 7), (15, 4, 5), (13, 12, 8), (30, 3, 3), (30, 2, 27)])


@pytest.mark.deep
@pytest.mark.parametrize("shape", SHAPES)
def test_branch_and_bound_against_brute_at_length(shape):
    check_against_brute(shape, 15, itertools.product([17, 20], [2, 3, 8, 30], [2, 3, 6, 9, 15]))


@pytest.mark.parametrize("shape", SHAPES)
def test_the_search_for_a_few_points_against_brute(shape, monkeypatch):
    """From the worst of starts, and in slices so short that both of its stages are reached."""
    for N, d, M, work in [(30, 2, 2, 1e9), (25, 2, 5, 1e9), (24, 3, 4, 1e3), (22, 30, 3, 1e2)]:
        monkeypatch.setattr(few, "SLICE", work)
        for points in draw(shape, 8, N, d):
            rows, _ = lift(points)
            maximum = subset_value(rows, brute(rows, M, itertools.count())[0], M)
            subset = (np.arange(N) < M).astype(float)
            start = subset_value(rows, subset, M)
            list(few.search_few(rows, np.arange(N), subset, start, 1e-14 * maximum))
            assert subset.sum() == M
            assert subset_value(rows, subset, M) == pytest.approx(maximum, rel=1e-13, abs=0)


@pytest.mark.parametrize("M", [2, 3, 4, 5])
def test_a_few_points_near_an_ellipse_are_proved_in_little_work(M):
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 2 * np.pi, 1500)
    points = np.c_[1.3 * np.cos(angles), np.sin(angles)] + 1e-3 * rng.normal(size=(1500, 2))
    assert batch_dispersions(points[None], M, "exact", 0.1)[1].all()


def best_on_a_grid(points, M):
    """The maximum by dynamic programming over the number and the sum of the points taken."""
    squares = [{(0,) * points.shape[1]: 0}] + [{} for _ in range(M)]
    for point in points.tolist():
        for count in reversed(range(M)):
            for total, square in squares[count].items():
                key = tuple(map(operator.add, total, point))
                best = squares[count + 1].get(key, 0)
                squares[count + 1][key] = max(best, square + sum(x * x for x in point))
    return max(2 * (M * square - sum(x * x for x in total)) for total, square in squares[M].items())


@pytest.mark.slow
@pytest.mark.parametrize(("levels", "d"), [(5, 2), (3, 3), (2, 4), (7, 2)])
def test_ratings_against_dynamic_programming(levels, d):
    samples = np.random.default_rng(levels).integers(0, levels, (4, 26, d))
    for M in (7, 10):
        found, proved = batch_dispersions(samples.astype(float), M, "exact", 0)
        assert proved.all()
        assert found.round().tolist() == [best_on_a_grid(points, M) for points in samples]


@pytest.mark.parametrize(("high", "d", "M"), [(6, 3, 40), (6, 4, 41), (8, 3, 60), (3, 10, 40)])
def test_ratings_and_binary_traits_are_proved_in_one_slice(high, d, M):
    samples = np.random.default_rng(4).integers(1, high, (100, 200, d))
    assert batch_dispersions(samples.astype(float), M, "exact", 0)[1].all()


def test_the_closest_lattice_vector_against_enumeration():
    rng = np.random.default_rng(0)
    combinations = np.array(list(itertools.product(range(-12, 13), repeat=3)))
    for _ in range(40):
        steps = np.triu(rng.integers(0, 3, (3, 3)), 1) + np.diag(rng.integers(1, 4, 3))
        mixed = np.array([[1, 1, 0], [1, 2, 1], [0, 1, 2]]) @ steps  # of determinant 1
        rows = np.c_[np.r_[np.zeros((1, 3)), mixed], np.zeros(4)]
        basis, target = lattice.triangular_basis(rows, np.arange(4), 1.0), rng.uniform(-1, 1, 3)
        closest = ((combinations @ steps - target) ** 2).sum(axis=1).min()
        assert lattice.may_come_within(basis, target, closest + 1e-9)
        assert not lattice.may_come_within(basis, target, closest - 1e-9)


def test_the_bound_holds_wherever_the_search_stops(monkeypatch):
    monkeypatch.setattr(optimum, "SLICE", 2e4)
    for points in draw("gaussian", 3, 20, 30):
        rows, _ = lift(points)
        maximum = subset_value(rows, brute(rows, 8, itertools.count())[0], 8)
        outcomes = [optimum.optimum(rows, 8, iter(range(2**k))) for k in range(0, 13, 2)]
        assert (outcomes[0].proved, outcomes[-1].proved) == (False, True)
        for subset, proved, bound, _ in outcomes:
            assert subset.sum() == 8
            assert bound >= maximum
            assert not proved or subset_value(rows, subset, 8) == pytest.approx(maximum, rel=1e-13)


@pytest.mark.parametrize(
    ("d", "method"),
    [*itertools.product([1, 3], ["exact", "greedy", "brute"]), (1, "balanced")],
)
@pytest.mark.parametrize("M", [2, 5, 8, 11, 12])
def test_a_batch_agrees_with_single_calls(d, method, M):
    samples = np.exp(draw("gaussian", 8, 12, d)) + 1e6
    found, proved = batch_dispersions(samples, M, method, 10)
    singles = [sd.most_dispersed(points, M, method=method) for points in samples]
    np.testing.assert_allclose(found, [single.dispersion for single in singles], rtol=1e-12)
    assert all(single.optimal for single in itertools.compress(singles, proved))
    assert proved.all() or method in ("greedy", "balanced")


def test_unproved_results_repeat_and_ignore_their_neighbours():
    samples = draw("sphere", 3, 200, 6)
    found, proved = batch_dispersions(samples, 40, "exact", 0.02)
    assert not proved.any()
    assert batch_dispersions(samples[2:], 40, "exact", 0.02)[0][0] == found[2]


def test_sorted_rows_need_only_their_ends():
    rows = np.sort(draw("heavy tails", 50, 60))
    ends = np.hstack([rows[:, :9], rows[:, -9:]])
    expected = [sd.most_dispersed(row, 10).dispersion for row in rows]
    np.testing.assert_allclose(sorted_line_dispersions(ends, 10, "exact"), expected, rtol=1e-13)


def test_samples_that_are_not_finite_are_refused():
    with pytest.raises(ValueError, match="finite"):
        batch_dispersions(np.full((1, 4, 2), np.nan), 2, "exact", 10)
