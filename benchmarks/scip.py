"""The most dispersed subset by SCIP, a general solver, as a convex mixed-integer programme."""

from typing import NamedTuple

import numpy as np
from pyscipopt import Model, quicksum

import symdisp as sd


class Solution(NamedTuple):
    indices: np.ndarray  # empty if SCIP found no subset in time
    dispersion: float
    optimal: bool


def scip_optimum(points: np.ndarray, M: int, time_limit: float) -> Solution:
    """Maximise D / 2M = sum z_i |x_i|^2 - |sum z_i x_i|^2 / M over binary z that sum to M."""
    x = points - points.mean(axis=0)
    model = Model()
    model.hideOutput()
    model.setParams({"limits/time": time_limit, "timing/clocktype": 1})  # CPU seconds
    taken = [model.addVar(vtype="B") for _ in x]
    sums = [model.addVar(lb=None) for _ in x.T]
    square = model.addVar()

    def total(weights: np.ndarray) -> object:
        return quicksum(weight * z for weight, z in zip(weights.tolist(), taken, strict=True))

    model.addCons(quicksum(taken) == M)
    for column, column_sum in zip(x.T, sums, strict=True):
        model.addCons(total(column) == column_sum)
    model.addCons(quicksum(column_sum**2 for column_sum in sums) <= square)
    model.setObjective(total((x**2).sum(axis=1)) - square / M, "maximize")
    model.optimize()
    if not model.getNSols():
        return Solution(np.array([], dtype=int), 0.0, False)
    indices = np.flatnonzero([model.getVal(z) > 0.5 for z in taken])
    return Solution(indices, sd.dispersion(points[indices]), model.getStatus() == "optimal")
