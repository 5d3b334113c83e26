"""Why a medium cannot be used, in words."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Collection

from ..abi import run as records
from ..abi.constants import GROUP, Status
from ..abi.medium import Flaw, Medium, Site
from ..data.problem_data import ProblemData
from ..discretization.grid import Grid
from ..errors import ProblemError, UnusableData, WbgenError
from ..formulas.lifting import holds_u
from ..formulas.trees import Formula, subtrees


def flaw_of(
    status: int, run: records.Run, medium: Medium, grid: Grid, data: ProblemData, tried: float
) -> WbgenError | None:
    """`tried` is what a refused step gave in the cell in question. None if any other law could have broken down so."""
    if status == Status.BEYOND_STATES and medium.site >= 0:
        low, high = _states_at(medium, medium.site, grid)
        cause = f"u is pushed {'below' if tried < low else 'above'} the states ({low:g}, {high:g})"
        if not _reads_tables(data) or _is_given_end(data, tried < low):
            return (
                None
                if medium.outlines.count == 1 and not medium.in_space
                else _error(cause, _NO_ROOM, run, medium, grid)
            )
        return _error(f"{cause}, beyond the range of a Table in u", "Add rows to cover more.", run, medium, grid)
    if status not in tuple(Flaw):
        return None
    name = "the diffusivity" if medium.flaw < 0 else "f"
    formula = data.diffusivity if medium.flaw < 0 else data.f
    cause, remedy = _explained(Flaw(status), name, run.findings.value, medium, grid, data)
    if fields := _fields_in([formula, *(data.states or ())], data.parameter_fields):
        remedy += f" Check the field{'s' * (len(fields) > 1)} {' and '.join(fields)} there."
    return _error(cause, remedy, run, medium, grid)


_NO_ROOM = (
    "What arrives there cannot go on. At an end of the states, f must be the same on both sides of a place, and 0 "
    "at a wall; and the states may not shrink past u. Change f there, or widen the states."
)


def _explained(flaw: Flaw, name: str, value: float, medium: Medium, grid: Grid, data: ProblemData) -> tuple[str, str]:
    if flaw == Flaw.NOT_FINITE:
        return (
            f"{name} is not a finite number",
            "Make it real and finite; a Piecewise needs a last piece (value, True).",
        )
    if flaw == Flaw.NEGATIVE:
        return (
            f"the diffusivity is negative beside u = {value:.6g}",
            "Make it 0 or more, or give states= on which it is.",
        )
    if flaw == Flaw.JUMP:
        cause = f"f jumps at u = {value:.12g}, where waves would have no finite speed"
        return cause, "Make its pieces meet, or join them by a steep line."
    if flaw == Flaw.TOO_MANY_TURNS:
        return f"{name} rises and falls too often to be examined", "Give finite states= around your data."
    if flaw == Flaw.NO_STATES:
        return "the states are reversed or empty", "Give (low, high) with low < high everywhere."
    if flaw == Flaw.NO_STEADY_STATE:
        cause = f"the Steady state ends, since no u on its branch has its flux {value:.6g}"
        return cause, "Start it from another u, or shorten the domain."
    if flaw == Flaw.NOT_REAL:
        if _reads_tables(data):
            cause = f"beside u = {value:.6g}, a Table in u is read beyond its range, or {name} is not real"
            return cause, "Add rows to cover the data and the states, or narrow those."
        return f"{name} is not real and finite beside u = {value:.6g}", "Keep the data and the states where it is."
    low, high = _states_at(medium, medium.site, grid)
    who = "u" if medium.site < grid.count else "the value at that end"
    return f"{who} is {value:.15g}, outside the states ({low:g}, {high:g})", remedy_for_states(data, value < low)


def require_room_in_tables(end: float, run: records.Run, data: ProblemData) -> None:
    """A source was held back at this `end` of the states. That of a table is only where the measurements stop."""
    if end and _reads_tables(data) and not _is_given_end(data, end == run.whole_law.low):
        raise UnusableData(
            f"By t = {run.t:.6g} the source had pushed u to {end:g}, the end of the range of a Table in u. Add rows to "
            "cover more; or, if u cannot pass that value, give it in states=."
        )


def remedy_for_states(data: ProblemData, is_low: bool) -> str:
    if _is_given_end(data, is_low):
        return "Keep it within them, or widen states=."
    if _reads_tables(data):
        return "They end with the range of a Table in u, or where a formula is not real. Add rows to cover it."
    return f"Beyond them f is not real{', or the diffusivity is negative' * data.diffuses}. Keep it within them."


def _is_given_end(data: ProblemData, is_low: bool) -> bool:
    return data.states is not None and not math.isinf(_number(data.states[0 if is_low else 1]))


def _number(formula: Formula) -> float:
    return 0.0 if formula.parameters else formula.value({})


def _reads_tables(data: ProblemData) -> bool:
    return any(
        part.operation == "table" and holds_u(part) for tree in data.compiled_formulas() for part in subtrees(tree)
    )


def _fields_in(formulas: list[Formula], fields: Collection[str]) -> list[str]:
    return [name for name in fields if any(name in formula.parameters for formula in formulas)]


def _states_at(medium: Medium, cell: int, grid: Grid) -> tuple[float, float]:
    site = cell if cell < grid.count else medium.end_sites + cell - grid.count
    block = ctypes.cast(medium.blocks, ctypes.POINTER(ctypes.POINTER(ctypes.c_double)))[site // GROUP]
    return block[Site.LOW * GROUP + site % GROUP], block[Site.HIGH * GROUP + site % GROUP]


def _error(cause: str, remedy: str, run: records.Run, medium: Medium, grid: Grid) -> WbgenError:
    cell = max(medium.site, 0)
    ends = (*grid.span, medium.steady_at)
    place = ends[cell - grid.count] if cell >= grid.count else 0.5 * (grid.edges[cell] + grid.edges[cell + 1])
    if not run.pace:
        return ProblemError(f"The run cannot start: near x = {place:.6g}, {cause}. {remedy}")
    return UnusableData(f"The run broke down at t = {run.t:.6g}, near x = {place:.6g}: {cause}. {remedy}")
