"""Errors, observed orders and run times on a series of grids."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import TYPE_CHECKING, TypeAlias, Unpack

import numpy as np

from ..data.fields import real
from ..errors import ProblemError
from ..results.solution import Solution
from ..solver.solver import Solver
from .cases import compile_for, require_solver

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._inputs import SolveArguments
    from ..results.norms import Exact

Cells: TypeAlias = int | Sequence[float] | np.ndarray  # a count, or the edges

_FINER = 4  # without an exact solution, each cell is cut into this many
_QUICK = 0.1  # seconds; a first run shorter than this is mostly warming up, and is timed again


@dataclass(frozen=True, eq=False, repr=False)
class Convergence:
    """What `wbgen.converge` returns. It prints as a table.

    Attributes:
        cells: The number of cells of each grid.
        errors: The L1 error of the cell averages on each grid, at the last time.
        orders: The observed order from each grid to the next; NaN where an error is zero.
        seconds: The time of each solve, without compiling.
        against: What the errors were measured against, in words.
    """

    cells: np.ndarray
    errors: np.ndarray
    seconds: np.ndarray
    against: str

    @property
    def orders(self) -> np.ndarray:
        """The observed order from each grid to the next; NaN where an error is zero."""
        logs = np.log(np.where(self.errors > 0, self.errors, np.nan))
        return -np.diff(logs) / np.diff(np.log(self.cells))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw error over cells, with each order and run time beside it, and return the Matplotlib axes.

        Args:
            ax: The axes to draw on; by default a new figure's.
        """
        from ..results.plots import axes_or_new

        ax = axes_or_new(ax)
        ax.plot(self.cells, self.errors, "o-")
        ax.set(xscale="log", yscale="log" if self.errors.all() else "linear")
        ax.set(xlabel="cells", ylabel="L1 error", title=f"Against {self.against}")
        ax.set_xticks(self.cells, [str(count) for count in self.cells])
        ax.set_xticks([], minor=True)
        ax.margins(0.14)
        ax.grid(alpha=0.3)
        note = partial(ax.annotate, textcoords="offset points", fontsize="small")
        for count, error, seconds in zip(self.cells, self.errors, self.seconds, strict=True):
            note(f"{seconds:.2g} s", (count, error), (-5, -12), ha="right", color="0.4")
        middles = (np.sqrt(1.0 * side[:-1] * side[1:]) for side in (self.cells, self.errors))
        for count, error, order in zip(*middles, self.orders, strict=True):
            if np.isfinite(order):
                note(f"order {order:.2f}", (count, error), (5, 5))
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
    solver: Solver,
    cells: Iterable[Cells] = (100, 200, 400),
    exact: Exact | None = None,
    **solve_arguments: Unpack[SolveArguments],
) -> Convergence:
    """Solve on a series of grids, and measure the error at the end and the order at which it falls.

    Args:
        solver: A Solver, from `wbgen.build` or a generated package.
        cells: Two or more grids, each finer than the last: counts, or arrays of edges.
        exact: The exact solution, as for `Solution.l1_error`. Without it, each grid is compared with itself
            cut 4 times finer, which leaves the observed order p unbiased and misses 4**-p of the error.
        **solve_arguments: Passed to `Solver.solve`, such as `order=5`.

    Returns:
        An object with the arrays `cells`, `errors`, `orders` and `seconds`. It prints as a table, and has `plot()`.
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


def _checked(cells: Iterable[Cells]) -> tuple[list[Cells], list[int]]:
    remedy = "Give two or more grids, each finer than the last, such as cells=[100, 200, 400]."
    try:
        grids = list(cells)
        counts = [int(grid) if isinstance(grid, int | np.integer) else len(grid) - 1 for grid in grids]
    except TypeError:
        raise ProblemError(f"cells={cells!r:.60} is not a list of cell counts. {remedy}") from None
    if len(counts) < 2 or counts[0] < 1 or counts != sorted(set(counts)):
        raise ProblemError(f"No order can be observed with cells={cells!r:.60}. {remedy}")
    return grids, counts


def _timed(solver: Solver, grid: Cells, arguments: Mapping[str, object]) -> tuple[Solution, float]:
    began = perf_counter()
    solution = solver.solve(grid, **arguments)  # type: ignore[arg-type]
    return solution, perf_counter() - began


def _distance_from_finer(solver: Solver, grid: Cells, coarse: Solution, arguments: Mapping[str, object]) -> float:
    count = len(coarse.z)
    finer: Cells = _FINER * count
    if np.ndim(grid):
        finer = np.interp(np.arange(_FINER * count + 1) / _FINER, np.arange(count + 1), coarse.edges)
    if arguments.get("dt") is not None:
        arguments = {**arguments, "dt": real(arguments["dt"], "dt") / _FINER}
    averages = _timed(solver, finer, arguments)[0].u[-1].reshape(count, _FINER).mean(axis=1)
    return float(np.abs(coarse.u[-1] - averages) @ np.diff(coarse.edges))
