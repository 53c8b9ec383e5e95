# %% [markdown]
# # Large-$N$ mean and variance in a square
#
# With $W = \max(|X|^2 - t, 0)$ and $P(|X|^2 > t) = \alpha$, as in a ball,
# $$\kappa_1 = 2 \alpha (\alpha t + \mathrm{E} W), \qquad \kappa_2 = 4 \alpha^2 \mathrm{Var} W.$$
# If $|X|^2$ has density $g$ at $t$, the $1/N$ term of the mean is
# $$\delta_1 = -\frac{\alpha^2 (1 - \alpha)}{g} - \frac{\kappa_1}{\alpha + g t}.$$
# The package integrates over $|X|^2$. Here we integrate over an eighth of $[-1, 1]^2$ instead.

# %%
import builtins

import sympy as sp

import symdisp as sd
from symdisp.symbols import alpha

show = getattr(builtins, "display", print)  # a notebook has `display`, which typesets
y, t, u, tau = sp.symbols("y t u tau", positive=True)


def terms(moment, t, g):
    """Return kappa_1, kappa_2 and delta_1 from the moments of W."""
    mean = 2 * alpha * (alpha * t + moment(1))
    variance = 4 * alpha**2 * (moment(2) - moment(1) ** 2)
    return mean, variance, -(alpha**2) * (1 - alpha) / g - mean / (alpha + g * t)


def along_ray(order: int, end: sp.Expr) -> sp.Expr:
    """Integrate (y - t)^order over the squared radius y, from the circle to `end`."""
    return sp.integrate((y - t) ** order, (y, t, end))


# %% [markdown]
# The ray of slope $u$ meets the side at $y = 1 + u^2$, and the law is $dy\, du / (1 + u^2)$. A
# circle inside the square is crossed by every ray. One that cuts the sides has $t = 1 + \tau^2$,
# and is crossed by the rays with $u > \tau$. The angle that they span is $g$.

# %%
g = sp.Symbol("g", positive=True)


def beyond(order: int, first_slope: sp.Expr) -> sp.Expr:
    whole, rest = sp.div(along_ray(order, 1 + u**2), 1 + u**2, u)
    return sp.integrate(whole, (u, first_slope, 1)) + rest * g


(threshold,) = sp.solve(beyond(0, 0) - alpha, t)
inside = [
    each.subs(t, threshold).subs(g, sp.pi / 4) for each in terms(lambda k: beyond(k, 0), t, g)
]
(angle,) = sp.solve(beyond(0, tau) - alpha, g)
cutting = [
    each.subs(g, angle).subs(t, 1 + tau**2) for each in terms(lambda k: beyond(k, tau), t, g)
]

# %%
law = sd.Cube(2, side=2)
formulas = {
    "kappa_1": sd.limit_cumulant(1, law),
    "kappa_2": sd.limit_cumulant(2, law),
    "delta_1": sd.cumulant_correction(1, law),
}
for (name, formula), *derived in zip(formulas.items(), cutting, inside, strict=True):
    show(sp.Eq(sp.Symbol(name), sp.factor(derived[1]), evaluate=False))  # for alpha >= 1 - pi/4
    for branch, expr in zip(formula.expr.args, derived, strict=True):
        assert sp.cancel(sp.together(branch.expr - expr)) == 0
