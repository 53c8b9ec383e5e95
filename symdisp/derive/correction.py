"""The 1/N term of the mean of D_max / N^2, for a rotationally symmetric law.

Up to O(1/N^2), D_max / N^2 is 2 alpha times the minimum over (c, t) of the sample mean of

    loss = alpha t + max(|X - c|^2 - t, 0).

The sample's gradient at the true minimum is noise of covariance S / N. Following it downhill, in a
bowl of Hessian H, lowers the minimum by trace(H^-1 S) / (2N) on average. This is a formal
expansion, not a theorem.
"""

from functools import cache
from typing import NamedTuple

import sympy
from flint import fmpq

from symdisp._domains import large_n, large_n_with_density
from symdisp.derive import gaussian
from symdisp.derive.definitions import R, definitions
from symdisp.derive.polynomials import arranged, generators
from symdisp.derive.tails import ball_radius, ball_split, even_moments
from symdisp.formula import Formula, correction_label
from symdisp.laws.base import Law
from symdisp.laws.exact.pieces import Piece
from symdisp.laws.needs import law_for
from symdisp.symbols import alpha, d

# Y = |X|^2 has density g at the threshold t, and mu = E[Y; Y > t].
t, g, mu = sympy.symbols("t g mu", positive=True)
# The cosine is that of the angle between X and an axis.
_y, _cosine = sympy.Symbol("y", positive=True), sympy.Symbol("cosine", real=True)


class _Case(NamedTuple):
    """A law's t, g and mu in the notation of its cumulants, and its E|X|^2."""

    values: dict[sympy.Symbol, sympy.Expr]
    where: dict[sympy.Symbol, sympy.Expr]
    mean_square: sympy.Expr
    length: sympy.Expr = sympy.S.One  # the unit that the others are measured in


def mean_correction(law: Law) -> Formula:
    """Return the coefficient of 1/N in E[D_max] / N^2 = kappa_1 + coefficient / N + o(1/N).

    `law` is as for `limit_cumulant`. At alpha = 1 the value is -kappa_1, which is exact.

    >>> import symdisp as sd
    >>> mean_correction(sd.Gaussian(2)).exact(alpha="2/5")
    -52/25
    """
    law = law_for("mean_correction", law)
    assert law.pieces
    pieces = law.pieces.radial
    dimension, radius = sympy.S(law.d), ball_radius(law)
    if law.standard and law.standard.family == "gaussian":
        case = _gaussian(dimension, law.standard.length)
    else:
        case = _custom(pieces) if radius is None else _ball(dimension, radius)

    scale, gains = general_correction().as_independent(g, as_Add=False)
    terms = (_factored(gain.subs(d, dimension).xreplace(case.values)) for gain in gains.args)
    expr, area = scale * sympy.Add(*terms), case.length**2
    label = correction_label(1, law)
    if expr.free_symbols == {alpha}:
        (fraction,) = generators("alpha")
        polynomial = sum(fmpq(c.p, c.q) * fraction**k for (k,), c in expr.as_poly(alpha).terms())
        return Formula(label, area * arranged(polynomial, [alpha]), large_n(law.d))
    # With every point selected there is no threshold, and E[D] = 2 N (N - 1) E|X|^2.
    is_custom = law.standard is None
    domain = large_n_with_density() if is_custom else large_n(law.d)
    return Formula(label, area * expr, domain, case.where, -2 * area * case.mean_square)


def _factored(expr: sympy.Expr) -> sympy.Expr:
    """Factor, writing 1 - alpha where SymPy would write alpha - 1."""
    return sympy.factor(expr).xreplace({alpha - 1: sympy.Mul(-1, 1 - alpha, evaluate=False)})


@cache
def general_correction() -> sympy.Expr:
    """Return the coefficient in terms of alpha, d, t, g and mu.

    >>> general_correction()
    -2*alpha*(alpha*(1 - alpha)/(2*g) + d*mu/(alpha*d + 2*g*t))
    """
    c = sympy.Symbol("c", real=True)  # along one axis; the d axes are alike and uncorrelated
    loss = alpha * t + sympy.Max(_y - 2 * c * sympy.sqrt(_y) * _cosine + c**2 - t, 0)

    def gain(variable: sympy.Symbol) -> sympy.Expr:
        noise = _expectation(loss.diff(variable).subs(c, 0) ** 2)
        curvature = _expectation(loss.diff(variable, 2).subs(c, 0))
        return _factored(noise / (2 * curvature))

    return -2 * alpha * (gain(t) + d * gain(c))


def _expectation(expr: sympy.Expr) -> sympy.Expr:
    """Average over the direction and the length of X."""
    beyond, on_sphere = sympy.symbols("beyond on_sphere")
    marked = expr.replace(sympy.Heaviside, lambda *_: beyond)
    marked = marked.replace(sympy.DiracDelta, lambda *_: on_sphere)
    total = sympy.S.Zero
    for powers, factor in sympy.Poly(marked, _cosine, beyond, on_sphere).terms():
        angle, is_beyond, is_on_sphere = powers
        factor *= {0: 1, 1: 0, 2: 1 / d}[angle]
        if is_on_sphere:
            total += g * factor.subs(_y, t)
        elif is_beyond:  # every power of an indicator is that indicator
            total += sum(c * (alpha, mu)[k] for (k,), c in sympy.Poly(factor, _y).terms())
        else:
            total += factor
    return total


def _gaussian(dimension: sympy.Expr, sigma: sympy.Expr) -> _Case:
    """Use z = t/2 and eta = t g, as the cumulants do."""
    z, eta, where = gaussian.z, gaussian.eta, gaussian.definitions(dimension)
    if dimension == 1:
        tau = gaussian.tau
        z, eta = tau**2, tau * sympy.exp(-(tau**2)) / sympy.sqrt(sympy.pi)
        where = {tau: sympy.erfinv(1 - alpha)}
    elif dimension == 2:
        eta = alpha * z
    start = {alpha: alpha, gaussian.a: dimension / 2, gaussian.z: z, gaussian.eta: eta}
    (mean,) = gaussian.gaussian_cumulants(1, start)
    return _Case({t: 2 * z, g: eta / (2 * z), mu: mean / (2 * alpha)}, where, dimension, sigma)


def _ball(dimension: sympy.Expr, radius: sympy.Expr) -> _Case:
    where = {R: (1 - alpha) ** (1 / dimension)}
    square = where[R] ** 2 if dimension in (1, 2) else R**2
    _, (_, excess), (density,), *_ = ball_split(1, 1, dimension, alpha, square)
    values = {t: square, g: density, mu: excess + alpha * square}
    return _Case(values, where, dimension / (dimension + 2), radius)


def _custom(pieces: tuple[Piece, ...]) -> _Case:
    where = definitions(pieces, 1, 1)
    excess, density, _ = where
    return _Case({t: R**2, g: density, mu: excess + alpha * R**2}, where, *even_moments(pieces, 1))
