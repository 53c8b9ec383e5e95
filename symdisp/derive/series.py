"""The Taylor series of the SCGF of any law, over any field.

Put q = 2 alpha p, t = R^2 and e = (X - c)^2 - t. The SCGF is the stationary value, over c and t, of

    alpha q t - log Z,    Z = E exp(-q max(e, 0)) = 1 + v_1 q + v_2 q^2 + ...,

where v_k = E[(-e)^k; e > 0] / k!. With w_k = E[(X - c) (-e)^k; e > 0] / k!, stationarity reads

    1 - v_0 = (1 - alpha) Z,    w_0 + w_1 q + w_2 q^2 + ... = 0,

and then dPhi/dq = alpha t - (dZ/dq at fixed c and t) / Z. As c and t follow q, for k >= 1,

    dv_k = v_(k-1) dt + 2 w_(k-1) dc,
    dw_k = w_(k-1) dt + (2 t v_(k-1) - (2k + 1) v_k) dc,

while v_0 and w_0 also change by what crosses the boundary. The coefficients of q^n in v_0 and w_0
thus follow from lower ones, and a `Boundary` turns them into those of c and t. A series is a list
of the coefficients found so far, and n cumulants take O(n^3) operations.
"""

from collections.abc import Sequence
from math import factorial
from operator import mul
from typing import Any, Protocol

from symdisp._progress import steps
from symdisp.laws.views import Split


class Boundary(Protocol):
    """The surface between the points left out and those selected."""

    def advance(self, v_0: list[Any], w_0: list[Any]) -> tuple[Any, Any]:
        """Return the next coefficients of dc/dq and dt/dq, given one more of v_0 and w_0."""


def split_cumulants(split: Split) -> list[Any]:
    """Return as many cumulants as `split` has moments of the excess."""
    boundary: Boundary = NoBoundary()
    if split.density:
        boundary = Sphere(split.density)
    elif split.edges and split.edges[0]:
        boundary = Interval(split.t.sqrt(), *split.edges)
    return cumulants(split.t, split.excess, boundary, split.skews)


def cumulants(
    t: Any, tails: Sequence[Any], boundary: Boundary, skews: Sequence[Any] | None = None
) -> list[Any]:
    """Return [kappa_1, ..., kappa_n] from the state at q = 0.

    `tails` holds E[e^k; e > 0] for k = 0, ..., n, so it starts with alpha. `skews` holds
    E[(X - c) e^k; e > 0] for k < n, and is None if the law is rotationally symmetric.

    >>> from flint import fmpq
    >>> cumulants(0, [fmpq(1), fmpq(1), fmpq(3), fmpq(15)], NoBoundary())  # normal, alpha = 1
    [2, 8, 64]
    """
    alpha, order = tails[0], len(tails) - 1
    v, w = (
        [[(-1) ** k * value / factorial(k)] for k, value in enumerate(values)]
        for values in (tails, skews or ())
    )
    thresholds, partition = [t], [1]
    dc: list[Any] = []
    dt: list[Any] = []
    t_dc: list[Any] = []
    ratio: list[Any] = []
    for n in steps(range(1, order + 1), "Cumulants"):
        for k in range(1, n):
            m = n - k - 1
            v_rate = _product(v[k - 1], dt, m)
            if w:
                v_rate += 2 * _product(w[k - 1], dc, m)
                w_rate = _product(w[k - 1], dt, m) + 2 * _product(v[k - 1], t_dc, m)
                w[k].append((w_rate - (2 * k + 1) * _product(v[k], dc, m)) / (m + 1))
            v[k].append(v_rate / (m + 1))
        partition.append(sum(v[k][n - k] for k in range(1, n + 1)))
        partial = sum(k * v[k][n - k] for k in range(1, n + 1))
        ratio.append(partial - _product(ratio, partition, n - 1))
        c_rate = t_rate = 0 * alpha
        # By stationarity, the last cumulant does not depend on the last step of the boundary.
        if n < order - 1:
            v[0].append((alpha - 1) * partition[n])
            if w:
                w[0].append(-sum(w[k][n - k] for k in range(1, n + 1)))
            c_rate, t_rate = boundary.advance(v[0], w[0] if w else [])
        dc.append(c_rate)
        dt.append(t_rate)
        t_dc.append(_product(thresholds, dc, n - 1) if w else 0)
        thresholds.append(t_rate / n)
    return [
        (-1) ** n * factorial(n) * (2 * alpha) ** (n + 1) * (alpha * thresholds[n] - ratio[n])
        for n in range(order)
    ]


