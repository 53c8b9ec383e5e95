"""The theory: normal scores of D/N^2 from F(s) = N Phi + Phi_1, and where they hold.

The tilt s makes x = 2 alpha y typical, with y = F'(s) / N. The score of x is -r*, where

    r* = w + log(u / w) / w,    w = sign(s) sqrt(2 (F - s F')),    u = s sqrt(-F'').

This is the form that Barndorff-Nielsen (Biometrika 73, 1986) gave to the formula of Lugannani and
Rice (Advances in Applied Probability 12, 1980); its probabilities never leave [0, 1].

F - s F' is taken as the integral of -s F'', so nothing cancels near the mean, and the one point
where r* is 0/0 is left out. The splines run in the `drop`: how far logit_y of the limit theory lies
below that of its mean. The tilt is smooth in the drop even where Phi' is steep.
"""

from math import log, sqrt
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import erf

from symdisp.algorithms.arrays import Array
from symdisp.algorithms.quadrature import gauss_rule
from symdisp.laws.base import Law
from symdisp.prediction.curves import NOWHERE, Curve, LogitScale, Scores
from symdisp.prediction.tilts import Nodes, TiltGrid

BULK = 2.0  # the moments hold if the scores do, this far to each side that has tilts
_PARTS = 8  # into which each step of the grid is cut
_DEGREE = 5  # of the splines
# The floor on Phi_1 comes in as this power of s times an eigenvalue, so it leaves the cumulants of
# lower order alone. The far lower tail of Ball(2) needs it.
_FLOOR_ONSET = 8
# By so much may the splines' kappa_2 be off before it is replaced (a smooth law's is well within
# this), and before their scores are (the standard deviation is then off by the promised 5%).
_SLIGHT_MISMATCH, _MAX_MISMATCH = 0.001, 0.1

# The rule for trust, fitted to the errors that `python -m benchmarks.saddlepoint` maps. The error
# of log P is estimated as these multiples of `_laplace_error` and of `_rounding_error`.
_PER_LAPLACE, _PER_ROUNDING, _MAX_ERROR = 0.35, 0.18, 0.12
_SKEW_FACTOR = 1.4  # how much more the first counts if the centre's moves are skewed: Exponential
_BALL_FACTOR = 1.7  # how much more the second counts on the rim of a Ball
_ODD_M_FACTOR = 3  # and for an odd M where `_with_odd_point` does not serve: a Gaussian with `cov`
_MIN_SELECTED = 4  # the least M that was mapped
_MAX_BEND = 0.6  # of the log density; the kink of the square, which does no harm, reaches 0.4
_MAX_RSTAR_CORRECTION = 0.3  # a skewness of 1.8


class Theory(NamedTuple):
    """The distribution of D/N^2 by the saddlepoint formula."""

    curve: Curve
    mean: float
    variance: float
    has_upper_tail: bool  # if not, no tilt leads above the mean, and the curve is normal there

    @property
    def holds_in_bulk(self) -> bool:
        low, high = self.curve.trusted
        return low <= -BULK and (high >= BULK or not self.has_upper_tail)


class _Table(NamedTuple):
    """Rows in the order of rising tilt, so that y and the score fall."""

    y_scale: LogitScale
    asinh_tilt: Array
    logit_y: Array
    score: Array
    rstar_correction: Array  # r* - w; at the mean it is minus a sixth of the skewness
    mean: float  # of y
    variance: float
    slope_at_mean: float  # the splines' value of `TiltGrid.slope_at_mean`


def is_calibrated(law: Law) -> bool:
    """Return whether the theory's errors have been measured for a law, as for the named ones."""
    return law.standard is not None or law.normal_variances is not None


