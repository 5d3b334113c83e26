"""Runs on networks: the budget, steady flows, order, local steps, sources, and what a result is good for."""

import importlib
import signal
import sys

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import ADVECTION, PROBLEMS, budget_miss, chain, joined, solver

import wbgen
from wbgen import Flux, Junction, Link, Network, Problem, Steady, Table
from wbgen.stepping.progress import on_progress
from wbgen.toolchain import compiling

ORDERS = pytest.mark.parametrize("order", [1, 2])


def tangle(rng, count, detailed=0.15):
    """Roads between random nodes, with loops, parallel links and lengths over three decades."""
    nodes, links = max(count // 2, 2), {}
    for k in range(count):
        length, jam = float(10 ** rng.uniform(-3, 0)), float(rng.choice([1, 1.5]))
        own = {"parameters": {"v": rng.uniform(0.2, 2), "lanes": float(rng.integers(1, 4)), "jam": jam}}
        own["initial"] = float(rng.choice([0, jam, rng.random()]))
        if rng.random() < 0.2:
            own["gates"] = {length * rng.integers(2): Table([0, rng.random()], rng.permutation([0, 9]), kind="step")}
        if rng.random() < detailed:
            own |= [{"capacity": "1 + x"}, {"gates": {length / 2: 0.1}}][rng.integers(2)]
        links[k] = Link(*rng.integers(0, nodes, 2).tolist(), length, **own)
    links["in"], links["out"] = Link("head", 0, 1), Link(0, "foot", 1)
    return Network(links, ends={"head": Flux("0.3*t", queue=True)}, shares="even")


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([1, 2]))
def test_any_graph_keeps_its_mass_and_its_states(seed, order):
    network = tangle(np.random.default_rng(seed), 16)
    result = solver("road").solve_network(network, 0.07, 3, times=3, order=order)
    assert budget_miss(result, network) < 1e-13
    for name, link in network.links.items():
        own = result[name]
        assert own.u.min() >= 0 and own.u.max() <= (link.parameters or {}).get("jam", 1)
        np.testing.assert_allclose(own.mass - own.mass[0], own.inflow.sum(axis=1), atol=1e-13)


def tree(rng, count, **data):
    """A river: each reach drains into an earlier one."""
    below = [-1, *(rng.integers(max(k - 4, 0), k) for k in range(1, count))]
    lengths, a = 10 ** rng.uniform(-2, 0.5, count), 10 ** rng.uniform(-1, 1, count)
    links = {k: Link(k, int(below[k]), lengths[k], parameters={"a": a[k]}, **data) for k in range(count)}
    return Network(links), np.array(below), lengths, a


@ORDERS
def test_a_storm_on_a_dry_river_tends_to_what_drains_from_above(order):
    network, below, lengths, _ = tree(np.random.default_rng(1), 60)
    result = solver("river").solve_network(network, 0.2, 300, times=10, order=order, parameters={"rain": 0.01})
    drained = 0.01 * lengths
    for k in range(len(below) - 1, 0, -1):
        drained[below[k]] += drained[k]
    np.testing.assert_allclose(result.flux[-1], drained, rtol=1e-8)
    assert budget_miss(result, network, 0.01 * lengths.sum() * result.t) < 1e-13


@ORDERS
def test_a_steady_flow_stays_steady(order):
    """Through a merge and a fork, a short link, a jam, and a link over a hill."""
    flows = {"a": 0.1, "b": 0.05, "short": 0.15, "hill": 0.15, "c": 0.045, "d": 0.105}
    nodes = {"a": (0, 2), "b": (1, 2), "short": (2, 3), "hill": (3, 4), "c": (4, 5), "d": (4, 6)}
    speeds = {"a": 1, "b": 0.3, "short": 2, "hill": 1.5, "c": 9, "d": 0.7}
    links = {}
    for name, q in flows.items():
        state = 0.5 - np.sqrt(0.25 - q / speeds[name])
        data = {"initial": Steady(state), "z": "0.3*sin(pi*x)**2" if name == "hill" else None}
        links[name] = Link(*nodes[name], 1e-4 if name == "short" else 1, parameters={"v": speeds[name]}, **data)
    links["jam"] = Link(7, 8, 1, initial=0.8)
    links["jam on a hill"] = Link(8, 9, 1, initial=Steady(0.8), z="0.1*x*(1 - x)")
    links["end of the jam"] = Link(9, 10, 1, initial=0.8)
    ends = {0: Flux(0.1), 1: Flux(0.05, queue=True), 7: 0.8, 10: Flux(0.16)}
    network = Network(links, {4: Junction({"hill": {"c": 0.3, "d": 0.7}})}, ends)
    result = solver("road").solve_network(network, 0.05, 20, order=order)
    np.testing.assert_allclose(joined(result), joined(result, 0), rtol=1e-12)
    np.testing.assert_allclose(result.flux[-1], [*flows.values(), 0.16, 0.16, 0.16], rtol=1e-12)


