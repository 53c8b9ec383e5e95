"""The worst error of `balanced_mean_variance` against exact values, and its time."""

import time

import symdisp as sd
from benchmarks.measure import print_table, seconds
from tests.numeric import balanced_routes as known


def sizes(*counts):
    """For each N, the least, the greatest and some middling M, within the limits."""
    for N in counts:
        choices = {2, 3, 21, 2 * N // 5, N // 2 + 1, N - N // 100, N - 1, N}
        near = {N - 11, N - 3, N - 2} if N <= 10**4 else set()
        yield from ((N, M) for M in sorted(choices | near) if 2 <= M <= N)


def worst(name, case, pairs):
    errors, longest = [], 0.0
    law, exact = case
    for N, M in pairs:
        start = time.process_time()
        values = sd.balanced_mean_variance(law, N, M)
        longest = max(longest, time.process_time() - start)
        errors.append([abs(v / truth - 1) for v, truth in zip(values, exact(N, M), strict=True)])
    return name, len(errors), N, *map(max, zip(*errors, strict=True)), longest


def main():
    small = [*sizes(2, 3, 4, 7, 14), (200, 2), (200, 5)]
    rows = [
        ("uniform", known.uniform(), sizes(2, 3, 4, 5, 10, 33, 1000, 10**4, 10**6, 10**8)),
        ("exponential", known.exponential(), sizes(2, 3, 4, 5, 10, 33, 1000, 10**4, 10**6)),
        ("Gaussian", known.gaussian(), [(2, 2), (3, 2), (10, 10), (10**8, 10**8)]),
        ("pole x^(-1/2)", known.power_of_uniform("2"), small),
        ("pole x^(-9/10)", known.power_of_uniform("10"), small),
        ("Pareto, index 4.2", known.power_of_uniform("-5/21"), small),
        ("a jump", known.two_intervals(1, "1/5"), small),
        ("a gap of 10^6 widths", known.two_intervals(10**6, "1/3"), small),
        ("three atoms", known.atoms(0, 1, 1, 5), sizes(2, 3, 4, 10, 33, 150)),
        ("two atoms", known.coin(1, 4), [(10**4, 4000), (10**6, 404_000), (10**6, 10**6 - 1)]),
        ("1,000 atoms", known.many_atoms(1000), [(2, 2), (3, 2), (4, 2), (50, 2)]),
    ]
    print_table(
        ["law", "cases", "largest N", "error of mean", "error of variance", "longest, seconds"],
        (worst(*row) for row in rows),
    )

    law, N, M, samples = sd.Gaussian(), 1000, 400, 20_000
    quadrature = seconds(lambda: sd.balanced_mean_variance(law, N, M))
    simulation = seconds(
        lambda: sd.simulate(law, N, M, samples, method="balanced", rng=0, workers=1)
    )
    print_table(
        ["Gaussian, N", "M", "seconds", f"simulating {samples} samples (2 digits)", "ratio"],
        [(N, M, quadrature, simulation, simulation / quadrature)],
    )


if __name__ == "__main__":
    main()
