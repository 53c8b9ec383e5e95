"""Roots in a bracket, at any precision: found by Newton's method, proved by a change of sign."""

from collections.abc import Callable

from flint import arb, ctx


def falling_root(
    function: Callable[[arb], tuple[arb, arb]],
    point: arb,
    bracket: tuple[arb, arb],
    resolution: Callable[[arb], arb | float],
    stride: arb,
) -> arb:
    """Return an approximate root of a decreasing function, which returns its value and its slope.

    The search starts at `point`, and ends when a step is shorter than `resolution(point)` or the
    value may be zero. Newton's steps are taken while they stay in the bracket and shrink, and
    otherwise the bracket is halved. Towards an infinite end a step is at most `stride`, which then
    doubles. Nothing is proved: the caller encloses the root.

    >>> ends = arb(0), arb.pos_inf()
    >>> float(falling_root(lambda x: (2 - x * x, -2 * x), arb(1), ends, lambda x: 1e-9, arb(1)))
    1.41421356237...
    """
    (low, high), last_step = bracket, arb.pos_inf()
    for _ in range(8 * ctx.prec):
        value, slope = function(point)
        if value.contains(0):
            break
        low, high = (point, high) if value > 0 else (low, point)
        step = (-value.mid() / slope.mid()).mid() if slope < 0 else arb.pos_inf()
        if abs(step) < resolution(point):
            return (point + step).mid()
        if high - low < resolution(point):
            break
        end = high if value > 0 else low
        if not end.is_finite():
            end, stride = point + (2 * stride if value > 0 else -2 * stride), 2 * stride
        if not (abs(step) < abs(end - point) and abs(step) < last_step / 2):
            step = (end - point) / 2
        point, last_step = (point + step).mid(), abs(step)
    return point


def enclosed_root(
    left: Callable[[arb], arb],
    right: Callable[[arb], arb],
    low: arb | None,
    high: arb | None,
    distance: arb | int = 1,
) -> arb:
    """Return an interval on which `left` falls through `right`, or nan if the precision is short.

    An end of the bracket is None if it is infinite; `low` is so only if `high` is. The bracket is
    mapped to the whole line, where the secant method finds the root. A change of sign proves it.
    On a half-line the search starts at this `distance` from `low`. The sides get exact points.
    """
    slope, last = arb(-1), None

    def position(u: arb) -> arb:
        if low is None:
            return u.sinh().mid()
        if high is None:
            return (low + arb(distance).mid() * u.exp()).mid()
        return (low + (high - low) / (1 + (-u).exp())).mid()

    def residual(u: arb) -> tuple[arb, arb]:
        """Return a value with the sign of left - right, and the slope of the last sure secant."""
        nonlocal slope, last
        above, below = left(position(u)), right(position(u))
        # The sides may be as steep as exp(-exp(2u)), and this is then still about linear in u.
        value = (above / below).log().asinh()
        if not value.is_finite():  # far from the root, one side may have only a bound
            return (above - below).sgn(), arb(0)
        if last and (secant := (value - last[1]) / (u - last[0])).rel_accuracy_bits() > 1:
            slope = secant
        last = u, value
        return value, slope

    def resolution(u: arb) -> arb:
        return (1 + abs(u)) * arb(2) ** (4 - ctx.prec)

    u = falling_root(residual, arb(0), (arb.neg_inf(), arb.pos_inf()), resolution, arb(1))
    margin, growth = resolution(u), 16
    if last and last[1].contains(0):
        margin += 4 * abs(last[1] / slope).upper()
    while margin < 1:
        before, after = (u - margin).mid(), (u + margin).mid()
        if residual(before)[0] > 0 > residual(after)[0]:
            return position(before).union(position(after))
        margin, growth = margin * growth, growth * growth
    return arb.nan()
