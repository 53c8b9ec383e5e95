"""Keep old pickles loading. A pickle names the module of each class, and modules move."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# Each module that a release pickled classes from, and the modules that hold those classes now.
_MOVED = {
    "symdisp.laws.builtin": [
        f"symdisp.laws.{name}" for name in ("ball", "exponential", "gaussian", "uniform")
    ],
    "symdisp.laws.custom": ["symdisp.laws.density", "symdisp.laws.radial"],
    "symdisp.laws.integrals": ["symdisp.laws.exact.integrals"],
    "symdisp.laws.landmarks": ["symdisp.laws.exact.landmarks"],
    "symdisp.simulate": [],
    "symdisp.simulate.cumulants": ["symdisp.montecarlo.cumulants"],
    "symdisp.simulate.tails": ["symdisp.montecarlo.tails"],
}


class _Forwarder(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name[0].isupper():  # tools probe modules for other names, which must import nothing
            for home in map(import_module, _MOVED[self.__name__]):
                if hasattr(home, name):
                    return getattr(home, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


def forward_moved_modules() -> None:
    """Let each old module be imported, without making it an attribute of its package."""
    for name in _MOVED:
        sys.modules.setdefault(name, _Forwarder(name))
