"""Two threads over one."""

from dataclasses import replace
from functools import partial

import numpy as np

import wbgen

from .cases import CASES
from .measure import best_times, millions, print_table


def run(quick: bool) -> None:
    case = replace(CASES["burgers"], cells=400_000, steps=5_000 if quick else 20_000)
    solver = wbgen.build(case.problem)
    jobs = [partial(solver.solve, **case.options(case.steps, threads)) for threads in (1, 2)]
    one, two = (job() for job in jobs)
    if not np.array_equal(one.u, two.u):
        raise SystemExit("threads: one thread and two give different answers.")
    seconds = best_times(jobs, 3)
    rates = [millions(case.cells * one.steps / each) for each in seconds]
    print_table(
        "Threads",
        ["Case", "One thread", "Two threads", "Ratio"],
        [["Burgers, 400,000 cells", *rates, f"{seconds[0] / seconds[1]:.2f}"]],
        "Millions of cell updates a second, counting all of `solve`. The answers are bit-identical.",
    )