@pytest.mark.parametrize(
    ("order", "least", "capacity"),
    [
        (1, 0.9, None),
        (1, 0.9, "1 + 1e-300*x"),
        (2, 1.9, None),
        (2, 1.7, "1 + 1e-300*x"),
    ],  # as docs/networks.md has them
    ids=["plain-1", "detailed-1", "plain-2", "detailed-2"],
)
def test_order_through_junctions_and_levels(order, least, capacity):
    """A smooth wave splits between a fast link and a slow one, and the parts join again."""
    speeds = {"a": 1, "fast": 3.7, "slow": 0.6, "b": 1.3}
    nodes = {"a": (0, 1), "fast": (1, 2), "slow": (1, 2), "b": (2, 3)}
    links = {
        name: Link(*nodes[name], 1, parameters={"c1": speed}, capacity=capacity if name == "slow" else None)
        for name, speed in speeds.items()
    }
    network = Network(links, {1: Junction({"a": {"fast": 0.4, "slow": 0.6}})}, {0: Flux("2 + sin(2*t)")})
    errors = []
    for cells in (200, 800):  # on fewer, the error swings with how the links' steps happen to fit
        found = solver("quartic").solve_network(network, 1 / cells, 8, order=order, parameters=ADVECTION)["b"]
        left = 8 - 1 - (np.arange(cells) + 0.5) / cells / 1.3
        errors.append(
            np.abs(
                1.3 * found.u[-1] - 2 - 0.4 * np.sin(2 * (left - 1 / 3.7)) - 0.6 * np.sin(2 * (left - 1 / 0.6))
            ).mean()
        )
    assert np.log(errors[0] / errors[1]) / np.log(4) > least


@ORDERS
def test_a_flood_into_dry_links_is_not_held_back_by_their_long_steps(order):
    """The front of a step in the flow moves at q/u, and nothing overshoots."""
    lengths = np.tile([0.5, 0.03, 0.07, 0.4], 10)
    network = chain(lengths, {0: Flux("0 if t < 50 else 32")})
    result = solver("river").solve_network(network, 0.01, 52, order=order)
    u = joined(result)
    assert u.max() < 8 * (1 + 1e-3 * (order - 1) + 1e-12)
    assert np.abs(u - 8 * (np.arange(1000) < 800)).sum() < 8 * 2


def test_a_short_link_sets_no_cost_and_its_error_vanishes():
    lengths, ends = [3000.0] * 3, {0: Flux("2**(5/3) + sin(t/3000)**2")}
    errors = []
    for size in (500, 50):
        without, with_it = (
            solver("river").solve_network(chain(each, ends), size, 20_000, times=20, initial=2.0, order=2)
            for each in (lengths, [3000.0, 1.0, 3000.0, 3000.0])
        )
        assert with_it.steps <= 8 * without.steps
        assert budget_miss(with_it, chain([1] * 4, ends)) < 1e-13
        np.testing.assert_allclose(with_it.mass[0], [6000, 2, 6000, 6000], rtol=1e-13)
        errors.append(np.abs(with_it.flux[:, -1] - without.flux[:, -1]).max())
    assert errors[1] < 0.25 * errors[0] < 0.1


def test_a_row_of_short_links_is_not_stretched_into_a_long_one():
    network = chain([2.0] * 100 + [50_000.0] * 3, {0: Flux(5)})
    result = solver("river").solve_network(network, 1000, 300)
    assert result.mass[-1, :100].sum() < 5 ** (3 / 5) * (200 + 250) * (1 + 1e-12)
    assert result.flux[-1, 99] == pytest.approx(5, rel=1e-6)


