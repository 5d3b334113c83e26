"""What the driver found, in words: why a run broke down, and what it warns of."""

from __future__ import annotations

import math

import numpy as np

from ..abi import run as records
from ..abi.constants import End, Status
from ..discretization import boundaries
from ..discretization.grid import Grid
from ..errors import ProblemError, SolveError, UnstableStep, WbgenError, _warn
from ..formulas.trees import Values
from .setup import Setup

_GROWN = 100  # times the size of the data: u is then taken to be blowing up
# A disturbance may grow by exp(this) while a front crosses a cell. In LeVeque and Yee's problem the front's speed
# is then still right to a few per cent.
_RESOLVED = 0.15


def breakdown(
    status: Status,
    run: records.Run,
    setup: Setup,
    states: tuple[np.ndarray, np.ndarray],
    speeds: Values,
    singular: list[float],
) -> WbgenError:
    """`states` are the last one that stood, whose waves have these `speeds`, and the refused one after it, if there is
    one. f' is infinite at the `singular` ones."""
    held, tried = states
    if status == Status.NO_MEMORY:
        return SolveError("The run cannot get the memory for its threads. Use fewer threads or cells.")
    if status == Status.SOURCE_NOT_FINITE:
        return SolveError(
            f"source is not a finite number near x = {run.findings.value:.6g}, t = {run.t:.6g}. Make it real and "
            "finite there; a Piecewise needs a last piece (value, True)."
        )
    cause, remedy = _explained(status, run, setup, singular)
    if not run.steps and not run.findings.refused:
        return ProblemError(f"The run cannot start: {cause}. {remedy}")
    with np.errstate(all="ignore"):  # argmax takes the first NaN, if there is one
        beyond = np.fmax(run.bound.allowed.low - tried, tried - run.bound.allowed.high) + 0 * tried
        cell = int(np.argmax(beyond if run.findings.refused else speeds + np.abs(held)))
    place = f"x = {_centre(setup.coefficients.grid, cell):.6g} (u = {held[cell]:.6g})"
    kind = UnstableStep if status == Status.UNSTABLE else SolveError
    return kind(f"The run broke down at t = {run.t:.6g}, near {place}: {cause}. {remedy}")


def _centre(grid: Grid, cell: int) -> float:
    return float(0.5 * (grid.edges[cell] + grid.edges[cell + 1]))


def _explained(status: Status, run: records.Run, setup: Setup, singular_states: list[float]) -> tuple[str, str]:
    law, value, wanted = run.whole_law, run.findings.value, run.bound.chosen_for
    if status == Status.UNSTABLE:
        cause = f"dt = {run.method.dt:g} is unstable, since u from {wanted.low:.6g} to {wanted.high:.6g} allows at most"
        return f"{cause} {value:.6g}", "Give a smaller dt, or leave it out."
    if status == Status.BEYOND_STATES:
        remedies = []
        if End.WALL in (run.left.kind, run.right.kind):
            remedies.append(
                "A wall can only stop a flow whose f falls to 0 within the states. Use another end, or widen them."
            )
        if setup.marks is not None and setup.marks.gates:
            remedies.append(
                "A gate can only hold back a flow whose f falls to its limit within the states. Widen them."
            )
        remedy = " ".join(remedies) or "Widen them."
        return f"u is pushed out of the states ({law.low:g}, {law.high:g})", remedy

    singular = value if status == Status.INFINITE_SPEED else _singular_state_nearby(run, singular_states)
    size = max(abs(run.held.low), abs(run.held.high))
    if singular is not None:
        who = "the solution comes to" if run.steps else "the data reach"
        return (
            f"f' is infinite at u = {singular:g}, and {who} it, so no time step is stable",
            "Keep the data away from it, or give f a finite slope there, as Min(v*u, f) does at u = 0.",
        )
    if run.steps and size > _GROWN * run.findings.start_size > 0 or size > 1e30:
        return f"u has grown to {size:.3g}", "The solution blows up: end the run earlier."
    if status == Status.NOT_FINITE:
        return (
            "u is no longer a finite number",
            "A formula is not real at the states that come next, or is infinite there. Check the formulas, or give "
            "states= on which they are real.",
        )
    if status == Status.BEYOND_SURVEY:
        return (
            f"u leaves the range {law.first:.3g} to {law.last:.3g} on which f and b could be examined",
            "Give finite states= that hold the solution, if f and b are finite on them.",
        )
    cause = (
        f"the time step is {value:.3g} with u from {wanted.low:.3g} to {wanted.high:.3g}, so the run would never end"
    )
    if run.method.dt:
        return cause, "Give a longer dt or an earlier t_end, and check their units."
    if not run.steps and not run.findings.refused:
        return cause, f"Waves of speed {run.bound.speed:.3g} on this grid need it. Check t_end and the units."
    return cause, f"The waves, of speed {run.bound.speed:.3g}, or a source have become too fast. End the run earlier."


def _singular_state_nearby(run: records.Run, states: list[float]) -> float | None:
    """A state at which f' is infinite, if the solution has all but reached one."""
    reached = run.held.low, run.held.high, run.bound.chosen_for.low, run.bound.chosen_for.high
    size = max(run.findings.start_size, abs(run.held.low), abs(run.held.high))
    return next((state for state in states if min(abs(state - end) for end in reached) <= 1e-3 * size), None)


def warn_of_cut(run: records.Run) -> bool:
    """Returns whether it warned."""
    t = run.t if math.isnan(run.findings.cut_by) else run.findings.cut_by
    _warn(
        f"By t = {t:g} the source had pushed u to an end of the states ({run.law.low:g}, {run.law.high:g}). "
        "u is held there, so the mass changes by less than the source's integral."
    )
    return True


def warn_of_lost_queue(waiting: tuple[float, float], ends: tuple[boundaries.End, boundaries.End]) -> None:
    for name, amount, end in zip(("left", "right"), waiting, ends, strict=True):
        if amount and not end.queues:
            _warn(
                f"In the run to continue, {amount:g} still waits at the {name} end. This run has no queue there, so "
                "that is dropped. To let it in, give Flux(q, queue=True)."
            )


def warn_of_front(run: records.Run, grid: Grid) -> bool:
    """Returns whether it warned."""
    findings = run.findings
    if findings.front <= _RESOLVED:
        return False
    _warn(
        f"The grid does not resolve the source: at t = {findings.front_time:g}, near x = "
        f"{_centre(grid, findings.front_cell):.6g}, it acts {findings.front / _RESOLVED:.2g} times too fast for a "
        "front to cross a cell. Such a front can move at a wrong speed. Use that many times more cells, and compare."
    )
    return True
