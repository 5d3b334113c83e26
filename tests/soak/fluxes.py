"""The fluxes of the plain scheme. Each gives those through all faces, and how fast they and z' b can change a cell."""

import numpy as np
from sympy import S, Symbol

from wbgen import t, u, x

BLOWN_UP = 50


class BlowUp(Exception):
    """The problem has no bounded solution to compare with."""


class _Flux:
    """It follows the range of the solution."""

    def __init__(self, case):
        self.case, self.low, self.high = case, np.inf, -np.inf
        self.outermost = np.clip(case.states, -BLOWN_UP, BLOWN_UP)

    def cover(self, low, high):
        if not max(-low, high) < BLOWN_UP / 2:  # nearer, the outermost states would limit what enters
            raise BlowUp
        if low < self.low or high > self.high:
            margin = 0.05 * (high - low) + 0.01 * max(-low, high) + 1e-9
            self.low, self.high = np.clip([low - margin, high + margin], *self.case.states)
            self.states, self.width = np.linspace(self.low, self.high, 4001, retstep=True)
            self.growth = np.abs(np.diff(self.case.b(self.states))).max() / self.width
            self.tabulate()

    def change_inwards(self, state, face, inwards):
        return 0


class SplitFlux(_Flux):
    """Engquist and Osher's halves of an f that holds only u, from a table."""

    def __init__(self, case):
        super().__init__(case)
        self.every_state = np.linspace(*self.outermost, 100_001)
        self.every_flux = case.f(self.every_state)
        changes = np.diff(self.every_flux)
        self.rises = int(changes.min() >= 0) - int(changes.max() <= 0)  # 0 if f is not monotone

    def tabulate(self):
        rises = np.diff(self.case.f(self.states))
        self.falling = np.append(0, np.cumsum(np.minimum(rises, 0)))
        self.speed = np.abs(rises).max() / self.width

    def __call__(self, v, now):
        return self.case.f(v[:-1]) + np.diff(np.interp(v, self.states, self.falling))

    def only_leaves(self, face, inwards):
        """At every state, waves leave by this end."""
        return self.rises * inwards == -1

    def slope_at_end(self, state, face):
        below, above = self.case.f(np.clip([state - 1e-9, state + 1e-9], *self.case.states))
        return above - below

    def can_enter(self, state, face, inwards):
        """The least and the most that any state outside could send in."""
        k, own = self.every_state.searchsorted(state), inwards * float(self.case.f(state))
        below, above = (np.minimum, np.maximum) if inwards > 0 else (np.maximum, np.minimum)
        return (
            inwards * below.reduce(self.every_flux[:k], initial=inwards * own),
            inwards * above.reduce(self.every_flux[k:], initial=inwards * own),
        )


