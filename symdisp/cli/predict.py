"""`symdisp predict`: what optimum to expect at a given N and M."""

import math
import warnings
from typing import Annotated, Any

from typer import Option

from symdisp.cli.laws import LawOptions, with_law_options
from symdisp.cli.options import Json, Typed, print_json
from symdisp.support.arguments import choice, rational, sizes

_CONFIDENCE = 0.95
_HOW = {"theory": "a saddlepoint approximation", "simulation": "a simulation"}


@with_law_options
def command(
    law: LawOptions,
    N: Annotated[str, Option("-N", metavar="N", help="Number of points.")],
    M: Annotated[str, Option("-M", metavar="M", help="Number selected.")],
    value: Annotated[
        Typed, Option(metavar="D", help="Say how likely so large, and so small, a D is.")
    ] = None,
    method: Annotated[
        str, Option(metavar="NAME", help="auto, or force theory or simulation.")
    ] = "auto",
    as_json: Json = False,
) -> None:
    """Predict the optimum D of random points: its mean, spread and 95% interval."""
    choice(method, "--method", ("auto", *_HOW))
    (n, m), (chosen, description) = sizes(N, M), law.described()
    observed = None if value is None else float(rational(value, "--value"))

    from symdisp.prediction.distribution import predict, tails_at

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        optimum = predict(chosen, n, m, scaled=False, method=method)
        mean, std, (low, high) = optimum.mean(), optimum.std(), optimum.interval(_CONFIDENCE)
        tails = None if observed is None else tails_at(optimum, observed)
    doubts = list(dict.fromkeys(str(each.message) for each in caught))
    for doubt in doubts:
        warnings.warn(doubt, RuntimeWarning, stacklevel=1)

    figures = {
        name: {"mean": mean / unit, "std": std / unit, "interval": [low / unit, high / unit]}
        for name, unit in (("D", 1), ("D/N^2", n**2))
    }
    stderr = optimum.stderr and dict(zip(("mean", "std"), optimum.stderr, strict=True))
    if as_json:
        record = {"format": "symdisp-prediction", "version": 1, "law": description, "N": n, "M": m}
        record |= {"confidence": _CONFIDENCE, **figures, "value": tails, "warnings": doubts}
        record |= {"method": optimum.method, "stderr": stderr}
        print_json(record)
        return
    print(f"{chosen}, N={n}, M={m}: {_HOW[optimum.method]} of the optimum")
    _print_table(figures)
    if stderr:
        print("Standard errors for D: {mean:.2g} of the mean, {std:.2g} of std".format(**stderr))
    if tails:
        print(f"P(optimum >= {value}) = {_probability(tails['log_upper'])}")
        print(f"P(optimum <= {value}) = {_probability(tails['log_lower'])}")
        if math.isfinite(error := tails["relative_error"]):
            print(f"The smaller is simulated, with a standard error of {error:.1%}")
    if not doubts:
        print("Expect the mean within 0.1 std, the std within 5% and probabilities within 15%")


def _print_table(figures: dict[str, dict[str, Any]]) -> None:
    print(f"{'':5}  {'mean':>12}  {'std':>12}  {_CONFIDENCE:.0%} interval")
    for name, row in figures.items():
        values = row["mean"], row["std"], *row["interval"]
        spread = row["std"] if math.isfinite(row["std"]) else (values[3] - values[2]) / 4
        mean, std, low, high = (_rounded(value, spread) for value in values)
        print(f"{name:5}  {mean:>12}  {std:>12}  {low} to {high}")


def _rounded(value: float, std: float) -> str:
    """Return a value down to the second digit of the standard deviation, which is in doubt.

    >>> _rounded(6261.234, 110.3), _rounded(0.0250449, 0.000441), _rounded(3.14159e12, 2e10)
    ('6260', '0.02504', '3.142e+12')
    """
    if not (std and value and math.isfinite(value)):
        return f"{value:.12g}"
    places = 1 - math.floor(math.log10(std))
    if -2 <= places <= 8:
        return f"{round(value, places):.{max(places, 0)}f}"
    return f"{value:.{max(math.floor(math.log10(value)) + places, 0)}e}"


def _probability(logarithm: float) -> str:
    """Return two digits, also of a probability that is below the smallest float.

    >>> [_probability(each) for each in (-1e-9, -0.7, -57.06, -2000.0, -math.inf, 0.0)]
    ['1.0', '0.50', '1.7e-25', '2.6e-869', '0', '1.0']
    """
    import mpmath

    if math.isinf(logarithm):
        return "0"
    return mpmath.nstr(mpmath.exp(logarithm), 2, strip_zeros=False, min_fixed=-4)
