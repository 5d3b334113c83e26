"""The benchmarks' models and a WENO scheme, as the plain Numba loops that a modeller would write.

A model's loop takes the cells, the count of output intervals and one parameter, and returns u at every output.
"""

import numpy as np
from numba import njit

plain = njit(fastmath=True, error_model="numpy")


@plain
def motorway(n, k, free_speed):
    dx = 12 / n
    edges = np.arange(n + 1) * dx
    lanes = np.where(edges[1:] - dx / 2 < 9, 3.0, 2.0)
    ramp = 600 / 0.9 * np.maximum(0, np.minimum(edges[1:], 2.3) - np.maximum(edges[:-1], 2.0)) / dx
    steps = int(np.ceil(2 / k / (0.9 * dx / free_speed)))
    dt = 2 / k / steps
    ratio, gain, top = dt / dx / lanes, dt * ramp, free_speed * lanes
    u, flux, out = np.zeros(n), np.zeros(n + 1), np.zeros((k + 1, n))
    for output in range(k):
        for step in range(steps):
            t = (output * steps + step + 0.5) * dt
            c = max(u[0], 50.0)
            flux[0] = min(3 * (1500.0 if 0.25 <= t < 1.25 else 1000.0), top[0] * c * (1 - 0.01 * c))
            for j in range(n - 1):
                a, c = min(u[j], 50.0), max(u[j + 1], 50.0)
                flux[j + 1] = min(top[j] * a * (1 - 0.01 * a), top[j + 1] * c * (1 - 0.01 * c))
            flux[n] = top[n - 1] * u[n - 1] * (1 - 0.01 * u[n - 1])
            for j in range(n):
                u[j] += gain[j] - ratio[j] * (flux[j + 1] - flux[j])
        out[output + 1] = u
    return out


@plain
def storm(n, k, roughness):
    dx, a, t = 100 / n, 0.1 / roughness, 0.0
    u, flux, out = np.zeros(n), np.zeros(n + 1), np.zeros((k + 1, n))
    for output in range(k):
        end = 3600 * (output + 1) / k
        while t < end:
            deepest = 1e-4
            for j in range(n):
                flux[j + 1] = a * u[j] ** (5 / 3)
                deepest = max(deepest, u[j])
            dt = min(0.9 * dx / (5 / 3 * a * deepest ** (2 / 3)), end - t)
            middle = t + dt / 2
            rain = (10.0 if middle < 600 else 60.0 if middle < 1200 else 20.0 if middle < 1800 else 0.0) / 3.6e6
            for j in range(n):
                u[j] += dt * rain - dt / dx * (flux[j + 1] - flux[j])
            t = end if dt == end - t else t + dt
        out[output + 1] = u
    return out


@plain
def waterflood(n, k, viscosity_ratio):
    dx, thin = 200 / n, 1 / viscosity_ratio
    porosity = np.where((np.arange(n) + 0.5) * dx < 100, 0.25, 0.15)
    s = np.linspace(0.2, 0.8, 201)
    speed = np.diff(0.1 * (s - 0.2) ** 2 / ((s - 0.2) ** 2 + thin * (0.8 - s) ** 2)).max() / (s[1] - s[0])
    steps = int(np.ceil(120 / k / (0.9 * dx * 0.15 / speed)))
    ratio = 120 / k / steps / dx / porosity
    u, flux, out = np.full(n, 0.2), np.full(n + 1, 0.1), np.full((k + 1, n), 0.2)
    for output in range(k):
        for _ in range(steps):
            for j in range(n):
                water = (u[j] - 0.2) ** 2
                flux[j + 1] = 0.1 * water / (water + thin * (0.8 - u[j]) ** 2)
            for j in range(n):
                u[j] -= ratio[j] * (flux[j + 1] - flux[j])
        out[output + 1] = u
    return out


@plain
def settling(n, k, stokes_velocity):
    sonic = 0.6 / 5.65
    least = -stokes_velocity * sonic * (1 - sonic / 0.6) ** 4.65
    steps = int(np.ceil(3600 / k * n * stokes_velocity / 0.9))
    ratio = 3600 / k / steps * n
    u, f, flux, out = np.full(n, 0.08), np.zeros(n), np.zeros(n + 1), np.full((k + 1, n), 0.08)
    for output in range(k):
        for _ in range(steps):
            for j in range(n):
                f[j] = -stokes_velocity * u[j] * max(1 - u[j] / 0.6, 0.0) ** 4.65
            for j in range(n - 1):
                flux[j + 1] = max(f[j] if u[j] > sonic else least, f[j + 1] if u[j + 1] < sonic else least)
            for j in range(n):
                u[j] -= ratio * (flux[j + 1] - flux[j])
        out[output + 1] = u
    return out


@plain
def _clarifier_flux(u, bulk, sinking):
    return bulk * (u - 0.7) + sinking * u * (1 - u) ** 2


