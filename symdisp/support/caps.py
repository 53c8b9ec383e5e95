"""Caps on costly requests: a quick refusal that gives the cost, and that `force` lifts.

A cost is an estimate of CPU time from the arguments alone, so every machine refuses the same
requests. The times behind the estimates come from `python -m benchmarks.derivation --caps`.
A capped function does its work inside `progress.on_terminal`, as it may be long.
"""

from decimal import Decimal
from typing import NamedTuple

from symdisp.support.arguments import Number, choice, integer, shown

_UNITS = {"years": 31_557_600, "days": 86_400, "hours": 3600, "minutes": 60}


class TooCostly(ValueError):
    """A valid request that is past a cap."""


class Cap(NamedTuple):
    """The highest order that runs unforced, its measured CPU seconds, and their growth.

    Past `limit`, the time is taken to grow as order^growth. That power is measured just below the
    limit and tends to rise, so the estimate is low for a far higher order.

    >>> cap = Cap(limit=20, seconds=30, growth=8)
    >>> cap.checked(40, "a formula", "ask for numbers", force=True)
    40
    >>> cap.checked(40, "a formula", "ask for numbers", force=False)
    Traceback (most recent call last):
    symdisp.support.caps.TooCostly: order must be at most 20 for a formula, got 40, which would take
    roughly 2 hours; pass force=True (--force on the command line) to run it, or else ask for ...
    """

    limit: int
    seconds: float
    growth: float

    def checked(self, order: Number, what: str, way_round: str, *, force: bool) -> int:
        """Return the order as an integer. `way_round` is what to do instead of forcing it."""
        number = integer(order, "order", 1)
        if not is_forced(force) and number > self.limit:
            # A Decimal does not overflow, however absurd the order.
            seconds = Decimal(self.seconds) * (Decimal(number) / self.limit) ** Decimal(self.growth)
            reason = f"order must be at most {self.limit} for {what}, got {shown(order)}"
            raise too_costly(reason, seconds, way_round)
        return number


def is_forced(force: bool) -> bool:
    """Return the argument `force`, which must be True or False: the text "no" would be true."""
    return bool(choice(force, "force", (True, False)))


def too_costly(reason: str, seconds: float | Decimal, way_round: str) -> TooCostly:
    """Return the error for a request past its cap, whose estimated CPU time is `seconds`."""
    return TooCostly(
        f"{reason}, which would take {duration(seconds)}; "
        f"pass force=True (--force on the command line) to run it, or else {way_round}"
    )


def duration(seconds: float | Decimal) -> str:
    """Return an estimated time in words, to no more digits than an estimate deserves.

    >>> duration(47), duration(1000), duration(10**400)
    ('roughly 50 seconds', 'roughly 20 minutes', 'centuries')
    """
    if seconds > 200 * _UNITS["years"]:
        return "centuries"
    unit = next((name for name, size in _UNITS.items() if seconds >= 2 * size), "seconds")
    count = float(f"{float(seconds) / _UNITS.get(unit, 1):.0e}")
    return f"roughly {max(count, 2):.0f} {unit}"
