# %% [markdown]
# # Large-$N$ Gaussian cumulants in any dimension
#
# $Z = |X|^2/2$ has the Gamma law of shape $a = d/2$. Write $s = 4 \alpha p$, and let $z$ be the
# threshold on $Z$. Up to a constant, the scaled cumulant generating function $\Phi$ is the
# stationary value in $z$ of
# $$L = -(1 - \alpha) \log P(Z < z) - \alpha \log \mathrm{E}[e^{-sZ}; Z > z].$$

# %%
import builtins

import sympy as sp

import symdisp as sd
from symdisp.symbols import alpha, d

show = getattr(builtins, "display", print)  # a notebook has `display`, which typesets

s, z, eta = sp.symbols("s z eta", positive=True)
a = d / 2

# %% [markdown]
# Differentiating $L$ brings in two transcendental ratios. Name them
# $$\eta = (1 - \alpha) \frac{z^a e^{-z}}{\gamma(a, z)}, \qquad
# \zeta = \alpha \frac{w^a e^{-w}}{\Gamma(a, w)} \text{ at } w = (1 + s) z .$$
# Then $z\, \partial_z L = \zeta - \eta$, so the path of stationary $z$ has $\zeta = \eta$. Along
# it, the logarithms of both ratios change at rational rates, which must be equal.

# %%
z_rate = sp.Symbol("z_rate")
w = (1 + s) * z
log_eta_rate = (a - z - eta / (1 - alpha)) * z_rate / z
log_zeta_rate = (a - w + eta / alpha) * (z + (1 + s) * z_rate) / w
(solution,) = sp.solve(log_eta_rate - log_zeta_rate, z_rate)
rates = {z: solution, eta: eta * log_eta_rate.subs(z_rate, solution)}

# %% [markdown]
# Since $z$ is stationary, $\Phi' = \partial_s L = (a \alpha + \eta)/(1 + s)$. Each further
# derivative along the path gives a cumulant, $\kappa_\ell = -(-4\alpha)^\ell \Phi^{(\ell)}(0)$.
# The package runs the same system as a recurrence on Taylor coefficients, which is far quicker.

# %%
derivative = (a * alpha + eta) / (1 + s)
for order in (1, 2, 3):
    if order > 1:
        along_path = sum(derivative.diff(y) * rate for y, rate in rates.items())
        derivative = derivative.diff(s) + along_path
    kappa = sp.factor(-((-4 * alpha) ** order) * derivative.subs(s, 0))
    show(sp.Eq(sp.Symbol(f"kappa_{order}"), kappa, evaluate=False))
    assert sp.cancel(kappa - sd.limit_cumulant(order, sd.Gaussian(d)).expr) == 0

# %% [markdown]
# On the line, $z = \tau^2$ with $\tau = \mathrm{erfc}^{-1}(\alpha)$.

# %%
tau = sp.Symbol("tau", positive=True)
line = kappa.subs({d: 1, z: tau**2, eta: tau * sp.exp(-(tau**2)) / sp.sqrt(sp.pi)})
assert sp.expand(line - sd.limit_cumulant(3, sd.Gaussian(1)).expr) == 0
