"""Networks of links whose flux varies in x and t, or is a measured curve."""

import numpy as np
import pytest
from networks import budget_miss, chain, solver
from sympy import Symbol

import wbgen
from wbgen import Flux, Link, Network, Problem, ProblemError, Table, t, u

ORDERS = pytest.mark.parametrize("order", [1, 2])


@ORDERS
def test_a_speed_limit_on_one_link_holds_up_the_one_before(order, tmp_path):
    limit = Table([0, 10], [1, 0.4], kind="step")
    network = chain([1, 1, 1], {0: Flux(0.2, queue=True)}, parameters=[None, {"v": limit(t)}, None])
    result = solver("road").solve_network(network, 0.05, times=[0, 9, 60], order=order)
    np.testing.assert_allclose(result.flux[1:], [[0.2] * 3, [0.1] * 3], rtol=0.01)
    np.testing.assert_allclose(result[0].u[-1], 0.5 + np.sqrt(0.15), rtol=1e-3)
    assert budget_miss(result, network) < 1e-13
    result.save(tmp_path / "limit.npz")
    later = solver("road").solve_network(network, 0.05, 61, order=order, initial=wbgen.load(tmp_path / "limit.npz"))
    np.testing.assert_allclose(later.flux[-1], 0.1, rtol=0.01)


@ORDERS
def test_a_field_for_all_links_keeps_a_steady_flow(order):
    """Each link narrows from three lanes to one, but for one that sets its own number."""
    start = wbgen.Steady(0.5 - np.sqrt(0.25 - 0.2 / 3))
    network = chain([1, 1, 1], {0: Flux(0.2)}, parameters=[None, {"lanes": 3}, None])
    given = {"parameters": {"lanes": "3 - 2*x"}, "initial": start}
    result = solver("road").solve_network(network, 0.1, 5, order=order, **given)
    for name in result:
        np.testing.assert_allclose(result[name].u[-1], result[name].u[0], rtol=1e-12)
    np.testing.assert_allclose(result.flux, 0.2, rtol=1e-12)


@ORDERS
def test_a_measured_diagram_merges_by_its_largest_fluxes(order):
    diagram = Table([0, 20, 30, 150], [0, 1800, 2100, 0])
    measured = wbgen.build(Problem(Symbol("lanes") * diagram(u), parameters={"lanes": 1}, states=(0, 150)))
    links = {
        "a": Link(1, 0, 1, parameters={"lanes": 3}, initial=150),
        "b": Link(2, 0, 1, initial=150),
        "c": Link(0, 3, 1),
    }
    result = measured.solve_network(Network(links), 0.05, 0.01, order=order)
    np.testing.assert_allclose(result.passed[-1, :2], [21 * 3 / 4, 21 / 4], rtol=1e-9)


def test_diffusion_is_refused():
    viscous = solver("quartic")._data.with_given({"diffusivity": 0.1})
    stand_in = object.__new__(wbgen.Solver)  # building it would only cost a compile
    stand_in._data = viscous
    with pytest.raises(ProblemError, match="diffusion"):
        stand_in.solve_network(chain([1]), 0.1, 1)
