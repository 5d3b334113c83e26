"""A Network as data: its names, shares, priorities and lateral inflow, and what it refuses."""

import inspect

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational, Symbol

from wbgen import Flux, Junction, Link, Network, ProblemError, Table
from wbgen.data.clock import Clock
from wbgen.network.lateral import read_lateral

FORK = {"main": Link("a", "fork", 5), "exit": Link("fork", "e", 0.4), "onward": Link("fork", "b", 3)}
MERGE = {"main": Link("a", "merge", 5), "ramp": Link("r", "merge", 0.4), "onward": Link("merge", "b", 3)}


def fork(**shares):
    return Network(FORK, {"fork": Junction(shares={"main": shares})})


def turns(network, largest_flux=None):
    """{(incoming, outgoing): share}, read from the flat arrays as their docstring lays them out."""
    graph, junctions = network._graph, network._junctions
    shares = iter(junctions.shares if largest_flux is None else junctions.shares_for(np.array(largest_flux)))
    found = {}
    for number, node in enumerate(network.nodes):
        leaving = [name for name, link in network.links.items() if link.start == node]
        arriving = [graph.links[link] for link in np.flatnonzero(graph.end == number)]
        if node in network.ends:
            arriving = [node] if isinstance(network.ends[node], Flux) else []
        found.update({(incoming, outgoing): next(shares) for incoming in arriving for outgoing in leaving})
    assert next(shares, None) is None
    return found


def test_a_network_gives_back_its_links():
    gates, lanes = {5: "100*t"}, Symbol("lanes")
    links = {"007": Link(1, 2.0, Rational(1, 2), parameters={lanes: 3, "n": "1 + x"}, gates=gates), 7: Link("2", 3, 4)}
    network = Network(links)
    gates.clear()
    assert list(network.links) == ["007", "7"] and network.nodes == ("1", "2", "3")
    assert (
        repr(network.links["007"]) == "Link('1', '2', 0.5, parameters={'lanes': 3.0, 'n': '1 + x'}, gates={5: '100*t'})"
    )
    assert repr(network.links[7]) == "Link('2', '3', 4.0)"
    assert repr(network) == "<Network: 2 links, 3 nodes, 4.5 long>"
    assert list(inspect.signature(Link).parameters)[:4] == ["start", "end", "length", "parameters"]


def test_given_shares():
    assert turns(fork(onward=0.8, exit=0.2)) == {("main", "exit"): 0.2, ("main", "onward"): 0.8}
    assert turns(fork(onward=1)) == {("main", "exit"): 0, ("main", "onward"): 1}
    assert sum(turns(fork(onward=0.666666, exit=0.333333)).values()) == pytest.approx(1, rel=0, abs=2e-16)
    assert turns(Network(MERGE)) == {("main", "onward"): 1, ("ramp", "onward"): 1}


def test_rules_make_no_u_turn_where_there_is_another_way():
    streets = {a + b: Link(a, b, 1) for pair in ("ao", "bo", "co") for a, b in (pair, pair[::-1])}
    even = turns(Network(streets, shares="even"))
    assert [even["ao", way] for way in ("oa", "ob", "oc")] == [0, 0.5, 0.5] and even["oa", "ao"] == 1
    by_capacity = turns(Network(streets, shares="capacity"), [1, 5, 1, 3, 1, 1.0])
    assert [by_capacity["ao", way] for way in ("oa", "ob", "oc")] == [0, 0.75, 0.25]
    with pytest.raises(ProblemError, match="largest flux of link 'ob', which is inf"):
        turns(Network(streets, shares="capacity"), [1, 5, 1, np.inf, 1, 1])


def test_a_flux_that_enters_at_a_fork_has_shares_under_the_nodes_name():
    links = {"left": Link("o", "a", 1), "right": Link("o", "b", 1)}
    with pytest.raises(ProblemError, match="Node 'o' forks .* the Flux that enters has no shares"):
        Network(links, ends={"o": Flux(1)})
    network = Network(links, {"o": Junction(shares={"o": {"left": 0.25, "right": 0.75}})}, {"o": Flux(1)})
    assert turns(network) == {("o", "left"): 0.25, ("o", "right"): 0.75}


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=1, max_size=20))
def test_even_shares_on_any_graph(pairs):
    found = turns(Network({name: Link(*pair, 1) for name, pair in enumerate(pairs)}, shares="even"))
    for incoming, (start, end) in enumerate(pairs):
        ways = [name for name, pair in enumerate(pairs) if pair[0] == end]
        onward = [name for name in ways if pairs[name][1] != start or start == end] or ways
        for way in ways:
            assert found[str(incoming), str(way)] == (way in onward) / len(onward)


def test_shares_in_time_sum_to_one_throughout():
    rising = Table([0, 2], [0.1, 0.5])
    network = fork(exit=rising, onward=Table([0, 1, 2], [0.9, 0.7, 0.5]))
    assert sorted(table(1) for table in network._junctions.timed_shares(Clock.from_json(None), 0, 2).values()) == [
        pytest.approx(0.3),
        pytest.approx(0.7),
    ]
    with pytest.raises(ProblemError, match="shares of 'main' at node 'fork'"):
        network._junctions.timed_shares(Clock.from_json(None), 0, 3)
    with pytest.raises(ProblemError, match="shares of 'main' at node 'fork' sum to 1.1 at t = 0.5"):
        fork(exit=rising, onward=Table([0, 2], [0.9, 0.5], kind="step"))


