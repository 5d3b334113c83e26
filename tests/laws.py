"""Solvers that many tests share, since each costs a compile, and answers that do not come from wbgen."""

from functools import cache

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from sympy import Min, Piecewise, Rational, cos, oo, pi, sin

import wbgen
from wbgen import Problem, u, x

HILL = Piecewise((cos(pi * x), (x > 1.5) & (x < 2.5)), (0, True))
OPEN = {"left": "outflow", "right": "outflow"}
RING = {"domain": (0, 1), "left": "periodic", "right": "periodic", "z": cos(2 * pi * x) / 10}
LAWS = {
    "burgers": dict(f=u**2 / 2, b=u),
    "plain": dict(f=u**2 / 2),
    "cubic_speed": dict(f=u + u**3 / 3, b=1),
    "newton": dict(f=u**2 / 2 + u**4 / 4, b=u),
    "logarithmic": dict(f=u**2 / 2, b=u**2),
    "growth": dict(f=u, b=u),
    "sine": dict(f=u**2 / 2, b=sin(u), states=(0.1, 3)),
    "resonant": dict(f=u**2 / 2, b=2 + sin(u)),
    "lanes": dict(f=u * (1 - u), b=u * (1 - u), states=(0, 1)),
    "ramp": dict(f=u * (1 - u), b=1, states=(0, 1)),
    "rain": dict(f=6.2113 * u ** Rational(5, 3), b=1, states=(0, oo)),
    "buckley": dict(f=u**2 / (u**2 + (1 - u) ** 2 / 2), states=(0, 1)),
    "cubic": dict(f=u**3),
    "settling": dict(f=-u * (1 - u) ** 2, states=(0, 1)),
    "triangular": dict(f=Min(u, (1 - u) / 2), states=(0, 1)),
    "two_sonic": dict(f=u**3 / 3 - u, b=1),
}


@cache
def solver(name):
    return wbgen.build(Problem(**LAWS[name], **OPEN))


def jump(left, right, at=0):
    return Piecewise((left, x < at), (right, True))


def drift(solution):
    return np.abs(solution.u - solution.u[0]).max()


def crossing(solution, value):
    """Where the last profile first passes a value."""
    gap = solution.u[-1] - value
    j = np.flatnonzero(gap[1:] * gap[:-1] <= 0)[0]
    return solution.x[j] + (solution.x[j + 1] - solution.x[j]) * gap[j] / (gap[j] - gap[j + 1])


def by_characteristics(speed, rate, initial, t_end):
    """u at t_end on the ring (0, 1), from x' = speed(x, u) and u' = rate(x, t, u)."""
    feet = np.linspace(0, 1, 4001)[:-1]

    def slopes(t, state):
        places, values = np.split(state, 2)
        return np.concatenate([speed(places, values) + 0 * places, rate(places, t, values) + 0 * places])

    start = np.concatenate([feet, initial(feet)])
    places, values = np.split(solve_ivp(slopes, (0, t_end), start, "DOP853", rtol=1e-13, atol=1e-14).y[:, -1], 2)
    return CubicSpline(np.append(places, places[0] + 1), np.append(values, values[0]), bc_type="periodic")


def observed_order(solve, exact, cells):
    errors = [solve(n).l1_error(exact, projected=True) for n in cells]
    return np.log(errors[0] / errors[1]) / np.log(cells[1] / cells[0])
