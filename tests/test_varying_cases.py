"""Fluxes that vary in x and t, measured diagrams and diffusion, each against an answer that is known in closed form.

Five laws serve all the cases, since each costs a compile at each order.
"""

from functools import cache

import numpy as np
import pytest
from laws import OPEN, crossing, jump, observed_order, solver
from scipy.integrate import quad
from scipy.special import erfc, ive
from sympy import DiracDelta, Max, Piecewise, cos, exp, log, pi, sin, sqrt, symbols

import wbgen
from wbgen import Flux, Problem, ProblemError, Table, t, u, x
from wbgen.toolchain import compiling

pytestmark = pytest.mark.filterwarnings("error")
both_orders = pytest.mark.parametrize("order", [1, 2])
RING = {"left": "periodic", "right": "periodic"}
DIAGRAM = Table([0, 20, 30, 150], [0, 1800, 2100, 0])
PACKING, CRITICAL, COMPRESSION = 0.6, 0.2, 5e-4
v, p, q, up, down, inward, tide, feed, sinking, d0, d1 = symbols("v p q up down inward tide feed sinking d0 d1")

LAWS = {
    "road": dict(f=v * u * (1 - u) / (p + q * u), parameters={"v": 1, "p": 1, "q": 0}, states=(0, 1)),
    "tank": dict(
        f=(jump(-up, down) - inward * x + tide * cos(t)) * (u - feed)
        + Piecewise((sinking, abs(x) < 1), (0, True)) * u * (1 - u) ** 2,
        parameters=dict.fromkeys(["up", "down", "inward", "tide", "feed", "sinking"], 0),
        states=(0, 1),
    ),
    "measured": dict(f=DIAGRAM(u)),
    "viscous": dict(f=v * u + q * u**2 / 2, diffusivity=d0 + d1 * u, parameters={"v": 0, "q": 0, "d0": 0, "d1": 0}),
    "bed": dict(
        f=-1e-3 * u * (1 - u / PACKING) ** 4.65,
        diffusivity=Piecewise((COMPRESSION * (1 - u / PACKING) ** 4.65, u > CRITICAL), (0, True)),
        states=(0, PACKING),
    ),
}


@cache
def built(law):
    return wbgen.build(Problem(**LAWS[law], **OPEN))


def close(found, expected, within=1e-5):
    np.testing.assert_allclose(found, expected, rtol=0, atol=within)


def assert_conserved(run, added=0.0):
    close(run.mass - run.mass[0] - run.inflow.sum(axis=1), added, 1e-12 * max(1, np.abs(run.inflow).max()))


def road(order, initial, t_end=10, **fields):
    """Plateaus beside x = 0 have long settled by the end, and the outer states still reach the ends."""
    return built("road").solve(
        400, t_end, times=10, order=order, domain=(-20, 20), initial=initial, parameters=fields, gauges=[0]
    )


@both_orders
def test_a_lower_speed_limit_backs_traffic_up(order):
    run = road(order, jump(0.9, 0.2), v=jump(1, 0.8))
    close(run.gauges.flux[-1], 0.2)
    close(run.at(-0.15)[-1], 0.5 + 0.05**0.5)
    assert_conserved(run)


@both_orders
@pytest.mark.parametrize("limit", [jump(1, 2), np.repeat([1.0, 2.0], 200)], ids=["formula", "cells"])
def test_a_higher_speed_limit_thins_it_out(order, limit):
    run = road(order, jump(0.7, 0.6), v=limit)
    close(run.gauges.flux[-1], 0.25)
    close(run.at(0.15)[-1], 0.5 - 0.125**0.5)


