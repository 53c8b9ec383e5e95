# %% [markdown]
# # Large-$N$ mean and variance in a ball of any dimension
#
# With $W = \max(|X|^2 - R^2, 0)$, the scaled cumulant generating function is the stationary value
# in $R$ of $2 \alpha^2 p R^2 - \log \mathrm{E}\, e^{-2 \alpha p W}$. As $R$ is stationary, its
# change with $p$ first shows at $p^3$, so
# $$\kappa_1 = 2 \alpha (\alpha R^2 + \mathrm{E} W), \qquad \kappa_2 = 4 \alpha^2 \mathrm{Var} W.$$

# %%
import builtins

import sympy as sp

import symdisp as sd
from symdisp.symbols import alpha, d

show = getattr(builtins, "display", print)  # a notebook has `display`, which typesets

r, R = sp.symbols("r R", positive=True)

# %% [markdown]
# In the unit ball $|X|$ has density $d\, r^{d-1}$, and a fraction $\alpha$ lies beyond $R$ when
# $R^d = 1 - \alpha$.


# %%
def moment_of_w(order: int) -> sp.Expr:
    integral = sp.integrate(sp.expand((r**2 - R**2) ** order * d * r ** (d - 1)), (r, R, 1))
    return sp.expand(integral).subs(R**d, 1 - alpha)


first, second = moment_of_w(1), moment_of_w(2)
kappas = [2 * alpha * (alpha * R**2 + first), 4 * alpha**2 * (second - first**2)]

# %%
for order, kappa in enumerate(kappas, 1):
    show(sp.Eq(sp.Symbol(f"kappa_{order}"), sp.factor(kappa), evaluate=False))
    formula = sd.limit_cumulant(order, sd.Ball(d))
    assert formula.where == {R: (1 - alpha) ** (1 / d)}
    assert sp.cancel(kappa - formula.expr) == 0
