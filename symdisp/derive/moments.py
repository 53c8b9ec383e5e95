"""Moments to cumulants, over any commutative ring."""

from collections.abc import Sequence
from math import comb
from typing import Any


def cumulants_from_moments(moments: Sequence[Any]) -> list[Any]:
    """Return [k_1, ..., k_n] from [m_1, ..., m_n].

    k_n = m_n - sum over 0 < j < n of C(n-1, j-1) k_j m_(n-j).

    >>> cumulants_from_moments([1, 2, 5, 15])  # Poisson(1)
    [1, 1, 1, 1]
    """
    cumulants: list[Any] = []
    for n, moment in enumerate(moments, start=1):
        lower = (comb(n - 1, j - 1) * cumulants[j - 1] * moments[n - j - 1] for j in range(1, n))
        cumulants.append(moment - sum(lower))
    return cumulants
