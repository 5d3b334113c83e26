"""Families of laws. Each costs one compile an order, and its parameters make it many laws."""

from dataclasses import dataclass, field
from functools import cache

from laws import LAWS, OPEN
from sympy import Abs, Max, Min, Piecewise, S, exp, oo, sin, sqrt, symbols

import wbgen
from wbgen import Problem, u

p, q, r, s = symbols("p q r s")
relaxation, bistable, monod, drain, seepage = symbols("relaxation bistable monod drain seepage")
rain, wet_from, wet_to, rain_ends = symbols("rain wet_from wet_to rain_ends")
HALF_SATURATION = 0.01
# Each sink or reaction is a parameter times its term. A problem switches one of them on.
REACTIONS = {
    relaxation: 0.4 - u,
    bistable: u * (1 - u) * (u - 0.5),
    monod: -u / (u + HALF_SATURATION),
    drain: Piecewise((-1, u > 0), (0, True)),
    seepage: -sqrt(u),
}
SHOWER = Piecewise((rain, (wbgen.x > wet_from) & (wbgen.x < wet_to) & (wbgen.t < rain_ends)), (0, True))
NO_SHOWER = {"rain": 0.0, "wet_from": 0.0, "wet_to": 1.0, "rain_ends": 1.0}
UNIT, EITHER = (0, 1), (-1, 1)


@dataclass(frozen=True, eq=False)
class Family:
    f: object
    b: object = 0
    states: tuple | None = None
    data: tuple = EITHER  # the range that states are drawn from
    special: tuple = ()  # sonic, dry and resting states, which are drawn exactly
    ranges: dict = field(default_factory=dict)  # of the parameters
    reactions: tuple = ()
    walls: bool = False  # f is 0 at both ends of the states
    turns: object = None  # for the families of varying.py: from the parameters, the states at which f may turn
    diffusivity: object = S.Zero  # a formula in u, which the parameter `spread` multiplies
    integral: object = S.Zero  # of that formula

    @property
    def defaults(self):
        values = {str(name): (2 * low + 3 * high) / 5 for name, (low, high) in self.ranges.items()}
        return values | ({str(name): 0.0 for name in self.reactions} | NO_SHOWER if self.reactions else {})

    @property
    def source(self):
        return sum(name * REACTIONS[name] for name in self.reactions) + SHOWER


CUBIC = p * u + q * u**2 / 2 + r * u**3 / 3
ANY = dict.fromkeys([p, q, r, s], EITHER)
TRAPEZOID = Min(p * u, q, r * (1 - u))
FAMILIES = {
    "burgers": Family(**LAWS["burgers"], special=(0, 0.001)),
    "lanes": Family(**LAWS["lanes"], data=UNIT, special=(0, 0.5, 1), walls=True),
    "buckley": Family(**LAWS["buckley"], data=UNIT, special=UNIT),
    "resonant": Family(**LAWS["resonant"], special=(0,)),
    "two_sonic": Family(**LAWS["two_sonic"], data=(-2, 2), special=EITHER),
    "cubic": Family(CUBIC, u - s, special=(s,), ranges=ANY),
    "conserved": Family(CUBIC, s * CUBIC + 1, ranges=ANY),
    "affine": Family(q * (u - p) ** 2 / 2, (u - p) * (r + s * u), special=(p,), ranges=ANY),
    "threshold": Family(
        p * Max(u - q, 0) ** 2, u + s, special=(q, -s), ranges={p: (0.3, 2), q: (-0.5, 0.5), s: EITHER}
    ),
    "trapezoid": Family(
        TRAPEZOID, TRAPEZOID, UNIT, UNIT, (0, q / p, 1), {p: (0.7, 2), q: (0.1, 0.3), r: (0.4, 1)}, walls=True
    ),
    "hindered": Family(u * (1 - u) ** p, u, UNIT, UNIT, (0, 1 / (1 + p)), {p: (2, 6)}),
    "underwood": Family(u * exp(-p * u), u, (0, oo), (0, 5), (0, 1 / p), {p: (0.5, 2)}),
    "wavy": Family(sin(u) + q * u, 1, data=(0, 13), ranges={q: (-0.5, 0.5)}),
    "kinked": Family(
        u + p * Abs(u - q) - r * Abs(u - s) + u**2 / 5,
        u,
        data=UNIT,
        special=(0, q, s),
        ranges={p: (-1.5, 1.5), q: (0.1, 0.45), r: (-1.5, 1.5), s: (0.55, 0.9)},
    ),
    "gravity": Family(
        u**2 * (1 - q * (1 - u) ** 2) / (u**2 + p * (1 - u) ** 2),
        u * (1 - u),
        UNIT,
        UNIT,
        UNIT,
        {p: (0.2, 2), q: (0, 6)},
    ),
    "river": Family(p * u**q, u, (0, oo), UNIT, (0,), {p: (0.3, 2), q: (1, 2)}, reactions=(monod, drain, seepage)),
    "reacting": Family(
        p * u + q * u**2 / 2, u, None, UNIT, UNIT, {p: EITHER, q: EITHER}, reactions=(relaxation, bistable)
    ),
}


@cache
def solver_of(name):
    family = FAMILIES[name]
    more = {"source": family.source} if family.reactions else {}
    return wbgen.build(Problem(family.f, family.b, states=family.states, parameters=family.defaults, **OPEN, **more))
