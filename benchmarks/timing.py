"""Timing two pieces of work against each other in one run."""

import statistics
import time
from collections.abc import Callable


def compare(
    label: str, ours: Callable[[], object], theirs: Callable[[], object], repeats: int = 9
) -> float:
    """Print and return our median time over theirs: both warm, and taking turns."""
    seconds: tuple[list[float], list[float]] = ([], [])
    for turn in range(repeats + 1):
        for work, taken in zip((ours, theirs), seconds, strict=True):
            start = time.perf_counter()
            work()
            if turn:
                taken.append(time.perf_counter() - start)
    mine, other = map(statistics.median, seconds)
    print(f"{label}: {mine / other:.2f} x ({mine * 1e3:.1f} ms against {other * 1e3:.1f} ms)")
    return mine / other
