"""`symdisp instances`: a benchmark set with proved optima."""

import statistics
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from symdisp.cli.laws import LawOptions, with_law_options
from symdisp.cli.options import Typed, parse_seed
from symdisp.support.arguments import integer, sizes
from symdisp.support.progress import on_terminal

if TYPE_CHECKING:
    from symdisp.instances.sets import InstanceSet

_MAX_COUNT = 10_000  # each instance is two files in one folder
_INT32_BITS, _FLOAT_BITS = 31, 53


@with_law_options
def command(
    N: Annotated[str, Option("-N", metavar="N", help="Points in an instance.")],
    M: Annotated[str, Option("-M", metavar="M", help="Points to select.")],
    law: LawOptions,
    count: Annotated[str, Option(metavar="K", help="Number of instances.")] = "10",
    seed: Annotated[str, Option(metavar="K", help="Seed of the random numbers.")] = "0",
    hard: Annotated[
        bool, Option("--hard", help="Keep only instances on which greedy misses the optimum.")
    ] = False,
    time_limit: Annotated[
        str, Option(metavar="SECONDS", help="Longest search in one instance, as a fixed effort.")
    ] = "10",
    bits: Annotated[
        Typed,
        Option(metavar="K", help="Keep every objective below 2^K: 31 for int32, 24 for float32."),
    ] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Output folder.")] = Path("instances"),
) -> None:
    """Write random instances with proved optima, in the layout of MDPLIB.

    The values are squared distances between integer points; MDPLIB's own geometric sets use
    unsquared ones. The objective counts each pair once, as in MDPLIB, so it is D/2.
    """
    n, m = sizes(N, M)
    counts = integer(count, "--count", 1, _MAX_COUNT), parse_seed(seed)
    width = None if bits is None else integer(bits, "--bits", 1, _FLOAT_BITS)
    chosen, description = law.described()
    if not isinstance(chosen.d, int):
        raise ValueError("d must be an integer for instances; only formulas take symbols")

    from symdisp.instances.folder import check_room, write_set
    from symdisp.instances.prediction import predicted
    from symdisp.instances.sets import Request, generate
    from symdisp.select.solve import as_seconds

    request = Request(chosen, n, m, *counts, hard, as_seconds(time_limit), width)
    check_room(out, request)
    with on_terminal():
        instance_set = generate(request)
        prediction = predicted(chosen, n, m, instance_set.scale.exponent)
        write_set(out, instance_set, description, prediction)
    _report(instance_set, prediction, out)


def _report(instance_set: "InstanceSet", prediction: dict[str, Any], out: Path) -> None:
    from symdisp.instances.layout import sample_note

    request, scale, by_draw = instance_set
    instances, count = by_draw.values(), request.count
    proved = sum(each.proved for each in instances)
    missed = sum(each.greedy < each.objective for each in instances)
    print(f"wrote {count} instance{'s' * (count > 1)} to {out}, {sample_note(instance_set)}")
    print(f"Values: squared distances at scale 1e{scale.exponent}; the objective is their sum, D/2")
    print(f"Proved optimal: {proved} of {count}; greedy falls short on {missed}")
    expected = "the theory has no prediction, but `symdisp predict` can sample one"
    if prediction["mean"] is not None:
        expected = f"predicted {prediction['mean']:.4g}, with spread {prediction['std']:.2g}"
    print(
        f"Mean objective: {statistics.fmean(each.objective for each in instances):.4g}; {expected}"
    )

    if request.bits is None and instance_set.bits > _INT32_BITS:
        print(
            f"Note: sums need {instance_set.bits} bits; "
            "for a solver in 32-bit integers give --bits 31, and in float32 --bits 24"
        )

    doubts = list(prediction["warnings"])
    if doubt := scale.rounding_doubt(request.bits):
        doubts.append(doubt)
    if proved < count:
        gap = max(each.upper_bound / each.objective - 1 for each in instances)
        cause = "at this size, rounding could hide so small a gain"
        if any(each.timed_out for each in instances):
            cause = "a longer --time-limit may prove them"
        doubts.append(
            f"{count - proved} of {count} optima are not proved, and carry bounds up to "
            f"{100 * gap:.2g}% higher; {cause}"
        )
    for doubt in doubts:
        warnings.warn(doubt, RuntimeWarning, stacklevel=1)
