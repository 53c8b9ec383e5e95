"""Timing and reporting shared by the benchmarks."""

import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any


def seconds(work: Callable[[], object], repeat: int = 3) -> float:
    """Return the least CPU time of `repeat` calls, which other load hardly disturbs."""
    times = []
    for _ in range(repeat):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, a row at a time, with floats to three digits."""
    print("|", " | ".join(header), "|")
    print("|" + "---|" * len(header))
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("|", " | ".join(cells), "|", flush=True)
    print()


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """Return a result and its CPU time, measured again if it is too short for one try."""
    start = time.process_time()
    result = work()
    taken = time.process_time() - start
    return result, seconds(work) if taken < 0.2 else taken


def proof(found: Any) -> str:
    """Say whether a selection is proved, or how far its bound is."""
    return "proved" if found.optimal else f"gap {found.upper_bound / found.dispersion - 1:.1e}"


def with_warning(work: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, str | None]:
    """Return the result, and the first warning that came with it, if any."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return work(*args, **options), str(caught[0].message) if caught else None
