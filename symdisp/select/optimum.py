"""The search for the optimum in d > 1: bound, decide most points, and search the rest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from symdisp.select.branching import advance, settle
from symdisp.select.brute import brute, brute_work
from symdisp.select.core import core_of, expand
from symdisp.select.few import search_few
from symdisp.select.greedy import greedy, greedy_work
from symdisp.select.kernels import OVERHEAD, SLICE, Floats, keep_if_better, subset_value
from symdisp.select.relaxation import Relaxation, relax, tighten
from symdisp.select.tabu import tabu_search, walk_from_best
from symdisp.select.tree import begin, open_bound

_MAX_GREEDY_START = 5 * SLICE  # a start from the greedy subset is worth a twentieth of a second
_USUAL_STEPS = 10  # of the relaxation
# Up to this M, `search_few` takes over if the first turn ends without a proof.
MAX_FEW = 5
_TABU_PERIOD = 4  # one slice in so many goes to finding better subsets, and the rest to the proof


class Outcome(NamedTuple):
    subset: Floats  # 1 for the points chosen, else 0
    proved: bool
    bound: float  # on the value of any subset, rounding included
    doubt: float  # the greatest gain in value that rounding can hide from a proof


def optimum(rows: Floats, M: int, slices: Iterator[object]) -> Outcome:
    """Return the best subset found within the slices of work."""
    N, d = len(rows), rows.shape[1] - 1
    relaxation = _tightened(rows, M, slices)
    root, best = relaxation.state[0], relaxation.best
    if greedy_work(N, M, d) <= _MAX_GREEDY_START:
        # It pairs opposite points, which is optimal on many symmetric figures.
        root["value"] = keep_if_better(rows, M, greedy(rows, M), best, root["value"])
    core = core_of(relaxation)
    search = begin(relaxation, core)
    now, walk = search.state[0], walk_from_best(core)
    proved, turn = advance(core, search, 0.0), 0
    # Where the bound is weak (a few points on a sphere), listing all subsets is quicker.
    turns_to_list = 1 if M <= MAX_FEW else 1 + brute_work(N, M, d) / SLICE / 2
    while not proved and turn < turns_to_list and next(slices, None) is not None:
        turn += 1
        if turn == 1:  # most proofs end here
            proved = settle(core, search, SLICE / 10 if M <= MAX_FEW else SLICE)
        elif turn % _TABU_PERIOD == 2:
            now["value"] = tabu_search(core, walk, now["value"], SLICE, turn)
        else:
            proved = advance(core, search, SLICE)
    expand(core, best)
    if not proved and turn >= turns_to_list:
        if M <= MAX_FEW:
            candidates = np.flatnonzero((core.row_of > 0) | (best > 0))
            turns = search_few(rows, candidates, best, now["value"], now["error"])
            proved = all(next(slices, None) is not None for _ in turns)
            now["value"] = subset_value(rows, best, M)
        else:
            subset, proved = brute(rows, M, slices)
            now["value"] = keep_if_better(rows, M, subset, best, now["value"])
    doubt = _doubt(now["error"])
    return Outcome(best, proved, float(max(now["value"], open_bound(search))) + doubt, doubt)


def judged(rows: Floats, M: int, subset: Floats, slices: Iterator[object]) -> Outcome:
    """Hold a subset found by other means against the convex bound."""
    root = _tightened(rows, M, slices).state[0]
    gap = root["bound"] - subset_value(rows, subset, M)
    doubt = _doubt(root["error"])
    return Outcome(subset, bool(gap <= root["error"]), float(root["bound"]) + doubt, doubt)


def _doubt(error: float) -> float:
    """A bound counts as met within one rounding error, and it and the value have one each."""
    return 3 * float(error)


def _tightened(rows: Floats, M: int, slices: Iterator[object]) -> Relaxation:
    """Return the relaxation after as many steps as pay or fit, and two at least if they pay."""
    relaxation = relax(rows, M)
    slices_per_step = _step_work(*rows.shape) / SLICE
    owed = -slices_per_step  # the first step alone may take all its points from one side
    while tighten(relaxation):
        owed += slices_per_step
        while owed >= 1:
            if next(slices, None) is None:
                return relaxation
            owed -= 1
    return relaxation


def relaxation_work(N: int, d: int) -> int:
    """Return the work that the convex bound usually takes."""
    return _USUAL_STEPS * _step_work(N, d)


def _step_work(N: int, d: int) -> int:
    """Return the work of one step of `tighten`: four passes, and the selection of M distances."""
    return N * (4 * (d + OVERHEAD) + OVERHEAD)