def test_one_cell_a_link_stretches_none_of_like_lengths():
    result = solver("river").solve_network(chain([3, 1, 2]), 1e9, 0, initial=1)
    np.testing.assert_allclose(result.mass[0], [3, 1, 2], rtol=1e-15)


@ORDERS
def test_each_links_sources_add_their_exact_mass(order):
    pulse = Table([0, 1.001, 1.002, 1.003, 9], [0, 0, 1000, 0, 0])
    sources = [0.25, pulse, "exp(-t)", "x*t", "3*DiracDelta(x - 1)", "rain*(1 if t < a else 0)", "1 if x < t/2 else 0"]
    links = {k: Link(k, (k, "end"), 2, source=source, parameters={"a": 1 + k / 4}) for k, source in enumerate(sources)}
    lateral = {0: 1.5, 2: "t", 3: pulse}
    result = solver("river").solve_network(Network(links), 0.3, 3, order=order, parameters={"rain": 2}, lateral=lateral)
    added = [1.5 + 4.5, 2, 2 * (1 - np.exp(-3)) + 4.5, 9 + 1, 9, 2 * 2 * 2.25, 2.25]
    np.testing.assert_allclose(result.mass[-1] + result.passed[-1], added, rtol=1e-12, atol=0)
    assert result[4]._record["point_sources"]["added"][-1] == pytest.approx([9], rel=1e-12)


def test_lateral_inflow_by_date():
    rates = pandas.DataFrame({0: [0, 4, 1], 2: [2, 2, 0]}, index=pandas.date_range("2024-05-01", periods=3, freq="h"))
    network = chain([1, 2, 3], capacity=[None, None, "1 + x"])
    result = solver("river").solve_network(
        network, 0.5, "2024-05-01 02:00", start="2024-05-01 00:30", time_unit="h", lateral=rates
    )
    assert result.mass[-1].sum() + result.passed[-1, -1] == pytest.approx(1.5 + 2.5 + 1 + 1, rel=1e-12, abs=0)
    assert result.dates[-1] == np.datetime64("2024-05-01T02:00")


@pytest.mark.parametrize(("order", "tolerance"), [(1, 0.02), (2, 1e-3)])
def test_a_source_in_u_follows_its_ode_however_stiff(order, tolerance):
    rates = [0.5, 2, 1e9]
    links = {k: Link(k, k, 1, parameters={"k": rate}, initial=1) for k, rate in enumerate(rates)}
    result = solver("river").solve_network(Network(links), 0.01, 1, order=order, parameters={"rain": 0.3})
    exact = [0.3 / rate + (1 - 0.3 / rate) * np.exp(-rate) for rate in rates]
    np.testing.assert_allclose(result.mass[-1], exact, rtol=tolerance)
    assert result.steps < 1000


def test_sources_that_cannot_be_trusted_warn():
    with pytest.warns(UserWarning, match="end of the states on link '1'"):
        result = solver("river").solve_network(chain([1, 1], source=[0, -5], initial=[0, 1]), 0.1, 1)
    assert result[1].u[-1].max() == 0
    with pytest.warns(UserWarning, match="do not resolve the source: on link '0'"):
        solver("river").solve_network(
            chain([1], {0: 1}, initial=["1 if x < 0.3 else 0"]), 0.02, 0.3, parameters={"g": 1000}
        )


@ORDERS
def test_gauges_close_the_budget_between_them(order):
    places = [0, 0.3, 0.7, 1]
    network = chain([1, 1, 1], {0: "0.3 + 0.2*sin(5*t)"}, gauges=[places] * 3, capacity=[None, "1 + 1e-300*x", None])
    result = solver("road").solve_network(network, 0.1, 6, times=6, order=order, initial=0.2)
    for name in result:
        own = result[name]
        np.testing.assert_allclose(own.gauges.x, places, rtol=1e-15)
        np.testing.assert_allclose(
            -np.diff(own.gauges.passed[:, 1:3])[:, 0], 0.1 * (own.u - 0.2)[:, 3:7].sum(axis=1), atol=1e-14
        )
        np.testing.assert_allclose(own.gauges.passed[:, [0, 3]], own.inflow * [1, -1], atol=1e-15)
        np.testing.assert_allclose(own.gauges.flux[0, 1:], 0.16, rtol=1e-14)
    np.testing.assert_array_equal(result.flux[:, 2], result[2].gauges.flux[:, 3])


