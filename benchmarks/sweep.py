"""What a sweep costs beyond its solves: `python benchmarks/sweep.py [default] [dask]`.

All cases solve the hill example.

default: 1,000 cases of 400 cells. The ratio is the sweep's time over the sum of the same solves on one thread,
divided by the cores; 1 is ideal. The short run is the harder test, as it is mostly set-up.

dask: 2,000 cases of 100 cells on a running cluster with one process for each core. The ratio is its time over that
of the default sweep.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median
from time import perf_counter

import wbgen
from wbgen._machine import usable_cores

REPEATS = 5


def in_turns(*jobs: Callable[[], object]) -> list[float]:
    """The median seconds of each job."""
    seconds: list[list[float]] = [[] for _ in jobs]
    for _ in range(REPEATS):
        for job, taken in zip(jobs, seconds, strict=True):
            began = perf_counter()
            job()
            taken.append(perf_counter() - began)
    return [median(taken) for taken in seconds]


def some_cases(count: int, cells: int, t_end: float) -> list[dict[str, float]]:
    return [{"cells": cells, "t_end": t_end, "left": 1.5 + k / count} for k in range(count)]


def default_against_a_loop(solver: wbgen.Solver, cores: int) -> None:
    print(f"1,000 cases of 400 cells on {cores} cores")
    print(f"{'t_end':>6} {'solves':>9} {'sweep':>9} {'ratio':>6}")
    for t_end in (0.25, 2.75, 20):
        cases = some_cases(1000, 400, t_end)
        loop, sweep = in_turns(
            lambda cases=cases: [solver.solve(**case, threads=1) for case in cases],
            lambda cases=cases: wbgen.sweep(solver, cases, progress=False),
        )
        print(f"{t_end:6g} {loop:7.3f} s {sweep:7.3f} s {sweep * cores / loop:6.2f}")


def dask_against_the_default(solver: wbgen.Solver, cores: int) -> None:
    from distributed import Client, LocalCluster

    cases = some_cases(2000, 100, 0.25)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    (alone,) = in_turns(lambda: wbgen.sweep(solver, cases, progress=False))  # an idle cluster would slow it
    with LocalCluster(n_workers=cores, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        wbgen.sweep(solver, cases[: 10 * cores], client)  # the workers import wbgen and load the binary
        (dask,) = in_turns(lambda: wbgen.sweep(solver, cases, client, progress=False))
    print(f"2,000 cases of 100 cells on {cores} cores")
    print(f"default {alone:.3f} s, Dask {dask:.3f} s, ratio {dask / alone:.2f}")


def main() -> None:
    solver = wbgen.build(Path(__file__).parent.parent / "examples" / "hill.py")
    solver.solve(400)
    parts = {"default": default_against_a_loop, "dask": dask_against_the_default}
    for name in sys.argv[1:] or parts:
        parts[name](solver, usable_cores())


if __name__ == "__main__":
    main()