class VaryingFlux(_Flux):
    """Godunov's flux, with the parameters taken at the faces.

    A cell then lies between the two flux functions of a jump, which gives the limit of vanishing viscosity. Where both
    functions have one hump, or both one valley, the nearest face passes min(demand, supply) instead.
    """

    def __init__(self, case, edges):
        super().__init__(case)
        family, self.edges = case.family, edges
        names = [Symbol(name) for name in case.parameters]
        self.compiled = case.compiled(family.f, u, *names)
        self.integral = case.compiled(family.integral, u, *names)
        self.fields = {name: case.function(formula, x, t) for name, formula in case.fields.items()}
        self.moves = any(S(formula).has(t) for formula in case.fields.values())
        self.jumps = {int(np.abs(edges - place).argmin()): place for place in case.breaks}
        self.centres = (edges[:-1] + edges[1:]) / 2
        self.at_faces = None

    def values(self, places, now):
        return self.case.parameters | {name: field(places, now + 0 * places) for name, field in self.fields.items()}

    def f(self, v, values):
        return self.compiled(v, *values.values())

    def turns(self, values):
        return list(self.case.rows[0] if self.case.rows else self.case.family.turns(**values))

    def tabulate(self):
        states = np.linspace(self.low, self.high, 201)[:, None]
        self.speed = self.diffusivity = 0
        for now in np.linspace(0, self.case.t_end, 41 if self.moves else 1):
            values = self.values(np.linspace(0, 1, 201), now)
            slopes = np.diff(self.f(states, values), axis=0) / np.diff(states, axis=0)
            self.speed = max(self.speed, np.abs(slopes).max())
            slopes = np.diff(self.integral(states, *values.values()) + 0 * states, axis=0) / np.diff(states, axis=0)
            self.diffusivity = max(self.diffusivity, np.max(slopes * values.get("spread", 0)))
        self.speed *= 2 if self.jumps else 1.1  # waves can leave the cell within a jump on both sides

    def godunov(self, left, right, values):
        small, large, sign = np.minimum(left, right), np.maximum(left, right), np.where(left <= right, 1, -1)
        least = np.minimum(sign * self.f(left, values), sign * self.f(right, values))
        for turn in self.turns(values):
            least = np.minimum(least, sign * self.f(np.minimum(np.maximum(turn, small), large), values))
        return sign * least

    def __call__(self, v, now):
        if self.moves or self.at_faces is None:
            self.at_faces = self.values(self.edges + 1e-12, now)  # all fields from the same side of a jump
            self.humps = {face: self._humps(place, now) for face, place in self.jumps.items()}
        fluxes = self.godunov(v[:-1], v[1:], self.at_faces)
        for face, humps in self.humps.items():
            if humps:
                sign, (left, top_left), (right, top_right) = humps
                demand = self.f(sign * min(sign * v[face], sign * top_left), left)
                supply = self.f(sign * max(sign * v[face + 1], sign * top_right), right)
                fluxes[face] = sign * min(sign * demand, sign * supply)
        return fluxes

    def _corners(self, values):
        """f is monotone between these states."""
        return np.unique(np.clip([*self.outermost, *self.turns(values)], *self.outermost))

    def _humps(self, place, now):
        """1 for two humps or -1 for two valleys, and each side's parameters and top. Else None."""
        patterns, sides = [], []
        for beside in (place - 1e-9, place + 1e-9):
            values = self.values(beside, now)
            states = self._corners(values)
            fluxes = self.f(states, values)
            signs = np.sign(np.diff(fluxes))
            signs = signs[signs != 0]
            patterns.append(list(signs[np.diff(signs, prepend=0) != 0]))
            sides.append((values, states[np.argmax(fluxes * (signs[0] if len(signs) else 0))]))
        if abs(sides[0][0].get("spread", 0) - sides[1][0].get("spread", 0)) > 1e-6:
            return None  # u is continuous where the diffusivity jumps too
        return (patterns[0][0], *sides) if patterns[0] == patterns[1] and len(patterns[0]) == 2 else None

    def _at(self, face):
        return {name: value[face] if np.ndim(value) else value for name, value in self.at_faces.items()}

    def only_leaves(self, face, inwards):
        """At every state, waves leave by this end."""
        values = self._at(face)
        return (inwards * np.diff(self.f(self._corners(values), values)) < 0).all()

    def slope_at_end(self, state, face):
        below, above = self.f(np.clip([state - 1e-9, state + 1e-9], *self.case.states), self._at(face))
        return above - below

    def change_inwards(self, state, face, inwards):
        """Of f at one state, from an end to the next face."""
        return self.f(state, self._at(face + inwards)) - self.f(state, self._at(face))

    def can_enter(self, state, face, inwards):
        """The least and the most that any state outside could send in."""
        values, outside = self._at(face), self.outermost
        carried = self.godunov(*(outside, state)[::inwards], values) * inwards
        if self.case.family.diffusivity:
            gap = self.integral(outside, *values.values()) - self.integral(state, *values.values())
            carried = carried + values["spread"] * gap / abs(self.centres[face] - self.edges[face])
        return carried

    def diffused(self, v, distances):
        """The fluxes of diffusion between neighbours."""
        return -self.at_faces["spread"] * np.diff(self.integral(v, *self.case.parameters.values())) / distances
