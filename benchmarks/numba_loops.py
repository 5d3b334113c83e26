"""Tuned Numba loops, one for each law: the yardstick of the kernel table.

Every loop is branch-free, indexes from zero, uses fastmath, holds the time loop, and reads what is fixed per
face from an array. Each updates u in place and carries the values it shares with the next cell in scalars,
which LLVM vectorises as a recurrence. That is faster than writing to a second array or making two passes;
`burgers_two_arrays` keeps the more usual shape for comparison.

`u` holds the cells and then `PAD` spare entries. `dz[j]` is z[j - 1] - z[j], for j up to the number of cells.
`lam` is dt/dx. The ends are periodic unless a loop says otherwise.
"""

import numpy as np
from numba import njit

PAD = 2

tuned = njit(fastmath=True, error_model="numpy")
inlined = njit(fastmath=True, error_model="numpy", inline="always")


@tuned
def burgers(u: np.ndarray, steps: int, lam: float, dz: np.ndarray) -> None:
    """The paper's scheme for f = u**2/2, b = u, where T(u, dz) = u + dz."""
    n = u.size - PAD
    for _ in range(steps):
        u[n] = u[0]
        _burgers_step(u, n, 0.5 * lam, dz, u[n - 1])


@inlined
def _burgers_step(u: np.ndarray, n: int, half_lam: float, dz: np.ndarray, left: float) -> None:
    here, dz_left = u[0], dz[0]
    for j in range(n):
        right, dz_right = u[j + 1], dz[j + 1]
        from_left, from_right = left + dz_left, right - dz_right
        from_left = from_left if from_left > 0.0 else 0.0
        from_right = from_right if from_right < 0.0 else 0.0
        u[j] = here - half_lam * (here * abs(here) + from_right * from_right - from_left * from_left)
        left, here, dz_left = here, right, dz_right


@inlined
def _burgers_step_into(new: np.ndarray, old: np.ndarray, half_lam: float, dz: np.ndarray) -> None:
    n = old.size - 2
    old[0], old[n + 1] = old[n], old[1]
    for j in range(n):
        here, from_left, from_right = old[j + 1], old[j] + dz[j], old[j + 2] - dz[j + 1]
        from_left = from_left if from_left > 0.0 else 0.0
        from_right = from_right if from_right < 0.0 else 0.0
        new[j + 1] = here - half_lam * (here * abs(here) + from_right * from_right - from_left * from_left)