@both_orders
def test_of_two_weak_solutions_it_is_that_of_adimurthi_jaffre_and_gowda(order):
    """u = 1/2 has the flux 1/3 on both sides, but it does not stay. Fans end at x = 0, so u converges slowly there."""
    edges = np.linspace(-1, 1, 201)
    fields = {"v": 2, "p": jump(1, 2), "q": jump(1, -1)}
    run = built("road").solve(edges, 2, order=order, initial=0.5, parameters=fields, gauges=[0])
    close(run.gauges.flux[-1], 6 - 4 * 2**0.5, 1e-4)
    close(run.u[-1, 99:101], [2**0.5 - 1, 2 - 2**0.5], 0.01)


@both_orders
@pytest.mark.parametrize(
    ("in_f", "source"), [(0.7, 0), (0, 1.12 * DiracDelta(x))], ids=["feed in f", "feed as a point source"]
)
def test_the_clarifier(order, in_f, source):
    values = {"up": 1, "down": 0.6, "sinking": 6.75, "feed": in_f}
    run = built("tank").solve(240, 40, order=order, domain=(-1.2, 1.2), initial=0, source=source, parameters=values)
    close(run.u[-1, -1], 0.976676, 1e-4)
    close(run.u[-1, 0], 0.533995, 1e-4)
    assert run.u.min() >= 0 and run.u.max() <= 1
    assert_conserved(run, 0 if in_f else 1.12 * run.t)


def hump(place):
    return exp(-4 * (place - 0.25) ** 2) / 4


@pytest.mark.parametrize(("order", "least"), [(1, 0.9), (2, 1.9)])
@pytest.mark.parametrize(
    ("name", "t_end", "exact"),
    [("inward", 0.5, exp(t) * hump(x * exp(t))), ("tide", 4, hump(x - sin(t)))],
    ids=["converging flow", "tide"],
)
def test_smooth_flows_converge_at_their_order(order, least, name, t_end, exact):
    def solve(cells):
        return built("tank").solve(cells, t_end, order=order, domain=(-4, 4), initial=hump(x), parameters={name: 1})

    assert observed_order(solve, exact, (800, 1600)) > least
    assert_conserved(solve(100))


@both_orders
def test_a_red_light(order):
    """The limit is 1 everywhere, but as a field, so that the gate stands in a law that varies."""
    data = {"domain": (-4, 4), "initial": 0.3, "gates": {0: Table([0, 1], [0, 1], kind="step")}, "gauges": [0]}
    run = built("road").solve(1600, times=[1, 3, 6, 7], order=order, parameters={"v": np.ones(1600)}, **data)
    close(run.at([-0.5, -0.2, 0.3, 1])[0], [0.3, 1, 0, 0.3])
    close(run.gauges.passed[:, 0], [0, 0.5, 1.25, 0.21 * 7])
    close(run.gauges.flux[1:, 0], [0.25, 0.25, 0.21])


@both_orders
def test_lanes_in_f_give_the_densities_of_log_lanes_in_z_and_count_vehicles(order):
    lanes, data = jump(3, 2), {"domain": (-2, 1), "initial": 0.3, "times": 100, "t_end": 4, "order": order}
    run = built("road").solve(300, capacity=lanes, left=Flux(0.63), parameters={"v": lanes}, **data)
    in_z = solver("lanes").solve(300, z=log(lanes), left=Flux(0.21), **data)
    close(run.at([-1.8, -0.3])[-1], [0.3, 0.5 + 12**-0.5])
    assert np.abs(run.u - in_z.u).mean() < 1e-3
    close([run.mass[0], run.inflow[-1, 0]], [0.3 * 8, 0.63 * 4], 1e-12)
    assert_conserved(run)
    close(run.paths([(-1, 0)])[-1], in_z.paths([(-1, 0)])[-1], 0.01)


