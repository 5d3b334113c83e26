"""What a sweep costs beyond its solves: `python benchmarks/sweep.py`.

1,000 cases of 400 cells on the hill example. The ratio is the sweep's time over the sum of the same solves
on one thread, divided by the cores; 1 is ideal. The short run is the harder test, as it is mostly set-up.
"""

from collections.abc import Callable
from pathlib import Path
from statistics import median
from time import perf_counter

import wbgen
from wbgen._machine import usable_cores

CASES, CELLS, REPEATS = 1000, 400, 5


def seconds(job: Callable[[], object]) -> float:
    began = perf_counter()
    job()
    return perf_counter() - began


def measure(solver: wbgen.Solver, t_end: float) -> tuple[float, float]:
    """Median seconds of the plain loop and of the sweep, taken in turns."""
    cases = [{"cells": CELLS, "t_end": t_end, "left": 1.5 + k / CASES} for k in range(CASES)]
    loops, sweeps = [], []
    for _ in range(REPEATS):
        loops.append(seconds(lambda: [solver.solve(**case, threads=1) for case in cases]))
        sweeps.append(seconds(lambda: wbgen.sweep(solver, cases)))
    return median(loops), median(sweeps)


def main() -> None:
    solver = wbgen.build(Path(__file__).parent.parent / "examples" / "hill.py")
    solver.solve(CELLS)
    cores = usable_cores()
    print(f"{CASES} cases of {CELLS} cells on {cores} cores")
    print(f"{'t_end':>6} {'solves':>9} {'sweep':>9} {'ratio':>6}")
    for t_end in (0.25, 2.75, 20):
        loop, sweep = measure(solver, t_end)
        print(f"{t_end:6g} {loop:7.3f} s {sweep:7.3f} s {sweep * cores / loop:6.2f}")


if __name__ == "__main__":
    main()
