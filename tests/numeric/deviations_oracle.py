"""Large deviations by the paper's radial formula and replica conditions, in mpmath.

This shares no code with the package. `solve` has the integrals of the built-in laws in closed
form, and `replica` puts a given ball into the conditions by quadrature. The benchmark uses both.
"""

from functools import cache
from typing import NamedTuple

import mpmath as mp
import sympy

import symdisp as sd

DIGITS = 120  # enough to lose 60 to cancellation and 30 to numerical differentiation


class Exact(NamedTuple):
    """Phi(p), x = Phi'(p), Psi(x) and the optimal ball."""

    scgf: mp.mpf
    x: mp.mpf
    rate: mp.mpf
    center: mp.mpf
    radius: mp.mpf


@mp.workdps(DIGITS)
def solve(law, alpha, p):
    """Return the solution for a law of unit scale; `alpha` and `p` are decimal text."""
    alpha, p = mp.mpf(alpha), mp.mpf(p)
    s = 2 * alpha * p
    solver = _skewed if isinstance(law, sd.Exponential) else _radial
    center, radius, inside, outside = solver(law, alpha, s)

    def bound(s):  # the paper's L, whose partial derivative is Phi' at the solution
        rest = (1 - alpha) * mp.log(inside / (1 - alpha)) if alpha < 1 else 0
        return -alpha * mp.log(outside(s) / alpha) - rest

    step = abs(s) * mp.mpf(10) ** -30
    scgf, x = bound(s), alpha * (bound(s + step) - bound(s - step)) / step
    return Exact(scgf, x, scgf - p * x, center, radius)


def _radial(law, alpha, s):
    a = mp.mpf(law.d) / 2
    if isinstance(law, sd.Gaussian):

        def inside(t):
            return mp.gammainc(a, 0, t / 2, regularized=True)

        def outside(t, s):
            return mp.gammainc(a, (1 + 2 * s) * t / 2, regularized=True) / (1 + 2 * s) ** a

        threshold = mp.exp
    else:
        top = mp.mpf(1) / 4 if isinstance(law, sd.Uniform) else 1

        def inside(t):
            return (t / top) ** a

        def outside(t, s):
            if s * t > a:
                return a * (mp.gammainc(a, s * t) - mp.gammainc(a, s * top)) / (s * top) ** a
            return mp.hyp1f1(a, a + 1, -s * top) - inside(t) * mp.hyp1f1(a, a + 1, -s * t)

        def threshold(v):
            return top / (1 + mp.exp(-v))

    def condition(v):
        t = threshold(v)
        return mp.log(alpha * inside(t) / ((1 - alpha) * outside(t, s))) - s * t

    t = threshold(_root(condition)) if alpha < 1 else mp.mpf(0)
    return 0, mp.sqrt(t), inside(t), lambda s: outside(t, s)


def _skewed(law, alpha, s):
    """Exp(1), with the unselected points on (a, b)."""

    def outside(a, b, c, s):
        mean, root = c - 1 / (2 * s), mp.sqrt(s)
        low, high = (mean - a, mean) if mean > 0 else (-mean, a - mean)  # the smaller erfc
        left = mp.erfc(root * low) - mp.erfc(root * high)
        return (
            mp.sqrt(mp.pi / s) / 2 * mp.exp(1 / (4 * s) - c) * (left + mp.erfc(root * (b - mean)))
        )

    def drift(a, b, c):  # the tilted mean of X - c outside, integrated by parts
        at_0, at_a, at_b = (mp.exp(-y - s * (y - c) ** 2) for y in (0, a, b))
        return ((at_0 - at_a + at_b) / outside(a, b, c, s) - 1) / (2 * s)

    if alpha == 1:
        c = mp.exp(_root(lambda v: -drift(0, 0, mp.exp(v)) / mp.exp(v)))
        return c, 0, 0, lambda s: outside(0, 0, c, s)

    def conditions(log_a, log_width):
        a, radius = mp.exp(log_a), mp.exp(log_width) / 2
        b, c = a + 2 * radius, a + radius
        odds = outside(a, b, c, s) * mp.exp(s * radius**2) / (mp.exp(-a) - mp.exp(-b))
        return mp.log(odds * (1 - alpha) / alpha), drift(a, b, c) / c

    # G is convex for this law, so the root does not depend on the package's start.
    near = sd.optimal_region(law, mp.nstr(alpha, 40), mp.nstr(s / (2 * alpha), 40))
    start = mp.log(near.center[0] - near.radius), mp.log(2 * near.radius)
    a, width = map(mp.exp, mp.findroot(conditions, start, tol=1e-60))
    b, c = a + width, a + width / 2
    return c, width / 2, mp.exp(-a) - mp.exp(-b), lambda s: outside(a, b, c, s)


