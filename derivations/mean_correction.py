# %% [markdown]
# # The $1/N$ term of the mean
#
# Up to terms of order $1/N^2$, $D_{\max}/N^2$ is $2 \alpha$ times the minimum over a centre $c$ and
# a threshold $t$ of the sample mean of the loss $\alpha t + \max(|X - c|^2 - t, 0)$.
#
# Near the true minimum, each coordinate $v$ of $(c, t)$ sees a parabola with a random slope, of
# mean zero and variance `noise` $/N$. Minimising over $v$ gains a little on average.

# %%
import sympy as sp

import symdisp as sd
from symdisp.symbols import alpha, d

v, slope, noise, curvature, t, g, mu = sp.symbols("v slope noise curvature t g mu", positive=True)

parabola = curvature * v**2 / 2 - slope * v
(best,) = sp.solve(parabola.diff(v), v)
gain = parabola.subs(v, best).subs(slope**2, noise)

# %% [markdown]
# Let $Y = |X|^2$ have density $g$ at $t$, and let $\mu = \mathrm{E}[Y; Y > t]$.
#
# - In $t$ the slope is $\alpha - 1[Y > t]$, a centred coin toss, and the curvature is $g$.
# - In $c_1$ the slope is $-2 X_1 1[Y > t]$. The curvature is 2 for each selected point, plus
#   $4 X_1^2$ for those on the boundary. By symmetry $X_1^2$ averages to $Y/d$.

# %%
by_threshold = gain.subs({noise: alpha * (1 - alpha), curvature: g})
by_center = gain.subs({noise: 4 * mu / d, curvature: 2 * alpha + 4 * t * g / d})
correction = 2 * alpha * (by_threshold + d * by_center)
print(correction)

# %% [markdown]
# For the uniform law on $[-1/2, 1/2]$ and the Gaussian plane, all three quantities are elementary.

# %%
y = sp.Symbol("y", positive=True)
for law, density, threshold, end in [
    (sd.Uniform(), 1 / sp.sqrt(y), (1 - alpha) ** 2 / 4, sp.Rational(1, 4)),
    (sd.Gaussian(2), sp.exp(-y / 2) / 2, -2 * sp.log(alpha), sp.oo),
]:
    values = {d: law.d, g: density.subs(y, t), mu: sp.integrate(y * density, (y, t, end))}
    found = correction.subs(values).subs(t, threshold).subs(sp.Abs(alpha - 1), 1 - alpha)
    print(law, sp.factor(found))
    assert sp.cancel(found - sd.mean_correction(law).expr) == 0
