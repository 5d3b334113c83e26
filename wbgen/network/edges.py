"""Links from the edges of a networkx graph, which is asked only through its own methods."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..errors import ProblemError
from .columns import LinkData, Links
from .graph import Graph
from .names import by_name, name_of
from .sources import as_objects, of_arrays
from .tables import parameter_columns

if TYPE_CHECKING:
    import networkx


def links_of_graph(graph: networkx.DiGraph, length: str, parameters: object, link: str | None) -> Links:
    if not all(hasattr(graph, name) for name in ("is_directed", "is_multigraph", "edges")):
        raise ProblemError(f"from_networkx takes a DiGraph or a MultiDiGraph, not {graph!r:.60}.")
    if not graph.is_directed():
        raise ProblemError("The graph's edges have no direction. For a link each way, give graph.to_directed().")
    by_name(dict.fromkeys(graph), "The graph", "")  # 7 and "7" would become one node
    edges = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
    attributes = parameter_columns(parameters)
    wanted = [length, *attributes.values(), *([] if link is None else [link])]
    source = of_arrays({name: as_objects([edge[-1].get(name) for edge in edges]) for name in wanted})
    names = [name_of(edge[:-1]) for edge in edges]
    if link is not None:
        if "" in (given := source.texts(link)):
            raise ProblemError(f"The edge {names[given.index('')]} has no attribute {link!r}. Give every edge a name.")
        names = given
    starts, ends = ([name_of(edge[side]) for edge in edges] for side in (0, 1))
    return Links(
        Graph.of(names, starts, ends, source.numbers(length, names, "attribute")),
        LinkData({name: source.numbers(attribute, names, "attribute") for name, attribute in attributes.items()}),
    )
