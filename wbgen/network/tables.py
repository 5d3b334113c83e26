"""Links from a table: roads by their two nodes, or reaches by the one downstream."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import ProblemError, _warn
from .columns import LinkData, Links, parameter_name
from .graph import Graph
from .names import listed
from .sources import FileOptions, Source, read_source

_REVERSE, _OUTLET = "{}:reverse", "{}:outlet"
_DIRECTED = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), True)
_DIRECTED |= dict.fromkeys(("0", "0.0", "false", "f", "no", "n"), False)
_NO_NAME = re.compile(r"|NULL|<NA>|\\N|#N/A|#[A-Z]+[!?]")  # what databases and spreadsheets put in an empty cell
_FLOAT_FORM = re.compile(r"-?\d+\.0")
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)
_MANY_REACHES = 10  # fewer may well all be outlets


class Headings(NamedTuple):
    """Which column holds what, as `Network.from_table` was told."""

    link: str | None
    length: str
    start: str | None
    end: str | None
    downstream: str | None
    directed: str | bool | None
    parameters: object


def links_of_table(table: object, headings: Headings, options: FileOptions) -> Links:
    link, nodes = _name_columns(headings)
    parameters, directed = parameter_columns(headings.parameters), headings.directed
    needed = [link, headings.length, *nodes, *parameters.values()]
    needed += [] if isinstance(directed, bool | None) else [directed]
    for column in needed:
        if not isinstance(column, str):
            raise ProblemError(f"from_table takes the names of columns, not {column!r:.60}.")
    is_river = headings.downstream is not None
    source = read_source(table, needed, ["directed"] if directed is None and not is_river else [], options)
    names = source.texts(link)
    if names and _TOTAL.fullmatch(names[-1]) and _last_stands_apart([names, *map(source.texts, nodes)]):
        source, names = source.without_last_row(), names[:-1]
    if "" in names:
        raise ProblemError(f"Row {source.row(names.index(''))} has no name in the column {link!r}. Give it one.")
    length = source.numbers(headings.length, names)
    values = {name: source.numbers(column, names) for name, column in parameters.items()}
    if is_river:
        return Links(_river(names, source.texts(nodes[0]), length), LinkData(values))
    starts, ends = _road_nodes(source, names, nodes)
    two_way = np.flatnonzero(~_one_way(source, names, directed)).tolist()
    rows = np.array([*range(len(names)), *two_way], dtype=np.int64)
    names += [_REVERSE.format(names[row]) for row in two_way]
    starts, ends = starts + [ends[row] for row in two_way], ends + [starts[row] for row in two_way]
    graph = Graph.of(names, starts, ends, length[rows])
    return Links(graph, LinkData({name: column[rows] for name, column in values.items()}))


def _name_columns(headings: Headings) -> tuple[str, list[str]]:
    """The column of the links' names, and those of their nodes. The defaults are those of GMNS."""
    link = "link_id" if headings.link is None else headings.link
    if headings.downstream is None:
        return link, [headings.start or "from_node_id", headings.end or "to_node_id"]
    if headings.start is not None or headings.end is not None or headings.directed not in (None, True):
        raise ProblemError("Give start= and end= for a table of roads, or downstream= for one of reaches, not both.")
    return link, [headings.downstream]


def _last_stands_apart(columns: list[list[str]]) -> bool:
    """Is the last row joined to nothing? A spreadsheet may have summed its nodes too, if they are numbers."""
    above = {name for column in columns for name in column[:-1] if name}
    return bool(above) and above.isdisjoint(column[-1] for column in columns)


def parameter_columns(given: object) -> dict[str, str]:
    """{parameter: column}. A list stands for columns that are named as their parameters."""
    if isinstance(given, list | tuple):
        return {parameter_name(name): parameter_name(name) for name in given}
    if given is not None and not (isinstance(given, Mapping) and all(isinstance(each, str) for each in given.values())):
        raise ProblemError(
            f'parameters is {given!r:.80}. Give {{parameter: column}}, such as {{"speed": "free_speed"}}. '
            "A value for all links goes to solve_network(parameters=...)."
        )
    return {parameter_name(name): column for name, column in (given or {}).items()}