def _root(rising):
    """Return the root of an increasing function of a logarithm."""
    side = 1 if rising(mp.mpf(0)) < 0 else -1
    near, far = mp.mpf(0), mp.mpf(side)
    while side * rising(far) < 0:
        near, far = far, far + side * (1 + abs(far) / 4)
    for _ in range(8):
        middle = (near + far) / 2
        near, far = (middle, far) if side * rising(middle) < 0 else (near, middle)
    return mp.findroot(rising, (near, far), solver="anderson", tol=1e-70)


class Replica(NamedTuple):
    """The right sides of the replica conditions, and what follows from them."""

    alpha: mp.mpf
    drift: mp.mpf  # the selected points' centre of mass less the ball's, in their own spread
    scgf: mp.mpf
    x: mp.mpf
    rate: mp.mpf


@mp.workdps(25)
def replica(law, alpha, p, region):
    """Evaluate the conditions for a Density, or for a uniform shell in two or three dimensions."""
    alpha, p, c, radius = map(mp.mpf, (alpha, p, region.center[0], region.radius))
    ring, breaks = (_line_rings if law.d == 1 else _shell_rings)(law, c)
    ring, s = cache(ring), 2 * alpha * p
    layer = [mp.sqrt(radius**2 + k / abs(s)) for k in (1, 30) if abs(s) > 1]
    marks = sorted({0, radius, *breaks, *(r for r in layer if r < max(breaks))})
    outer = marks[marks.index(radius) :]
    weight = cache(lambda r: mp.exp(-s * (r * r - radius**2)))

    total = mp.quad(lambda r: ring(r)[0], marks)
    inside = mp.quad(lambda r: ring(r)[0], marks[: marks.index(radius) + 1]) if radius else 0
    outside = mp.quad(lambda r: ring(r)[0] * weight(r), outer)
    z = mp.quad(lambda r: ring(r)[1] * weight(r), outer) / (inside + outside)
    z2 = mp.quad(lambda r: r * r * ring(r)[0] * weight(r), outer) / (inside + outside)

    # The paper's order parameters and its Phi, with the origin moved to c.
    x = 2 * (alpha * z2 - z**2)
    eta = 2 * alpha * radius**2 + 2 * z2
    scgf = -p * x + alpha * p * eta - mp.log((inside + outside) / total)
    return Replica(outside / (inside + outside), z / mp.sqrt(alpha * z2), scgf, x, scgf - p * x)


def _line_rings(law, c):
    """Return r -> (mass, first moment) at the distance r from c, and where that is not smooth."""
    formula = sympy.lambdify(law.x, law.expr, "mpmath")
    support = [
        [mp.mpmathify(end.evalf(30) if end.is_finite else float(end)) for end in ends]
        for ends in law.support
    ]

    def ring(r):
        right, left = (
            formula(y) if any(low < y < high for low, high in support) else 0
            for y in (c + r, c - r)
        )
        return right + left, r * (right - left)

    return ring, [abs(end - c) for ends in support for end in ends]


def _shell_rings(law, c):
    assert law.expr == 1
    walls = [mp.mpf(wall) for wall in law.support[0]]

    def ring(r):
        # The cosines, from the axis, at which the sphere meets the walls.
        low, high = (
            max(-1, min(1, (w * w - c * c - r * r) / (2 * c * r))) if c else mp.sign(w - r)
            for w in walls
        )
        if law.d == 3:
            return r**2 * (high - low), r**3 * (high**2 - low**2) / 2
        first, last = mp.acos(high), mp.acos(low)
        return r * (last - first), r**2 * (mp.sin(last) - mp.sin(first))

    return ring, [abs(wall + side * c) for wall in walls for side in (-1, 1)]