def test_priorities():
    network = Network(MERGE, {"merge": Junction(priorities={"ramp": 2})})
    np.testing.assert_array_equal(network._junctions.priorities, [np.nan, 2, np.nan])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Network(FORK), "Node 'fork' forks into 'exit', 'onward', but link 'main' has no shares"),
        (lambda: fork(exit=0.2, onward=0.7), "shares of 'main' at node 'fork' sum to 0.9"),
        (lambda: fork(exit=-0.2, onward=1.2), "share of 'main' into 'exit' at node 'fork' is -0.2"),
        (lambda: fork(exit=np.nan, onward=1), "share of 'main' into 'exit'"),
        (lambda: fork(exit="t", onward=1), "Give a number, or a Table in t"),
        (lambda: fork(exti=0.2, onward=0.8), "'exti', which does not leave it. Did you mean 'exit'"),
        (lambda: Network(FORK, {"fork": Junction({"exit": {"onward": 1}})}), "'exit', which brings no flow"),
        (lambda: Network(FORK, {"fork": Junction({"main": 1})}), "shares of 'main' at node 'fork' must be a dict"),
        (lambda: Network(FORK, {"frok": Junction()}), "node 'frok', which the network lacks. Did you mean 'fork'"),
        (lambda: Network(FORK, {"fork": {"main": {}}}), "Give Junction"),
        (lambda: Network(MERGE, {"a": Junction({"a": {"main": 1}})}), "node 'a', but it is an end"),
        (lambda: Network(FORK, shares="evenly"), "Did you mean 'even'"),
        (lambda: Network(MERGE, {"merge": Junction(priorities={"ramp": 0})}), "'ramp' at node 'merge' is 0"),
        (lambda: Network(MERGE, {"merge": Junction(priorities={"onward": 1})}), "'onward', which does not arrive"),
        (lambda: Network(MERGE, ends={"main": 1}), "ends names the node 'main'"),
        (lambda: Network(MERGE, ends={"a": "periodic"}), "node 'a' is \"periodic\""),
        (lambda: Network({7: Link(0, 1, 1), "7": Link(1, 2, 1)}), "Two links are named '7'"),
        (lambda: Network({"a": Link(0, 1, 0)}), "Link 'a' has the length 0"),
        (lambda: Network({"a": Link(0, 1, -2.0)}), "Link 'a' has the length -2"),
        (lambda: Network({"a": Link(0, 1, np.nan)}), "Link 'a'.*length"),
        (lambda: Network({"a": Link(0, 1, "long")}), "Link 'a'.*length"),
        (lambda: Network({"a": Link(0, None, 1)}), "Link 'a' has None for a node"),
        (lambda: Network({"a": Link(0, 1, 1, parameters={"n": np.nan})}), "Link 'a': The parameter n"),
        (lambda: Network({"a": (0, 1, 1)}), r"Link 'a' is \(0, 1, 1\)"),
        (lambda: Network({"a\0": Link(0, 1, 1)}), "no file can store"),
        (lambda: Network({1e17: Link(0, 1, 1)}), "too long to have kept all its digits"),
        (lambda: Network({}), "no links"),
        (lambda: Network([Link(0, 1, 1)]), "links must be a dict"),
        (lambda: Link(0, 1, 1, lanes=2), r"parameters=\{'lanes'"),
        (lambda: Link(0, 1, 1, left=2), "ends="),
        (
            lambda: Network({n: Link(*(("a", "hub"), ("hub", "b"))[n % 2], 1) for n in range(30_000)}, shares="even"),
            "do not fit in memory: at node 'hub'",
        ),
    ],
)
def test_bad_networks(make, message):
    with pytest.raises(ProblemError, match=message):
        make()


def test_lateral_inflow_from_a_frame():
    frame = pandas.DataFrame({"onward": [3, 4], "main": [1.0, 2.0]}, pandas.to_datetime(["2024-05-02", "2024-05-01"]))
    lateral = read_lateral(frame, Network(MERGE)._graph)
    assert lateral.links.tolist() == [2, 0] and lateral.rates.tolist() == [[4, 2], [3, 1]]
    assert lateral.axis.points.tolist() == [0, 86400]
    assert read_lateral(pandas.Series({"ramp": 5}), Network(MERGE)._graph).each == {1: 5}


@pytest.mark.parametrize(
    ("lateral", "message"),
    [
        ({"rmap": 1}, "link 'rmap', which the network lacks. Did you mean 'ramp'"),
        (pandas.Series([1, 2]), "give one in time as {link: series}"),
        ([1, 2, 3], "Give {link: rate}"),
        (pandas.DataFrame({"ramp": [1, None]}), "nan for link 'ramp' at 1"),
        (pandas.DataFrame({"ramp": ["some", "more"]}), "real numbers for link 'ramp'"),
        (pandas.DataFrame([[1, 2], [1, 2]], columns=["ramp", "ramp"]), "link 'ramp' twice"),
        (pandas.DataFrame({"time": [0, 1], "ramp": [1, 2]}), "times as its index"),
        (pandas.DataFrame({"ramp": [1, 2, 3]}, [0, 2, 1]), "index of lateral"),
    ],
)
def test_bad_lateral_inflow(lateral, message):
    with pytest.raises(ProblemError, match=message):
        read_lateral(lateral, Network(MERGE)._graph)
