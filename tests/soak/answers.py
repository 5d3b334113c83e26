"""Three independent answers: a plain monotone scheme, the convex hull of f, and an ODE solver."""

import numpy as np
from scipy.integrate import solve_ivp

from wbgen import t, u, x

from .families import HALF_SATURATION, REACTIONS

BLOWN_UP = 50
RAMP = 0.01  # the plain scheme needs z', so it spreads a jump of z over this width


class BlowUp(Exception):
    """The problem has no bounded solution to compare with."""


def _left_of(gain, k):
    """What remains of a steady gain under a decay by exp(-k)."""
    return gain * -np.expm1(-k) / k


def _bistable(v, k, gain):
    w = v - 0.5
    fade = np.exp(-np.minimum(k / 2, 600))
    return 0.5 + w / np.sqrt(fade + 4 * w**2 * (1 - fade)) + _left_of(gain, k / 2)


def _monod(v, k, gain):
    half = (v + gain - k - HALF_SATURATION) / 2
    return half + np.sqrt(half**2 + HALF_SATURATION * (v + gain))


def _seepage(v, k, gain):
    wet = 2 * (v + gain) / (k + np.sqrt(k**2 + 4 * (v + gain)))
    return np.where(gain > 0, wet, np.maximum(np.sqrt(v) - k / 2, 0)) ** 2


# Where each reaction takes v, with k its strength times the step: exactly, or by Euler's implicit rule. The rain's
# `gain` acts in the same step, since a stiff sink balances it at a state that the two in turn would miss.
FLOWS = {
    "relaxation": lambda v, k, gain: 0.4 + (v - 0.4) * np.exp(-k) + _left_of(gain, k),
    "bistable": _bistable,
    "monod": _monod,
    "drain": lambda v, k, gain: np.maximum(v + gain - k, 0),
    "seepage": _seepage,
}


class SplitFlux:
    """Engquist and Osher's halves of f, from a table that grows with the solution."""

    def __init__(self, case):
        self.case, self.low, self.high = case, np.inf, -np.inf

    def cover(self, low, high):
        if not max(-low, high) < BLOWN_UP:
            raise BlowUp
        if low < self.low or high > self.high:
            margin = 0.05 * (high - low) + 0.01 * max(-low, high) + 1e-9
            self.low, self.high = np.clip([low - margin, high + margin], *self.case.states)
            self.states, width = np.linspace(self.low, self.high, 4001, retstep=True)
            rises = np.diff(self.case.f(self.states))
            self.falling = np.append(0, np.cumsum(np.minimum(rises, 0)))
            self.speed = np.abs(rises).max() / width
            self.growth = np.abs(np.diff(self.case.b(self.states))).max() / width

    def __call__(self, v):
        """The fluxes between neighbours."""
        return self.case.f(v[:-1]) + np.diff(np.interp(v, self.states, self.falling))


def _cell_averages(function, cells):
    return function((np.arange(8 * cells) + 0.5) / (8 * cells)).reshape(cells, 8).mean(axis=1)


def monotone(case, cells, ramp=RAMP):
    """Upwind fluxes, then z' b by Euler's rule, then the source."""
    edges, flux, shower = np.linspace(0, 1, cells + 1), SplitFlux(case), case.shower
    z = case.function(case.slope, x)(edges) + case.step[1] * np.clip((edges - case.step[0]) / ramp + 0.5, 0, 1)
    capacity = _cell_averages(case.function(case.capacity, x), cells)
    steepness = np.diff(z) * cells / capacity
    wet = np.diff(np.clip(edges, shower["wet_from"], shower["wet_to"])) * cells if shower else 0
    ends = [end if isinstance(end, str) else case.function(end, t) for end in (case.left, case.right)]
    reaction = next((name for name in FLOWS if case.parameters.get(name)), None)
    v, now = _cell_averages(case.function(case.initial, x), cells), 0.0
    while now < case.t_end:
        padded = np.concatenate([[_ghost(ends[0], v[0], v[-1], now)], v, [_ghost(ends[1], v[-1], v[0], now)]])
        flux.cover(padded.min(), padded.max())
        rate = flux.speed * cells / capacity.min() + flux.growth * np.abs(steepness).max()
        dt = min(0.8 / max(rate, cells / (2 * case.t_end)), case.t_end - now)
        fluxes, push = flux(padded), steepness * case.b(v)
        for end, cell, inwards in zip(ends, (0, -1), (1, -1), strict=True):
            if end == "wall":
                fluxes[cell] = 0
            elif end == "outflow" and _enters(case, v[cell], inwards):
                push[cell] = 0  # the steady state goes on outside, so what comes in balances z' b
        v = v - dt * (np.diff(fluxes) * cells / capacity + push)
        gain = shower["rain"] * wet / capacity * np.clip(shower["rain_ends"] - now, 0, dt) if shower else 0
        v = (
            FLOWS[reaction](np.clip(v, *case.states), case.parameters[reaction] * dt / capacity, gain)
            if reaction
            else v + gain
        )
        v, now = np.clip(v, *case.states), now + dt
    return v


def _ghost(end, own, opposite, now):
    if callable(end):
        return float(end(now))
    return opposite if end == "periodic" else own


def _enters(case, state, inwards):
    below, above = case.f(np.clip([state - 1e-9, state + 1e-9], *case.states))
    return inwards * (above - below) > 0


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
