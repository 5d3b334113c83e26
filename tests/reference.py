"""The order-1 schemes in plain NumPy, from their definitions. Those that use `g` are for Burgers' law with b = u."""

import numpy as np


def g(u, v):
    return np.maximum(u, 0) ** 2 / 2 + np.minimum(v, 0) ** 2 / 2


def papers_step(u, z, ratio, ghosts, ghost_z):
    """`ghosts` and `ghost_z` hold u and z beyond the left and the right end."""
    states, dz = np.r_[ghosts[0], u, ghosts[1]], np.diff(np.r_[ghost_z[0], z, ghost_z[1]])
    left, right = states[:-1], states[1:]
    return u - ratio * (g(left, right + dz)[1:] - g(left - dz, right)[:-1])


def balanced_step(u, z, ratio, ghosts, ghost_z, jumps=False, widths=1.0):
    """The default scheme of docs/method.md. `jumps` marks the faces at which z jumps. `widths` counts the ghosts."""
    widths = np.broadcast_to(widths, len(u) + 2)
    distances = (widths[:-1] + widths[1:]) / 2
    states, dz = np.r_[ghosts[0], u, ghosts[1]], np.diff(np.r_[ghost_z[0], z, ghost_z[1]])
    left, right = states[:-1], states[1:]
    small, large = np.minimum(left, right), np.maximum(left, right)
    move = 1.1 * np.abs(np.where(jumps, 0, dz)).max() + 1e-300

    def flux(free, own, sign, g_with):
        trust = np.where(jumps, 1, np.clip((np.abs(own) / move - 32) / 16, 0, 1))
        near = np.clip(free, small, large)
        share = (widths[1:] if sign > 0 else widths[:-1]) / distances
        wary = g_with(near) + share * (free - near) * np.where(sign * own > 0, own, 0)
        clipped = g_with(np.clip(free, small - np.abs(small), large + np.abs(large)))
        with_source = clipped + np.where(jumps, -sign * dz * own, 0)
        return trust * np.median([clipped, with_source, g_with(free)], axis=0) + (1 - trust) * wary

    leaving = flux(right + dz, left, -1, lambda state: g(left, state))
    arriving = flux(left - dz, right, 1, lambda state: g(state, right))
    return u - ratio * (leaving[1:] - arriving[:-1])


def jumps_on_ring(z, widths):
    """The faces whose slope is over four times those beside it, or those two faces away."""
    sizes = np.abs(z - np.roll(z, 1)) / (widths + np.roll(widths, 1))
    found = [sizes > 4 * np.maximum(np.roll(sizes, k), np.roll(sizes, -k)) for k in (1, 2)]
    return np.resize(found[0] | found[1], len(z) + 1)


def standard_step(u, slopes, ratio, dt, ghosts):
    states = np.r_[ghosts[0], u, ghosts[1]]
    return u - ratio * np.diff(g(states[:-1], states[1:])) - dt * slopes * u


def riemann_flux(f, left, right, dz):
    """For b = 1: the flux f + z through a step in z, where the two sides' Godunov fluxes meet. By brute force."""
    states = np.linspace(-4, 4, 40_001)
    values = f(states)

    def godunov_from(u, sign):
        at = np.searchsorted(states, u)
        below = sign * np.maximum.accumulate(sign * np.r_[f(u), values[:at][::-1]])[:0:-1]
        return np.r_[below, sign * np.minimum.accumulate(sign * np.r_[f(u), values[at:]])[1:]]

    return np.minimum(godunov_from(left, 1), godunov_from(right, -1) + dz).max()


def engquist_osher(f, cuts):
    """g for any f that is monotone between the cuts."""

    def flux(u, v):
        total = f(u)
        for low, high in zip(cuts, cuts[1:], strict=False):
            if f(high) < f(low):
                total = total + f(np.clip(v, low, high)) - f(np.clip(u, low, high))
        return total

    return flux


def balanced_ring_step(u, z, ratio, flux, drift):
    """For any law. T follows du/dz = drift(u) = b/f' by the classical Runge-Kutta method."""

    def equilibrium(state, dz):
        for h in [dz / 4] * 4:
            k1 = drift(state)
            k2 = drift(state + h * k1 / 2)
            k3 = drift(state + h * k2 / 2)
            state = state + h * (k1 + 2 * k2 + 2 * k3 + drift(state + h * k3)) / 6
        return state

    from_left, from_right = (equilibrium(np.roll(u, side), np.roll(z, side) - z) for side in (1, -1))
    return u - ratio * (flux(u, from_right) - flux(from_left, u))
