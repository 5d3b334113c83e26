"""What a run on a network refuses, and how it breaks down. Each message names the link or the node."""

import numpy as np
import pytest
from networks import ADVECTION, BURGERS, chain, solver

from wbgen import Flux, Link, Network, ProblemError, SolveError, Table

MERGE = {"a": Link(1, 0, 1), "b": Link(2, 0, 1)}


def second(**data):
    """A chain whose second link has the data."""
    return chain([1, 1], **{name: [None, value] for name, value in data.items()})


@pytest.mark.parametrize(
    ("network", "given", "message"),
    [
        (second(), {"order": 5}, "at order 5"),
        (second(), {"cell_size": 0}, "cell_size = 0"),
        (second(), {"cell_size": 1e-300}, "GB of memory.*Link '0'"),
        (second(), {"times": 10**7, "cell_size": 1e-5}, "GB of memory"),
        (second(), {"cfl": 1.5}, "Courant"),
        (second(), {"left": 1}, "no argument 'left'"),
        (second(), {"v": 1}, "is a parameter"),
        (second(), {"t_end": 1e300}, "link '0'.*never end"),
        ({"a": 1}, {}, "Give a wbgen.Network"),
        (second(parameters={"lane": 2}), {}, "Link '1' sets the parameter 'lane'.*'lanes'"),
        (second(parameters={"lanes": -1}), {}, "Link '1': capacity must be positive"),
        (second(parameters={"jam": -1}), {}, "Link '1'.*reversed"),
        (second(initial=1.5), {}, "Link '1': initial reaches 1.5"),
        (second(initial=np.zeros(3)), {}, "Link '1': initial has 3 values.*10 cells"),
        (second(initial=np.full(10, np.nan)), {}, r"Link '1': initial\[0\] is nan"),
        (second(initial="1/(x - x0)"), {}, "Link '1'.*x0"),
        (second(capacity="x - 0.5"), {}, "Link '1': capacity must be positive"),
        (second(source="-u"), {}, "Link '1'.*has to be compiled"),
        (second(source=Table([0, 0.5], [1, 1])), {}, "Link '1'.*source"),
        (second(gates={2: 1}), {}, "Link '1': The gate at x = 2 lies outside"),
        (second(gates={1: -1}), {}, "Link '1'.*gate"),
        (second(gates={1: 1, 0.99: 2}), {}, "Link '1': two gates"),
        (second(gauges=[-1]), {}, "Link '1': The gauge at x = -1 lies outside"),
        (second(), {"lateral": {1: "x"}}, "Link '1'.*lateral"),
        (second(z="x"), {"lateral": {1: np.sin}}, "Link '1': lateral is a function"),
        (chain([1, 1], {0: 2}), {}, "Link '0': the value at node '0' reaches 2"),
        (chain([1, 1], {2: "outlfow"}), {}, "Node '2'.*outflow"),
        (Network(MERGE, ends={0: Flux("u")}), {}, "Node '0': Its Flux depends on u"),
        (Network(MERGE, ends={0: Flux(-1)}), {}, "Node '0'.*backwards"),
    ],
)
def test_bad_input(network, given, message):
    with pytest.raises(ProblemError, match=message):
        solver("road").solve_network(network, **{"cell_size": 0.1, "t_end": 1, **given})


@pytest.mark.parametrize("capacity", [None, "1 + x"], ids=["plain", "detailed"])
@pytest.mark.parametrize(
    ("parameters", "initial", "foot"),
    [
        (ADVECTION | {"c1": -1}, 1, "outflow"),
        (ADVECTION | {"c1": -1}, 0, 1),  # it only comes to the junction later
        (ADVECTION, -1, "outflow"),
        (BURGERS, -1, "outflow"),
    ],
)
def test_a_flux_that_runs_backwards_through_a_junction(parameters, initial, foot, capacity):
    links = {"a": Link(1, 0, 1), "b": Link(2, 0, 1), "c": Link(0, 3, 1)}
    links = {name: Link(each.start, each.end, 1, capacity=capacity) for name, each in links.items()}
    with pytest.raises(ProblemError, match="backwards through node '0'"):
        solver("quartic").solve_network(Network(links, ends={3: foot}), 0.1, 3, parameters=parameters, initial=initial)


def test_a_result_continues_only_on_its_own_cells():
    result = solver("road").solve_network(second(), 0.1, 1)
    with pytest.raises(ProblemError, match="link '0' has 10 cells.*now it has 5"):
        solver("road").solve_network(second(), 0.2, 2, initial=result)
    with pytest.raises(ProblemError, match="link None where this network has '2'"):
        solver("road").solve_network(chain([1, 1, 1]), 0.1, 2, initial=result)


@pytest.mark.parametrize("capacity", [None, "1 + x/9"], ids=["plain", "detailed"])
def test_a_blow_up_names_its_link_and_keeps_the_outputs(capacity):
    network = Network({"calm": Link(0, 0, 1), "wild": Link(1, 1, 1, parameters={"g": -1}, capacity=capacity)})
    with pytest.raises(SolveError, match="(?i)link 'wild'") as error:
        solver("river").solve_network(network, 0.5, times=[0.01, 5], initial=2, parameters={"a": 1e-30})
    assert error.value.solution.t.tolist() == [0.01]
