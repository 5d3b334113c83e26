"""Gates, point sources, rating curves, queues and gauges on random data: a plain scheme, budgets, and the same bits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from laws import solver
from sympy import DiracDelta, Min, Mod, Piecewise, oo, sin

from wbgen import Flux, t, u, x
from wbgen.discretization.method import ORDERS
from wbgen.stepping import run as run_module

pytestmark = pytest.mark.filterwarnings("ignore:By t")
seeds = st.integers(0, 2**32 - 1)
SIGNAL = Piecewise((0, Mod(t, 0.11) < 0.05), (oo, True))
ENDS = ["outflow", "wall", 0.0, 1.0, 0.4, Flux(0.1), Flux(u / 4), Flux(30 * (u - 0.6) * t)]
ENDS += [Flux(0.4, queue=True), Flux(-0.3, queue=True), Flux((1 - u) * (1 + sin(9 * t)), queue=True)]
ends = st.one_of(st.just(("periodic", "periodic")), *[st.tuples(st.sampled_from(ENDS), st.sampled_from(ENDS))] * 4)


def random_terms(rng, edges, power=3):
    """Gates on up to three faces, and up to two point sources, at the ends more often than elsewhere."""
    cells, limits = len(edges) - 1, [0, 0.05, SIGNAL, (1 + sin(20 * t)) / 10]
    faces = {int(rng.choice([0, cells, *rng.integers(0, cells + 1, 4)])) for _ in range(rng.integers(4))}
    gates = {edges[face]: limits[rng.integers(4)] for face in faces - ({0} if cells in faces else set())}
    strengths = [0.05, -0.05, sin(30 * t) / 4, -u / 3, -1e4 * u**power, 3 * (1 - u) * t]
    places = {round(rng.choice([0, 1, *rng.random(4)]), 2) for _ in range(rng.integers(3))}
    return dict(gates=gates, source=sum(strengths[rng.integers(6)] * DiracDelta(x - place) for place in places))


def plain_road(states, widths, dt, steps, gate, limit, cell, strength, demand, rating):
    """Engquist and Osher's scheme for f = u (1 - u), with a queue at the entrance and a rating curve at the exit."""
    passed, queue = np.zeros(len(states) + 1), 0.0
    for _ in range(steps):
        sends, takes = (each * (1 - each) for each in (np.minimum(states, 0.5), np.maximum(states, 0.5)))
        first, last = min(demand + queue / dt, takes[0]), min(rating * states[-1], sends[-1])
        fluxes = np.array([first, *(sends[:-1] + takes[1:] - 0.25), last])
        fluxes[gate] = np.clip(fluxes[gate], -limit, limit)
        gains = -np.diff(fluxes)
        gains[cell] += strength * (1 - states[cell])
        states, passed, queue = states + dt * gains / widths, passed + dt * fluxes, queue + dt * (demand - fluxes[0])
    return states, passed, queue


@given(seeds, st.integers(1, 40))
def test_order_1_is_the_plain_scheme(seed, cells):
    rng = np.random.default_rng(seed)
    edges = np.cumsum([0, *rng.uniform(1, 2, cells)])
    states, (limit, strength, demand, rating) = rng.random(cells), rng.uniform(0, [0.25, 0.2, 0.5, 0.5])
    gate, cell = rng.integers(cells + 1), rng.integers(cells)
    run = solver("lanes").solve(
        edges,
        25,
        dt=0.25,
        initial=states,
        left=Flux(demand, queue=True),
        right=Flux(rating * u),
        source=strength * (1 - u) * DiracDelta(x - (edges[cell] + 0.5)),
        gates={edges[gate]: limit},
        gauges=edges,
    )
    expected = plain_road(states, np.diff(edges), 0.25, 100, gate, limit, cell, strength, demand, rating)
    for found, wanted in zip((run.u[-1], run.gauges.passed[-1], run.queue[-1, 0]), expected, strict=True):
        np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-12)


