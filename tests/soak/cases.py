"""Random problems on (0, 1). A seed gives the same one on every machine."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from laws import jump
from sympy import Abs, DiracDelta, S, lambdify, pi, sin, tanh

import wbgen
from wbgen import Flux, Problem, Table, t, u, x

from .families import FAMILIES, SHOWER, solver_of
from .varying import VARYING, curve, spread


class Asked(NamedTuple):
    """A `Flux` end."""

    flux: object
    queue: bool = False


@dataclass
class Case:
    seed: int
    name: str
    kind: str  # "riemann", "uniform" or "general"
    order: int
    parameters: dict
    initial: object = S.Zero
    slope: object = S.Zero  # the continuous part of z
    step: tuple = (0.5, 0.0)  # the place and the height of its jump
    z_as: str = "formula"
    capacity: object = S.One
    left: object = "outflow"
    right: object = "outflow"
    shower: dict = field(default_factory=dict)
    t_end: float = 0.0
    grid: str = "even"
    gates: dict = field(default_factory=dict)
    points: dict = field(default_factory=dict)  # the rate of each point source, by its place
    fields: dict = field(default_factory=dict)  # formulas in x and t that overrule some of the parameters
    fields_as: str = "formula"
    breaks: tuple = ()  # the fixed places at which the fields jump
    rows: tuple = ()  # the points and values of `curve`

    @property
    def family(self):
        return FAMILIES.get(self.name) or VARYING[self.name]

    @property
    def z_is_source(self):
        """There is no invariant along z."""
        if self.name == "road":
            speed = S(self.fields.get("p", 1))
            return speed.has(t) or np.ptp(np.sign(self.function(speed, x)(np.linspace(0, 1, 1001)).round(9))) > 0
        return bool(self.fields or self.family.diffusivity)

    def edges(self, cells):
        even = np.linspace(0, 1, cells + 1)
        if self.grid == "stretched":
            return even + np.sin(2 * np.pi * even) / 12
        if self.grid == "abrupt":
            return np.interp(even, [0, 0.3, 0.8, 1], [0, 0.45, 0.7, 1])
        if self.grid == "rough":
            even[1:-1] += np.random.default_rng(self.seed).uniform(-0.25, 0.25, cells - 1) / cells
        return even

    def compiled(self, formula, *variables):
        return lambdify(variables, formula, [{"curve": lambda v: np.interp(v, *self.rows)}, "numpy"])

    def function(self, formula, *variables):
        compiled = self.compiled(S(formula).subs(self.parameters), *variables)
        return lambda *values: compiled(*values) + np.zeros(np.shape(values[0]))

    @cached_property
    def f(self):
        return self.function(self.family.f, u)

    @cached_property
    def b(self):
        return self.function(self.family.b, u)

    @property
    def states(self):
        return tuple(map(float, self.family.states or (-np.inf, np.inf)))

    @cached_property
    def solver(self):
        if self.name in FAMILIES:
            return solver_of(self.name)
        family, written = self.family, self.fields if self.fields_as == "written" else {}
        f = family.f.replace(curve, Table(*self.rows)) if self.rows else family.f
        more = {"diffusivity": (spread * family.diffusivity).subs(written)} if family.diffusivity else {}
        defaults = {name: value for name, value in family.defaults.items() if name not in written}
        return wbgen.build(Problem(f.subs(written), family.b, states=family.states, parameters=defaults, **more))

    def _parameters(self, centres):
        if self.fields_as == "written":
            return {name: value for name, value in self.parameters.items() if name not in self.fields}
        fields = dict(self.fields)
        for name, formula in fields.items():
            if self.fields_as == "array" and not formula.has(t):
                fields[name] = self.function(formula, x)(centres)
            elif self.fields_as == "table" and not formula.has(t) and not self.breaks:
                points = np.linspace(0, 1, 1001)
                fields[name] = Table(points, self.function(formula, x)(points))(x)
        return self.parameters | fields

    def solve(self, cells):
        edges = self.edges(cells)
        centres = (edges[:-1] + edges[1:]) / 2
        z = self.slope + jump(0, self.step[1], self.step[0]) if self.step[1] else self.slope
        if self.z_as == "table":
            points = np.linspace(0, 1, 301)
            z = Table(points, self.function(z, x)(points))
        elif self.z_as == "array":
            z = self.function(z, x)(centres)
        data = dict(domain=(0, 1), z=z, initial=self.initial, capacity=self.capacity)
        for side, end in (("left", self.left), ("right", self.right)):
            data[side] = Flux(end.flux, queue=end.queue) if isinstance(end, Asked) else end
        if self.gates:
            data["gates"] = self.gates
        points = sum(rate * DiracDelta(x - place) for place, rate in self.points.items())
        if self.family.reactions:
            data.update(parameters=self.parameters | self.shower, source=self.family.source + points)
        else:
            shower = SHOWER.subs(self.shower) if self.shower else 0
            data.update(parameters=self._parameters(centres), source=shower + points)
        grid = cells if self.grid == "even" else edges
        return self.solver.solve(grid, self.t_end, order=self.order, threads=1, **data)


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def number(self, low, high):
        return round(float(self.rng.uniform(low, high)), 3)

    def one_of(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def chance(self, share):
        return self.rng.random() < share

    def state(self, case):
        if case.family.special and self.chance(0.35):
            return float(S(self.one_of(*case.family.special)).subs(case.parameters))
        return self.number(*case.family.data)

    def wave(self, case, phase):
        first, second = self.state(case), self.state(case)
        return first + (second - first) * sin(phase + self.number(0, 3)) ** 2


def draw(seed, names=tuple(FAMILIES), orders=(1, 2, 5)):
    dice = Dice(seed)
    name = names[seed % len(names)]
    family = FAMILIES[name]
    parameters = family.defaults | {str(key): dice.number(*bounds) for key, bounds in family.ranges.items()}
    kind = dice.one_of("riemann", "uniform", "general", "general", "general")
    case = Case(seed, name, kind, dice.one_of(*orders), parameters)
    if kind != "riemann" and family.reactions:
        parameters[str(dice.one_of(*family.reactions))] = round(10 ** dice.number(-0.5, dice.one_of(1, 4)), 3)
    states = np.linspace(*family.data, 200)
    speed = np.abs(np.diff(case.f(states)) / np.diff(states)).max()
    crossing = 1 / max(float(speed), 0.5)
    if kind == "riemann":
        case.initial = jump(dice.state(case), dice.state(case), 0.5)
        case.t_end = round(0.4 * crossing, 3)
    elif kind == "uniform":
        case.initial, case.slope = S(dice.state(case)), dice.number(-5, 5) * x
        case.left = case.right = "periodic"
        case.t_end = dice.number(0.05, 0.4)
    else:
        draw_ends(case, dice)
        draw_profiles(case, dice)
        case.t_end = round(dice.number(0.2, 0.9) * crossing, 3)
    return case


def draw_ends(case, dice):
    def end():
        if case.family.walls and dice.chance(0.3):
            return "wall"
        return dice.one_of("outflow", "outflow", S(dice.state(case)), dice.wave(case, dice.number(1, 8) * t))

    case.left, case.right = ("periodic", "periodic") if dice.chance(0.25) else (end(), end())


def draw_profiles(case, dice):
    steps = jump(
        dice.state(case), jump(dice.state(case), dice.state(case), dice.number(0.5, 0.9)), dice.number(0.1, 0.5)
    )
    case.initial = dice.one_of(steps, steps, dice.wave(case, dice.one_of(1, 2) * pi * x), S(dice.state(case)))
    height, middle = dice.number(-1, 1), dice.number(0.2, 0.8)
    case.slope = height * dice.one_of(
        0, x, sin(2 * pi * (x - middle)) / 4, Abs(x - middle), tanh(12 * (x - middle)) / 3
    )
    if dice.chance(0.3):
        case.step = dice.one_of(0.5, dice.number(0.2, 0.8)), dice.number(-0.5, 0.5)
    if case.left != "periodic":  # on a ring, an array would have a jump at the seam
        case.z_as = dice.one_of("formula", "formula", "array", "formula" if case.step[1] else "table")
    if dice.chance(0.2):
        case.capacity = dice.one_of(1 + sin(2 * pi * x) / 3, jump(1, dice.number(0.5, 2), dice.number(0.2, 0.8)))
    if dice.chance(0.6 if case.family.reactions else 0.15):
        start, width = dice.number(0, 0.7), dice.one_of(0.02, 0.3)
        case.shower = dict(rain=dice.number(0.2, 2), wet_from=start, wet_to=start + width, rain_ends=dice.number(0, 1))
