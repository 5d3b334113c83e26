"""Links joined at nodes."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Literal, TypeAlias, TypeVar, cast

from .._public import public
from .columns import LinkData, Links, columns_of
from .graph import Graph
from .junctions import resolve
from .names import by_name
from .parts import Junction, Link, Name

if TYPE_CHECKING:
    import networkx
    import pandas
    from sympy import Symbol

    from .._inputs import EndLike

Value = TypeVar("Value")
Rule: TypeAlias = Literal["even", "capacity"]
ByName: TypeAlias = Mapping[str, Value] | Mapping[int, Value] | Mapping[Name, Value]
Columns: TypeAlias = "Mapping[str, str] | Mapping[Symbol, str] | list[str]"


@public
class Network:
    """Roads or reaches, and the nodes that join them. It is data: `Solver.solve_network` runs any law on it.

    Names count as text, so 7 and "7" are one name, and "007" is another.

    Args:
        links: {name: Link}.
        junctions: {node: Junction}, for the nodes that have shares or priorities.
        ends: {node: end}, with any end that `solve` takes. By default nothing enters where links only leave, and
            where they only arrive they flow out. At an end with links both ways, those that arrive flow out.
        shares: The rule for forks that have no shares: "even", or "capacity" for shares in proportion to the outgoing
            links' largest fluxes. Neither makes a U-turn where there is another way.
    """

    def __init__(
        self,
        links: ByName[Link],
        junctions: ByName[Junction] | None = None,
        ends: ByName[EndLike] | None = None,
        shares: Rule | None = None,
    ) -> None:
        # A run reads these three: Graph, LinkData and Junctions say what they hold.
        self._graph, self._data = columns_of(links)
        self._given_junctions = by_name(
            {} if junctions is None else junctions, "junctions", '{"fork": Junction(shares=...)}'
        )
        self._given_ends = by_name({} if ends is None else ends, "ends", '{"a": Flux(900)}')
        self._rule = shares
        self._junctions = resolve(self._graph, self._given_junctions, self._given_ends, shares)

    @classmethod
    def from_table(
        cls,
        table: str | os.PathLike[str] | pandas.DataFrame | Mapping[str, Iterable[object]],
        *,
        link: str | None = None,
        length: str = "length",
        start: str | None = None,
        end: str | None = None,
        downstream: str | None = None,
        parameters: Columns | None = None,
        directed: str | bool | None = None,
        junctions: ByName[Junction] | None = None,
        ends: ByName[EndLike] | None = None,
        shares: Rule | None = None,
        delimiter: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | int | None = None,
    ) -> Network:
        """From a table with a row for each link. The keywords name its columns; the defaults are those of GMNS.

        Args:
            table: A text file or an .xlsx workbook, as `Table.read` takes them; a DataFrame; or a dict of columns.
            link: The links' names. Default: "link_id".
            length: Their lengths.
            start, end: For roads, the two nodes. Default: "from_node_id" and "to_node_id".
            downstream: For rivers, the link into which each drains. An unknown name or an empty cell marks an outlet.
                The node at the head of a link then has the link's name.
            parameters: {parameter: column}.
            directed: The column that is 0 or false for a road that runs both ways, or one answer for all rows.
                The link back is named "NAME:reverse". Default: "directed", if the table has it.
            junctions, ends, shares: As for `Network`.
            delimiter, decimal, encoding, sheet: As for `Table.read`.
        """
        from .sources import FileOptions
        from .tables import Headings, links_of_table

        headings = Headings(link, length, start, end, downstream, directed, parameters)
        links = links_of_table(table, headings, FileOptions(delimiter, decimal, encoding, sheet))
        return cls(links, junctions, ends, shares)

    @classmethod
    def from_networkx(
        cls,
        graph: networkx.DiGraph,
        length: str = "length",
        parameters: Columns | None = None,
        *,
        link: str | None = None,
        junctions: ByName[Junction] | None = None,
        ends: ByName[EndLike] | None = None,
        shares: Rule | None = None,
    ) -> Network:
        """From a graph with an edge for each link.

        Args:
            graph: A networkx DiGraph or MultiDiGraph.
            length: The edges' attribute that holds their length.
            parameters: {parameter: attribute}.
            link: The attribute that holds their names. By default the edge is the name, as in `result["a", "b"]`,
                or with its key `result["a", "b", 0]`.
            junctions, ends, shares: As for `Network`.
        """
        from .edges import links_of_graph

        return cls(links_of_graph(graph, length, parameters, link), junctions, ends, shares)

    @property
    def links(self) -> Mapping[str, Link]:
        """Each Link by its name, in the network's order."""
        return Links(self._graph, self._data)

    @property
    def nodes(self) -> tuple[str, ...]:
        """The names of the nodes."""
        return self._graph.nodes

    @property
    def junctions(self) -> Mapping[str, Junction]:
        """The junctions that were given."""
        return cast("Mapping[str, Junction]", MappingProxyType(self._given_junctions))

    @property
    def ends(self) -> Mapping[str, EndLike]:
        """The ends that were given."""
        return cast("Mapping[str, EndLike]", MappingProxyType(self._given_ends))

    @property
    def shares(self) -> Rule | None:
        """The rule for forks that have no shares."""
        return self._rule

    def __getstate__(self) -> dict[str, object]:
        given = {"junctions": self._given_junctions, "ends": self._given_ends, "shares": self._rule}
        return {"graph": self._graph.stored(), "data": vars(self._data), **given}

    def __setstate__(self, stored: dict[str, Mapping[str, object]]) -> None:
        links = Links(Graph.restored(stored["graph"]), LinkData(**stored["data"]))  # type: ignore[arg-type]
        Network.__init__(self, links, stored["junctions"], stored["ends"], stored["shares"])  # type: ignore[arg-type]

    def __repr__(self) -> str:
        graph = self._graph
        return f"<Network: {len(graph.links):,} links, {len(graph.nodes):,} nodes, {graph.length.sum():g} long>"