@tuned
def burgers_two_arrays(u: np.ndarray, steps: int, lam: float, dz: np.ndarray, spare: np.ndarray) -> None:
    """`burgers` as it is usually written: read one array and write another. `steps` is even."""
    n = u.size - PAD
    spare[1 : n + 1] = u[:n]
    for _ in range(steps // 2):
        _burgers_step_into(u, spare, 0.5 * lam, dz)
        _burgers_step_into(spare, u, 0.5 * lam, dz)
    u[:n] = spare[1 : n + 1]


@tuned
def burgers_inlet(u: np.ndarray, steps: int, lam: float, dz: np.ndarray, phase_step: float) -> None:
    """`burgers` with outflow on the right, and on the left 2 + sin(phase)/2 averaged over each step."""
    n = u.size - PAD
    amplitude = np.sin(0.5 * phase_step) / phase_step
    for step in range(steps):
        u[n] = u[n - 1] + dz[n]
        _burgers_step(u, n, 0.5 * lam, dz, 2.0 + amplitude * np.sin((step + 0.5) * phase_step))


@tuned
def _hancock(
    left: float, w: float, right: float, z_left: float, z_right: float, lam: float
) -> tuple[float, float, float]:
    """One cell of `burgers_order_2`: F-(a), F+(b), and w after the terms that need no neighbour."""
    back, ahead = w - left, right - w
    centred = 0.25 * (back + ahead)
    low, high = (back if back < ahead else ahead), (back if back > ahead else ahead)
    low, high = (low if low > 0.0 else 0.0), (high if high < 0.0 else 0.0)
    half_slope = centred if centred < low else low
    half_slope = half_slope if half_slope > high else high
    middle = w - 0.5 * (z_left + z_right)
    delta = -lam * half_slope * middle
    a, b = w + delta - z_left - half_slope, w + delta - z_right + half_slope
    a, b = (a if a < 0.0 else 0.0), (b if b > 0.0 else 0.0)
    return a * a, b * b, w - lam * (z_right - z_left) * (middle + delta)


@tuned
def burgers_order_2(u: np.ndarray, steps: int, lam: float, z: np.ndarray, z_face: np.ndarray) -> None:
    """MUSCL-Hancock with the MC limiter on w = u + z, for f = u**2/2, b = u and a continuous z.

    `z_face[j]` is z at the left face of cell j, for j up to the number of cells plus one.
    """
    n = u.size - PAD
    w = u
    w[:n] += z
    for _ in range(steps):
        w[n], w[n + 1] = w[0], w[1]
        here, right, z_left = w[0], w[1], z_face[1]
        _, plus_last, _ = _hancock(w[n - 2], w[n - 1], here, z_face[n - 1], z_face[n], lam)
        minus, plus, partial = _hancock(w[n - 1], here, right, z_face[0], z_left, lam)
        flux_left = plus_last + minus
        for j in range(n):
            beyond, z_right = w[j + 2], z_face[j + 2]
            minus, plus_next, partial_next = _hancock(here, right, beyond, z_left, z_right, lam)
            flux = plus + minus
            w[j] = partial - 0.5 * lam * (flux - flux_left)
            here, right, z_left = right, beyond, z_right
            plus, partial, flux_left = plus_next, partial_next, flux
    w[:n] -= z


@tuned
def _cubic(u: float) -> float:
    return u + u * u * u * (1.0 / 3.0)


@tuned
def _cubic_equilibrium(u: float, dz: float) -> float:
    """T(u, dz) for D = u + u**3/3, by three unrolled Newton steps."""
    target = _cubic(u) + dz
    v = u + dz / (1.0 + u * u)
    v -= (_cubic(v) - target) / (1.0 + v * v)
    return v - (_cubic(v) - target) / (1.0 + v * v)


@tuned
def cubic_newton(u: np.ndarray, steps: int, lam: float, dz: np.ndarray) -> None:
    """f = u + u**3/3, b = 1, with T by Newton's iteration. f' > 0, so nothing comes from the right."""
    n = u.size - PAD
    for _ in range(steps):
        left = u[n - 1]
        for j in range(n):
            here = u[j]
            u[j] = here - lam * (_cubic(here) - _cubic(_cubic_equilibrium(left, dz[j])))
            left = here


@tuned
def cubic_carried(u: np.ndarray, steps: int, lam: float, dz: np.ndarray) -> None:
    """The same law with no iteration: b = 1 makes D = f, so f(T(u, dz)) = f(u) + dz."""
    n = u.size - PAD
    for _ in range(steps):
        flux_left = _cubic(u[n - 1])
        for j in range(n):
            flux = _cubic(u[j])
            u[j] -= lam * (flux - flux_left - dz[j])
            flux_left = flux


@tuned
def _quartic(u: float) -> float:
    square = u * u
    return square * (0.5 + 0.25 * square)


@tuned
def quartic_newton(u: np.ndarray, steps: int, lam: float, dz: np.ndarray) -> None:
    """f = u**2/2 + u**4/4, b = u, for u > 0. D = u + u**3/3, and f(T) does need T."""
    n = u.size - PAD
    for _ in range(steps):
        left = u[n - 1]
        for j in range(n):
            here = u[j]
            u[j] = here - lam * (_quartic(here) - _quartic(_cubic_equilibrium(left, dz[j])))
            left = here


@tuned
def _demand_and_supply(u: float, lanes: float) -> tuple[float, float]:
    free, jammed = (u if u < 0.5 else 0.5), (u if u > 0.5 else 0.5)
    return lanes * free * (1.0 - free), lanes * jammed * (1.0 - jammed)


@tuned
def lane_drop(u: np.ndarray, steps: int, lam: float, lanes: np.ndarray, per_lane: np.ndarray) -> None:
    """f = b = u(1 - u), z = log(lanes): a face passes the smaller of demand and supply.

    `lanes` repeats its first entry at the end, and `per_lane` is 1/lanes.
    """
    n = u.size - PAD
    for _ in range(steps):
        u[n] = here = u[0]
        demand, supply = _demand_and_supply(here, lanes[0])
        flux_left = min(_demand_and_supply(u[n - 1], lanes[n - 1])[0], supply)
        for j in range(n):
            right = u[j + 1]
            demand_next, supply = _demand_and_supply(right, lanes[j + 1])
            flux = demand if demand < supply else supply
            u[j] = here - lam * per_lane[j] * (flux - flux_left)
            here, demand, flux_left = right, demand_next, flux


@tuned
def _fractional_flow(u: float) -> float:
    return u * u / (u * u + 0.5 * (1.0 - u) * (1.0 - u))


@tuned
def buckley_leverett(u: np.ndarray, steps: int, lam: float) -> None:
    """f = u**2/(u**2 + (1 - u)**2/2), b = 0. f rises on (0, 1), so the flux is upwind."""
    n = u.size - PAD
    for _ in range(steps):
        flux_left = _fractional_flow(u[n - 1])
        for j in range(n):
            flux = _fractional_flow(u[j])
            u[j] -= lam * (flux - flux_left)
            flux_left = flux


@tuned
def _five_thirds(u: float) -> float:
    """u**(5/3) as u**2 r with r = u**(-1/3), because Numba leaves `**` as a scalar call to pow.

    A third of the exponent bits gives r to 4%; two steps of order four bring it to round-off.
    """
    high_word = np.uint32(np.float64(u).view(np.uint64) >> np.uint64(32))
    guess = np.uint32(np.uint32(0x553EF0FF) - np.uint32(high_word // np.uint32(3)))
    r = np.uint64(np.uint64(guess) << np.uint64(32)).view(np.float64)
    for _ in range(2):
        miss = 1.0 - (u * r) * (r * r)
        r += r * miss * (1.0 / 3.0 + miss * (2.0 / 9.0 + miss * (14.0 / 81.0)))
    return u * u * r


@tuned
def power_law(u: np.ndarray, steps: int, lam: float, dz: np.ndarray) -> None:
    """f = u**(5/3), b = 1, for u > 0, with the flux carried over each face as in `cubic_carried`."""
    n = u.size - PAD
    for _ in range(steps):
        flux_left = _five_thirds(u[n - 1])
        for j in range(n):
            flux = _five_thirds(u[j])
            u[j] -= lam * (flux - flux_left - dz[j])
            flux_left = flux


# For b = sin u, polynomials in s = u - 1.5 stand in for D and 1/D' = sin(u)/u. They hold for |s| <= 0.8, the
# range of the run, and so need no look-up of a piece. Highest power first.
_D_PRIME = np.polynomial.Chebyshev.interpolate(lambda s: (s + 1.5) / np.sin(s + 1.5), 23, domain=(-0.8, 0.8))
_SINC = np.polynomial.Chebyshev.interpolate(lambda s: np.sin(s + 1.5) / (s + 1.5), 8, domain=(-0.8, 0.8))
_D = _D_PRIME.integ().convert(kind=np.polynomial.Polynomial).coef[::-1].copy()
_INVERSE_SLOPE = _SINC.convert(kind=np.polynomial.Polynomial).coef[::-1].copy()


@inlined
def _polynomial(coefficients: np.ndarray, s: float) -> float:
    """Horner's rule on the even and the odd powers side by side, for an even degree."""
    square, even, odd = s * s, coefficients[0], 0.0
    for k in range(len(coefficients) // 2):
        odd = odd * square + coefficients[2 * k + 1]
        even = even * square + coefficients[2 * k + 2]
    return even + s * odd


@tuned
def tabulated(u: np.ndarray, steps: int, lam: float, dz: np.ndarray) -> None:
    """f = u**2/2, b = sin u, for 0.7 < u < 2.3. T takes two steps with the slope of D frozen at u."""
    n = u.size - PAD
    for _ in range(steps):
        left = u[n - 1]
        for j in range(n):
            here, s = u[j], left - 1.5
            inverse_slope = _polynomial(_INVERSE_SLOPE, s)
            guess = s + dz[j] * inverse_slope
            v = 1.5 + guess - (_polynomial(_D, guess) - _polynomial(_D, s) - dz[j]) * inverse_slope
            u[j] = here - 0.5 * lam * (here * here - v * v)
            left = here
