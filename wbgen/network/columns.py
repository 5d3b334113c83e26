"""The links of a network, held by column and not one by one, so that a million of them are cheap."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..data.fields import real
from ..errors import ProblemError
from .graph import Graph
from .names import name_of
from .parts import LINK_DATA, Link


@dataclass(frozen=True, eq=False, repr=False)
class LinkData:
    """What the links have of their own. The keys of the inner dicts are the links' numbers, rising.

    Only numbers are checked here. The rest is as the user gave it, since reading a formula needs the law's parameters.
    """

    # (links,) for each parameter that some link sets to a number: finite, or NaN where a link does not.
    parameters: dict[str, np.ndarray] = field(default_factory=dict)
    # The values of parameters that are not numbers: formulas, Tables, arrays of cell values.
    varying_parameters: dict[str, dict[int, object]] = field(default_factory=dict)
    # For each of LINK_DATA that some link has.
    fields: dict[str, dict[int, object]] = field(default_factory=dict)

    def first_link_with(self, parameter: str) -> int:
        """For a message about a parameter that the law lacks."""
        if parameter in self.parameters:
            return int(np.isnan(self.parameters[parameter]).argmin())
        return next(iter(self.varying_parameters[parameter]))


def columns_of(links: object) -> tuple[Graph, LinkData]:
    """From {name: Link}."""
    if isinstance(links, Links):
        return links.graph, links.data
    if not isinstance(links, Mapping):
        raise ProblemError(
            f'links must be a dict such as {{"main": Link("a", "b", 5)}}, not {links!r:.60}. '
            "For a table or a graph, use Network.from_table or Network.from_networkx."
        )
    names, starts, ends, lengths, data = [], [], [], np.empty(len(links)), LinkData()
    for place, (key, link) in enumerate(links.items()):
        names.append(name := name_of(key))
        if not isinstance(link, Link):
            raise ProblemError(f"Link {name!r:.80} is {link!r:.60}. Give Link(start, end, length).")
        if link.start is None or link.end is None:
            raise ProblemError(f"Link {name!r:.80} has None for a node. Give each of its two nodes a name.")
        starts.append(name_of(link.start))
        ends.append(name_of(link.end))
        try:
            lengths[place] = link.length if type(link.length) is float else _number(link.length, "Its length")
            if link.parameters is not None:
                _add_parameters(data, link.parameters, place, len(links))
        except ProblemError as error:
            raise ProblemError(f"Link {name!r:.80}: {error}") from None
        for datum in LINK_DATA:
            if (value := getattr(link, datum)) is not None:
                data.fields.setdefault(datum, {})[place] = _own_copy(value)
    return Graph.of(names, starts, ends, lengths), data


def _number(value: object, what: str) -> float:
    if type(value) is int and value.bit_length() < 1024:  # the common case, which `real` takes far longer over
        return float(value)
    return real(value, what)


def parameter_name(key: object) -> str:
    name = getattr(key, "name", None) if getattr(key, "is_Symbol", False) else key
    if not isinstance(name, str) or name in ("", "u", "x", "t"):
        raise ProblemError(f"A parameter cannot be called {key!r:.60}. Use a name other than u, x and t.")
    return name


def _add_parameters(data: LinkData, given: object, link: int, count: int) -> None:
    if not isinstance(given, dict | Mapping):
        raise ProblemError(f'Its parameters must be a dict such as {{"lanes": 2}}, not {given!r:.60}.')
    seen = set()
    for key, value in given.items():
        if (name := parameter_name(key)) in seen:
            raise ProblemError(f"The parameter {name!r} is given twice. Give it once.")
        seen.add(name)
        if _varies(value):
            data.varying_parameters.setdefault(name, {})[link] = _own_copy(value)
            continue
        if name not in data.parameters:
            data.parameters[name] = np.full(count, np.nan)
        data.parameters[name][link] = _number(value, f"The parameter {name}")


def _varies(value: object) -> bool:
    if isinstance(value, int | float) or getattr(value, "is_number", False):
        return False
    listed = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
    return listed or isinstance(value, str) or callable(value) or hasattr(value, "free_symbols")


def _own_copy(value: object) -> object:
    """So that a list or an array which the user goes on to change leaves the network as it is."""
    return value.copy() if isinstance(value, list | dict | np.ndarray) else value


class Links(Mapping[str, Link]):
    """`Network.links`: each Link is made when it is asked for."""

    def __init__(self, graph: Graph, data: LinkData) -> None:
        self.graph, self.data = graph, data

    def __len__(self) -> int:
        return len(self.graph.links)

    def __iter__(self) -> Iterator[str]:
        return iter(self.graph.links)

    def __getitem__(self, name: object) -> Link:
        graph, data = self.graph, self.data
        link = graph.link_places[name_of(name)]
        numbers = {key: float(column[link]) for key, column in data.parameters.items() if not math.isnan(column[link])}
        varying = {key: values[link] for key, values in data.varying_parameters.items() if link in values}
        own = {key: values[link] for key, values in data.fields.items() if link in values}
        start, end = graph.nodes[graph.start[link]], graph.nodes[graph.end[link]]
        return Link(start, end, float(graph.length[link]), parameters=(numbers | varying) or None, **own)  # type: ignore[arg-type]

    def __repr__(self) -> str:
        return f"<{len(self):,} links>"