@ORDERS
def test_threads_change_no_bit(order):
    network = tangle(np.random.default_rng(5), 3000, detailed=0.002)
    one, three = (solver("road").solve_network(network, 0.2, 0.5, times=2, order=order, threads=n) for n in (1, 3))
    for name in ("_u", "flux", "passed", "mass"):
        np.testing.assert_array_equal(getattr(one, name), getattr(three, name))


@ORDERS
def test_a_continued_run_is_the_whole_one(order, tmp_path):
    network, given = tangle(np.random.default_rng(2), 12, detailed=0), dict(order=order, parameters={"v": 0.5})
    whole = solver("road").solve_network(network, 0.1, times=[4, 6], **given)
    solver("road").solve_network(network, 0.1, times=[4], **given).save(tmp_path / "first.npz")
    second = solver("road").solve_network(network, 0.1, 6, order=order, initial=wbgen.load(tmp_path / "first.npz"))
    assert second.t.tolist() == [4, 6] and second.queue["head"][0] == whole.queue["head"][0] > 0
    np.testing.assert_allclose(joined(second), joined(whole), atol=1e-12)
    np.testing.assert_allclose(second.passed[-1], whole.passed[1] - whole.passed[0], atol=1e-12)


def test_detailed_links_continue_with_their_queues_and_their_mass():
    network = chain([1, 1, 1], {0: Flux(0.4, queue=True)}, z=["x/9", "-x/9", None])
    first = solver("road").solve_network(network, 0.1, 3, order=2)
    second = solver("road").solve_network(network, 0.1, 5, order=2, initial=first)
    np.testing.assert_allclose(second.mass[0], first.mass[-1], rtol=1e-15)
    assert second.queue["0"][-1] + second[0].inflow[-1, 0] == pytest.approx(first.queue["0"][-1] + 0.8, rel=1e-13)
    with pytest.warns(UserWarning, match="still waits at node '0'"):
        solver("road").solve_network(chain([1, 1, 1]), 0.1, 5, initial=first)


def test_a_long_chain():
    count = 20_000
    table = {"link": np.arange(count), "to": np.arange(count) + 1, "length": np.ones(count)}
    network = Network.from_table(table, link="link", downstream="to", ends={0: Flux(1)})
    result = solver("river").solve_network(network, 1, 100)
    assert result.mass[-1].sum() == pytest.approx(100, rel=1e-13) and 98 <= (result.mass[-1] > 0.5).sum() <= 102


def test_ctrl_c_keeps_the_outputs_reached():
    token = on_progress.set(lambda: signal.raise_signal(signal.SIGINT) if next(calls) > 2 else None)
    calls = iter(range(100))
    try:
        with pytest.raises(KeyboardInterrupt) as stop:
            solver("road").solve_network(chain([1] * 50, {0: "0.3"}), 0.01, times=[0, 0.1, 1e7], progress=False)
    finally:
        on_progress.reset(token)
    assert stop.value.solution.t.tolist() == [0, 0.1] and stop.value.solution[0].u[-1, 0] > 0.2


def test_a_network_is_data_and_runs_from_a_package(tmp_path, monkeypatch):
    solver("road").solve_network(chain([1]), 1, 0, order=2)
    monkeypatch.setattr(compiling, "compile_module", None)
    wbgen.build(Problem(**PROBLEMS["road"], name="roads_in_a_package"), out=tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    packaged = importlib.import_module("roads_in_a_package").solver
    del sys.modules["roads_in_a_package"]
    network = tangle(np.random.default_rng(3), 12, detailed=0.5)
    ours, theirs = (each.solve_network(network, 0.1, 1, order=2) for each in (solver("road"), packaged))
    np.testing.assert_array_equal(ours.passed, theirs.passed)
    assert {path.name.split("_")[0] for path in tmp_path.rglob("*.so")} >= {"router", "links2"}
