"""The parameters of all links, by column, so that a formula is worked out for a million links at once."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from copy import copy

import numpy as np

from ..data.curves import require_cover
from ..errors import ProblemError, _did_you_mean
from ..formulas.trees import Tree, bind, evaluate, names_in, par, replaced, var
from ..network.columns import LinkData
from ..network.graph import Graph


class LinkParameters:
    """`defaults` hold where a link has no value of its own. A parameter that is a field on a link is NaN there."""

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
        for name, own in data.varying_parameters.items():
            self._columns.setdefault(name, np.full(len(graph.links), defaults[name]))[list(own)] = np.nan
        self.has_fields = np.full(
            len(graph.links), any(math.isnan(defaults[name]) for name in defaults.keys() - self._columns.keys())
        )
        for column in self._columns.values():
            self.has_fields |= np.isnan(column)

    def without_fields(self, stand_ins: Mapping[str, float]) -> LinkParameters:
        """With numbers in their place, so that links which will not use them need not be left out."""
        if not self.has_fields.any():
            return self
        filled = copy(self)
        numbers = {name: 1.0 if math.isnan(value) else value for name, value in stand_ins.items()}
        filled.defaults = {name: numbers[name] if math.isnan(value) else value for name, value in self.defaults.items()}
        filled._columns = {name: np.where(self.has_fields, numbers[name], own) for name, own in self._columns.items()}
        return filled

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
