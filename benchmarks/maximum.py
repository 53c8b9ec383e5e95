"""Speed of the exact moments of the true maximum, and the accuracy of their cost model."""

from functools import partial

import symdisp as sd
from benchmarks.measure import print_table, seconds
from symdisp.derive.maximum import estimated_microseconds, max_moments
from tests.derive.maximum_routes import mean_by_partial_fractions, moments_by_simplices

TARGET_SECONDS = {(1, 400, 160): 2, (2, 100, 40): 20, (4, 16, 8): 20}
# Each term of the cost model leads in one of these, and none was used to fit it.
FURTHER_CASES = [
    (4, 10_000, 10),
    (1, 700, 280),
    (3, 150, 90),
    (10, 24, 14),
    (20, 5, 3),
    (2, 400_000, 12),
    (2, 100_000, 100_000),
]


def against_model(order, N, M):
    measured = seconds(partial(sd.max_cumulant, order, N, M), repeat=1)
    estimated = estimated_microseconds(order, N, M) / 1e6
    return order, N, M, measured, TARGET_SECONDS.get((order, N, M), ""), measured / estimated


def against_baseline(name, baseline, order, N, M):
    plain, ours = seconds(baseline, repeat=1), seconds(partial(max_moments, order, N, M))
    return name, order, N, M, plain, ours, plain / ours


def main():
    print_table(
        ["cumulant", "N", "M", "seconds", "target", "measured / estimated"],
        (against_model(*case) for case in [*TARGET_SECONDS, *FURTHER_CASES]),
    )
    baselines = [
        ("simple poles in Fractions", partial(mean_by_partial_fractions, 400, 160), 1, 400, 160),
        ("simple poles in Fractions", partial(mean_by_partial_fractions, 10**4, 20), 1, 10**4, 20),
        ("integration over simplices", partial(moments_by_simplices, 3, 9, 6), 3, 9, 6),
    ]
    print_table(
        ["baseline", "order", "N", "M", "baseline seconds", "symdisp seconds", "speed-up"],
        (against_baseline(*row) for row in baselines),
    )


if __name__ == "__main__":
    main()
