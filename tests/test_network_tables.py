"""Networks from files, DataFrames and networkx graphs."""

import io

import networkx
import numpy as np
import openpyxl
import pandas
import pytest

from wbgen import Network, ProblemError

LONG = "90071992547409931"  # no float holds it
REACHES = f"reach,into,metres,n\n007,7,1200.5,0.06\n{LONG},7,1,0.05\n7,sea,61000,0.03\nNA,,25,0.04\n"
RIVER = {"link": "reach", "downstream": "into", "length": "metres", "parameters": {"roughness": "n"}}
EXPECTED = [
    ("007", "007", "7", 1200.5, {"roughness": 0.06}),
    (LONG, LONG, "7", 1, {"roughness": 0.05}),
    ("7", "7", "sea", 61000, {"roughness": 0.03}),
    ("NA", "NA", "NA:outlet", 25, {"roughness": 0.04}),
]
GMNS = """\
link_id,name,from_node_id,to_node_id,directed,geometry,length,capacity,lanes
10,"High St, east",1,2,1,"LINESTRING (0 0, 1 0)",2.5,,3
11,,2,3,0,,0.75,,1
"""


def rows(network):
    return [(name, link.start, link.end, link.length, link.parameters) for name, link in network.links.items()]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **columns):
        (tmp_path / "links.csv").write_bytes(text.encode(encoding))
        return Network.from_table(tmp_path / "links.csv", **columns)

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (REACHES, "utf-8"),
        (REACHES.replace("\n", "\r\n"), "utf-8-sig"),
        (REACHES.replace(",", "\t"), "utf-16"),
        (REACHES.replace(",", ";").replace(".", ","), "cp1252"),
        ("Reaches of the upper basin\n\n" + REACHES + "\nTotal,,62226.5,\n", "utf-8"),
        (REACHES.replace("reach,into,metres", "Reach, Into ,Metres (m)").replace("007,", '="007",'), "utf-8"),
    ],
    ids=["plain", "windows", "tabs", "semicolons", "title and total", "typed"],
)
def test_a_table_of_reaches_keeps_its_names(read, text, encoding):
    assert rows(read(text, encoding, **RIVER)) == EXPECTED


def test_reaches_from_a_frame_a_dict_and_a_workbook(tmp_path):
    frame = pandas.read_csv(io.StringIO(REACHES), dtype={"reach": str, "into": str}, keep_default_na=False)
    workbook = openpyxl.Workbook()
    for row in [list(frame), *frame.to_numpy().tolist()]:
        workbook.active.append(row)
    workbook.save(tmp_path / "reaches.xlsx")
    for table in (frame, frame.set_index("reach"), frame.to_dict("list"), tmp_path / "reaches.xlsx"):
        assert rows(Network.from_table(table, **RIVER)) == EXPECTED


def test_an_outlet_makes_pandas_write_names_as_floats(read):
    frame = pandas.DataFrame({"reach": [1, 2], "into": [2, None], "metres": [5, 6], "n": [1, 1]})
    for network in (Network.from_table(frame, **RIVER), read(frame.to_csv(index=False), **RIVER)):
        assert [row[:3] for row in rows(network)] == [("1", "1", "2"), ("2", "2", "2:outlet")]
    with pytest.raises(ProblemError, match="too long to have kept all its digits"):
        Network.from_table(frame.assign(reach=[1, int(LONG)], into=[int(LONG), np.nan]), **RIVER)


def test_a_gmns_table_needs_no_column_names(read):
    assert rows(read(GMNS, parameters=["lanes"], shares="even")) == [
        ("10", "1", "2", 2.5, {"lanes": 3}),
        ("11", "2", "3", 0.75, {"lanes": 1}),
        ("11:reverse", "3", "2", 0.75, {"lanes": 1}),
    ]
    assert list(read(GMNS, directed=True).links) == ["10", "11"]


