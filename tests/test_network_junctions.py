"""The junction rule, gates and ends of networks, against closed forms and a plain scheme."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from networks import ADVECTION, BURGERS, budget_miss, chain, joined, solver

from wbgen import Flux, Junction, Link, Network, Table

ORDERS = pytest.mark.parametrize("order", [1, 2])


def with_flux(q):
    """The free state of f = u (1 - u) that carries q."""
    return 0.5 - np.sqrt(0.25 - q)


@ORDERS
@pytest.mark.parametrize(("second", "flows"), [(1, (1 / 6, 1 / 12)), (with_flux(0.05), (0.2, 0.05))])
def test_a_merge_shares_by_priority(order, second, flows):
    links = {"a": Link(1, 0, 2, initial=1), "b": Link(2, 0, 2, initial=second), "c": Link(0, 3, 2)}
    network = Network(links, {0: Junction(priorities={"a": 2, "b": 1})}, {1: 1, 2: second})
    result = solver("road").solve_network(network, 0.05, 1, order=order)
    np.testing.assert_allclose(result.flux[:, :2], [flows] * 2, rtol=1e-12)
    np.testing.assert_allclose(result.passed[-1, :2], flows, rtol=1e-12)


@ORDERS
def test_a_full_exit_holds_up_the_whole_fork(order):
    links = {"a": Link(0, 1, 2, initial=1), "exit": Link(1, 2, 2, initial=0.95), "on": Link(1, 3, 2)}
    network = Network(links, {1: Junction(shares={"a": {"exit": 0.3, "on": 0.7}})})
    result = solver("road").solve_network(network, 0.05, 1, order=order)
    assert result.passed[-1, 0] == pytest.approx(0.95 * 0.05 / 0.3, rel=1e-12, abs=0)


def test_priorities_and_shares_default_to_the_largest_fluxes():
    lanes = {"a": 3, "b": 1, "c": 1, "d": 1, "e": 4}
    nodes = {"a": (1, 0), "b": (2, 0), "c": (0, 3), "d": (3, 4), "e": (3, 5)}
    links = {k: Link(*nodes[k], 1, initial=1 if k < "c" else 0.5, parameters={"lanes": lanes[k]}) for k in lanes}
    result = solver("road").solve_network(Network(links, shares="capacity"), 0.1, 0.1)
    np.testing.assert_allclose(result.passed[-1, :2], [0.025 * 3 / 4, 0.025 / 4], rtol=1e-12)
    assert result["e"].inflow[-1, 0] == pytest.approx(4 * result["d"].inflow[-1, 0], rel=1e-12)


def rising_level(demand, supply, shares, priority):
    """Every link's flow rises at the rate of its priority, until it has its demand or a link that it feeds is full."""
    flow, rising = np.zeros(len(demand)), demand > 0
    while rising.any():
        rates = priority * rising
        with np.errstate(all="ignore"):
            to_full = np.where(rates @ shares > 0, (supply - flow @ shares) / (rates @ shares), np.inf)
            to_content = np.where(rising, (demand - flow) / rates, np.inf)
        time = min(to_full.min(), to_content.min())
        flow = flow + time * rates
        rising &= (to_content > time) & ~(shares[:, to_full <= time] > 0).any(axis=1)
    return flow


@given(st.integers(0, 10**6))
def test_crossings_of_any_degree(seed):
    """Several at once, so that they share vectors; some turns are forbidden, and some links have a gate."""
    rng, links, junctions, expected = np.random.default_rng(seed), {}, {}, {}
    for node in range(9):
        m, n = rng.integers(1, 3 if node < 6 else 6, 2)
        before, after = rng.choice([0, 1, *rng.random(6)], m), rng.choice([0, 1, *rng.random(6)], n)
        shares = rng.random((m, n)) * (rng.random((m, n)) < 0.7)
        shares[np.arange(m), rng.integers(0, n, m)] += 0.1
        shares /= shares.sum(axis=1, keepdims=True)
        priority, limit = rng.random(m) + 0.01, 0.1 if node % 4 == 3 else np.inf
        for i in range(m):
            links[node, "in", i] = Link(
                (node, "in", i), node, 1, initial=before[i], gates={1: limit} if limit < 1 else None
            )
        for j in range(n):
            links[node, "out", j] = Link(node, (node, "out", j), 1, initial=after[j])
        turns = {(node, "in", i): {(node, "out", j): shares[i, j] for j in range(n)} for i in range(m)}
        junctions[node] = Junction(turns, {(node, "in", i): priority[i] for i in range(m)})
        free, jammed = np.minimum(before, 0.5), np.maximum(after, 0.5)
        flows = rising_level(np.minimum(free * (1 - free), limit), jammed * (1 - jammed), shares, priority)
        expected |= {(node, "in", i): flows[i] for i in range(m)}
    result = solver("road").solve_network(Network(links, junctions), 0.5, 0)
    found = dict(zip(links, result.flux[0], strict=True))
    np.testing.assert_allclose([found[name] for name in expected], list(expected.values()), rtol=1e-12, atol=1e-15)


@ORDERS
@pytest.mark.parametrize(
    ("law", "parameters", "left", "right"),
    [
        ("road", {}, 0.2, 0.9),
        ("road", {}, 0.9, 0.1),
        ("river", {}, 1.0, 0.0),
        ("quartic", {}, 0.15, 0.85),  # over the valley, where one demand and one supply would keep the jump
        ("quartic", {}, 0.95, 0.05),
        ("quartic", BURGERS, -1.0, 0.6),
    ],
)
def test_a_cut_road_has_the_exact_solution(order, law, parameters, left, right):
    network = chain([0.7, 0.1, 0.2, 0.01, 0.19, 0.8], {0: "outflow"}, initial=[left] * 3 + [right] * 3)
    exact, errors = solver(law).riemann(left, right, 1, parameters), []
    for size in (0.01, 0.0025):
        result = solver(law).solve_network(network, size, 0.25, order=order, parameters=parameters)
        u = joined(result)
        errors.append(2 * np.abs(u - exact((np.arange(len(u)) + 0.5) * size, 0.25)).mean())
        assert min(left, right) - 1e-14 <= u.min() and u.max() <= max(left, right) + 1e-14
    assert errors[1] < (0.012 if order == 1 else 0.004) * abs(left - right)
    assert errors[1] < 0.55 * errors[0]


