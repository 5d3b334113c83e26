"""Plain Numba loops: a cell transmission model of a city, and the implicit sweep of river routing models."""

import numpy as np
from numba import njit

plain = njit(fastmath=True, error_model="numpy")


@plain
def city(initial: np.ndarray, steps: int, ratio: float) -> np.ndarray:
    """A torus of one-way streets running east and south, f = u (1 - u), with a quarter turning at each crossing.

    initial[d, i, j] holds the cells of the street that leaves crossing (i, j) in direction d. `ratio` is dt/dx.
    """
    u, side, cells = initial.copy(), initial.shape[1], initial.shape[3]
    flux = np.zeros((2, side, side, cells + 1))
    for _ in range(steps):
        for i in range(side):
            for j in range(side):
                west, north = (j - 1) % side, (i - 1) % side
                a, b = min(u[0, i, west, -1], 0.5), min(u[1, north, j, -1], 0.5)
                c, d = max(u[0, i, j, 0], 0.5), max(u[1, i, j, 0], 0.5)
                a, b, c, d = a * (1 - a), b * (1 - b), c * (1 - c), d * (1 - d)
                level = min(c, d)
                if a <= level:
                    b = min(b, (c - 0.75 * a) / 0.25, (d - 0.25 * a) / 0.75)
                elif b <= level:
                    a = min(a, (c - 0.25 * b) / 0.75, (d - 0.75 * b) / 0.25)
                else:
                    a = b = level
                flux[0, i, west, -1], flux[1, north, j, -1] = a, b
                flux[0, i, j, 0], flux[1, i, j, 0] = 0.75 * a + 0.25 * b, 0.25 * a + 0.75 * b
        streets, faces = u.reshape(-1, cells), flux.reshape(-1, cells + 1)
        for s in range(streets.shape[0]):
            for k in range(cells - 1):
                a, c = min(streets[s, k], 0.5), max(streets[s, k + 1], 0.5)
                faces[s, k + 1] = min(a * (1 - a), c * (1 - c))
            for k in range(cells):
                streets[s, k] -= ratio * (faces[s, k + 1] - faces[s, k])
    return u


def from_upstream(downstream: np.ndarray) -> np.ndarray:
    """The reaches in an order in which each follows all that feed it. -1 marks an outlet."""
    feeders = np.bincount(downstream[downstream >= 0], minlength=downstream.size)
    ready, order = list(np.flatnonzero(feeders == 0)), []
    while ready:
        order.append(ready.pop())
        if (below := downstream[order[-1]]) >= 0:
            feeders[below] -= 1
            if not feeders[below]:
                ready.append(below)
    return np.array(order)


@plain
def implicit_sweep(
    order: np.ndarray,
    downstream: np.ndarray,
    length: np.ndarray,
    a: np.ndarray,
    rain: float,
    rain_ends: float,
    t_end: float,
    dt: float,
    cell_size: float,
) -> np.ndarray:
    """A_t + (a A^(5/3))_x = rain, from dry, by backward Euler. Returns what has left each reach, hour by hour."""
    cells = np.ceil(length / cell_size).astype(np.int64)
    first = np.cumsum(cells) - cells
    root, total = np.zeros(cells.sum()), np.zeros(length.size)  # root = A^(1/3), so that Newton needs no power
    passed = np.zeros((round(t_end / 3600) + 1, length.size))
    for step in range(round(t_end / dt)):
        flow = np.zeros(length.size)
        gain = rain * dt * ((step + 0.5) * dt < rain_ends)
        for i in order:
            ratio, q = dt * cells[i] / length[i], flow[i]
            for j in range(first[i], first[i] + cells[i]):
                wanted = root[j] ** 3 + gain + ratio * q
                r = root[j] if root[j] > 0 else wanted ** (1 / 3)
                for _ in range(100):
                    change = (r**3 * (1 + ratio * a[i] * r * r) - wanted) / (r * r * (3 + 5 * ratio * a[i] * r * r))
                    r -= change
                    if abs(change) < 1e-6 * r:
                        break
                root[j], q = r, a[i] * r**5
            total[i] += q * dt
            if downstream[i] >= 0:
                flow[downstream[i]] += q
        passed[int(np.ceil((step + 0.5) * dt / 3600))] = total
    return passed
