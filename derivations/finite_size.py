# %% [markdown]
# # The $1/N$ term of every cumulant
#
# With $q = 2 \alpha p$, $p D_{\max}/N$ is $q$ times the minimum over a centre $c$ and a threshold
# $t$ of the sample's sum of the loss $\alpha t + \max(|X - c|^2 - t, 0)$, up to order $1/N$.
#
# Tilt the law by $e^{-q \, \mathrm{loss}}$ at the stationary $(c, t)$, and call the result $Q$.
# Under $Q$ each coordinate $v$ of $(c, t)$ sees a parabola with a normal slope of mean zero.
# Minimising over $v$ gains a little, and the mean of $e^{q \, \mathrm{gain}}$ multiplies
# $e^{-N \Phi}$. This is a formal expansion.

# %%
import builtins

import sympy as sp

import symdisp as sd
from symdisp.symbols import alpha, d

show = getattr(builtins, "display", print)  # a notebook has `display`, which typesets

v, slope, q = sp.symbols("v slope q", real=True)
noise, curvature, factor, t, y, g, mu = sp.symbols("S H F t y g mu", positive=True)

parabola = curvature * v**2 / 2 - slope * v
(best,) = sp.solve(parabola.diff(v), v)
exponent = -q * parabola.subs(v, best) - slope**2 / (2 * noise)

determinant = 1 - q * noise / curvature
(tilt,) = sp.solve(determinant - factor, q)
weight = sp.exp(sp.factor(exponent.subs(q, tilt))) / sp.sqrt(2 * sp.pi * noise)
assert sp.integrate(weight, (slope, -sp.oo, sp.oo)) == 1 / sp.sqrt(factor)

# %% [markdown]
# So each coordinate adds $\frac12 \log(1 - q S/H)$ to $\Phi_1$, for a slope of variance $S$ and a
# curvature $H$. Under $Q$, let $Y = |X|^2$ have density $g$ at $t$, and $\mu = E[Y; Y > t]$.
#
# - In $t$ the slope is $\alpha - 1[Y > t]$, a centred coin toss, and the curvature is $g$.
# - In $c_1$ the slope is $-2 X_1 1[Y > t]$. The curvature is 2 for each selected point, plus
#   $4 X_1^2$ for those on the boundary. By symmetry $X_1^2$ averages to $Y/d$.

# %%
by_threshold = determinant.subs({noise: alpha * (1 - alpha), curvature: g})
by_axis = determinant.subs({noise: 4 * mu / d, curvature: 2 * alpha + 4 * t * g / d})
phi_1 = (sp.log(by_threshold) + d * sp.log(by_axis)) / 2
show(sp.Eq(sp.Symbol("Phi_1"), phi_1, evaluate=False))

# %% [markdown]
# The 1/N terms are $\delta_\ell = (-1)^{\ell-1} \Phi_1^{(\ell)}(0)$, with derivatives in $p$. The
# first needs only the untilted law. For the uniform law on $[-1/2, 1/2]$, $Y$ has the density
# $1/\sqrt{y}$.

# %%
delta_1 = 2 * alpha * phi_1.diff(q).subs(q, 0)
radius = sp.Symbol("R", positive=True)
beyond = sp.integrate(sp.sqrt(y), (y, radius**2, sp.Rational(1, 4)))
uniform = delta_1.subs({d: 1, t: radius**2, g: 1 / radius, mu: beyond})
uniform = sp.factor(uniform.subs(radius, (1 - alpha) / 2))
show(sp.Eq(sp.Symbol("delta_1"), uniform, evaluate=False))
assert sp.expand(uniform - sd.mean_correction(sd.Uniform()).expr) == 0

# %% [markdown]
# In the Gaussian plane $Y$ is exponential with mean 2. Under $Q$ a mass $\alpha$ lies beyond $t$,
# where the excess is exponential at the rate $1/2 + q$. Then $t$ drops out of both factors.

# %%
rate = sp.S.Half + q
plane = {d: 2, g: alpha * rate, mu: alpha * (t + 1 / rate)}
factors = [sp.factor(each.subs(plane)) for each in (by_threshold, by_axis)]
plane_phi_1 = sp.log(factors[0]) / 2 + sp.log(factors[1])
show(sp.Eq(sp.Symbol("Phi_1"), plane_phi_1, evaluate=False))

# %% [markdown]
# With $s = 4 \alpha p$ that is $\frac12 \log(1 + \alpha s) - \frac32 \log(1 + s)$, and so
# $$\delta_\ell = \tfrac12 (\ell - 1)! \, (4 \alpha)^\ell (\alpha^\ell - 3).$$

# %%
p = sp.Symbol("p", real=True)
derivative = sp.apart(sp.factor(plane_phi_1.subs(q, 2 * alpha * p).diff(p)), p)
for order in range(1, 6):
    delta = sp.expand((-1) ** (order - 1) * derivative.diff(p, order - 1).subs(p, 0))
    general = sp.factorial(order - 1) * (4 * alpha) ** order * (alpha**order - 3) / 2
    assert delta == sp.expand(general)
    assert delta == sp.expand(sd.cumulant_correction(order, sd.Gaussian(2)).expr)
