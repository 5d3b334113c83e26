"""Two exact answers: the convex hull of f, and an ODE solver."""

import numpy as np
from scipy.integrate import solve_ivp

from wbgen import u, x

from .families import REACTIONS
from .fluxes import BLOWN_UP, BlowUp


def by_hull(case, cells):
    """Osher's formula: the integral of u in x/t is the Legendre transform of f's hull between the two states."""
    left, right = case.function(case.initial, x)(np.array([0.0, 1.0]))
    states = np.linspace(left, right, 4001)
    speeds = (np.linspace(0, 1, cells + 1) - 0.5) / case.t_end
    candidates = np.outer(speeds, states) - case.f(states)
    return np.diff(candidates.max(axis=1) if left < right else candidates.min(axis=1)) / np.diff(speeds)


def by_ode(case):
    """Uniform data on a straight slope stay uniform. An end of the states holds u."""
    source = sum(name * REACTIONS[name] for name in case.family.reactions)
    rate = case.function(source - case.slope.diff(x) * case.family.b, u)
    low, high = np.clip(case.states, -BLOWN_UP, BLOWN_UP)

    def leaves(_, v):
        return min(v[0] - low, high - v[0]) + 1e-12

    leaves.terminal = True
    inside = low + 1e-14, high - 1e-14  # so that a sink that stops at an end does not make the solver chatter
    start = [float(case.initial)]
    if rate(np.array(start))[0] == 0:
        return start[0]
    path = solve_ivp(
        lambda _, v: rate(np.clip(v, *inside)), (0, case.t_end), start, "LSODA", events=leaves, rtol=1e-9, atol=1e-13
    )
    if abs(path.y[0, -1]) > 0.99 * BLOWN_UP:
        raise BlowUp
    return float(np.clip(path.y[0, -1], low, high))
