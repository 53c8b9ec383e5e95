# %% [markdown]
# # A skewed law: the centre is free
#
# For any law on the line the selected points lie outside an interval $c \pm R$, and
# $$\kappa_1 = 2 \alpha \min_{c, R} \{ \alpha R^2 + \mathrm{E} \max((X - c)^2 - R^2, 0) \}.$$
# Take the law Exp(1), and let the interval be $(l, h)$.

# %%
import builtins
import math

import sympy as sp

import symdisp as sd

show = getattr(builtins, "display", print)  # a notebook has `display`, which typesets

x, low, high = sp.symbols("x low high", positive=True)
alpha = sp.Rational(1, 10)
center, radius = (low + high) / 2, (high - low) / 2


def outside(integrand: sp.Expr) -> sp.Expr:
    weighted = sp.expand(integrand * sp.exp(-x))
    return sp.integrate(weighted, (x, 0, low)) + sp.integrate(weighted, (x, high, sp.oo))


objective = 2 * alpha * (alpha * radius**2 + outside((x - low) * (x - high)))

# %% [markdown]
# At the minimum, the outside has mass $\alpha$ and its centre of mass is $c$. These are the replica
# equations at $p = 0$.

# %%
ends = sp.nsolve([objective.diff(low), objective.diff(high)], [low, high], [0.1, 3], prec=30)
solution = dict(zip((low, high), ends, strict=True))
assert abs((outside(1) - alpha).subs(solution)) < 1e-25
assert abs((outside(x) / alpha - center).subs(solution)) < 1e-25

kappa = objective.subs(solution)
show(sp.Eq(sp.Symbol("c"), center.subs(solution)))  # the centre, though the law's mean is 1
show(sp.Eq(sp.Symbol("kappa_1"), kappa))

# %%
(ours,) = sd.cumulant_values(1, sd.Exponential(), alpha, digits=30)
region = sd.optimal_region(sd.Exponential(), alpha)
assert abs(kappa - sp.Float(ours, 30)) < 1e-25
assert math.isclose(center.subs(solution), region.center[0], rel_tol=1e-12)
assert math.isclose(radius.subs(solution), region.radius, rel_tol=1e-12)
