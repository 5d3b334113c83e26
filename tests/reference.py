"""The order-1 schemes in plain NumPy, from their definitions. Those that use `g` are for Burgers' law with b = u."""

import numpy as np


def g(u, v):
    return np.maximum(u, 0) ** 2 / 2 + np.minimum(v, 0) ** 2 / 2


def step(u, z, ratio, ghosts, ghost_z, clip):
    """`ghosts` and `ghost_z` hold u and z beyond the left and the right end."""
    states, levels = np.r_[ghosts[0], u, ghosts[1]], np.r_[ghost_z[0], z, ghost_z[1]]
    left, right, dz = states[:-1], states[1:], np.diff(levels)
    rightwards, leftwards = left - dz, right + dz
    if clip:
        small, large = np.minimum(left, right), np.maximum(left, right)
        window = small - np.abs(small), large + np.abs(large)
        rightwards, leftwards = np.clip(rightwards, *window), np.clip(leftwards, *window)
    return u - ratio * (g(u, leftwards[1:]) - g(rightwards[:-1], u))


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