def theory_of(law: Law, N: int, M: int) -> Theory:
    """Return the theory, or raise ValueError or ArithmeticError if the law has none."""
    if not (law.floats and law.facts.moment_bound > 4):
        raise ValueError(
            "law must have a density that is on the line, radial, a Cube's or a Gaussian's, and a "
            "finite fourth moment, for the theory; predict can simulate this one"
        )
    grid = TiltGrid(law, N, M)
    corrected = _table(grid, corrected=True)
    # Where the 1/N term swamps the limit, the limit alone at least is a distribution.
    if (table := corrected or _table(grid, corrected=False)) is None:
        raise ArithmeticError("the SCGF is not smooth at 0 for this law; use simulate")
    unit = 2 * M / N  # x / y
    mean, variance = unit * table.mean, unit**2 * table.variance
    if M == N and not corrected:  # the optimum is the whole sample, whose mean is known
        mean *= 1 - 1 / N
    # No spline finds the curvature of Phi at 0 if the tails are heavy.
    mismatch = 0 if is_calibrated(law) else grid.slope_at_mean() / table.slope_at_mean - 1
    if abs(mismatch) > _SLIGHT_MISMATCH:
        variance *= 1 + mismatch

    scale = LogitScale(unit * table.y_scale.top)
    logits, scores = table.logit_y + (log(unit) if np.isinf(scale.top) else 0), table.score
    is_sound = np.full(len(scores), abs(mismatch) <= _MAX_MISMATCH)
    if not (grid.has_upper_tail and is_sound.all()):
        # Where the formula says nothing, or nothing sound, only the two cumulants are known.
        is_sound &= abs(table.rstar_correction) <= _MAX_RSTAR_CORRECTION
        logits, scores = _completed(logits[is_sound], scores[is_sound], scale, mean, sqrt(variance))
    trusted = _trusted(grid, table) if corrected and is_sound.any() else NOWHERE
    knots = np.array([logits, scores, np.full(len(scores), np.nan)])[:, ::-1]
    return Theory(Curve("theory", scale, knots, trusted), mean, variance, grid.has_upper_tail)


def _completed(
    logits: Array, scores: Array, scale: LogitScale, mean: float, std: float
) -> tuple[Array, Array]:
    """Return falling knots, with those of a normal law put above the ones given."""
    normal = np.arange(8, -8, -0.25)  # scores, out to where a probability is lost beside 1
    own = scale.logit(mean + std * normal)
    is_above = (own > logits.max(initial=-np.inf)) & (normal > scores.max(initial=-np.inf) + 0.25)
    is_above &= np.isfinite(own)
    return np.append(own[is_above], logits), np.append(normal[is_above], scores)


