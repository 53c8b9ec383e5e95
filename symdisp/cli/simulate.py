"""`symdisp simulate`: Monte Carlo cumulants of the maximum dispersion."""

import math
import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

from typer import Option

from symdisp.cli.laws import LawOptions, with_law_options
from symdisp.cli.options import Json, Method, Typed, Unscaled, parse_seed, print_json
from symdisp.support.arguments import shown, sizes

if TYPE_CHECKING:
    from symdisp.montecarlo.cumulants import Simulation

_CONNECT_SECONDS = 10


@with_law_options
def command(
    N: Annotated[str, Option("-N", metavar="N", help="Points in a sample.")],
    M: Annotated[str, Option("-M", metavar="M", help="Points to select.")],
    law: LawOptions,
    samples: Annotated[str, Option(metavar="K", help="Number of samples, such as 1e6.")] = "100000",
    order: Annotated[str, Option(metavar="K", help="Highest cumulant.")] = "4",
    method: Method = "exact",
    time_limit: Annotated[
        str, Option(metavar="SECONDS", help="Longest search in one sample.")
    ] = "10",
    seed: Annotated[
        Typed, Option(metavar="K", help="Seed (default: a fresh one, which is printed).")
    ] = None,
    workers: Annotated[
        Typed, Option(metavar="K", help="Threads (default: one for each core).")
    ] = None,
    scheduler: Annotated[
        Typed, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None,
    unscaled: Unscaled = False,
    as_json: Json = False,
) -> None:
    """Estimate the cumulants of D/N^2 by simulation, with standard errors."""
    import secrets

    from symdisp.montecarlo.cumulants import simulate

    chosen, description = law.described()
    n, m = sizes(N, M)
    rng = secrets.randbits(48) if seed is None else parse_seed(seed)
    with _cluster(scheduler) as executor:
        result = simulate(
            chosen,
            n,
            m,
            samples,
            method=method,
            order=order,
            rng=rng,
            workers=workers,
            executor=executor,
            time_limit=time_limit,
            scaled=not unscaled,
        )

    if as_json:
        record = {
            "format": "symdisp-simulation",
            "version": 1,
            "law": description,
            "N": n,
            "M": m,
            "method": method,
            "seed": rng,
            **({"scaled": False} if unscaled else {}),
            "cumulants": result.cumulants.tolist(),
            "stderr": result.stderr.tolist(),
            "samples": result.samples,
            "unproved": result.unproved,
        }
        print_json(record)
    else:
        print(f"{chosen}, N={n}, M={m}, method {method}, {result.samples} samples, seed {rng}")
        _print_table(result, "D" if unscaled else "D/N^2")


def _print_table(result: "Simulation", quantity: str) -> None:
    print(f"order  {'cumulant of ' + quantity:>17}  standard error")
    for order, (value, error) in enumerate(zip(result.cumulants, result.stderr, strict=True), 1):
        print(f"{order:5}  {_rounded(value, error):>17}  {error:14.1e}")
    print(f"samples without a proof of the maximum: {result.unproved}")


def _rounded(value: float, error: float) -> str:
    """Return `value` down to the second digit of its error: further digits would be noise.

    >>> _rounded(0.691654835, 0.000112)
    '6.9165e-01'
    """
    digits = 15
    if value and error:
        digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 1
    return f"{value:.{min(max(digits, 0), 15)}e}"


@contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    """Offer an executor on the Dask cluster at `address`, if there is one."""
    if address is None:
        yield None
        return
    if not address.strip():  # Dask would start a cluster of its own
        raise ValueError("--scheduler must be an address such as tcp://HOST:8786, got nothing")
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'symdisp[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise OSError(f"cannot reach the Dask scheduler {shown(address)}: {error}") from None
    with client:
        if not client.nthreads():
            print("symdisp: waiting for a worker to join the cluster", file=sys.stderr)
        try:
            yield client.get_executor(pure=False)
        except CancelledError:
            raise OSError(f"the Dask scheduler {shown(address)} dropped the run") from None
