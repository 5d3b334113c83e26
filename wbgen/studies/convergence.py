"""Errors, observed orders and run times on a series of grids."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import ProblemError
from .cases import compile_for, require_solver

if TYPE_CHECKING:
    from ..results.solution import Solution
    from ..solver.solver import Solver

_FINER = 4  # without an exact solution, each cell is cut into this many
_QUICK = 0.1  # seconds; a first run shorter than this is mostly warming up, and is timed again


@dataclass(frozen=True, eq=False, repr=False)
class Convergence:
    """The L1 `errors` of the cell averages and the `seconds` of each solve, on grids of `cells` cells."""

    cells: np.ndarray
    errors: np.ndarray
    seconds: np.ndarray
    against: str

    @property
    def orders(self) -> np.ndarray:
        """The observed order from each grid to the next; NaN where an error is zero."""
        logs = np.log(np.where(self.errors > 0, self.errors, np.nan))
        return -np.diff(logs) / np.diff(np.log(self.cells))

    def plot(self, ax: Any = None) -> Any:
        """Draw error over cells, with each order and run time beside it. Returns the Matplotlib axes."""
        from ..results.plots import axes_or_new

        ax = axes_or_new(ax)
        ax.plot(self.cells, self.errors, "o-")
        ax.set(xscale="log", yscale="log" if self.errors.all() else "linear")
        ax.set(xlabel="cells", ylabel="L1 error", title=f"Against {self.against}")
        ax.set_xticks(self.cells, [str(count) for count in self.cells])
        ax.set_xticks([], minor=True)
        ax.margins(0.14)
        ax.grid(alpha=0.3)
        beside = {"textcoords": "offset points", "fontsize": "small"}
        for count, error, seconds in zip(self.cells, self.errors, self.seconds, strict=True):
            ax.annotate(f"{seconds:.2g} s", (count, error), (-5, -12), ha="right", color="0.4", **beside)
        middles = (np.sqrt(1.0 * side[:-1] * side[1:]) for side in (self.cells, self.errors))
        for count, error, order in zip(*middles, self.orders, strict=True):
            if np.isfinite(order):
                ax.annotate(f"order {order:.2f}", (count, error), (5, 5), **beside)
        return ax

    def _rows(self) -> list[tuple[str, str, str, str]]:
        orders = [f"{order:.2f}" if np.isfinite(order) else "-" for order in (np.nan, *self.orders)]
        rows = zip(self.cells, self.errors, orders, self.seconds, strict=True)
        return [("cells", "L1 error", "order", "seconds")] + [
            (str(count), f"{error:.3e}", order, f"{seconds:.4f}") for count, error, order, seconds in rows
        ]

    def __repr__(self) -> str:
        lines = ["{:>9} {:>11} {:>7} {:>9}".format(*row) for row in self._rows()]
        return "\n".join([f"Against {self.against}:", *lines])

    def _repr_html_(self) -> str:
        head, *body = self._rows()
        rows = ["".join(f"<th>{name}</th>" for name in head)]
        rows += ["".join(f"<td>{cell}</td>" for cell in row) for row in body]
        return f"<table><caption>Against {self.against}</caption><tr>{'</tr><tr>'.join(rows)}</tr></table>"


def converge(
    solver: Solver, cells: Iterable[Any] = (100, 200, 400), exact: Any = None, **solve_arguments: Any
) -> Convergence:
    """Solve on each grid of `cells` (counts, or arrays of edges), and measure the error at the end.

    `exact` is a formula or a callable, as for `Solution.l1_error`. Without it, each grid is compared with
    itself cut 4 times finer, which leaves the observed order p unbiased and misses 4**-p of the error.
    The result prints as a table, and has `plot()`.
    """
    require_solver(solver, "converge")
    grids, counts = _checked(cells)
    compile_for(solver, [solve_arguments])
    errors: list[float] = []
    seconds: list[float] = []
    for grid in grids:
        solution, taken = _timed(solver, grid, solve_arguments)
        if not seconds and taken < _QUICK:
            solution, taken = _timed(solver, grid, solve_arguments)
        seconds.append(taken)
        if exact is None:
            errors.append(_distance_from_finer(solver, grid, solution, solve_arguments))
        else:
            errors.append(solution.l1_error(exact, projected=True))
    against = f"grids {_FINER} times finer" if exact is None else "the exact solution"
    return Convergence(np.array(counts), np.array(errors), np.array(seconds), against)


def _checked(cells: Any) -> tuple[list[Any], list[int]]:
    remedy = "Give two or more grids, each finer than the last, such as cells=[100, 200, 400]."
    try:
        grids = list(cells)
        counts = [int(grid) if isinstance(grid, int | np.integer) else len(grid) - 1 for grid in grids]
    except TypeError:
        raise ProblemError(f"cells={cells!r:.60} is not a list of cell counts. {remedy}") from None
    if len(counts) < 2 or counts[0] < 1 or counts != sorted(set(counts)):
        raise ProblemError(f"No order can be observed with cells={cells!r:.60}. {remedy}")
    return grids, counts


def _timed(solver: Solver, grid: Any, arguments: dict[str, Any]) -> tuple[Solution, float]:
    began = perf_counter()
    solution = solver.solve(grid, **arguments)
    return solution, perf_counter() - began


def _distance_from_finer(solver: Solver, grid: Any, coarse: Solution, arguments: dict[str, Any]) -> float:
    count = len(coarse.z)
    finer: Any = _FINER * count
    if np.ndim(grid):
        finer = np.interp(np.arange(finer + 1) / _FINER, np.arange(count + 1), coarse.edges)
    if arguments.get("dt") is not None:
        arguments = {**arguments, "dt": arguments["dt"] / _FINER}
    averages = solver.solve(finer, **arguments).u[-1].reshape(count, _FINER).mean(axis=1)
    return float(np.abs(coarse.u[-1] - averages) @ np.diff(coarse.edges))
