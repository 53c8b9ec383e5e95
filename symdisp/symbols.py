"""The SymPy symbols that formulas are written in.

``N`` points in dimension ``d``, of which ``M = alpha N`` are selected; ``p`` is the argument of
the scaled cumulant generating function.
"""

from sympy import Symbol

__all__ = ["M", "N", "alpha", "d", "p"]

N = Symbol("N", integer=True, positive=True)
M = Symbol("M", integer=True, positive=True)
alpha = Symbol("alpha", positive=True)
p = Symbol("p", real=True)
d = Symbol("d", integer=True, positive=True)
