"""What happens at each node: who arrives and leaves, by which shares and priorities, or which end it is."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..data.clock import Clock
from ..data.conditions import Flux
from ..data.fields import real
from ..data.table import Table
from ..errors import ProblemError, _did_you_mean
from .graph import Graph, offsets_of
from .names import by_name, listed
from .parts import Junction
from .shares import Share, read_share, require_sum_of_one

RULES = ("even", "capacity")
_MOST_TURNS = 200_000_000  # pairs of an incoming and an outgoing link; setting each up takes some 50 bytes


@dataclass(frozen=True, eq=False, repr=False)
class Junctions:
    """A node is a junction if links both arrive and leave there and `ends` does not name it. The others are ends.

    At an end, the links that leave take `ends[node]` as their left end (by default nothing enters), and those that
    arrive flow out. If none leaves, those that arrive take `ends[node]` as their right end (by default "outflow").
    A value or a word holds for each of those links. A Flux is the total over them: split by shares where it enters,
    and shared by priority where it leaves.

    Node n's shares are the matrix shares[offsets[n]:offsets[n + 1]], row after row. It has a column for each of
    `graph.leaving.at(n)`. A junction has a row for each of `graph.arriving.at(n)`; an end at which a Flux enters has
    one row; other ends have none. A row of numbers sums to 1 to round-off, and one with Tables to 1e-6.
    """

    graph: Graph
    is_junction: np.ndarray  # (nodes,) bool
    ends: dict[int, object]  # by node, as the user gave them
    offsets: np.ndarray  # (nodes + 1,) int64
    row_offsets: np.ndarray  # (rows + 1,) int64: where each row begins in `shares`
    shares: np.ndarray  # 0 where the share is a Table. The rows of `by_capacity` are even until `shares_for`.
    by_capacity: np.ndarray  # (rows,) bool: to be split in proportion to the outgoing links' largest fluxes
    timed: dict[int, Table]  # the shares that are Tables, by their place in `shares`; see `timed_shares`
    priorities: np.ndarray  # (links,): at each link's end; NaN stands for its largest flux

    def outgoing(self) -> np.ndarray:
        """The link into which each of `shares` turns."""
        return _outgoing(self.graph, self.offsets, self.row_offsets)

    def shares_for(self, largest_flux: np.ndarray) -> np.ndarray:
        """`shares`, with the rows of `by_capacity` finished. `largest_flux` is (links,), and matters only in those."""
        if not self.by_capacity.any():
            return self.shares
        widths, outgoing = np.diff(self.row_offsets), self.outgoing()
        ruled = np.repeat(self.by_capacity, widths)
        open_ways = ruled & (self.shares > 0)
        weights = np.where(open_ways, largest_flux[outgoing], 0.0)
        sums = np.repeat(np.add.reduceat(weights, self.row_offsets[:-1]), widths)
        for wrong in (~np.isfinite(weights) | (weights < 0), open_ways & (sums == 0)):
            if wrong.any():
                link = outgoing[wrong.argmax()]
                raise ProblemError(
                    f'shares="capacity" needs the largest flux of link {self.graph.links[link]!r}, which is '
                    f'{largest_flux[link]:g}. Use shares="even", or give a Junction with shares for node '
                    f"{self.graph.nodes[self.graph.start[link]]!r}."
                )
        return np.divide(weights, sums, out=self.shares.copy(), where=ruled)

    def timed_shares(self, clock: Clock, start: float, end: float) -> dict[int, Table]:
        """`timed` on a run's clock, checked to cover the run and to sum to 1 all through it."""
        placed = {}
        for row in np.unique(np.searchsorted(self.row_offsets, list(self.timed), side="right") - 1).tolist():
            first, last = self.row_offsets[row : row + 2].tolist()
            node = int(np.searchsorted(self.offsets, first, side="right") - 1)
            incoming = self.graph.nodes[node]
            if self.is_junction[node]:
                incoming = self.graph.links[
                    self.graph.arriving.at(node)[(first - self.offsets[node]) // (last - first)]
                ]
            what = f"shares of {incoming!r} at node {self.graph.nodes[node]!r}"
            tables = {at: clock.table(self.timed[at], f"the {what}") for at in range(first, last) if at in self.timed}
            for table in tables.values():
                table._require_cover(start, end, f"the {what}")
            require_sum_of_one([*self.shares[first:last].tolist(), *tables.values()], f"The {what}", (start, end))
            placed.update(tables)
        return placed


def resolve(graph: Graph, junctions: Mapping[str, object], ends: Mapping[str, object], rule: object) -> Junctions:
    if rule is not None and (not isinstance(rule, str) or rule not in RULES):
        raise ProblemError(
            f'shares = {rule!r:.60} is no rule.{_did_you_mean(str(rule), RULES)} Use "even" or "capacity", '
            "or give a node's own shares as junctions={node: Junction(shares=...)}."
        )
    given_ends = {graph.node(name, "ends"): _checked_end(name, end) for name, end in ends.items() if end is not None}
    arriving, leaving = graph.arriving.counts, graph.leaving.counts
    is_junction = (arriving > 0) & (leaving > 0)
    is_junction[list(given_ends)] = False
    rows = np.where(is_junction, arriving, 0)
    rows[[node for node, end in given_ends.items() if isinstance(end, Flux) and leaving[node]]] = 1
    offsets = offsets_of(rows * leaving)
    if offsets[-1] > _MOST_TURNS:
        node = int((rows * leaving).argmax())
        raise ProblemError(
            f"The network's {offsets[-1]:,} turns do not fit in memory: at node {graph.nodes[node]!r}, "
            f"{arriving[node]:,} links arrive and {leaving[node]:,} leave. Check the names of the links' nodes."
        )
    row_offsets = offsets_of(np.repeat(leaving, rows))
    shares = _even_shares(graph, is_junction, rows, offsets, row_offsets)
    open_rows = np.diff(row_offsets) > 1  # forks, until their shares are given
    priorities = np.full(len(graph.links), np.nan)
    resolved = Junctions(graph, is_junction, given_ends, offsets, row_offsets, shares, open_rows, {}, priorities)
    first_rows = offsets_of(rows)
    for name, junction in junctions.items():
        node = graph.node(name, "junctions")
        if not isinstance(junction, Junction):
            raise ProblemError(f"junctions[{name!r}] is {junction!r:.60}. Give Junction(shares=..., priorities=...).")
        if junction.shares is not None:
            _set_shares(resolved, node, int(first_rows[node]), junction.shares)
        if junction.priorities is not None:
            _set_priorities(resolved, node, junction.priorities)
    if rule is None and open_rows.any():
        row = int(open_rows.argmax())
        node = int(np.searchsorted(first_rows, row, side="right") - 1)
        raise _no_shares(resolved, node, _incoming_names(resolved, node)[row - first_rows[node]])
    if rule != "capacity":
        open_rows[:] = False
    return resolved


def _checked_end(node: str, end: object) -> object:
    if isinstance(end, str) and end == "periodic":
        raise ProblemError(f'The end at node {node!r} is "periodic". For a ring, give a link from a node to itself.')
    return end


def _outgoing(graph: Graph, offsets: np.ndarray, row_offsets: np.ndarray) -> np.ndarray:
    column = np.arange(offsets[-1]) - np.repeat(row_offsets[:-1], np.diff(row_offsets))
    return graph.leaving.links[np.repeat(graph.leaving.offsets[:-1], np.diff(offsets)) + column]


def _even_shares(
    graph: Graph, is_junction: np.ndarray, rows: np.ndarray, offsets: np.ndarray, row_offsets: np.ndarray
) -> np.ndarray:
    """The same share for each way on, but none for a U-turn where there is another way."""
    if not offsets[-1]:
        return np.zeros(0)
    incoming = graph.arriving.links[np.repeat(is_junction, graph.arriving.counts)]
    came_from = np.full(len(row_offsets) - 1, -1)  # no node, for what enters at an end or comes round a ring
    is_ring = graph.start[incoming] == graph.end[incoming]
    came_from[np.repeat(is_junction, rows)] = np.where(is_ring, -1, graph.start[incoming])
    widths = np.diff(row_offsets)
    onward = graph.end[_outgoing(graph, offsets, row_offsets)] != np.repeat(came_from, widths)
    ways = np.add.reduceat(onward, row_offsets[:-1], dtype=np.int64)
    return (onward | np.repeat(ways == 0, widths)) / np.repeat(np.where(ways, ways, widths), widths)


def _names(graph: Graph, links: np.ndarray) -> list[str]:
    return [graph.links[link] for link in links.tolist()]


def _incoming_names(junctions: Junctions, node: int) -> list[str]:
    """The name of each of a node's rows."""
    graph = junctions.graph
    return _names(graph, graph.arriving.at(node)) if junctions.is_junction[node] else [graph.nodes[node]]


def _set_shares(junctions: Junctions, node: int, first_row: int, given: object) -> None:
    graph, where = junctions.graph, f"node {junctions.graph.nodes[node]!r}"
    if junctions.offsets[node] == junctions.offsets[node + 1]:
        raise ProblemError(f"There are shares for {where}, but it is an end at which no Flux enters. Leave them out.")
    rows = {name: first_row + place for place, name in enumerate(_incoming_names(junctions, node))}
    columns = {name: place for place, name in enumerate(_names(graph, graph.leaving.at(node)))}
    example = f"{{{next(iter(columns))!r}: 1}}"
    for incoming, turns in by_name(given, f"shares at {where}", f"{{{next(iter(rows))!r}: {example}}}").items():
        if incoming not in rows:
            raise ProblemError(
                f"The shares at {where} name {incoming!r}, which brings no flow into it.{_did_you_mean(incoming, rows)}"
                f" Give shares[incoming][outgoing], where incoming is one of {listed(rows)}."
            )
        what = f"The shares of {incoming!r} at {where}"
        row: dict[int, Share] = {}
        for outgoing, value in by_name(turns, what, example).items():
            if outgoing not in columns:
                raise ProblemError(
                    f"{what} name {outgoing!r}, which does not leave it.{_did_you_mean(outgoing, columns)} "
                    f"The links that leave are {listed(columns)}."
                )
            row[columns[outgoing]] = read_share(value, f"The share of {incoming!r} into {outgoing!r} at {where}")
        _set_row(junctions, rows[incoming], row, what)


def _set_row(junctions: Junctions, row: int, given: Mapping[int, Share], what: str) -> None:
    tables = {column: share for column, share in given.items() if isinstance(share, Table)}
    if not any(table._in_seconds for table in tables.values()):  # those wait for the run's clock
        require_sum_of_one(given.values(), what)
    first, last = junctions.row_offsets[row : row + 2].tolist()
    numbers = {column: share for column, share in given.items() if not isinstance(share, Table)}
    total = 1.0 if tables else sum(numbers.values())
    junctions.shares[first:last] = [numbers.get(column, 0.0) / total for column in range(last - first)]
    for column, table in tables.items():
        junctions.timed[first + column] = table
    junctions.by_capacity[row] = False


def _set_priorities(junctions: Junctions, node: int, given: object) -> None:
    graph, where = junctions.graph, f"node {junctions.graph.nodes[node]!r}"
    links = {graph.links[link]: link for link in graph.arriving.at(node).tolist()}
    for name, value in by_name(given, f"priorities at {where}", '{"main": 2, "ramp": 1}').items():
        if name not in links:
            raise ProblemError(
                f"The priorities at {where} name {name!r}, which does not arrive there.{_did_you_mean(name, links)} "
                + (f"The links that arrive are {listed(links)}." if links else "No link does, so leave them out.")
            )
        what = f"The priority of {name!r} at {where}"
        if (priority := real(value, what)) <= 0:
            raise ProblemError(f"{what} is {priority:g}. Give a positive number; a tiny one always gives way.")
        junctions.priorities[links[name]] = priority


def _no_shares(junctions: Junctions, node: int, incoming: str) -> ProblemError:
    name, outgoing = junctions.graph.nodes[node], _names(junctions.graph, junctions.graph.leaving.at(node))
    flow = f"link {incoming!r}" if junctions.is_junction[node] else "the Flux that enters"
    return ProblemError(
        f"Node {name!r} forks into {listed(outgoing)}, but {flow} has no shares there. Give junctions={{{name!r}: "
        f"Junction(shares={{{incoming!r}: {{{outgoing[0]!r}: ..., {outgoing[1]!r}: ...}}}})}}, "
        'or shares="even" or "capacity" for all such forks.'
    )