def _product(first: list[Any], second: list[Any], n: int) -> Any:
    """Return the coefficient of q^n in a product. What `first` lacks counts as zero."""
    return sum(map(mul, first, second[n::-1]))


def _last_rate(series: list[Any]) -> Any:
    """Return the last known coefficient of the derivative."""
    return (len(series) - 1) * series[-1]


class _Edge:
    """A point y(q) that moves through a density f, sweeping over mass at the rate f(y) dy/dq."""

    def __init__(self, taylor: Sequence[Any]) -> None:
        # Row j is the series of f^(j)(y) / j!, whose derivative is (j + 1) (row j + 1) dy/dq.
        self._rows = [[coefficient] for coefficient in taylor]
        self.speed: list[Any] = []

    @property
    def density(self) -> Any:
        """The density where the edge starts."""
        return self._rows[0][0]

    def coasting_flux(self) -> Any:
        """Return the next coefficient of f(y) dy/dq, but for the term in the next of `speed`."""
        n, rows = len(self.speed), self._rows
        for j in reversed(range(n)):
            rows[j].append((j + 1) * _product(rows[j + 1], self.speed, n - j - 1) / (n - j))
        return _product(self.speed, rows[0], n)


class NoBoundary:
    """At alpha = 1 every point is selected: t stays 0, and dw_0 = -dc."""

    def advance(self, v_0: list[Any], w_0: list[Any]) -> tuple[Any, Any]:
        return -_last_rate(w_0) if w_0 else 0, 0 * v_0[0]


class Sphere:
    """A sphere about the centre of symmetry: dv_0 = -g(t) dt, where g is the density of |X|^2.

    n cumulants need the first n - 2 Taylor coefficients of g at t.
    """

    def __init__(self, taylor: Sequence[Any]) -> None:
        self._edge = _Edge(taylor)

    def advance(self, v_0: list[Any], w_0: list[Any]) -> tuple[Any, Any]:
        edge = self._edge
        edge.speed.append((-_last_rate(v_0) - edge.coasting_flux()) / edge.density)
        return 0, edge.speed[-1]


class Interval:
    """The two ends a = c - R and b = c + R on the line, with the Taylor coefficients of f at each.

    dv_0 = f(a) da - f(b) db,    dw_0 = -v_0 dc - R (f(a) da + f(b) db).
    """

    def __init__(self, radius: Any, left: Sequence[Any], right: Sequence[Any]) -> None:
        self._left, self._right = _Edge(left), _Edge(right)
        self._radius = [radius]
        self._dc: list[Any] = []
        self._fluxes: list[Any] = []

    def advance(self, v_0: list[Any], w_0: list[Any]) -> tuple[Any, Any]:
        left, right, radius, n = self._left, self._right, self._radius, len(self._dc)
        left_flux, right_flux = left.coasting_flux(), right.coasting_flux()
        coasting = _product(self._fluxes, radius, n) + radius[0] * (left_flux + right_flux)
        mass = _last_rate(v_0) - left_flux + right_flux
        moment = -_last_rate(w_0) - _product(self._dc, v_0, n) - coasting

        # Solve  f(a) da - f(b) db = mass,  left_arm da + right_arm db = moment.
        left_arm, right_arm = (v_0[0] / 2 + radius[0] * edge.density for edge in (left, right))
        determinant = left.density * right_arm + right.density * left_arm
        da = (right_arm * mass + right.density * moment) / determinant
        db = (left.density * moment - left_arm * mass) / determinant

        left.speed.append(da)
        right.speed.append(db)
        self._fluxes.append(left_flux + right_flux + left.density * da + right.density * db)
        self._dc.append((da + db) / 2)
        radius.append((db - da) / (2 * (n + 1)))
        return self._dc[-1], (n + 1) * _product(radius, radius, n + 1)
