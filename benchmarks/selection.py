"""`most_dispersed` beside SCIP, max-div and qc-selector, at scale, and where proofs get dear.

Needs benchmarks/requirements.txt; max-div compiles for some minutes when it is first imported.
Exits with 1 if another solver finds a better subset.
"""

import sys
import tracemalloc
from collections.abc import Iterator
from functools import partial

import max_div
import numpy as np
from scipy.spatial.distance import cdist
from selector.methods.distance import MaxSum

import symdisp as sd
from benchmarks.measure import print_table, proof, seconds, timed
from benchmarks.scip import scip_optimum
from symdisp.select.batch import batch_dispersions

OUR_LIMIT, SCIP_LIMIT, MAX_DIV_LIMIT = 5, 60, 5  # seconds


def gaussian(*shape: int) -> np.ndarray:
    return np.random.default_rng(shape).normal(size=shape)


def sphere(N: int, d: int) -> np.ndarray:
    points = gaussian(N, d)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def ball(N: int, d: int) -> np.ndarray:
    return sphere(N, d + 2)[:, :d]  # two coordinates fewer leave a uniform ball


def by_max_div(points: np.ndarray, M: int) -> np.ndarray:
    problem = max_div.MaxDivProblem.new(
        points,
        k=M,
        distance_metric=max_div.DistanceMetric.l2s_euclidean_squared(),
        diversity_metric=max_div.DiversityMetric.MEAN_PAIRWISE_DISTANCE,
    )
    builder = max_div.MaxDivSolverBuilder(problem).with_preset(max_div.seconds(MAX_DIV_LIMIT))
    return builder.build().solve(verbosity=0).i_selected


def by_qc_selector(points: np.ndarray, M: int) -> list[int]:
    return MaxSum().select(cdist(points, points, "sqeuclidean"), size=M)


def comparison(shortfalls: list[float]) -> Iterator[tuple[object, ...]]:
    for draw, N, d, M, scip_limit in [
        (gaussian, 140, 2, 80, SCIP_LIMIT),
        (gaussian, 500, 10, 50, SCIP_LIMIT),
        (gaussian, 500, 21, 50, SCIP_LIMIT),
        (gaussian, 2000, 100, 20, OUR_LIMIT),  # SCIP is far from a proof of these two
        (sphere, 200, 10, 20, OUR_LIMIT),
    ]:
        points = draw(N, d)
        ours, our_time = timed(partial(sd.most_dispersed, points, M, time_limit=OUR_LIMIT))
        scip, scip_time = timed(partial(scip_optimum, points, M, scip_limit))
        values = [sd.dispersion(points[by(points, M)]) for by in (by_max_div, by_qc_selector)]
        short = [1 - value / ours.dispersion for value in (scip.dispersion, *values)]
        shortfalls += short
        ratio = round(scip_time / our_time) if ours.optimal and scip.optimal else "-"
        times = our_time, proof(ours), scip_time, "proved" if scip.optimal else "not proved"
        yield draw.__name__, (N, d, M), *times, ratio, *short


def reach() -> Iterator[tuple[object, ...]]:
    for draw, N, d, M in [
        (gaussian, 10**4, 10, 4000),
        (gaussian, 10**5, 2, 40_000),
        (gaussian, 10**6, 2, 400_000),
        (gaussian, 10**6, 10, 400_000),
        *((gaussian, 500, d, 50) for d in (50, 100, 200, 400)),
        *((ball, 500, d, 50) for d in (10, 21)),
        (sphere, 26, 3, 13),
        (sphere, 1000, 3, 100),
    ]:
        points = draw(N, d)
        found, taken = timed(partial(sd.most_dispersed, points, M, time_limit=OUR_LIMIT))
        tracemalloc.start()
        sd.most_dispersed(points, M, time_limit=min(OUR_LIMIT, taken + 0.5))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield draw.__name__, (N, d, M), taken, proof(found), peak / points.nbytes


def batch_rate() -> Iterator[tuple[object, ...]]:
    samples = gaussian(10_000, 140, 2)
    (_, proved), taken = timed(partial(batch_dispersions, samples, 80, "exact", OUR_LIMIT))
    scip = 30 / seconds(lambda: [scip_optimum(x, 80, SCIP_LIMIT) for x in samples[:30]], repeat=1)
    rate = len(samples) / taken
    yield (140, 2, 80), round(rate), f"{proved.sum()} of {len(samples)}", scip, round(rate / scip)


def main() -> None:
    sd.most_dispersed(gaussian(10**6, 2), 3)  # compiles; a small problem would be interpreted
    batch_dispersions(gaussian(1, 9, 2), 3, "exact", 1)
    shortfalls: list[float] = []
    solvers = [f"{name} short by" for name in ("SCIP", "max-div", "qc-selector")]
    times = ["symdisp s", "result", "SCIP s", "result", "ratio"]
    print_table(["points", "N, d, M", *times, *solvers], comparison(shortfalls))
    print_table(["points", "N, d, M", "s", "result", "peak memory / input"], reach())
    print_table(["N, d, M", "samples/s", "proved", "SCIP samples/s", "ratio"], batch_rate())
    if min(shortfalls) < -1e-12:
        sys.exit("another solver found a better subset")


if __name__ == "__main__":
    main()