def _table(grid: TiltGrid, *, corrected: bool) -> _Table | None:
    """Return the scores as far as they fall steadily; None if they do not do so at the mean.

    Unless `corrected`, Phi_1 is left out.
    """
    N, tilt_scale, nodes = grid.N, grid.tilt_scale, grid.nodes
    middle = nodes.logit_y[nodes.asinh_tilt == 0]
    phi_1 = _phi_1(grid) if corrected else np.zeros(len(nodes.logit_y))
    usable = _falling_run(nodes.asinh_tilt, np.where(np.isfinite(phi_1), nodes.logit_y, np.nan))
    if usable.sum() <= _DEGREE:
        return None
    nodes, phi_1, knots = nodes.rows(usable), phi_1[usable], middle - nodes.logit_y[usable]
    drop = np.interp(np.arange(_PARTS * (len(knots) - 1) + 1) / _PARTS, range(len(knots)), knots)
    spline = make_interp_spline(knots, nodes.asinh_tilt, _DEGREE)
    asinh_tilt = np.where(drop == 0, 0, spline(drop))
    tilt, tilt_slope = tilt_scale.tilt(asinh_tilt), tilt_scale.slope(asinh_tilt) * spline(drop, 1)

    # Phi_1 / drop is interpolated, with its known value at 0, so that the mean is exact.
    at_zero = _phi_1_slope(grid, nodes) * tilt_slope[drop == 0] * corrected
    ratio = make_interp_spline(knots, np.where(knots == 0, at_zero, phi_1 / knots), _DEGREE)
    shift = (ratio(drop) + drop * ratio(drop, 1)) / tilt_slope / N  # Phi_1' / N
    y, margin = grid.y_scale.value(middle - drop), grid.y_scale.margin(middle - drop)
    threshold = np.exp(make_interp_spline(knots, np.log(nodes.threshold), _DEGREE)(drop))
    imbalance_sd = grid.imbalance_sd(middle - drop, threshold)
    scale, logit_y = _with_odd_point(grid, y + shift, margin - shift, imbalance_sd)

    steady = _falling_run(drop, np.where(tilt_slope > 0, logit_y, np.nan))
    if steady.sum() <= _PARTS:
        return None
    drop, asinh_tilt, tilt, logit_y = (each[steady] for each in (drop, asinh_tilt, tilt, logit_y))
    fall = -N * scale.slope(logit_y) * make_interp_spline(drop, logit_y, _DEGREE)(drop, 1)
    curvature = fall / tilt_slope[steady]  # -F''; `fall` is -dF'/d(drop)
    w = np.sign(drop) * np.sqrt(2 * _integral_from_zero(drop, tilt * fall))
    correction = np.log(tilt * np.sqrt(curvature) / w) / w
    score = -(w + correction)
    mean, variance = scale.value(logit_y[drop == 0]), curvature[drop == 0] / N**2
    (rows,) = np.nonzero(drop)
    rows = rows[_falling_run(drop[rows], score[rows])]
    if len(rows) <= _PARTS or not variance > 0:
        return None
    columns = asinh_tilt[rows], logit_y[rows], score[rows], correction[rows]
    return _Table(scale, *columns, mean.item(), variance.item(), 1 / spline(0, 1).item())


def _phi_1(grid: TiltGrid) -> Array:
    """Return Phi_1 = (1/2) log det(I - s H^-1 S) at the nodes; it is not finite where it fails."""
    law, nodes = grid.law, grid.nodes
    tilt = grid.tilt_scale.tilt(nodes.asinh_tilt)[:, None]
    loss = tilt * nodes.eigenvalues
    if law.facts.diameter.is_finite:
        # On a flat density the determinant lets the centre roam without bound, but it must stay
        # in the support. With this floor, the Gaussian integral over it is no larger than that.
        squared_side = float(law.facts.diameter) ** 2 / law.d
        floor = 2 * np.pi / (grid.N * tilt * nodes.hessian_diagonal[:, 1:] * squared_side)
        loss[:, 1:] -= np.where(tilt > 0, loss[:, 1:] ** _FLOOR_ONSET * floor, 0)
    return np.where(nodes.objective_gap > 0, np.log1p(-loss) @ grid.multiplicities / 2, np.nan)


def _phi_1_slope(grid: TiltGrid, nodes: Nodes) -> Array:
    """Return the derivative of Phi_1 by s, at 0."""
    return -nodes.eigenvalues[nodes.asinh_tilt == 0] @ grid.multiplicities / 2


def _with_odd_point(
    grid: TiltGrid, y: Array, margin: Array, imbalance_sd: Array
) -> tuple[LogitScale, Array]:
    """Return a scale and logits for y, allowing for an odd M at the ends of a line or in a cube.

    So many points cannot balance, which costs a share 1/M^2 of D. The cost fades as four times the
    distance from a normal imbalance to a whole number; erf has the same first slope and limit.
    At M = N nothing is selected, and the 1/N term already has the exact mean.
    """
    M, top = grid.M, grid.y_scale.top
    if M % 2 == 0 or M == grid.N or not grid.has_ends:
        return grid.y_scale, grid.y_scale.logit(y, margin)
    faded = erf(np.sqrt(8) * imbalance_sd)
    kept, scale = 1 - (1 - faded) / M**2, LogitScale(top * (1 - 1 / M**2))
    return scale, scale.logit(y * kept, margin * kept - top * faded / M**2)


