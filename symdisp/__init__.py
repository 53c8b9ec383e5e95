"""Statistics of the most dispersed M of N random points.

The names in ``__all__`` and the module ``symdisp.symbols`` are the public API. Each name is
imported on first use, so that importing the package loads neither SymPy nor Numba.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Ball": "laws.builtin",
    "Exponential": "laws.builtin",
    "Gaussian": "laws.builtin",
    "Uniform": "laws.builtin",
    "Density": "laws.custom",
    "Radial": "laws.custom",
    "Empirical": "laws.empirical",
    "Formula": "formula",
    "balanced_cumulant": "derive.balanced",
    "balanced_moment": "derive.balanced",
    "h_function": "derive.h_function",
    "limit_cumulant": "derive.limits",
    "mean_correction": "derive.correction",
    "max_cumulant": "derive.maximum",
    "max_moment": "derive.maximum",
    "balanced_mean_variance": "numeric.balanced",
    "cumulant_values": "numeric.cumulants",
    "optimal_region": "numeric.deviations",
    "rate_function": "numeric.deviations",
    "scgf": "numeric.deviations",
    "dispersion": "select.dispersion",
    "most_dispersed": "select.subset",
    "simulate": "simulate.cumulants",
    "tail_probability": "simulate.tails",
}
__all__ = sorted(_HOMES)

# The first import of a subpackage binds its name here, which would hide the function `simulate`.
# So import the (empty) subpackage now and unbind it.
import_module("symdisp.simulate")
del globals()["simulate"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'symdisp' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"symdisp.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
