# %% [markdown]
# # The fifteen terms of $H_M(a, b)$
#
# $D^2$ is the sum of $(x_i - x_j)^2 (x_k - x_l)^2$ over four indices. Given the edges $a$ and $b$,
# $M/2$ points are uniform on $(0, a)$ and $M/2$ on $(b, 1)$. So the mean of a summand depends only
# on which indices coincide and on the block of each.

# %%
import builtins
from collections import defaultdict
from itertools import product

import sympy as sp
from sympy.utilities.iterables import multiset_partitions

import symdisp as sd
from symdisp.symbols import M

show = getattr(builtins, "display", print)  # a notebook has `display`, which typesets

a, b = sp.symbols("a b", positive=True)
x = sp.symbols("x:4")


def power_mean(block: str, n: int) -> sp.Expr:
    low, high = (0, a) if block == "left" else (b, 1)
    return sp.cancel(sp.integrate(x[0] ** n, (x[0], low, high)) / (high - low))


POWER_MEAN = {(block, n): power_mean(block, n) for block in ("left", "right") for n in range(5)}

# %% [markdown]
# Partition the four slots into classes of equal indices, and give each class a block. Choosing
# distinct points for $n$ classes in one block can be done in $(M/2)^{\underline{n}}$ ways.
# Patterns with the same mean make up one term.

# %%
weights = defaultdict(int)
for classes in multiset_partitions(4):
    point = {slot: x[n] for n, slots in enumerate(classes) for slot in slots}
    summand = sp.Poly((point[0] - point[1]) ** 2 * (point[2] - point[3]) ** 2, *x[: len(classes)])
    if summand.is_zero:
        continue
    for blocks in product(("left", "right"), repeat=len(classes)):
        mean = sum(
            coefficient * sp.prod(POWER_MEAN[each] for each in zip(blocks, powers, strict=True))
            for powers, coefficient in summand.terms()
        )
        ways = sp.ff(M / 2, blocks.count("left")) * sp.ff(M / 2, blocks.count("right"))
        weights[sp.expand(mean)] += ways

# A row for each term: its weight, and its mean.
show(sp.Matrix([[sp.factor(weight), sp.factor(mean)] for mean, weight in weights.items()]))

# %% [markdown]
# The package finds the same fifteen weights and integrals.

# %%
ours = {mean: sp.expand(weight) for mean, weight in weights.items()}
assert len(ours) == 15
assert ours == {sp.expand(t.uniform): sp.expand(t.coefficient) for t in sd.h_function().terms}