@both_orders
def test_a_measured_diagram(order):
    run = built("measured").solve(1400, 1, order=order, domain=(-30, 110), initial=jump(150, 0))
    close(run.at([-29, 6, 60, 109])[-1], [150, 30, 20, 0])
    close([crossing(run, level) for level in (90, 25, 10)], [-17.5, 30, 90], 0.5)
    exact = built("measured").riemann(150, 0)
    assert [wave.speeds[0] for wave in exact.waves] == pytest.approx([-17.5, 30, 90], rel=1e-14)
    # Upwinding spreads a contact of speed c over the variance |c| h (1 - |c| dt/h) t. Order 2 must do better.
    speeds = np.array([17.5, 30, 90])
    smeared = [120, 10, 20] @ np.sqrt(2 / np.pi * speeds * 0.1 * (1 - speeds / run.steps / 0.1))
    assert run.l1_error(exact) == pytest.approx(smeared, rel=0.01) if order == 1 else run.l1_error(exact) < smeared / 2


def test_a_long_table_compiles_nothing_after_a_short_one(monkeypatch):
    def green_light(rows):
        points = np.linspace(0, 150, rows)
        problem = Problem(Table(points, points * (1 - points / 150))(u), domain=(-2, 2), initial=jump(150, 0), **OPEN)
        return wbgen.build(problem).solve(400, 1)

    green_light(10)
    monkeypatch.setattr(compiling, "_translate", lambda *arguments: pytest.fail("It compiled."))
    close(green_light(10_000).at([-0.5, 0.5])[-1], [112.5, 37.5], 1)


@both_orders
def test_ogata_and_banks(order):
    def solve(cells):
        return built("viscous").solve(
            cells, 1.4, order=order, domain=(0, 5), initial=0, left=1, parameters={"v": 1, "d0": 0.1}
        )

    exact = (erfc(-0.4 / 0.56**0.5) + np.exp(10) * erfc(2.4 / 0.56**0.5)) / 2
    assert exact == pytest.approx(0.838422, abs=1e-6)
    coarse, fine = (solve(cells).at(1)[-1] for cells in (500, 1000))
    close(fine, exact, 3e-3 if order == 1 else 2e-5)
    close(fine + (fine - coarse) / (2**order - 1), exact, 1e-4 if order == 1 else 1e-5)


@pytest.mark.parametrize(("order", "least"), [(1, 0.9), (2, 1.9)])
def test_viscous_burgers_converges_to_cole_and_hopf(order, least):
    def exact(x, t, viscosity=0.02):
        n = np.arange(1, 60)[:, None]
        modes = 2 * ive(n, 1 / (4 * np.pi * viscosity)) * np.exp(-viscosity * (2 * np.pi * n) ** 2 * t)
        phi = ive(0, 1 / (4 * np.pi * viscosity)) + (modes * np.cos(2 * np.pi * n * x)).sum(axis=0)
        return 2 * viscosity * (2 * np.pi * n * modes * np.sin(2 * np.pi * n * x)).sum(axis=0) / phi

    def solve(cells):
        data = {"domain": (0, 1), "initial": sin(2 * pi * x), "parameters": {"q": 1, "d0": 0.02}}
        return built("viscous").solve(cells, 0.4, order=order, **data, **RING)

    assert observed_order(solve, exact, (800, 1600)) > least
    close(solve(100).mass, 0, 1e-14)


@both_orders
def test_barenblatt(order):
    data = {"domain": (-6, 6), "initial": Max(0, 1 - x**2 / 12), "parameters": {"d1": 2}}
    run = built("viscous").solve(600, 1, times=20, order=order, **data)
    close(run.u[-1].max(), 2 ** (-1 / 3), 2e-5)
    close(run.x[run.u[-1] > 1e-4][[0, -1]], np.array([-1, 1]) * 12**0.5 * 2 ** (1 / 3), 0.03)
    assert run.l1_error(Max(0, 1 - x**2 / 12 / 2 ** (2 / 3)) / 2 ** (1 / 3), projected=True) < 1e-4
    assert run.u.min() >= 0
    assert_conserved(run)
    close(run.paths([(2, 0)])[:, 0], 2 * (1 + run.t) ** (1 / 3), 1e-3)


