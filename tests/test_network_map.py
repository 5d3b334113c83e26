"""The map of a network's result."""

import networkx
import numpy as np
import pandas
import pytest
from made_up import made_up
from matplotlib.figure import Figure
from PIL import Image

from wbgen import Link, Network, ProblemError
from wbgen.results.networks.layout import schematic
from wbgen.results.networks.map import save_map

RIVER = made_up(Network({"$a^$": Link("007", "b", 2), "b": Link("b", "sea", 1)}), cells=2)
PLACES = {"007": (0, 0), "b": (0, 4), "sea": (2, 4)}


def drawn(result, *arguments):
    ax = result.plot(*arguments, ax=Figure().subplots())
    (lines,) = ax.collections
    return ax, np.array(lines.get_segments()), lines.get_array()


def test_each_cell_has_its_place_and_its_colour():
    ax, segments, values = drawn(RIVER, 0.6, PLACES)
    assert segments.tolist() == [[[0, 0], [0, 2]], [[0, 2], [0, 4]], [[0, 4], [1, 4]], [[1, 4], [2, 4]]]
    assert np.array_equal(values, RIVER._u[1]) and ax.get_title() == "t = 0.5"
    assert [text.get_text() for text in ax.texts] == ["$a^$", "b"]
    ax.figure.draw_without_rendering()  # as a formula, the first name would not parse


def test_positions_from_a_frame_and_from_gmns(tmp_path):
    (tmp_path / "node.csv").write_text("node_id,name,x_coord,y_coord\nsea,,2,4\n007,spring,0,0\nb,,0,4\nother,,,\n")
    frame = pandas.DataFrame(PLACES, index=["lon", "lat"]).T[["lat", "lon"]]
    for positions in (frame, tmp_path / "node.csv"):
        assert np.array_equal(drawn(RIVER, None, positions)[1], drawn(RIVER, None, PLACES)[1])


def test_an_outlet_needs_no_position():
    assert drawn(RIVER, None, {"007": (0, 0), "b": (0, 4)})[1][-1, -1].tolist() == [0, 6]


def test_links_between_the_same_nodes_lie_apart():
    pairs = [("a", "b"), ("a", "b"), ("b", "a"), ("b", "b"), ("b", "b")]
    result = made_up(Network({name: Link(*pair, 1) for name, pair in enumerate(pairs)}, shares="even"), cells=1)
    _, segments, values = drawn(result)
    middles = np.array([segments[values == value].mean(axis=(0, 1)) for value in result._u[-1]])
    assert len(np.unique(middles.round(2), axis=0)) == len(pairs)


@pytest.mark.parametrize(
    "graph",
    [
        networkx.path_graph(3000, networkx.DiGraph),
        networkx.gn_graph(300, seed=1),
        networkx.grid_2d_graph(6, 5).to_directed(),
        networkx.grid_2d_graph(25, 20).to_directed(),
        networkx.disjoint_union_all([networkx.cycle_graph(size, networkx.DiGraph) for size in (1, 2, 3, 8)]),
        networkx.disjoint_union_all([networkx.gn_graph(size, seed=2) for size in (2, 9, 30)]),
    ],
    ids=["chain", "tree", "town", "city", "rings", "forest"],
)
def test_a_schematic_puts_no_two_nodes_on_one_spot(graph):
    networkx.set_edge_attributes(graph, 1, "length")
    positions = schematic(Network.from_networkx(graph, shares="even")._graph)
    assert np.isfinite(positions).all()
    assert len(np.unique((positions / np.ptp(positions)).round(4), axis=0)) == len(graph)


def test_an_animation_has_a_frame_for_each_output(tmp_path):
    save_map(RIVER, tmp_path / "a.gif", None)
    assert Image.open(tmp_path / "a.gif").n_frames == len(RIVER.t)


@pytest.mark.parametrize(
    ("t", "positions", "message"),
    [
        (9, None, "t = 9 lies outside the outputs"),
        (None, {"b": (0, 0)}, r"no \(x, y\) for the nodes '007'"),
        (None, {**PLACES, "b": 3}, "position of node 'b' is 3"),
        (None, [(0, 0)], "positions is"),
    ],
)
def test_bad_maps(t, positions, message):
    with pytest.raises(ProblemError, match=message):
        drawn(RIVER, t, positions)
