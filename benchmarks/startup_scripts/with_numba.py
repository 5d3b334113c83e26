"""The problem of ring.py as a whole Numba script, with its cache on. Prints the largest u at the end."""

import numpy as np
from numba import njit


@njit(cache=True, fastmath=True)
def march(u: np.ndarray, dz: np.ndarray, lam: float, steps: int) -> None:
    n = u.size - 1
    for _ in range(steps):
        u[n] = u[0]
        left, here = u[n - 1], u[0]
        for j in range(n):
            right = u[j + 1]
            from_left, from_right = max(left + dz[j], 0.0), min(right - dz[j + 1], 0.0)
            u[j] = here - 0.5 * lam * (here * abs(here) + from_right * from_right - from_left * from_left)
            left, here = here, right


x = (np.arange(-1, 401) + 0.5) / 400
u = 2 + np.sin(2 * np.pi * x[1:])
march(u, -np.diff(np.cos(2 * np.pi * x) / 10), 0.25, 400)
print(u[:-1].max())
