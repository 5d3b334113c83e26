"""Timing and reporting, shared by every section."""

import os
import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np


def best_times(jobs: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """The shortest wall time of each job. The jobs take turns, so a slow spell hits them all."""
    best = [float("inf")] * len(jobs)
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def pin_to_one_core() -> None:
    """Keep this process, and the threads it starts from now on, on one core where the system allows it."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def aligned(values: np.ndarray, spare: int = 0) -> np.ndarray:
    """A copy that starts on a cache line, followed by `spare` zeros."""
    size = values.size + spare
    block = np.zeros(size + 8)
    start = -block.ctypes.data % 64 // 8
    block[start : start + values.size] = values
    return block[start : start + size]


def millions(rate: float) -> str:
    return f"{rate / 1e6:,.0f}"


def milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:.3g}" if seconds < 0.1 else f"{1e3 * seconds:,.0f}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]], note: str = "") -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n## {title}\n")
    print("| " + " | ".join(header) + " |")
    print("| --- |" + " ---: |" * (len(header) - 1), flush=True)
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)
    if note:
        print(f"\n{note}", flush=True)
