"""Monte Carlo estimates of the cumulants of D/N^2."""

import math
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from symdisp._arguments import Number, integer, order_within, positive, shown, sizes
from symdisp._progress import on_terminal
from symdisp.laws.base import Law
from symdisp.laws.needs import law_for
from symdisp.montecarlo.moments import Moments
from symdisp.montecarlo.optima import TIME_LIMIT, Optima, optimum_sampler, warn_of_unproved
from symdisp.montecarlo.scheduling import check_size, root_seed, task_results
from symdisp.select.methods import check_method

MAX_ORDER = 12
MAX_WORKERS = 4096


@dataclass(frozen=True, eq=False)
class Simulation:
    """Estimates of the cumulants of D/N^2, order 1 first, and their standard errors.

    `unproved` of the `samples` have a dispersion that is not proved to be the maximum.
    """

    cumulants: NDArray[np.float64]
    stderr: NDArray[np.float64]
    samples: int
    unproved: int


def simulate(
    law: Law,
    N: Number,
    M: Number,
    samples: Number,
    *,
    method: str = "exact",
    order: Number = 4,
    rng: Any = None,
    workers: Number | None = None,
    executor: Executor | None = None,
    time_limit: Number = TIME_LIMIT,
) -> Simulation:
    """Estimate the cumulants of D/N^2 for the M of N points from `law` that `method` selects.

    The estimates are unbiased. `rng` is a seed or a NumPy Generator, and fixes the result to the
    last bit however the work is shared out: among `workers` threads (by default one for each
    core), or on any `concurrent.futures` executor, which is left open. `time_limit` is in seconds
    for one sample.

    >>> from symdisp import Uniform
    >>> result = simulate(Uniform(), 4, 3, 100_000, rng=1)
    >>> bool(abs(result.cumulants[0] - 7 / 80) < 4 * result.stderr[0])
    True
    """
    law, (N, M) = law_for("simulate", law), sizes(N, M)
    check_size(N, law.d)
    check_method(method, N, M, law.d)
    order = order_within(order, MAX_ORDER, "simulation", "higher orders drown in noise")
    samples = integer(samples, "samples", max(order, 2), 10**15)
    workers = None if workers is None else integer(workers, "workers", 1, MAX_WORKERS)
    time_limit = float(positive(time_limit, "time_limit"))
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor, such as a Dask client's "
            f"get_executor(), got {shown(executor)}"
        )
    seed = root_seed(rng)
    _check_tails(law, order)

    draw, numbers = optimum_sampler(law, N, M, method, time_limit)
    task = partial(_summary, draw, order)
    total, unproved = None, 0
    with on_terminal(), task_results(task, samples, numbers, seed, workers, executor) as results:
        for moments, missed in results:
            total = moments if total is None else total + moments
            unproved += missed
    assert total is not None
    if method in ("exact", "brute"):  # the others promise no proof
        warn_of_unproved(unproved, samples)
    return Simulation(total.cumulants(), total.stderr(), samples, unproved)


def _summary(
    draw: Callable[[Generator, int], Optima], order: int, rng: Generator, count: int
) -> tuple[Moments, int]:
    values, unproved = draw(rng, count)
    return Moments.of(values, order), unproved


def _check_tails(law: Law, order: int) -> None:
    """Refuse infinite cumulants, and warn of infinite variances: any sample would hide both.

    D grows as |X|^2, so the cumulant of order k needs E|X|^(2k) and its variance E|X|^(4k).
    """
    law.facts.check_order(order)
    if 4 * order >= (bound := law.facts.moment_bound):
        warnings.warn(
            f"the standard errors from order {math.ceil(bound / 4)} up cannot be trusted: the "
            "tails of this law are so heavy that those estimates have no variance",
            RuntimeWarning,
            stacklevel=3,
        )
