"""Diffusion: against closed forms and a plain scheme, and the properties that long steps must keep."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sympy import DiracDelta, Piecewise, cos, exp, pi, sin, symbols
from test_varying import OPEN, RING, jump, observed_order, random_end, stretched

import wbgen
from wbgen import Flux, Problem, ProblemError, Steady, Table, t, u, x

a, b, c, d, k, m = symbols("a b c d k m")
WALLS = {"left": "wall", "right": "wall"}


@cache
def constant():
    parameters = {"a": 0, "b": 0, "d": 0.1, "k": 0}
    return wbgen.build(Problem(a * u + b * u**2, diffusivity=d, source=-k * u, parameters=parameters, domain=(-1, 1)))


@cache
def switched():
    """Its diffusivity is 0 below u = c, and may jump there."""
    diffusivity = Piecewise((0, u < c), (d * u**m, True))
    parameters = {"a": 0, "c": 0, "d": 0.1, "m": 0}
    problem = Problem(a * u * (1 - u), diffusivity=diffusivity, parameters=parameters, states=(0, 1), domain=(-1, 1))
    return wbgen.build(problem)


WAVE = exp(-0.1 * pi**2 * t) * sin(pi * (x - t))
ENDS = {
    "ring": RING,
    "values": {"left": WAVE.subs(x, -1), "right": WAVE.subs(x, 1)},
    "fluxes": {name: Flux((WAVE - 0.1 * WAVE.diff(x)).subs(x, at)) for name, at in (("left", -1), ("right", 1))},
}


@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize(("order", "least"), [(1, 0.9), (2, 1.9), (5, 3.8)])
def test_the_order_of_a_wave_that_decays(ends, order, least):
    def exact(x):
        return np.exp(-0.1 * np.pi**2) * np.sin(np.pi * (x - 1))

    arguments = {"t_end": 1, "order": order, "initial": sin(pi * x), "parameters": {"a": 1}, **ENDS[ends]}
    assert observed_order(constant(), exact, (80, 160) if order == 5 else (400, 800), **arguments) > least


def test_order_2_with_a_diffusivity_in_x_a_source_and_a_rating_curve_on_an_uneven_grid():
    wanted, diffusivity = 2 + cos(2 * x + t), 0.3 + 0.2 * sin(2 * x)
    flux = wanted / 2 - diffusivity * wanted.diff(x)
    arguments = {
        "initial": wanted.subs(t, 0),
        "source": wanted.diff(t) + flux.diff(x),
        "parameters": {"a": 0.5, "d": diffusivity},
        "left": wanted.subs(x, -1),
        "right": Flux(flux.subs(x, 1) + 3 * (u - wanted.subs(x, 1))),
    }
    grids = stretched(100), stretched(200)
    assert observed_order(constant(), lambda x: 2 + np.cos(2 * x + 1), grids, t_end=1, order=2, **arguments) > 1.9


@pytest.mark.parametrize("order", [1, 2])
def test_layers_conduct_in_series(order):
    layers = {"d": jump(1, 0.25)}
    solution = constant().solve(40, 100, times=100, order=order, parameters=layers, initial=0, left=1, right=0)
    assert solution.u[-1] == pytest.approx(np.interp(solution.x, [-1, 0, 1], [1, 0.8, 0]), abs=1e-10)
    steep = switched().solve(400, 60, order=order, parameters={"d": 1, "m": jump(0, 1)}, initial=0.5, left=1, right=0)
    middle = np.sqrt(3) - 1  # 1 - u = u**2/2
    exact = np.where(steep.x < 0, middle - (1 - middle) * steep.x, middle * np.sqrt(np.abs(1 - steep.x)))
    assert np.abs(steep.u[-1] - exact).max() < 1e-3


@pytest.mark.parametrize("method", [{"order": 1}, {"order": 2, "dt": 0.002}], ids=["order 1", "explicit steps"])
def test_a_thin_layer_before_a_bottleneck_comes_to_rest(method):
    """Behind it, u (1 - u) is the 1.5 * 0.2 * 0.8 that enters."""
    arguments = {"parameters": {"a": jump(1.5, 1), "d": 0.01}, "initial": 0.2, "left": 0.2, "right": "outflow"}
    late = switched().solve(200, times=np.arange(60, 65), **arguments, **method).u[-5:]
    assert np.ptp(late, axis=0).max() < 1e-7
    assert late[-1, 100:] == pytest.approx(0.4, abs=1e-7)


@pytest.mark.parametrize("order", [1, 2])
def test_a_stiff_decay_has_its_boundary_layer(order):
    solution = constant().solve(400, 2, order=order, parameters={"d": 1, "k": 100}, initial=0, left=1, right="wall")
    assert solution.u[-1] == pytest.approx(np.exp(-10 * (solution.x + 1)), abs=1e-3)


@pytest.mark.parametrize("order", [1, 2])
def test_a_point_sink_in_u_and_a_gate_act_on_the_total_flux(order):
    arguments = {"order": order, "parameters": {"d": 1}, "initial": 0, "left": 1, "t_end": 100, "times": 100}
    drained = constant().solve(201, source=-3 * u * DiracDelta(x), right="wall", **arguments)
    assert drained.u[-1, -1] == pytest.approx(0.25, abs=1e-6)
    gated = constant().solve(100, gates={0: 0.1}, right=0, gauges=[-1, 0, 0.5], **arguments)
    assert gated.gauges.flux[-1] == pytest.approx(0.1, abs=1e-9)
    assert np.diff(gated.gauges.passed[-2:], axis=0) == pytest.approx(0.1, abs=1e-9)


def test_a_queue_waits_for_what_diffusion_can_take():
    arguments = {"parameters": {"d": 1}, "initial": 0, "left": Flux(2, queue=True), "right": 0, "times": [20, 21]}
    solution = switched().solve(50, **arguments)
    assert solution.queue[:, 0] + solution.inflow[:, 0] == pytest.approx([40, 42], abs=1e-11)
    assert np.diff(solution.inflow[:, 0]) == pytest.approx(0.5, abs=1e-9) and solution.u.max() <= 1


@given(st.integers(0, 10**6), st.sampled_from([1, 2]), st.sampled_from([(0, 0), (0, 2), (0.3, 0), (0.3, 1.5)]))
def test_random_data_are_conserved_stay_within_the_states_and_do_not_oscillate(seed, order, shape):
    random = np.random.default_rng(seed)
    start = np.repeat(random.choice([0, 0.2, 0.6, 1], 6), random.integers(1, 20))
    parameters = {"a": random.choice([0, 1]), "d": 10 ** random.uniform(-3, 0), "c": shape[0], "m": shape[1]}
    solution = switched().solve(len(start), 0.5, times=10, order=order, parameters=parameters, initial=start, **RING)
    variation = np.abs(solution.u - np.roll(solution.u, 1, axis=1)).sum(axis=1)
    assert np.ptp(solution.mass) < 1e-13
    assert start.min() - 1e-13 <= solution.u.min() and solution.u.max() <= start.max() + 1e-13
    assert np.diff(variation).max() < 1e-11


def test_explicit_steps_are_the_plain_scheme():
    state = np.random.default_rng(3).random(30)
    parameters = {"a": 1, "c": 0.4, "d": 0.05, "m": 1.5}
    solution = switched().solve(30, 0.2, dt=0.01, parameters=parameters, initial=state, **WALLS)
    for _ in range(20):
        low, high, A = np.fmin(state, 0.5), np.fmax(state, 0.5), 0.05 * np.fmax(state, 0.4) ** 2.5 / 2.5
        flux = np.minimum((low * (1 - low))[:-1], (high * (1 - high))[1:]) - np.diff(A) * 15
        state = state - 0.15 * np.diff(flux, prepend=0, append=0)
    assert solution.u[-1] == pytest.approx(state, abs=1e-12)


def test_a_measured_diffusivity_has_the_steady_state_of_its_integral():
    table = Table([0, 0.3, 0.5, 0.5, 1], [0.5, 0.2, 1, 2, 1])
    solver = wbgen.build(Problem(0, diffusivity=table(u), domain=(0, 1), initial=0.2, left=0, right=1))
    solution, states = solver.solve(20, 20), np.linspace(0, 1, 200_001)
    A = np.append(0, np.cumsum(table((states[1:] + states[:-1]) / 2)))
    assert np.interp(solution.u[-1], states, A) / A[-1] == pytest.approx(solution.x, abs=1e-9)


def test_the_steps_grow_with_the_cells_and_not_with_their_square():
    arguments = {"t_end": 0.1, "parameters": {"d": 1}, "initial": sin(pi * x), "left": 0, "right": 0}
    coarse, fine = (constant().solve(cells, **arguments) for cells in (200, 2000))
    assert fine.steps <= 10.1 * coarse.steps
    assert np.abs(fine.u[-1] - fine.u[0] * np.exp(-0.1 * np.pi**2)).max() < 1e-6


def test_an_outflow_end_passes_no_diffusive_flux():
    solution = constant().solve(50, 5, initial=1 + x, **OPEN)
    assert not solution.inflow.any() and np.ptp(solution.u[-1]) < 0.5


def test_sympy_derives_the_integral_and_the_rest_of_the_law_keeps_its_formulas():
    assert "u**(m + 1)" in switched().explain()
    assert constant().flux(1.0, -1.0, parameters={"b": 0.5}) == 1
    assert wbgen.derive(Problem(u**2 / 2, diffusivity=u**2)).flux is not None
    assert constant().solve(4, 0, initial=Steady(2), parameters={"a": 1 + x**2}, **OPEN).u[0, 0] == pytest.approx(2.56)


@pytest.mark.parametrize(
    ("solver", "arguments", "message"),
    [
        (constant, {"parameters": {"d": -1}}, "the diffusivity is negative"),
        (constant, {"parameters": {"d": x}}, r"near x = -0.9, the diffusivity is negative.*field d"),
        (constant, {"parameters": {"d": 0.5 - t}}, r"t = 0.5.*the diffusivity is negative"),
        (constant, {"parameters": {"d": 2 + x}, "order": 5}, "a diffusivity that is not constant"),
        (switched, {"parameters": {"d": -1, "c": 0.9}}, "the diffusivity is negative beside u = 0.9"),
    ],
)
def test_bad_input(solver, arguments, message):
    with pytest.raises(ProblemError, match=message):
        solver().solve(10, 1, initial=0.5, **WALLS, **arguments)


def test_a_negative_constant_is_refused_at_once():
    with pytest.raises(ProblemError, match="diffusivity = -1.0 is negative"):
        Problem(u, diffusivity=-1)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("beyond", [0, 1e-7, 0.01])
@pytest.mark.parametrize("way", [1, -1])
def test_u_is_continuous_where_f_jumps_and_diffusion_ends(way, beyond, order):
    """A flux of 1 slows to a quarter of its speed at x = 0. So u is 4 there, and a layer reaches back upstream."""

    def sides(before, after):
        return jump(*(before, after)[::way])

    ends = dict(zip(("left", "right")[::way], (Flux(way), "outflow"), strict=True))
    parameters = {"a": way * sides(1, 0.25), "d": sides(0.1, beyond)}
    run = constant().solve(400, 20, initial=0, parameters=parameters, order=order, **ends)
    exact = 1 + 3 * np.exp(np.minimum(way * run.x, 0) / 0.1)
    assert np.abs(run.u[-1] - exact).max() < (0.08 if order == 1 else 0.004)
    assert run.mass[-1] == pytest.approx(run.inflow[-1].sum(), rel=1e-11)


@pytest.mark.parametrize("order", [1, 2])
def test_a_contact_at_the_seam_of_a_ring_is_like_any_other(order):
    def solved(left, right):
        parameters = {"a": jump(left[0], right[0]), "d": jump(left[1], right[1])}
        return constant().solve(40, 3, initial=1, parameters=parameters, order=order, **RING).u[-1]

    fast, slow = (1, 0.1), (0.25, 0)
    np.testing.assert_allclose(solved(fast, slow), np.roll(solved(slow, fast), 20), rtol=1e-9)


@pytest.mark.parametrize("order", [1, 2])
def test_an_outflow_end_that_waves_enter_does_not_extend_a_slope(order):
    """The layer in which u levels off there is a hundredth of a cell wide."""
    run = constant().solve(40, 1, initial=x, parameters={"a": 1, "d": 5e-4}, order=order, **OPEN)
    assert run.u[-1, 0] == pytest.approx(-1, abs=0.03)


@pytest.mark.parametrize("order", [1, 2])
def test_a_sink_empties_its_cell_as_a_source_takes_another_to_where_diffusion_sets_in(order):
    """The sink's reach is the same for any step, and the source's shortens the step by a jump."""
    source = (1 - u) * (0.54 * DiracDelta(x + 1) - 1.83 * DiracDelta(x - 1))
    arguments = {"initial": 0.08, "source": source, "parameters": {"a": 0.94, "c": 0.3, "d": 0.06}, **WALLS}
    with pytest.warns(UserWarning, match="held there"):
        solution = switched().solve(100, times=[0.05, 0.2], order=order, **arguments)
    assert solution.u[-1, -1] == pytest.approx(0, abs=1e-14) and solution.u.max() <= 1
    drawn = solution._record["point_sources"]["added"][-1].min()
    assert drawn == pytest.approx(-0.08 * 0.02 - 0.2 * 0.94 * 0.08 * 0.92, rel=1e-9)  # its cell, and all that arrives


@pytest.mark.filterwarnings("ignore:.*held there")
@given(st.integers(0, 10**6), st.sampled_from([1, 2]))
def test_terms_that_fill_or_empty_a_cell_within_a_step_keep_the_states_and_the_budget(seed, order):
    random = np.random.default_rng(seed)
    cells = random.integers(12, 100)
    rates = random.uniform(-2, 2, 2) * random.choice([1, u, 1 - u], 2)
    arguments = {
        "initial": [0, 1, random.random(cells)][random.integers(3)],
        "left": random_end(random, 1),
        "right": random_end(random, -1),
        "source": sum(rate * DiracDelta(x - random.choice([-1, -0.3, 0.6, 1])) for rate in rates),
        "gates": {random.uniform(-1, 1): random.choice([0, 0.05])},
        "parameters": {"a": jump(*random.uniform(-1, 2, 2)), "c": random.random(), "d": 10 ** random.uniform(-4, -1)},
    }
    solution = switched().solve(cells, 0.5, order=order, **arguments)
    assert solution.u.min() >= 0 and solution.u.max() <= 1
    entered = solution.inflow[-1].sum() + solution._record["point_sources"]["added"][-1].sum()
    assert solution.mass[-1] - solution.mass[0] == pytest.approx(entered, abs=1e-12)