@plain
def clarifier(n, k, sinking):
    """Engquist and Osher's flux, with the coefficients at the faces. f falls from `first` to `second`."""
    dx = 2.4 / n
    at = -1.2 + (np.arange(n + 1) + 0.01) * dx
    bulk, inside = np.where(at < 0, -1.0, 0.6), np.where(np.abs(at) < 1, sinking, 0.0)
    spread = np.sqrt(1 - 3 * bulk / sinking)
    first = np.where(inside > 0, (2 - spread) / 3, np.where(bulk < 0, -1.0, 2.0))
    second = np.where(inside > 0, (2 + spread) / 3, 2.0)
    shift = _clarifier_flux(first, bulk, inside) + _clarifier_flux(second, bulk, inside)
    steps = int(np.ceil(40 / k / (0.9 * dx / (0.6 + sinking))))
    ratio = 40 / k / steps / dx
    u, flux, out = np.zeros(n + 2), np.zeros(n + 1), np.zeros((k + 1, n))
    for output in range(k):
        for _ in range(steps):
            u[0], u[n + 1] = u[1], u[n]
            for j in range(n + 1):
                flux[j] = (
                    _clarifier_flux(min(u[j], first[j]), bulk[j], inside[j])
                    + _clarifier_flux(max(u[j], second[j]), bulk[j], inside[j])
                    + _clarifier_flux(min(max(u[j + 1], first[j]), second[j]), bulk[j], inside[j])
                    - shift[j]
                )
            for j in range(n):
                u[j + 1] -= ratio * (flux[j + 1] - flux[j])
        out[output + 1] = u[1:-1]
    return out


@plain
def _viscous(n, k, diffusivity, central):
    """Forward Euler from a sine on a ring, up to t = 1."""
    dx = 1 / n
    longest = 1 / (2 * diffusivity / dx**2 + (0 if central else 1 / dx))
    steps = int(np.ceil(1 / k / (0.9 * longest)))
    ratio, conductance = 1 / k / steps / dx, diffusivity / dx
    u, flux, out = np.zeros(n + 2), np.zeros(n + 1), np.zeros((k + 1, n))
    u[1:-1] = out[0] = -np.diff(np.cos(2 * np.pi * dx * np.arange(n + 1))) / (2 * np.pi * dx)
    for output in range(k):
        for _ in range(steps):
            u[0], u[n + 1] = u[n], u[1]
            if central:
                for j in range(n + 1):
                    flux[j] = 0.25 * (u[j] ** 2 + u[j + 1] ** 2) - conductance * (u[j + 1] - u[j])
            else:
                for j in range(n + 1):
                    flux[j] = 0.5 * (max(u[j], 0.0) ** 2 + min(u[j + 1], 0.0) ** 2) - conductance * (u[j + 1] - u[j])
            for j in range(n):
                u[j + 1] -= ratio * (flux[j + 1] - flux[j])
        out[output + 1] = u[1:-1]
    return out


def viscous_upwind(n, k, diffusivity):
    return _viscous(n, k, diffusivity, False)


def viscous_central(n, k, diffusivity):
    """Of order 2, and monotone only while a cell is narrower than twice the diffusivity."""
    return _viscous(n, k, diffusivity, True)


@plain
def _weno_stage(u, left, right, flux, ratio):
    """One forward Euler stage of Burgers' equation on a ring, in place. u has three ghost cells a side."""
    n = u.size - 6
    for j in range(3):
        u[j], u[n + 3 + j] = u[n + j], u[3 + j]
    for j in range(n + 2):
        p, q, r, s = u[j + 1] - u[j], u[j + 2] - u[j + 1], u[j + 3] - u[j + 2], u[j + 4] - u[j + 3]
        b0 = 13 / 12 * (q - p) ** 2 + 0.25 * (3 * q - p) ** 2 + 1e-40
        b1 = 13 / 12 * (r - q) ** 2 + 0.25 * (q + r) ** 2 + 1e-40
        b2 = 13 / 12 * (s - r) ** 2 + 0.25 * (3 * r - s) ** 2 + 1e-40
        tau = abs(b0 - b2)
        w0, w1, w2 = 1 + (tau / b0) ** 2, 6 * (1 + (tau / b1) ** 2), 1 + (tau / b2) ** 2
        right[j] = u[j + 2] + (w0 * (5 * q - 2 * p) + w1 * (q + 2 * r) + 3 * w2 * (4 * r - s)) / (
            6 * (w0 + w1 + 3 * w2)
        )
        left[j] = u[j + 2] - (w2 * (5 * r - 2 * s) + w1 * (r + 2 * q) + 3 * w0 * (4 * q - p)) / (6 * (w2 + w1 + 3 * w0))
    for j in range(n + 1):
        flux[j] = 0.5 * (max(right[j], 0.0) ** 2 + min(left[j + 1], 0.0) ** 2)
    for j in range(n):
        u[j + 3] -= ratio * (flux[j + 1] - flux[j])


@plain
def weno5(initial, ratio, steps):
    """Burgers' equation with b = 0: WENO-Z and the ten-stage SSP method. ratio is dt/dx."""
    n = initial.size
    u, kept, left, right, flux = np.zeros(n + 6), np.zeros(n + 6), np.zeros(n + 2), np.zeros(n + 2), np.zeros(n + 1)
    u[3:-3] = initial
    for _ in range(steps):
        for j in range(n + 6):
            kept[j] = u[j]
        for stage in range(10):
            if stage == 5:
                for j in range(n + 6):
                    kept[j] = (kept[j] + 9 * u[j]) / 25
                    u[j] = 15 * kept[j] - 5 * u[j]
            _weno_stage(u, left, right, flux, ratio / 6)
        for j in range(n + 6):
            u[j] = kept[j] + 0.6 * u[j]
    return u[3:-3]
