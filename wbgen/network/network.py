"""Links joined at nodes."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Literal, TypeAlias, TypeVar, cast

from .._public import public
from .columns import LinkData, Links, columns_of
from .graph import Graph
from .junctions import resolve
from .names import by_name
from .parts import Junction, Link, Name

if TYPE_CHECKING:
    from .._inputs import EndLike

Value = TypeVar("Value")
Rule: TypeAlias = Literal["even", "capacity"]
ByName: TypeAlias = Mapping[str, Value] | Mapping[int, Value] | Mapping[Name, Value]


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
