"""Every continuous distribution in SciPy's own catalogue, against independent quadrature.

Run as ``python -m benchmarks.scipy_laws [NAME ...]``. Each result is right, or refused with its
cause, or else WRONG. A law that takes more than its share of CPU time is stopped and counted apart.
"""

import signal
import sys
import time
import warnings
from collections import Counter, defaultdict

import numpy as np
from scipy import stats
from scipy.stats._distr_params import distcont

import symdisp as sd
from benchmarks.measure import print_table
from symdisp.laws.adapters import as_law
from tests.laws.scipy_routes import Quadrature

ALPHA = 0.4
CPU_SECONDS = 60  # for one law, its checks included
TEN_DIGITS = 1e-10
STANDARD_ERRORS = 5

# Whether a negative tilt can be borne, from the formulas of the densities: the support is bounded,
# or each tail is at least as light as a Gaussian's. For all other laws the SCGF must be -inf.
LIGHT_TAILS = {
    *("chi", "dweibull", "exponpow", "foldnorm", "gompertz", "halfnorm", "kstwobign", "maxwell"),
    *("nakagami", "norm", "powernorm", "rayleigh", "rice", "skewnorm", "weibull_max"),
}
# Where QUADPACK must be told to cut, from the formulas. It overlooks these without a word.
KINKS = {"pearson3": lambda skew: [-2 / skew], "triang": lambda c: [c]}
# What a refusal must say, for the laws that have a finite variance.
CAUSES = {
    "ksone": "too slow",
    "kstwo": "too slow",
    "studentized_range": "too slow",
    "kstwobign": "not accurate in floats",
    "invgamma": "converges too slowly",  # the fourth moment, at a = 4.07
    "jf_skew_t": "of the 10 digits are right",  # its pdf cancels in the tails
    "vonmises": "periodic",
}


class OutOfTime(BaseException):
    """Not an Exception, so that nothing under test can swallow it."""


def has_light_tails(frozen):
    name, (low, high) = frozen.dist.name, frozen.support()
    if name == "gengamma":
        return frozen.args[1] > 2
    if name == "kappa4" and np.isinf(low) and np.isfinite(high):
        return frozen.args[0] == 0  # a reversed Weibull law, whose shape 1/k is 10
    return np.isfinite(high - low) or name in LIGHT_TAILS


def relative(value, reference):
    return abs(float(value) / reference - 1)


def tilted(frozen, quad, strength):
    p = strength / np.ptp(frozen.ppf([0.1, 0.9])) ** 2
    value = sd.scgf(frozen, ALPHA, p)
    if p < 0 and not has_light_tails(frozen):
        return 0.0 if value == -np.inf else np.inf
    region = sd.optimal_region(frozen, ALPHA, p)
    reference, miss = quad.replica(ALPHA, p, region.center[0], region.radius)
    return max(relative(value, reference), miss)


def rate(frozen, quad):
    """At x = Phi'(p) the rate is Phi(p) - p x."""
    p = 3 / np.ptp(frozen.ppf([0.1, 0.9])) ** 2
    region, tilt = sd.optimal_region(frozen, ALPHA, p), 2 * ALPHA * p
    center, radius = region.center[0], region.radius
    squares = quad.outside(lambda x: (x - center) ** 2, center, radius, tilt)
    x = 2 * ALPHA**2 * squares / quad.outside(np.ones_like, center, radius, tilt)
    reference = quad.replica(ALPHA, p, center, radius)[0] - p * x
    return abs(sd.rate_function(frozen, ALPHA, x) - reference) / (p * x)


def cumulants(frozen, quad):
    """Both are stationary in the region or nearly so, and `tilted` has checked how it is found."""
    order = 2 if as_law(frozen).facts.moment_bound > 4 else 1
    values, region = sd.cumulant_values(order, frozen, ALPHA, 10), sd.optimal_region(frozen, ALPHA)
    references = quad.cumulants(ALPHA, region.center[0], region.radius, order)
    miss = quad.replica(ALPHA, 0, region.center[0], region.radius)[1]
    return max(miss, *map(relative, values, references))