def _as_in(names: list[str], others: Sequence[str]) -> list[str]:
    """pandas writes a column of whole numbers as 12.0, 13.0 once it has a gap. They are the 12 and 13 of `others`."""
    if all(not name or _FLOAT_FORM.fullmatch(name) for name in names) and not any(map(_FLOAT_FORM.fullmatch, others)):
        return [name.removesuffix(".0") for name in names]
    return names


def _road_nodes(source: Source, links: list[str], columns: list[str]) -> tuple[list[str], list[str]]:
    starts, ends = (source.texts(column) for column in columns)
    for column, nodes in zip(columns, (starts, ends), strict=True):
        for link, node in zip(links, nodes, strict=True):
            if _NO_NAME.fullmatch(node):
                raise ProblemError(f"Link {link!r:.80} has no node in the column {column!r}. Give it one.")
    starts, ends = _as_in(starts, ends), _as_in(ends, starts)
    _warn_of_near_misses(set(ends) - set(starts), starts, "node")
    return starts, ends


def _one_way(source: Source, links: list[str], directed: str | bool | None) -> np.ndarray:
    if isinstance(directed, bool):
        return np.full(len(links), directed)
    column = directed or "directed"
    cells = source.texts(column) if column in source else []
    if directed is None and not any(cells):
        return np.ones(len(links), dtype=bool)
    for link, cell in zip(links, cells, strict=True):
        if cell.lower() not in _DIRECTED:
            raise ProblemError(
                f"Link {link!r:.80} has {repr(cell[:60]) if cell else 'no value'} in the column {column!r}. Write 1 or "
                "true for one way, and 0 or false for both; or give directed=True to take every row as one way."
            )
    return np.array([_DIRECTED[cell.lower()] for cell in cells], dtype=bool)


def _river(reaches: list[str], downstream: list[str], length: np.ndarray) -> Graph:
    """The node at the head of a reach has the reach's name."""
    downstream = _as_in(downstream, reaches)
    ends = [below or _OUTLET.format(reach) for reach, below in zip(reaches, downstream, strict=True)]
    graph = Graph.of(reaches, reaches, ends, length)
    leaving = np.full(len(graph.nodes), len(reaches))  # one more than the last reach stands for the sea
    leaving[graph.start] = np.arange(len(reaches))
    below = leaving[graph.end]
    _require_no_loop(reaches, below)
    outlets = {downstream[reach] for reach in np.flatnonzero(below == len(reaches)).tolist()} - {""}
    _warn_of_near_misses(outlets, reaches, "link")
    if len(outlets) >= _MANY_REACHES and (below == len(reaches)).all():
        _warn(
            f"No downstream name, such as {downstream[0]!r:.60}, is that of a link, so every link is an outlet. "
            "If that column holds nodes, give start= and end= in place of downstream=."
        )
    return graph


def _require_no_loop(reaches: list[str], below: np.ndarray) -> None:
    far = np.append(below, len(below))
    for _ in range(len(below).bit_length()):  # each round doubles how far downstream each reach looks
        far = far[far]
    if (far < len(below)).any():
        loop = [int(far.min())]
        while below[loop[-1]] != loop[0]:
            loop.append(int(below[loop[-1]]))
        raise ProblemError(
            f"The downstream names run in a loop, through {listed([reaches[reach] for reach in loop])} and back. "
            "Correct one of them. An outlet has an empty cell, or a name that no link has."
        )


def _loosely(name: str) -> str:
    return name.strip().casefold().removesuffix(".0").lstrip("0")


def _warn_of_near_misses(outlets: set[str], known: Sequence[str], kind: str) -> None:
    """An unknown name lets the flow out, so one that a spreadsheet or a slip has changed would cut the network."""
    suspects = {_loosely(name): name for name in sorted(outlets) if _loosely(name)}
    near = next((name for name in known if _loosely(name) in suspects), None) if suspects else None
    if near is not None:
        _warn(
            f"The flow leaves the network at {suspects[_loosely(near)]!r:.60}, which is not the {kind} {near!r:.60}. "
            "If they are one, write them alike."
        )
    elif rounded := next((name for name in suspects.values() if re.fullmatch(r"\d([.,]\d+)?[Ee]\+\d\d", name)), None):
        _warn(
            f"The flow leaves the network at {rounded!r}, which looks like a long name that a spreadsheet has rounded. "
            "Export the table again with its names as text."
        )
