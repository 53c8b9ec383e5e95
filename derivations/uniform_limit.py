# %% [markdown]
# # Large-$N$ cumulants of the uniform law
#
# The selected points are those with $|x| > R$. With $W = \max(x^2 - R^2, 0)$, the scaled cumulant
# generating function is the stationary value in $R$ of
# $$F(p, R) = 2 \alpha^2 p R^2 - \log \mathrm{E}\, e^{-2 \alpha p W}.$$

# %%
import builtins

import sympy as sp

import symdisp as sd
from symdisp.symbols import M, N, alpha, p

show = getattr(builtins, "display", print)  # a notebook has `display`, which typesets

ORDER = 3
x, R = sp.symbols("x R", positive=True)


def truncated(expr: sp.Expr) -> sp.Expr:
    return sum(c * p**n for (n,), c in sp.Poly(expr, p).terms() if n <= ORDER)


# %% [markdown]
# On $[-1/2, 1/2]$, each power of $p$ in $F$ has a polynomial in $R$ for its coefficient.

# %%
exponential = sum((-2 * alpha * p * (x**2 - R**2)) ** n / sp.factorial(n) for n in range(ORDER + 1))
excess = 2 * sp.integrate(sp.expand(exponential - 1), (x, R, sp.S.Half))
F = truncated(2 * alpha**2 * p * R**2 + sum((-excess) ** n / n for n in range(1, ORDER + 1)))

# %% [markdown]
# At $p = 0$ the stationary radius leaves a fraction $\alpha$ outside. One step of Newton's
# method gives its term in $p$.

# %%
condition = sp.expand(F.diff(R) / p)
radius = (1 - alpha) / 2
slope = condition.diff(R).subs({p: 0, R: radius})
assert sp.expand(condition.subs({p: 0, R: radius})) == 0
radius -= p * sp.cancel(condition.coeff(p, 1).subs(R, radius) / slope)

# %% [markdown]
# That is enough: $F$ starts at $p^1$ and is stationary, so an error of order $p^2$ in $R$
# shows only at $p^5$. The cumulants are $\kappa_\ell = (-1)^{\ell-1} \Phi^{(\ell)}(0)$. They must
# also be the limits of the exact cumulants at finite $N$.

# %%
scgf = truncated(F.subs(R, radius))
for order in range(1, ORDER + 1):
    kappa = sp.factor((-1) ** (order - 1) * scgf.diff(p, order).subs(p, 0))
    show(sp.Eq(sp.Symbol(f"kappa_{order}"), kappa, evaluate=False))
    assert sp.expand(kappa - sd.limit_cumulant(order, sd.Uniform()).expr) == 0

    finite = N ** (order - 1) * sd.balanced_cumulant(order, parity="even").expr.subs(M, alpha * N)
    top, bottom = (sp.Poly(side, N) for side in sp.fraction(finite))
    assert top.degree() == bottom.degree()
    assert sp.expand(kappa - top.LC() / bottom.LC()) == 0
