"""Families whose parameters may be fields, whose f holds a table, or which diffuse."""

import numpy as np
from sympy import Function, Max, Min, Piecewise, S, exp, oo, symbols

from wbgen import u

from .families import CUBIC, EITHER, UNIT, Family, p, q, r

curve = Function("curve")  # each case has its own rows
spread, gel = symbols("spread gel")


def _roots(a, b, c):
    """Of a u² + b u + c. Where there is none, any number will do: f is only looked at there."""
    half = -(b + np.copysign(np.sqrt(np.abs(b * b - 4 * a * c)), b)) / 2
    with np.errstate(all="ignore"):
        return [np.nan_to_num(np.divide(half, a)), np.nan_to_num(np.divide(c, half))]


ROAD = p * u * (1 - u)
TIDE = dict(f=p * u + q * u**2 / 2, b=u, special=(0,), turns=lambda p, q, **_: _roots(0, q, p)[1:])
# q is the velocity of the liquid, and r the state of the feed where q jumps.
CLARIFIER = dict(
    f=q * (u - r) + p * u * (1 - u) ** 2,
    states=UNIT,
    data=UNIT,
    special=UNIT,
    turns=lambda p, q, **_: _roots(3 * p, -4 * p, p + q),
)
SETTLING = {p: (1, 7), q: EITHER, r: (0.1, 0.9)}
SPREAD = {spread: (0.0003, 0.03)}
VARYING = {
    "road": Family(ROAD, u * (1 - u), UNIT, UNIT, (0, 0.5, 1), {p: (0.3, 2)}, walls=True, turns=lambda **_: [0.5]),
    "rocks": Family(
        ROAD / (1 + q * u),
        S.Zero,
        UNIT,
        UNIT,
        UNIT,
        {p: (0.3, 2), q: (-0.6, 2)},
        walls=True,
        turns=lambda q, **_: [1 / (1 + np.sqrt(1 + q))],
    ),
    "tide": Family(**TIDE, ranges={p: EITHER, q: EITHER}),
    "bends": Family(CUBIC, ranges=dict.fromkeys([p, q, r], EITHER), turns=lambda p, q, r: _roots(r, q, p)),
    "hillside": Family(p * u**q, u, (0, oo), UNIT, (0,), {p: (0.3, 2), q: (1, 2)}, turns=lambda **_: []),
    "clarifier": Family(**CLARIFIER, ranges=SETTLING),
    "triangle": Family(
        Min(p * u, q * (1 - u)),
        S.Zero,
        UNIT,
        UNIT,
        UNIT,
        {p: (0.3, 2), q: (0.2, 1)},
        walls=True,
        turns=lambda p, q, **_: [q / (p + q)],
    ),
    "packing": Family(
        p * u * (1 - u) ** q,
        S.Zero,
        UNIT,
        UNIT,
        UNIT,
        {p: (0.3, 3), q: (1, 5)},
        walls=True,
        turns=lambda q, **_: [1 / (1 + q)],
    ),
    "bell": Family(
        p * u * exp(-q * u**2),
        u,
        (0, oo),
        (0, 2),
        (0,),
        {p: (0.3, 2), q: (0.3, 3)},
        turns=lambda q, **_: [1 / np.sqrt(2 * q)],
    ),
    "measured": Family(p * curve(u), S.Zero, UNIT, UNIT, UNIT, {p: (0.5, 1.5)}, walls=True, turns=lambda **_: []),
    "viscous": Family(**TIDE, ranges={p: EITHER, q: EITHER} | SPREAD, diffusivity=S.One, integral=u),
    "porous": Family(
        ROAD,
        S.Zero,
        UNIT,
        UNIT,
        UNIT,
        {p: (0.3, 2)} | SPREAD,
        walls=True,
        turns=lambda **_: [0.5],
        diffusivity=3 * u**2,
        integral=u**3,
    ),
    "compressed": Family(
        **CLARIFIER,
        ranges=SETTLING | SPREAD | {gel: (0.1, 0.7)},
        diffusivity=Piecewise((1, u > gel), (0, True)),
        integral=Max(u - gel, 0),
    ),
}
