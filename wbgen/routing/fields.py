"""One kind of datum on all links. A value that many of them share is read once."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from numbers import Real
from typing import TypeGuard

import numpy as np

from ..data.fields import is_symbolic
from ..data.problem_data import FIELDS
from ..formulas.trees import Formula
from .setting import Setting

_CELL_VALUES, _NUMBER, _DEFAULT = -2, -1, 0


class LinkField:
    """`given` has the values of the links that have their own, and `default` is read already, or None."""

    def __init__(
        self,
        setting: Setting,
        given: Mapping[int, object],
        read: Callable[[object], object],
        default: object = None,
        takes_numbers: bool = True,
        takes_cells: bool = False,
    ) -> None:
        count = len(setting.graph.links)
        self._data = [default]
        self._which = np.zeros(count, np.int64)  # each link's place in `_data`; untouched, it takes no memory
        self._numbers = np.zeros(count)
        self.cell_values: dict[int, np.ndarray] = {}
        places: dict[Hashable, int] = {}
        for link, value in given.items():
            if takes_numbers and isinstance(value, float) and math.isfinite(value):
                self._which[link], self._numbers[link] = _NUMBER, value
                continue
            if takes_cells and _are_cell_values(value):  # a town's streets may each have their own
                self._which[link], self.cell_values[link] = _CELL_VALUES, value
                continue
            if (key := _key(value)) not in places:
                places[key] = len(self._data)
                with setting.about_link(link):
                    self._data.append(read(value))
            self._which[link] = places[key]

    @classmethod
    def named(cls, setting: Setting, name: str) -> LinkField:
        """One of the problem's fields, which links may replace."""
        reader, known = FIELDS[name].read, setting.data.parameters
        own = {} if name == "initial" and setting.earlier is not None else setting.network._data.fields.get(name, {})
        default = getattr(setting.data, name)
        return cls(setting, own, lambda value: reader(value, name, known), default, name != "gates", name == "initial")

    def numbers(self) -> tuple[np.ndarray, np.ndarray]:
        """The links whose own value is a plain number, and those numbers."""
        links = np.flatnonzero(self._which == _NUMBER)
        return links, self._numbers[links]

    def groups(self) -> Iterator[tuple[object, np.ndarray]]:
        """Each other datum, with the links that have it, but for `cell_values`."""
        if len(self._data) == 1:
            order, edges = np.flatnonzero(self._which == _DEFAULT), [0, len(self._which)]
        else:
            order = np.argsort(self._which, kind="stable")
            edges = np.searchsorted(self._which[order], np.arange(len(self._data) + 1)).tolist()
        for datum, first, last in zip(self._data, edges, edges[1:], strict=False):
            if datum is not None and len(links := order[first:last]):
                yield datum, links

    def key(self, link: int) -> Hashable:
        """Equal for links that have the same datum."""
        return int(self._which[link]), float(self._numbers[link]), id(self.cell_values.get(link))

    def __getitem__(self, link: int) -> object:
        if link in self.cell_values:
            return self.cell_values[link]
        which = self._which[link]
        return Formula.of_number(self._numbers[link]) if which == _NUMBER else self._data[which]


def _are_cell_values(value: object) -> TypeGuard[np.ndarray]:
    """As they stand, which is much quicker to see than to read them."""
    return type(value) is np.ndarray and value.dtype == float and value.ndim == 1 and math.isfinite(value.dot(value))


def _key(value: object) -> Hashable:
    if isinstance(value, np.ndarray):
        return id(value)
    if isinstance(value, Mapping):
        return tuple((_key(key), _key(each)) for key, each in value.items())
    return (type(value), value) if isinstance(value, Real) or is_symbolic(value) else id(value)  # type: ignore[return-value]


def is_uniform(datum: object) -> bool:
    """It is one number along a link."""
    return isinstance(datum, Formula) and not datum.variables
