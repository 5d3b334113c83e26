"""wbgen beside Numba, Devito, JAX and PyClaw on one problem, and its share of the CPU's peak."""

import importlib
from collections.abc import Callable
from typing import Any

import numpy as np

import wbgen

from . import numba_loops
from .cases import CASES, ring_steps
from .kernels import require_agreement
from .measure import aligned, best_times, millions, pin_to_one_core, print_table
from .peak import peak_flops

# With f' > 0 the update is u - (lam/2)*(u*u - v*v), where v = u_left + dz: one addition, three
# multiplications and two subtractions. That is the least it takes; evaluating f twice as written takes 8.
FLOPS_PER_UPDATE = 6

Prepare = Callable[[np.ndarray, np.ndarray, float, int], Callable[[], np.ndarray]]


def _numba(loop: Any, second_array: bool) -> Prepare:
    def prepare(u0: np.ndarray, dz: np.ndarray, lam: float, steps: int) -> Callable[[], np.ndarray]:
        state = aligned(u0, numba_loops.PAD)
        spare = [aligned(state)] if second_array else []

        def march() -> np.ndarray:
            state[: u0.size] = u0
            loop(state, steps, lam, dz, *spare)
            return state[: u0.size]

        return march

    return prepare


def _optional(module: str) -> Prepare | None:
    try:
        return importlib.import_module(f".{module}", __package__).prepare
    except ModuleNotFoundError:
        return None


def run(quick: bool) -> None:
    pin_to_one_core()
    case = CASES["burgers"]
    solver = wbgen.build(case.problem)
    steps = case.steps // 4 if quick else case.steps
    # Name, how to prepare it, its steps, and how far its answer may lie from wbgen's.
    peers = [
        ("Numba, in place", _numba(numba_loops.burgers, False), steps, case.tolerance),
        ("Numba, two arrays", _numba(numba_loops.burgers_two_arrays, True), steps, case.tolerance),
        ("Devito", _optional("peer_devito"), steps, case.tolerance),
        ("JAX", _optional("peer_jax"), steps, case.tolerance),
        ("PyClaw, order 1", _optional("peer_pyclaw"), steps // 20, 1 / case.cells),
    ]
    jobs: dict[str, tuple[Callable[[], object], int]] = {"wbgen": (lambda: solver.solve(**case.options(steps)), steps)}
    for name, prepare, count, tolerance in peers:
        if prepare is not None:
            ours = solver.solve(**case.options(count))
            march = prepare(ours.u[0], *ring_steps(ours, case.dt), case.lam, count)
            require_agreement(name, ours.u[-1], march(), tolerance)
            jobs[name] = (march, count)

    seconds = best_times([job for job, _ in jobs.values()], 3)
    rates = {name: case.cells * jobs[name][1] / each for name, each in zip(jobs, seconds, strict=True)}
    rows = [[name, millions(rate), f"{rates['wbgen'] / rate:.2f}"] for name, rate in rates.items()]
    rows += [[name, "not installed", ""] for name, *_ in peers if name not in rates]
    peak, reached = peak_flops(), FLOPS_PER_UPDATE * rates["wbgen"]
    print_table(
        "Peers",
        ["Solver", "Million updates a second", "wbgen's rate over it"],
        rows,
        "Burgers on 40,000 cells, one core, compiling left out.\n"
        f"At {FLOPS_PER_UPDATE} flops an update wbgen does {reached / 1e9:.1f} Gflop/s: {reached / peak:.0%} "
        f"of the {peak / 1e9:.1f} that this core reaches in multiply-adds alone.",
    )