def balanced(frozen, quad):
    """With every point selected, the mean is a multiple of the law's variance."""
    return relative(sd.balanced_mean_variance(frozen, 6, 6)[0], 2 * 5 / 6 * quad.variance())


def simulated(frozen, quad):
    """How often two points lie within an interquartile range, against SciPy's own draws."""
    samples, rng = 20_000, np.random.default_rng(0)
    level = np.ptp(frozen.ppf([0.25, 0.75])) ** 2 / 2
    with warnings.catch_warnings(action="ignore"):  # of the errors of a heavy tail's cumulants
        ours = np.mean(sd.simulate(frozen, 2, 2, samples, order=1, rng=0, keep=True).values < level)
    points = frozen.rvs((2, 2000), random_state=rng)
    theirs = np.mean((points[0] - points[1]) ** 2 / 2 < level)
    z = (ours - theirs) / np.sqrt(ours * (1 - ours) * (1 / samples + 1 / 2000))
    return 0.0 if abs(z) < STANDARD_ERRORS else np.inf


CHECKS = {
    "scgf, p > 0": lambda *both: tilted(*both, 3),
    "scgf, p < 0": lambda *both: tilted(*both, -1),
    "rate_function": rate,
    "cumulant_values": cumulants,
    "balanced_mean_variance": balanced,
    "simulate": simulated,
}


def is_true_cause(frozen, message):
    if "finite variance" in message:
        with warnings.catch_warnings(action="ignore"):
            return not 0 < frozen.var() < np.inf
    return CAUSES.get(frozen.dist.name, "no refusal is expected") in message


def outcome(frozen, check):
    """Return the verdict, and the error or the message."""
    quad = Quadrature(frozen, KINKS.get(frozen.dist.name, lambda *_: [])(*frozen.args))
    try:
        with warnings.catch_warnings(action="error"):
            error = check(frozen, quad)
    except (ValueError, ArithmeticError, RuntimeWarning) as refusal:
        return "refused" if is_true_cause(frozen, str(refusal)) else "WRONG", str(refusal)
    return "right" if error < TEN_DIGITS + 10 * quad.error else "WRONG", error


def outcomes(frozen):
    def stop(*_):
        raise OutOfTime

    found = dict.fromkeys(CHECKS, ("out of time", ""))
    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
    try:
        for name, check in CHECKS.items():
            found[name] = outcome(frozen, check)
    except OutOfTime:
        pass
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return found


def main(names):
    counts, errors, causes = defaultdict(Counter), defaultdict(list), defaultdict(list)
    for name, shapes in distcont:
        if names and name not in names:
            continue
        start = time.process_time()
        for check, (verdict, detail) in outcomes(getattr(stats, name)(*shapes)).items():
            counts[check][verdict] += 1
            if verdict == "right":
                errors[check].append(detail)
            elif verdict == "refused":
                causes[CAUSES.get(name, "infinite variance")].append(name)
            if verdict not in ("right", "refused") or (verdict == "right" and detail > TEN_DIGITS):
                print(f"{name}{shapes}, {check}: {verdict}: {detail}", file=sys.stderr)
        print(f"{name}: {time.process_time() - start:.1f} s", file=sys.stderr, flush=True)
    verdicts = ["right", "refused", "out of time", "WRONG"]
    print_table(
        ["function", *verdicts, "median error", "worst error"],
        (
            [
                check,
                *map(counts[check].__getitem__, verdicts),
                *np.quantile(errors[check] or 0, [0.5, 1]),
            ]
            for check in CHECKS
        ),
    )
    print_table(
        ["cause", "laws"], ([key, ", ".join(dict.fromkeys(each))] for key, each in causes.items())
    )
    return any(each["WRONG"] for each in counts.values())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