def test_a_long_chain():
    count = 20_000
    table = {"reach": np.arange(count), "into": np.arange(1, count + 1), "metres": np.ones(count), "n": np.ones(count)}
    assert Network.from_table(table, **RIVER).links[count - 1].end == str(count)
    table["into"][-1] = 5
    with pytest.raises(ProblemError, match="loop, through '5', '6'.* and 19,989 more"):
        Network.from_table(table, **RIVER)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("7,sea", "7,007", "loop, through '007', '7' and back"),
        ("7,sea", "7,7", "loop, through '7' and back"),
        ("NA,", "007,", "Two links are named '007'"),
        ("NA,", ",", "Row 5 has no name in the column 'reach'"),
        ("61000", "", "Link '7' has no value in the column 'metres'"),
        ("61000", "0", "Link '7' has the length 0"),
        ("0.03", "-9999", "Link '7' has -9999, which stands for a gap, in the column 'n'"),
        ("0.03", "rough", "Link '7' has 'rough' in the column 'n'"),
        ("0.03", "0,03", "beyond the last name"),
        ("metres", "meters", "no column 'metres'.*Did you mean 'meters'"),
    ],
)
def test_bad_reaches(read, old, new, message):
    with pytest.raises(ProblemError, match=message):
        read(REACHES.replace(old, new), **RIVER)


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (GMNS, {"parameters": ["capacity"]}, "Link '10' has no value in the column 'capacity', like 1 more"),
        (GMNS, {"parameters": {"lanes": 2}}, "A value for all links goes to solve_network"),
        (GMNS, {"start": "from_node_id", "downstream": "to_node_id"}, "not both"),
        (GMNS.replace("2,3,0", "2,,0"), {}, "Link '11' has no node in the column 'to_node_id'"),
        (GMNS.replace("2,3,0", "2,3,"), {}, "Link '11' has no value in the column 'directed'"),
    ],
)
def test_bad_roads(read, text, columns, message):
    with pytest.raises(ProblemError, match=message):
        read(text, **columns)


@pytest.mark.parametrize(("name", "message"), [("07", "'07', which is not the link"), ("9.0072E+16", "rounded")])
def test_a_name_that_a_spreadsheet_changed_does_not_cut_the_river_in_silence(read, name, message):
    with pytest.warns(UserWarning, match=message):
        read(REACHES.replace("NA,", f"NA,{name}"), **RIVER)


def test_networkx():
    graph = networkx.MultiDiGraph()
    graph.add_edge("a", (0, 1), length=2, lanes=np.int64(3), road="A1")
    graph.add_edge("a", (0, 1), length=1.5, lanes="2", road="B2")  # OpenStreetMap has its numbers as text
    network = Network.from_networkx(graph, parameters=["lanes"])
    assert rows(network) == [
        ("(a, (0, 1), 0)", "a", "(0, 1)", 2, {"lanes": 3}),
        ("(a, (0, 1), 1)", "a", "(0, 1)", 1.5, {"lanes": 2}),
    ]
    assert network.links["a", (0, 1), 1].length == 1.5
    assert list(Network.from_networkx(graph, link="road").links) == ["A1", "B2"]
    assert Network.from_networkx(networkx.DiGraph(graph), "lanes").links["a", (0, 1)].length == 2


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (networkx.DiGraph([(1, 2)]), r"Link '\(1, 2\)' has no value in the attribute 'length'"),
        (networkx.DiGraph([(1, 2, {"length": [1, 2]})]), r"Link '\(1, 2\)' has '\[1, 2\]'"),
        (networkx.DiGraph([(1, "1", {"length": 1})]), "name '1' twice"),
        (networkx.Graph([(1, 2)]), "to_directed"),
        ({1: [2]}, "takes a DiGraph"),
    ],
)
def test_bad_graphs(graph, message):
    with pytest.raises(ProblemError, match=message):
        Network.from_networkx(graph)
