"""Timing for the benchmark cases."""

import time


def timed(work, repeats=1):
    """The least time of so many runs, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result
