"""wbgen beside a tuned Numba loop, law by law, on one thread."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

import wbgen

from .cases import CASES, Case
from .measure import aligned, best_times, millions, pin_to_one_core, print_table
from .numba_loops import PAD

NOTE = """\
Rates are millions of cell updates a second, on 40,000 cells unless the row says otherwise. wbgen's time is
all of `solve(..., threads=1)`; Numba's is its loop alone, on arrays made beforehand. Set-up is the time of a
`solve` of one step, as a share of the whole, and the last ratio leaves it out. Distance is the L1 distance of
the two answers."""


def is_vectorised(loop: Any) -> bool:
    """Whether a compiled Numba function does arithmetic on vectors of doubles."""
    return re.search(r"fmul [a-z ]*<[^>]*x double>", loop.inspect_llvm(loop.signatures[0])) is not None


def require_agreement(name: str, ours: np.ndarray, theirs: np.ndarray, tolerance: float) -> float:
    """The L1 distance of two answers on (0, 1). Stops the run if they differ by more than `tolerance`."""
    distance = float(np.mean(np.abs(ours - theirs)))
    if not distance <= tolerance:
        raise SystemExit(f"{name}: wbgen and its peer are {distance:.1e} apart in L1, over {tolerance:.1e}.")
    return distance


def _row(name: str, case: Case, quick: bool) -> list[str]:
    solver = wbgen.build(case.problem)
    options = case.options(case.steps // 4 if quick else case.steps)
    solution = solver.solve(**options)
    fixed = case.fixed(solution, case.dt)
    state = aligned(solution.u[0], PAD)

    def peer() -> None:
        state[: case.cells] = solution.u[0]
        case.loop(state, solution.steps, case.lam, *fixed)

    case.loop(state, 1, case.lam, *fixed)
    repeats = (1 if quick else 2) if case.cells > 1_000_000 else (3 if quick else 5)
    ours, theirs, set_up = best_times(
        [lambda: solver.solve(**options), peer, lambda: solver.solve(**case.options(1))], repeats
    )
    distance = require_agreement(name, solution.u[-1], state[: case.cells], case.tolerance)
    updates = case.cells * solution.steps
    return [
        f"`{name}`: {case.title}",
        millions(updates / ours),
        millions(updates / theirs) + ("" if is_vectorised(case.loop) else " (scalar)"),
        f"{theirs / ours:.2f}",
        f"{set_up / ours:.0%}",
        f"{theirs / (ours - set_up):.2f}",
        f"{distance:.0e}",
    ]


def run(quick: bool, names: Sequence[str] = tuple(CASES)) -> None:
    pin_to_one_core()
    header = ["Case", "wbgen", "Numba", "Ratio", "Set-up", "Ratio, steps alone", "Distance"]
    print_table("Kernels", header, (_row(name, CASES[name], quick) for name in names), NOTE)