def _trusted(grid: TiltGrid, table: _Table) -> Scores:
    """Return the range of scores in which a sample's threshold and centre make Gaussian moves."""
    nodes, tilt = grid.nodes, grid.tilt_scale.tilt(grid.nodes.asinh_tilt)
    error = _PER_LAPLACE * _laplace_error(grid, tilt) + _PER_ROUNDING * _rounding_error(grid, tilt)
    risk = np.maximum(error / _MAX_ERROR, nodes.logpdf_bend / _MAX_BEND)
    risk[np.isfinite(nodes.objective_gap)] = np.inf  # a rival centre
    risk = np.interp(table.asinh_tilt, nodes.asinh_tilt, risk)
    sound = _run_through_zero(table.asinh_tilt, risk <= 1)
    sound &= abs(table.rstar_correction) <= _MAX_RSTAR_CORRECTION
    if grid.M < _MIN_SELECTED or not sound.any():
        return NOWHERE
    nearest = table.asinh_tilt[sound][abs(table.asinh_tilt[sound]).argmin()]
    scores = table.score[_run_through_zero(table.asinh_tilt - nearest, sound)]
    return scores[-1], scores[0]


def _laplace_error(grid: TiltGrid, tilt: Array) -> Array:
    """Return about the sum of (1 - rho)^2 / (M rho) over the eigenvalues rho of I - s H^-1 S."""
    loss, counts = tilt[:, None] * grid.nodes.eigenvalues, grid.multiplicities
    if grid.law.normal_variances is not None:  # the integral over the centre is exactly Gaussian
        loss, counts = loss[:, :1], counts[:1]
    error = np.where(loss < 1, loss**2 / (1 - loss), np.inf) @ counts / grid.M
    return error * (1 if grid.law.facts.symmetric else _SKEW_FACTOR)


def _rounding_error(grid: TiltGrid, tilt: Array) -> Array:
    """Return about s t / M, the cost of selecting whole points where the theory takes parts.

    The cost grows with the d + 1 points that are split, and shrinks where the points balance of
    their own accord, at the ends of a line or in the corners of a cube.
    """
    law, nodes, M = grid.law, grid.nodes, grid.M
    cost = abs(tilt) * nodes.threshold / M * (1 + law.d / M)
    if grid.has_ends:
        sd = grid.imbalance_sd(nodes.logit_y, nodes.threshold)
        return cost * np.minimum(12 * sd**2 + M % 2 * sd, 1)  # 4 variances over 1/3
    if law.facts.diameter.is_finite:
        return cost * _BALL_FACTOR
    is_unbalanced = M % 2 and law.facts.symmetric and not law.facts.isotropic
    return cost * (_ODD_M_FACTOR if is_unbalanced else 1)


def _integral_from_zero(drop: Array, values: Array) -> Array:
    """Integrate outwards on each side, since the far ends would swamp the middle in one sum."""
    rule = gauss_rule((_DEGREE + 1) // 2)  # exact on the spline
    width = np.diff(drop)[:, None]
    spline = make_interp_spline(drop, values, _DEGREE)
    cells = width * spline(drop[:-1, None] + width * rule.nodes) @ rule.weights
    left, right = cells[drop[:-1] < 0], cells[drop[:-1] >= 0]
    return np.concatenate([-np.cumsum(left[::-1])[::-1], [0], np.cumsum(right)])


def _falling_run(position: Array, values: Array) -> Array:
    """Flag the rows that can be reached from position 0 through values that are finite and fall."""
    falls = np.insert(np.diff(values) < 0, np.argmax(position >= 0), True)
    return _run_through_zero(position, np.isfinite(values) & falls)


def _run_through_zero(position: Array, good: Array) -> Array:
    """Flag the rows that can be reached from position 0 through good rows alone."""
    start, faults = np.argmax(position >= 0), np.cumsum(~good)
    return good & good[start] & (faults == faults[start])
