"""Take other libraries' distributions as laws."""

from symdisp._arguments import shown
from symdisp._numerics.arrays import Array
from symdisp.laws.base import Law


def as_law(law: object) -> Law:
    """Return the law that a `law` argument stands for."""
    if not isinstance(law, Law):
        raise TypeError(f"law must be a law such as symdisp.Gaussian(d=2), got {shown(law)}")
    return law


def translation(law: object) -> Array | float:
    """Return how far the law that was given lies from the one that `as_law` makes of it."""
    return 0.0