@settings(max_examples=120)
@given(seeds, st.sampled_from(["lanes", "settling", "triangular"]), st.sampled_from([1, 2]), ends, st.integers(1, 40))
def test_every_cell_keeps_its_budget_and_u_its_states(seed, law, order, sides, cells):
    rng = np.random.default_rng(seed)
    edges = np.linspace(0, 1, cells + 1) ** rng.choice([1, 1.2])
    capacity, initial = rng.choice([0, 1]) * rng.random(cells) + 1, np.clip(rng.uniform(-0.5, 1.5, cells), 0, 1)
    data = dict(left=sides[0], right=sides[1], capacity=capacity, initial=initial, **random_terms(rng, edges))
    run = solver(law).solve(edges, 0.5, times=3, order=order, gauges=edges, **data)
    gains = -np.diff(run.gauges.passed)
    points = run._record.get("point_sources", {"x": [], "added": np.zeros((4, 0))})
    for place, amounts in zip(points["x"], points["added"].T, strict=True):
        cell = np.searchsorted(edges, place + 1e-12) - 1
        gains[:, cell % cells if sides[0] == "periodic" else min(cell, cells - 1)] += amounts
    np.testing.assert_allclose((run.u - run.u[0]) * capacity * np.diff(edges), gains, rtol=0, atol=1e-13)
    assert run.u.min() >= 0 and run.u.max() <= 1 and run.queue.min() >= 0
    for place, limit in data["gates"].items():
        if isinstance(limit, float | int):
            assert np.abs(run.gauges.flux[:, np.searchsorted(edges, place)]).max() <= limit


@given(seeds, st.sampled_from(["lanes", "settling"]), ends)
def test_ordered_data_stay_ordered_and_the_entropy_inequality_holds(seed, law, sides):
    """A queue is a state of its own, and a curve that feeds on u is not monotone, so both are left out.

    The curves are linear, since the kernel judges a curve's stiffness by a secant.
    """
    rng, edges = np.random.default_rng(seed), np.linspace(0, 1, 25)
    left, right = (
        each if not isinstance(each, Flux) else Flux(9 * (u - 0.5) * k) for each, k in zip(sides, (-1, 1), strict=True)
    )
    data = dict(domain=(0, 1), left=left, right=right, dt=0.02, audit=True, **random_terms(rng, edges, 1))
    lower = rng.random(24)
    upper = np.minimum(lower + rng.random(24) * rng.integers(0, 2, 24), 1)
    low, high = (solver(law).solve(24, 0.4, times=5, initial=each, **data) for each in (lower, upper))
    assert (high.u - low.u).min() >= -1e-13 and high.entropy_residual <= 1e-13


@settings(max_examples=120)
@given(
    seeds,
    st.sampled_from(["burgers", "newton", "lanes", "lanes", "settling"]),
    st.sampled_from([1, 1, 2, 5]),
    ends,
    st.integers(1, 700),
    st.tuples(st.integers(8, 300), st.integers(1, 64), st.integers(1, 3)),
)
def test_tiles_threads_fast_paths_and_gauges_change_no_bit(seed, law, order, sides, cells, tiling):
    rng = np.random.default_rng(seed)
    places, edges = np.linspace(0, 2 * np.pi, cells), np.linspace(0, 1, cells + 1)
    mean = rng.choice([0.2, 0.5, 0.8]) if law in ("lanes", "settling") else rng.choice([0, 1, -1])
    z = rng.choice([0, 0.01]) * np.cos(places) + rng.choice([0, 0, 0.02]) * (places > 2)
    data = dict(domain=(0, 1), z=z, initial=mean + 0.09 * np.maximum(np.sin(places), rng.choice([-1, 0])), order=order)
    crossed = 6 if law == "newton" else 90  # cells; behind a wall, its speed u**3 soon grows very large
    data.update(times=np.sort(rng.random(3)) * min(crossed / cells, 0.3) / (5 if order == 5 else 1))
    if order == 5 or rng.random() < 0.3:
        data.update(left=sides[0], right=sides[0]) if sides[0] == "periodic" else data.update(left=mean)
    else:
        data.update(left=sides[0], right=sides[1], **random_terms(rng, edges))
    if law in ("burgers", "newton") and "gates" in data:  # all that a gate holds back there piles up in one cell
        data["gates"] = {place: 0.99 * solver(law).f(mean) + Min(most, 0.01) for place, most in data["gates"].items()}
    gauges = [0, 1, *rng.random(12), *data.get("gates", ())]

    def solve(plain, tile, depth, threads, gauges=gauges):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(run_module, "GENERAL_ONLY", plain)
            patch.setitem(ORDERS, order, ORDERS[order]._replace(tile=tile, depth=depth))
            return solver(law).solve(cells, threads=threads, gauges=gauges, **data)

    def numbers(run):
        return run.steps, run.u, run.inflow, run.queue, run._record.get("point_sources")

    plain = solve(True, 10**6, 1, 1)
    np.testing.assert_equal(numbers(solve(False, *tiling, None)), numbers(plain))
    for other in (solve(False, *tiling), solve(False, 10**6, 64, 1)):
        np.testing.assert_equal((numbers(other), vars(other.gauges)), (numbers(plain), vars(plain.gauges)))
