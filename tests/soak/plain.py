"""A plain monotone scheme of order 1."""

import numpy as np
from sympy import S

from wbgen import t, u, x

from .cases import Asked
from .fluxes import BlowUp, SplitFlux, VaryingFlux
from .reactions import FLOWS

RAMP = 0.01  # the plain scheme needs z', so it spreads a jump of z over this width


class End:
    """`cell` is 0 or -1, which also counts its face."""

    def __init__(self, case, datum, cell):
        self.cell, self.inwards = cell, 1 + 2 * cell
        self.kind = datum if isinstance(datum, str) else "flux" if isinstance(datum, Asked) else "value"
        self.speed = self.waiting = 0.0
        if self.kind == "value":
            self.value = case.function(datum, t)
        elif self.kind == "flux":
            self.asked, self.queues = case.function(datum.flux, t, u), datum.queue
            self.speed = float(abs(S(datum.flux).diff(u)))  # the flux is linear in u

    def ghost(self, v, now):
        if self.kind == "value":
            return float(self.value(now))
        return v[-1 - self.cell] if self.kind == "periodic" else v[self.cell]

    def admitted(self, v, flux, now, dt):
        asked = self.inwards * self.asked(now + dt / 2, v[self.cell]) + self.waiting / dt
        if self.speed and flux.only_leaves(self.cell, self.inwards):  # a weir, whose pool is the last cell
            return self.inwards * asked
        taken = np.clip(asked, *flux.can_enter(v[self.cell], self.cell, self.inwards))
        if taken != asked and flux.case.family.diffusivity and not flux.case.family.states:
            raise BlowUp  # diffusion lets any flux in, but only from a state beyond the outermost
        self.waiting = max(asked - taken, 0) * dt if self.queues else 0.0
        return self.inwards * taken


def _cell_averages(function, edges):
    return function(edges[:-1, None] + np.outer(np.diff(edges), (np.arange(8) + 0.5) / 8)).mean(axis=1)


def _distances(widths, periodic):
    """Between the states on the two sides of each face. A value at an end sits at the end itself."""
    beyond = (widths[-1], widths[0]) if periodic else (0, 0)
    return (np.append(beyond[0], widths) + np.append(widths, beyond[1])) / 2


def monotone(case, cells, ramp=RAMP, together=False):
    """The fluxes, then z' b by Euler's rule, then the source; or the last two `together`, which is more accurate."""
    edges, shower, diffuses = case.edges(cells), case.shower, bool(case.family.diffusivity)
    flux = VaryingFlux(case, edges) if case.family.turns else SplitFlux(case)
    z = case.function(case.slope, x)(edges) + case.step[1] * np.clip((edges - case.step[0]) / ramp + 0.5, 0, 1)
    capacity, widths = _cell_averages(case.function(case.capacity, x), edges), np.diff(edges)
    masses, distances = capacity * widths, _distances(widths, case.left == "periodic")
    steepness, conductance = np.diff(z) / masses, ((1 / distances[:-1] + 1 / distances[1:]) / masses).max()
    wet = np.diff(np.clip(edges, shower["wet_from"], shower["wet_to"])) if shower else 0
    ends = End(case, case.left, 0), End(case, case.right, -1)
    gates = {np.abs(edges - place).argmin(): case.function(most, t) for place, most in case.gates.items()}
    points = [(edges.searchsorted(place) - 1, case.function(rate, t)) for place, rate in case.points.items()]
    reaction = next((name for name in FLOWS if case.parameters.get(name)), None)
    v, now = _cell_averages(case.function(case.initial, x), edges), 0.0
    while now < case.t_end:
        padded = np.concatenate([[ends[0].ghost(v, now)], v, [ends[1].ghost(v, now)]])
        flux.cover(padded.min(), padded.max())
        rate = (flux.speed + max(end.speed for end in ends)) / masses.min() + flux.growth * np.abs(steepness).max()
        rate += flux.diffusivity * conductance if diffuses else 0
        dt = min(0.8 / max(rate, cells / (2 * case.t_end)), case.t_end - now)
        fluxes, push = flux(padded, now + dt / 2), steepness * case.b(v)
        if diffuses:
            fluxes += flux.diffused(padded, distances)
        for end in ends:
            if end.kind == "wall":
                fluxes[end.cell] = 0
            elif end.kind == "flux":
                fluxes[end.cell] = end.admitted(v, flux, now, dt)
            elif end.kind == "outflow" and end.inwards * flux.slope_at_end(v[end.cell], end.cell) > 0:
                # The steady state goes on outside, so what comes in balances f_x and z' b.
                fluxes[end.cell] += flux.change_inwards(v[end.cell], end.cell, end.inwards)
                push[end.cell] *= case.z_is_source
        for face, most in gates.items():
            fluxes[face] = np.copysign(min(abs(fluxes[face]), most(now + dt / 2)), fluxes[face])
        v = v - dt * (np.diff(fluxes) / masses + push)
        for end in ends:
            if end.speed and abs(v[end.cell] - np.clip(v[end.cell], *case.states)) > 1e-9 and not push[end.cell]:
                raise BlowUp  # a pool overflows, or is drawn below the states
        gain = shower["rain"] * wet / masses * np.clip(shower["rain_ends"] - now, 0, dt) if shower else 0
        for cell, strength in points:
            v[cell] += dt * strength(now + dt / 2) / masses[cell]
        if reaction == "relaxation" and together:  # if stiff, it balances z' b as it does the rain
            v, gain = v + dt * push, gain - dt * push
        if reaction:
            v = FLOWS[reaction](np.clip(v, *case.states), case.parameters[reaction] * dt / capacity, gain)
        else:
            v = v + gain
        v, now = np.clip(v, *case.states), now + dt
    return v
