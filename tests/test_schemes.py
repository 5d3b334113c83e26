"""The compiled order-1 schemes against plain NumPy versions."""

import numpy as np
import pytest
import reference
from laws import HILL, solver
from sympy import cos, pi, sin

from wbgen import t, x

DT, STEPS, CELLS = 0.002, 150, 83
EDGES = np.linspace(0, 4, CELLS + 1)


def mean(primitive, edges):
    return np.diff(primitive(edges)) / np.diff(edges)


Z = mean(lambda x: np.sin(2 * x) / 2, EDGES)
START = 0.3 + mean(lambda x: -np.cos(3 * x) / 3, EDGES)
INLET = mean(lambda t: t - np.cos(20 * t) / 10, DT * np.arange(STEPS + 1))
DATA = dict(domain=(0, 4), z=cos(2 * x), initial=0.3 + sin(3 * x), left=1 + 2 * sin(20 * t), right=-1, dt=DT)


@pytest.mark.parametrize("scheme", ["balanced", "nolte-kroener", "standard"])
def test_scheme_matches_numpy(scheme):
    u, ratio = START, DT * CELLS / 4
    for inlet in INLET:
        if scheme == "standard":
            u = reference.standard_step(u, mean(lambda x: np.cos(2 * x), EDGES), ratio, DT, (inlet, -1))
        elif scheme == "balanced":
            u = reference.balanced_step(u, Z, ratio, (inlet, -1), (1, np.cos(8)))
        else:
            u = reference.papers_step(u, Z, ratio, (inlet, -1), Z[[0, -1]])
    run = solver("burgers").solve(CELLS, DT * STEPS, scheme=scheme, **DATA)
    assert run.steps == STEPS
    np.testing.assert_allclose(run.z, Z, rtol=0, atol=1e-14)
    np.testing.assert_allclose(run.u[-1], u, rtol=0, atol=1e-12)


@pytest.mark.parametrize("cells", [1, 2, 3, 9, 17, 40])
def test_tiny_rings_with_capacity_match_numpy(cells):
    rng = np.random.default_rng(cells)
    start, z, capacity = rng.normal(size=cells), rng.normal(size=cells) / 3, 1 + rng.random(cells)
    edges, u = np.r_[0, np.cumsum(1 + rng.random(cells))], start
    widths = np.diff(edges)
    ratio, jumps = 0.1 / capacity / widths, reference.jumps_on_ring(z, widths)
    for _ in range(30):
        u = reference.balanced_step(u, z, ratio, u[[-1, 0]], z[[-1, 0]], jumps, np.pad(widths, 1, "wrap"))
    data = dict(initial=start, z=z, capacity=capacity, left="periodic", right="periodic")
    np.testing.assert_allclose(solver("burgers").solve(edges, 3, dt=0.1, **data).u[-1], u, rtol=0, atol=1e-13)


def test_two_sonic_states_give_the_riemann_flux():
    def f(u):
        return u**3 / 3 - u

    rng = np.random.default_rng(0)
    for left, right, dz in rng.uniform([-2.3, -2.3, -1.5], [2.3, 2.3, 1.5], (150, 3)):
        run = solver("two_sonic").solve(2, 0.01, dt=0.01, domain=(0, 2), initial=[left, right], z=[0, dz])
        flux = reference.riemann_flux(f, left, right, dz)
        expected = [left - 0.01 * (flux - f(left)), right - 0.01 * (f(right) + dz - flux)]
        np.testing.assert_allclose(run.u[-1], expected, rtol=0, atol=1e-7)


def test_the_papers_bound():
    data = dict(domain=(0, 4), z=HILL, initial=1 + sin(pi * x / 4) / 2, left=2, right=1)
    expected = 2 * np.exp(2 * 0.5 * np.pi) + 0.01 * np.pi * np.exp(4 * 0.5 * np.pi)
    assert solver("burgers").bound(400, 0.5, **data) == pytest.approx(expected, rel=1e-7, abs=0)


def test_the_papers_scheme_leaves_rest_as_fast_at_the_default_step():
    data = dict(domain=(0, 4), z=HILL, initial=0, left=0, right=0, scheme="nolte-kroener")
    errors = [solver("burgers").solve(cells, 2.5, **data).l1_error(0) for cells in (40, 400, 4000)]
    assert errors == pytest.approx([0.4388, 0.3164, 0.02678], rel=0.02, abs=0)


def test_slow_waves_do_not_hide_a_fast_source():
    """u is tiny, so the waves allow huge steps; but u_t = -z' u still has to be followed."""
    run = solver("burgers").solve(400, 1, order=2, domain=(0, 1), z=x, initial=1e-3)
    assert run.at(0.5)[-1] == pytest.approx(1e-3 / np.e, rel=1e-4, abs=0)
