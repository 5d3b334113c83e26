"""The parameters of all links, by column, so that a formula is worked out for a million links at once."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from ..data.curves import require_cover
from ..errors import ProblemError, _did_you_mean
from ..formulas.trees import Tree, bind, evaluate, names_in, par, replaced, var
from ..network.columns import LinkData
from ..network.graph import Graph


class LinkParameters:
    """`defaults` hold where a link has no value of its own."""

    def __init__(self, defaults: Mapping[str, float], data: LinkData, graph: Graph) -> None:
        for name in (*data.parameters, *data.varying_parameters):
            if name not in defaults:
                listing = f"It has {', '.join(defaults)}." if defaults else "Declare it in Problem(parameters=...)."
                raise ProblemError(
                    f"Link {graph.links[data.first_link_with(name)]!r} sets the parameter {name!r}, which the problem "
                    f"lacks.{_did_you_mean(name, defaults)} {listing}"
                )
        self.defaults = defaults
        self._columns = {name: np.where(np.isnan(own), defaults[name], own) for name, own in data.parameters.items()}

    def of(self, link: int) -> dict[str, float]:
        return {**self.defaults, **{name: float(column[link]) for name, column in self._columns.items()}}

    def values(self, tree: Tree, links: np.ndarray, name: str) -> np.ndarray:
        """Of a formula in the parameters alone, on each of some links. `name` says what it is, for a message."""
        columns = {}
        for parameter in sorted(names_in(tree, "par") & self._columns.keys()):
            tree = replaced(tree, par(parameter), var(f"_{parameter}"))
            columns[f"_{parameter}"] = self._columns[parameter][links]
        node = bind(tree, self.defaults)
        if isinstance(node, float):
            return np.full(len(links), node)
        require_cover(node, name, **columns)
        return evaluate(node, **columns)

    def groups(self, names: Collection[str], links: np.ndarray, *more: np.ndarray) -> Iterator[np.ndarray]:
        """The links, in sets that agree in these parameters and in `more`, which have a value for each."""
        keys = [self._columns[name][links] for name in names if name in self._columns] + list(more)
        yield from alike(links, keys)


def alike(items: np.ndarray, keys: list[np.ndarray]) -> Iterator[np.ndarray]:
    """The items, in sets that agree in all the keys. Each set keeps their order."""
    keys = [key for key in keys if len(key) and key.min() != key.max()]
    if not keys:
        if len(items):
            yield items
        return
    order = np.lexsort(keys)
    differs = np.zeros(len(items) - 1, dtype=bool)
    for key in keys:
        differs |= key[order[1:]] != key[order[:-1]]
    edges = [0, *(np.flatnonzero(differs) + 1).tolist(), len(items)]
    items = items[order]
    for first, last in zip(edges, edges[1:], strict=False):
        yield items[first:last]
