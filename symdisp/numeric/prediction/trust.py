"""Where the saddlepoint approximation can be relied on.

It takes the wandering of a sample's threshold and centre to be small and Gaussian. Each sign of
the contrary has a limit, fitted to the errors that `python -m benchmarks.prediction` maps.
"""

from typing import NamedTuple

import numpy as np

from symdisp._numerics.arrays import Array
from symdisp.numeric.prediction.family import Family
from symdisp.numeric.prediction.saddlepoint import Table, run_through_zero

_MAX_STRAIN = 0.3
_MIN_SELECTED = 8
_MAX_BEND = 1.0
_MIN_LEAD = 3.0
_BULK = 2.0  # the moments are trusted if the scores are, this far to each side
_NEARLY_CERTAIN = 1.5  # past this score, the larger tail is within 7% of 1, whatever the other is


class Trust(NamedTuple):
    """The range of normal scores in which probabilities hold; it may be empty."""

    low: float
    high: float
    has_upper_tail: bool
    corrected: bool  # whether the 1/N term is in use

    def doubt_of_moments(self) -> str | None:
        if self.low <= -_BULK and (self.high >= _BULK or not self.has_upper_tail):
            return None
        return "the predicted mean and spread may be off at this N and M; use simulate"

    def doubt_of_tails(self, scores: Array, sign: int) -> str | None:
        """`sign` is 1 for cdf, -1 for sf, and 0 for a quantile, which needs both."""
        finite = scores[np.isfinite(scores)]
        below = (finite < self.low).any() and not (sign < 0 and self.low < -_NEARLY_CERTAIN)
        above = (finite > self.high).any() and not (sign > 0 and self.high > _NEARLY_CERTAIN)
        if above and not self.has_upper_tail:
            return (
                "no tilt leads into the upper tail of this law, so values above the mean only "
                "extrapolate the bulk; use tail_probability, or simulate with keep=True"
            )
        if below or above:
            place = "at this N and M" if self.low > self.high else "so far into the tail"
            return f"the saddlepoint approximation may be off {place}; use tail_probability"
        return None


def signs(family: Family) -> dict[str, Array]:
    """Return each sign of trouble at the nodes."""
    nodes, tilt = family.nodes, family.strengths.tilt(family.nodes.strength)
    loss = tilt[:, None] * nodes.gains
    strain = loss**2 / (1 - loss) * family.counts / family.M
    return {"threshold": strain[:, 0], "center": strain[:, 1:].sum(axis=1), "bend": nodes.bend}


def assess(family: Family, table: Table | None) -> Trust:
    """Return the trust that a table with the 1/N term deserves; None stands for one without."""
    nothing = Trust(np.inf, -np.inf, family.has_upper_tail, corrected=table is not None)
    if table is None or family.M < _MIN_SELECTED:
        return nothing
    found = signs(family)
    risk = np.maximum(
        (found["threshold"] + found["center"]) / _MAX_STRAIN, found["bend"] / _MAX_BEND
    )
    risk = np.interp(table.strength, family.nodes.strength, risk)
    scores = table.score[run_through_zero(table.strength, risk <= 1)]
    return nothing._replace(low=scores[-1], high=scores[0]) if len(scores) else nothing
