# %% [markdown]
# # The mean of the true maximum, for uniform points
#
# The best subset is the $k$ leftmost and the $M - k$ rightmost points for some $k$, and its
# dispersion $D_k$ first rises and then falls in $k$. So
# $$D_{\max} = D_1 + \sum_{k=1}^{M-2} \max(D_{k+1} - D_k, 0).$$
# docs/theory/true-maximum.md has the proof and every order. Here is the mean at one small size.

# %%
import builtins
from itertools import accumulate

import sympy as sp

import symdisp as sd

show = getattr(builtins, "display", print)  # a notebook has `display`, which typesets

N, M = 7, 5
s = sp.Symbol("s")

# %% [markdown]
# The $N + 1$ spacings are independent exponentials over their sum. As $D$ is homogeneous of degree
# 2, we may use the exponentials themselves and divide by $(N + 1)(N + 2)$ at the end.

# %%
E = sp.symbols(f"E:{N}")
x = list(accumulate(E))


def dispersion(k: int) -> sp.Expr:
    chosen = x[:k] + x[N - M + k :]
    return sp.expand(2 * M * sum(each**2 for each in chosen) - 2 * sum(chosen) ** 2)


def tilted_mean(polynomial: sp.Expr, form: sp.Expr) -> sp.Expr:
    """Return E[polynomial exp(s form)] for a linear form, from E[X^n exp(c X)]."""
    rates = [1 - s * form.coeff(each) for each in E]
    return sum(
        c * sp.prod(sp.factorial(n) / r ** (n + 1) for n, r in zip(powers, rates, strict=True))
        for powers, c in sp.Poly(polynomial, *E).terms()
    )


# %% [markdown]
# Each step $D_{k+1} - D_k$ is a positive gap times a linear form $L$. To keep only $L > 0$, invert
# the Laplace transform: the mean is minus the sum of the residues of
# $\mathrm{E}[\text{step}\; e^{sL}]/s$ at its positive poles.

# %%
total = tilted_mean(dispersion(1), sp.S.Zero)
for k in range(1, M - 1):
    step = dispersion(k + 1) - dispersion(k)
    form = sp.expand(sp.cancel(step / (x[N - M + k] - x[k])))
    transform = sp.factor(tilted_mean(step, form) / s)
    for pole, order in sp.roots(sp.denom(transform), s).items():
        if pole > 0:
            regular = sp.cancel(transform * (s - pole) ** order)
            total -= regular.diff(s, order - 1).subs(s, pole) / sp.factorial(order - 1)

mean = total / ((N + 1) * (N + 2) * N**2)
show(sp.Eq(sp.Function("E")(sp.Symbol("D_max") / sp.Symbol("N") ** 2), mean))
assert mean == sd.max_moment(1, N, M)