@both_orders
def test_a_bed_under_compression_is_monotone_and_comes_to_rest(order):
    """f = diffusivity u_x is u_x = -2 u in the bed, down from the critical fraction at its top. It holds all solids."""
    run = built("bed").solve(
        200, 40_000, times=400, order=order, domain=(0, 1), initial=0.08, left="wall", right="wall"
    )
    assert np.diff(run.u, axis=1).max() < 1e-12 and run.u.min() >= 0
    close(run.mass, 0.08, 1e-13)
    top = np.log(1 + 2 * 0.08 / CRITICAL) / 2
    assert quad(lambda x: CRITICAL * np.exp(2 * (top - x)), 0, top)[0] == pytest.approx(0.08)
    heights = np.array([0.05, 0.15, 0.25])
    close(run.at(heights)[-1], CRITICAL * np.exp(2 * (top - heights)), 3e-3)
    close(crossing(run, CRITICAL / 2), top, 0.005)
    close(run.paths([(0.15, 20_000)])[-1], 0.15, 1e-3)  # f/u alone would take it to the floor


def on_a_road(**data):
    return built("road").solve(10, 1, **{"domain": (0, 1), "initial": 0.3, **data})


def viscous(initial=1, **values):
    return built("viscous").solve(10, 1, domain=(0, 1), initial=initial, parameters=values)


def measured(**data):
    return built("measured").solve(10, 1, **{"domain": (0, 100), "initial": 10, **data})


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: viscous(d0=-0.1), "diffusivity"),
        (lambda: viscous(initial=x - 0.5, d1=1), "diffusivity"),
        (lambda: on_a_road(parameters={"v": 1 + x}, gates={2: 0}), "gate at x = 2 lies outside"),
        (lambda: on_a_road(parameters={"v": 1 + x}, source=DiracDelta(x + 1)), "x = -1 lies outside"),
        (lambda: on_a_road(parameters={"v": np.ones(9)}), r"\bv\b.* 9 .* 10 cells"),
        (lambda: on_a_road(parameters={"v": [1] * 9 + [np.nan]}), r"\bv\b.*nan"),
        (lambda: on_a_road(parameters={"v": sqrt(x - 0.5)}), r"\bv\b|real"),
        (lambda: on_a_road(parameters={"q": -2 * x}), "real|finite"),
        (lambda: on_a_road(parameters={"v": u}), "uses u"),
        (lambda: measured(initial=160), "u = 160.*Table"),
        (lambda: measured(left=-1), "150"),
        (lambda: built("road").riemann(1, 0, parameters={"v": 1 + x}), "parameter v is a field"),
        (lambda: built("tank").riemann(1, 0), "varies in x and t"),
    ],
)
def test_bad_input(mistake, cause):
    with pytest.raises(ProblemError, match=cause):
        mistake()


def test_a_source_cannot_push_u_off_its_table_unnoticed():
    with pytest.raises(ProblemError, match="pushed u to 150, the end of the range of a Table"):
        measured(source=200, **RING)


@both_orders
def test_no_more_than_the_capacity_enters_an_empty_road(order):
    run = built("measured").solve(20, 0.01, times=10, domain=(0, 1), initial=0, left=Flux(1e4), order=order)
    share = np.diff(run.inflow[:, 0]) / np.diff(2100 * run.t)
    assert share.max() < 1 + 1e-12 and share.min() > 0.999


@both_orders
def test_a_field_that_turns_f_over_in_mid_run(order):
    """The step up stands as a shock until t = 1. Then f is convex, and the step opens into a fan."""
    run = road(order, jump(0.2, 0.8), 11, v=Piecewise((1, t < 1), (-1, True)))
    error = run.l1_error(lambda x: np.clip(0.5 + x / 20, 0.2, 0.8))
    assert error < 0.6 * 0.1 * np.log(120) / 2**order  # a fan's corners cost the jump times h log(its cells)
    assert_conserved(run)
