"""What counts as a wrong answer."""

import time
import warnings

import numpy as np
from sympy import S

from wbgen import WbgenError, t, u

from .answers import by_hull, by_ode
from .cases import Asked
from .families import solver_of
from .fluxes import BlowUp
from .plain import RAMP, monotone

COARSE, MIDDLE, FINE, FINEST = 100, 200, 800, 6400
WORSE = 3  # times the plain scheme's error: a shorter time step alone can smear a front that much more
NEGLIGIBLE = 1e-3  # of the range of the solution, in L1
CRAWLS = 60  # seconds of processor time for one run, which mostly takes milliseconds
UNRESOLVED = (
    "The grid does not resolve the source",
    "The steady states of this law change too fast",
    "The grid is too uneven for z' b",
)


class Fault(AssertionError):
    pass


class TooFar(Fault):
    pass


class Warned(Exception):
    """The run said that its grid is too coarse."""


def verdict(case):
    """Returns "right", "warned" or "unbounded", or raises Fault."""
    try:
        {"riemann": _check_riemann, "uniform": _check_uniform, "general": _check_general}[case.kind](case)
    except BlowUp:
        return "unbounded"
    except Warned:
        return "warned"
    return "right"


def _require(case, cells, answer, allowed):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        began = time.process_time()
        try:
            solution = case.solve(cells)
        except WbgenError as error:
            if case.step[1]:  # slow waves can be caught in a true jump of z, and grow there without bound
                monotone(case, FINE, ramp=1e-9)
            raise Fault(f"refused on {cells} cells, though the solution is bounded: {error}") from error
    if time.process_time() - began > CRAWLS:
        raise Fault(f"it crawls on {cells} cells")
    found = solution.u[-1]
    _check_budgets(case, solution)
    if not (np.isfinite(found).all() and case.states[0] <= found.min() and found.max() <= case.states[1]):
        raise Fault(f"u leaves the states on {cells} cells")
    error = distance(found, answer, case)
    for cell, end in ((0, case.left), (-1, case.right)):
        if isinstance(end, Asked) and S(end.flux).has(u):  # the last cell may fill as a pool, which holds less and less
            allowed += abs(found[cell] - answer[cell]) * np.diff(solution.edges)[cell]
    if error > allowed + 1e-9:
        if any(str(each.message).startswith(UNRESOLVED) for each in caught):
            raise Warned
        raise TooFar(f"the error on {cells} cells is {error:.3g}, where {allowed:.3g} is allowed")


def _check_budgets(case, solution):
    """Without sources the mass changes by what enters, and what a queue was asked to pass has entered or waits."""
    if not (case.slope or case.step[1] or case.shower or case.points or case.family.reactions):
        lost = solution.mass[0] + solution.inflow[-1].sum() - solution.mass[-1]
        if abs(lost) > 1e-10 * max(1, np.abs(solution.u).max()):
            raise Fault(f"a mass of {lost:.3g} is lost on {len(solution.x)} cells")
    for side, end in enumerate((case.left, case.right)):
        if isinstance(end, Asked) and end.queue:
            times = np.linspace(0, case.t_end, 200_001)
            asked = abs(case.function(end.flux, t)((times[:-1] + times[1:]) / 2).mean()) * case.t_end
            found = solution.inflow[-1, side] + solution.queue[-1, side]
            if abs(found - asked) > 2e-5 * case.t_end or solution.queue.min() < 0:
                raise Fault(f"{found:.6g} has entered or waits on {len(solution.x)} cells, of {asked:.6g}")


def distance(coarse, fine, case):
    """In L1, between averages over the coarser cells."""
    edges, fine_edges = case.edges(len(coarse)), case.edges(len(fine))
    totals = np.interp(edges, fine_edges, np.append(0, np.cumsum(fine * np.diff(fine_edges))))
    return np.abs(coarse * np.diff(edges) - np.diff(totals)).sum()


def _check_riemann(case):
    exact = by_hull(case, FINE)
    for cells in (FINE, COARSE):
        plain = distance(monotone(case, cells), exact, case)
        _require(case, cells, exact, WORSE * plain + 0.25 * np.ptp(exact) / cells)


def _check_uniform(case):
    exact = by_ode(case)
    change = abs(exact - float(case.initial))
    for cells in (FINE, MIDDLE):
        _require(case, cells, np.full(cells, exact), 8 / cells * change)  # 1% on the fine grid


def _check_general(case):
    """The fine grid's own error is judged by its distance from the middle one. A shift by one cell is no fault."""
    fine = monotone(case, FINE, together=True)
    floor = (NEGLIGIBLE + (RAMP if case.step[1] else 0)) * np.ptp(fine) + 1e-4 * np.abs(fine).max()
    shift = np.abs(np.diff(fine)) @ np.diff(case.edges(FINE))[1:]
    allowed = {
        FINE: WORSE / 2 * distance(monotone(case, MIDDLE), fine, case) + floor + shift,
        COARSE: WORSE * distance(monotone(case, COARSE), fine, case) + floor + shift * FINE / COARSE,
    }
    for cells, most in allowed.items():
        try:
            _require(case, cells, fine, most)
        except TooFar:  # it may be the plain scheme that is off, so ask a better one, and allow no more than before
            finest = 2 * FINE if case.family.diffusivity else FINEST  # diffusion's steps shrink with the square
            _require(case, cells, monotone(case, finest, ramp=RAMP / 8, together=True), most)


def check_survey(case):
    """At new parameter values, the compiled survey finds the special states that the search in Python does."""
    laws, state = solver_of(case.name)._laws, float(np.mean(case.family.data))
    for with_z in (False, True):
        quick = laws.for_run(case.parameters, state, with_z)
        thorough = laws.searched(case.parameters, state, with_z and quick.derived.route != "none")
        if quick.outline.counts != thorough.outline.counts or quick.outline[3:] != thorough.outline[3:]:
            raise Fault(f"the survey finds {quick.outline[1:]}, and the search {thorough.outline[1:]}")
        near, far = (np.clip(np.nan_to_num(law.outline.values), -1e9, 1e9) for law in (quick, thorough))
        exact = len(near) - sum(quick.outline.counts[3:5]) - quick.outline.counts[5]
        # An inflection is an extremum of f', which the search can only place to the root of the round-off.
        if not np.allclose(near[:exact], far[:exact], 1e-11, 1e-13) or not np.allclose(near, far, 1e-5, 1e-7):
            raise Fault(f"the survey finds the states {near}, and the search {far}")
