"""`fit`: read the records and the bounds, search, settle, and report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING

import numpy as np

from ...errors import ProblemError, _warn
from ...results.dates import TimeAxis
from ...solver.solver import Solver
from ..cases import Result, require_solver
from ..sweeps import Sweeper
from .box import Box, Key
from .cautions import cautions, remarks
from .measured import Measured
from .model import Model
from .on_interval import OnInterval
from .on_network import OnNetwork
from .readings import listed
from .result import Compared, Fit
from .search import search
from .trials import FitProgress, Trials
from .uncertainty import Estimate, settle

if TYPE_CHECKING:
    from distributed import Client
    from sympy import Symbol

    from ..._inputs import ProfileLike

    Bounds = Sequence[float] | ProfileLike


def fit(
    solver: Solver,
    measured: Measured | Iterable[Measured],
    parameters: Mapping[str, Bounds] | Mapping[Symbol, Bounds] | Mapping[Key, Bounds],
    *,
    executor: Executor | Client | None = None,
    **solve_arguments: object,
) -> Fit:
    """The parameters with which the solver comes nearest to the measurements, by weighted least squares.

    Args:
        solver: A Solver, from `wbgen.build` or a generated package.
        measured: A `Measured`, or a list of them.
        parameters: {name: (low, high)} for those to fit. A value in place of the pair holds a parameter there.
            On a network, a key (link, name) stands for that link's own parameter.
        executor: Where the runs go, as for `sweep`. By default to this machine's cores.
        solve_arguments: Those of `solve`, with `cells`; or those of `solve_network`, with `network` and `cell_size`.
            `progress` is for the whole fit. `times` and `gauges` shape only the result's `solution`.

    It warns if a parameter ends on a bound or is not fixed by the data, or if the grid is too coarse. A run that
    breaks down is passed over. After Ctrl-C, the KeyboardInterrupt has the best fit so far as `.result`.
    """
    require_solver(solver, "fit")
    arguments = {name: value for name, value in solve_arguments.items() if value is not None}
    model = (OnNetwork if "network" in arguments else OnInterval)(solver, listed(measured), arguments)
    box = Box(parameters, model.parameter)
    _require_enough(model, box)
    sweeper = Sweeper(solver, executor)
    progress = FitProgress(arguments.get("progress"))  # type: ignore[arg-type]
    trials = Trials(model, box, sweeper, progress)
    try:
        progress.draw()
        minima = search(trials)
        progress.draw(0.9)
        estimate = settle(trials, minima[0])
        solution = model.solve(trials.values(estimate.trial.point))
        progress.draw(1.0)
    except KeyboardInterrupt as interrupt:
        _keep_the_best(trials, interrupt)
        raise
    finally:
        progress.close()
    warnings = cautions(trials, estimate, minima)
    for warning in warnings:
        _warn(warning)
    return _result(trials, estimate, solution, [*warnings, *remarks(trials, estimate)])


def _require_enough(model: Model, box: Box) -> None:
    count = sum(len(record.values) for record in model.records)
    if count < len(box.names):
        raise ProblemError(
            f"There are fewer measurements than parameters: {count} for {', '.join(box.names)}. "
            "Add measurements, or fit fewer parameters."
        )


def _keep_the_best(trials: Trials, interrupt: KeyboardInterrupt) -> None:
    """The note shows the values in the traceback, where nothing catches the interrupt."""
    vars(interrupt).pop("results", None)
    vars(interrupt).update(result=None, solution=None)
    if trials.progress.best is not None:
        (trial, solution, refinement), count = trials.progress.best, len(trials.box.names)
        grid = ", on a coarser grid" if refinement < 1 else ""
        note = f"The fit was interrupted. These are the best values so far{grid}."
        estimate = Estimate(trial, np.full(count, np.nan), np.full((count, count), np.nan), None)
        result = _result(trials, estimate, solution, [note])
        vars(interrupt).update(result=result, solution=solution)
        interrupt.add_note(f"The best fit so far, in the interrupt's .result, has {trials.box.text(trial.point)}.")


def _result(trials: Trials, estimate: Estimate, solution: Result, notes: Sequence[str]) -> Fit:
    box, point = trials.box, estimate.trial.point
    slopes = box.slopes(point)
    if trials.failed:
        notes = [*notes, f"{len(trials.failed)} of {trials.count} runs failed. The first: {trials.failed[0][1]}"]
    return Fit(
        box.by_key(box.values(point)),
        box.by_key(estimate.errors * slopes),
        estimate.correlation,
        solution,
        trials.progress.runs,
        np.column_stack([box.low, box.high]),
        None if estimate.grid_shift is None else estimate.grid_shift * slopes,
        tuple(_compared(trials, estimate.trial.residuals)),
        tuple(notes),
    )


def _compared(trials: Trials, residuals: np.ndarray) -> Iterable[Compared]:
    dates = TimeAxis.of({"clock": trials.model.clock.to_json()})
    for record, part in zip(trials.model.records, trials.noise.parts, strict=True):
        measured, points, is_profile = record.measured, record.at.mean(axis=1), record.time is not None
        yield Compared(
            label=measured._label,
            quantity="amount in each interval" if measured._table.kind == "total" else measured._quantity,
            axis="x" if is_profile else "t",
            points=points if is_profile or dates is None else dates.dates(points),
            measured=record.values,
            modelled=record.values + residuals[part],
        )
