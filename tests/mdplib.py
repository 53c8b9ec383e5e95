"""Read a file of pairs as a solver for MDPLIB would. This shares nothing with the package."""

import itertools
from pathlib import Path

import numpy as np


def read(path):
    """Return the symmetric matrix of values, and M."""
    head, *lines = Path(path).read_text().splitlines()
    N, M = map(int, head.split())
    triples = [tuple(map(int, line.split())) for line in lines]
    assert [(i, j) for i, j, _ in triples] == list(itertools.combinations(range(N), 2))
    values = np.zeros((N, N), dtype=np.int64)
    for i, j, value in triples:
        values[i, j] = values[j, i] = value
    return values, M


def objective(values, indices):
    return sum(int(values[i, j]) for i, j in itertools.combinations(indices, 2))


def all_objectives(values, M):
    """Return the objective of every subset, ascending."""
    subsets = np.array(list(itertools.combinations(range(len(values)), M)))
    pairs = itertools.combinations(subsets.T, 2)
    return np.sort(sum(values[first, second] for first, second in pairs))


def greedy(values, M):
    chosen = [values.sum(axis=1).argmax()]
    while len(chosen) < M:
        gains = values[chosen].sum(axis=0)
        gains[chosen] = -1
        chosen.append(gains.argmax())
    return objective(values, chosen)