@ORDERS
def test_a_signal_is_green_for_just_as_long_as_it_should_be(order):
    """The switches fall inside the steps, and the queue never clears, so the capacity passes whenever it is green."""
    light = Table([0, 0.1234, 0.3, 0.3071, 0.9], [0, 1e6, 0, 1e6, 0], kind="step")
    network = chain([2, 1], {0: 1}, initial=[1, 0], gates=[{2: light}, None])
    result = solver("road").solve_network(network, 0.25, times=[0.2, 0.305, 1], order=order)
    np.testing.assert_allclose(result.passed[:, 0], [0.25 * 0.0766, 0.25 * 0.1766, 0.25 * 0.7695], rtol=1e-12)
    np.testing.assert_allclose(result.flux[:, 0], [0.25, 0, 0], rtol=1e-12)


@pytest.mark.parametrize("place", [0, 0.5, 1])
def test_a_gate_anywhere_limits_the_flow(place):
    network = chain([1], {0: 0.5}, initial=[0.5], gates=[{place: "0.1 if t < 20 else 0.2"}], gauges=[[place]])
    result = solver("road").solve_network(network, 0.1, times=[19, 40])
    np.testing.assert_allclose(result[0].gauges.flux[:, 0], [0.1, 0.2], rtol=1e-12)
    np.testing.assert_allclose(result[0].gauges.passed[:, 0], [1.9, 6], rtol=1e-12)


@ORDERS
def test_a_queue_spills_back_through_a_junction_and_waits_outside(order):
    network = chain([1, 1], {0: Flux("0.2 if t < 30 else 0", queue=True), 2: Flux(0.09)})
    result = solver("road").solve_network(network, 0.05, times=[0, 30, 100], order=order)
    np.testing.assert_allclose(joined(result, 1), 0.9, rtol=1e-4)
    assert result.queue["0"][1] > 1 and result.queue["0"][2] == 0
    np.testing.assert_allclose(result.queue["0"] + result[0].inflow[:, 0], [0, 6, 6], rtol=1e-13)
    assert budget_miss(result, network) < 1e-13


def test_a_flux_is_the_total_over_the_links_at_its_node():
    links = {"a": Link(0, 1, 1), "b": Link(0, 1, 2, capacity="1 + x")}
    junctions = {0: Junction({0: {"a": 0.25, "b": 0.75}}), 1: Junction(priorities={"a": 1, "b": 4})}
    free = solver("road").solve_network(Network(links, junctions, {0: Flux(0.2)}), 0.1, 40)
    np.testing.assert_allclose(free.flux[-1], [0.05, 0.15], rtol=1e-9)
    held = solver("road").solve_network(Network(links, junctions, {0: Flux(1), 1: Flux(0.1)}), 0.1, 2, initial=0.9)
    np.testing.assert_allclose(held.passed[-1], [0.04, 0.16], rtol=1e-12)


def test_shares_that_change_in_time():
    turning = Table([0, 1.03, 4], [0.2, 0.2, 0.8])
    links = {"a": Link(0, 1, 1, initial=0.2), "b": Link(1, 2, 1), "c": Link(1, 3, 1)}
    network = Network(links, {1: Junction({"a": {"b": turning, "c": 1 - turning}})}, {0: 0.2})
    result = solver("road").solve_network(network, 0.1, 4)
    assert result["b"].inflow[-1, 0] == pytest.approx(0.16 * (0.2 * 1.03 + 0.5 * 2.97), rel=1e-12, abs=0)
    assert budget_miss(result, network) < 1e-13


@ORDERS
@pytest.mark.parametrize(
    ("law", "parameters", "left", "right"),
    [
        ("road", {}, "0.3 + 0.2*sin(9*t)", 0.9),
        ("road", {}, Flux("0.3*t", queue=True), "wall"),
        ("road", {}, "wall", Flux("0.2*u")),
        ("road", {}, "outflow", Flux(0.1)),
        ("river", {}, Flux("1 - u/2"), Flux(0.01)),
        ("quartic", ADVECTION | {"c1": -1}, Flux(-0.2), Flux(-0.7, queue=True)),
    ],
)
def test_one_link_is_an_interval_with_any_ends(order, law, parameters, left, right):
    given = dict(times=4, order=order, parameters=parameters, initial="0.4 + 0.2*x")
    interval = solver(law).solve(400, 1, domain=(0, 1), left=left, right=right, **given)
    link = solver(law).solve_network(chain([1], {0: left, 1: right}), 1 / 400, 1, **given)[0]
    assert np.abs(link.u - interval.u).mean() < 1e-3
    np.testing.assert_allclose(link.inflow, interval.inflow, atol=2e-4)
    np.testing.assert_allclose(link.queue, interval.queue, atol=2e-4)


def test_at_an_end_with_links_both_ways_those_that_arrive_flow_out():
    network = Network({"there": Link("a", "b", 1), "back": Link("b", "a", 1)}, ends={"a": Flux(0.1)})
    np.testing.assert_allclose(solver("road").solve_network(network, 0.1, 30).flux[-1], 0.1, rtol=1e-9)
