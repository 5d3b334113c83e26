"""Which link joins which nodes, and how long it is."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import ProblemError
from .names import name_of, unknown

_NOT_TEXT = re.compile("[\0\ud800-\udfff]")


class Groups(NamedTuple):
    """Links by node: those of node n are links[offsets[n]:offsets[n + 1]], in the network's order. Both are int64."""

    offsets: np.ndarray
    links: np.ndarray

    @classmethod
    def by(cls, node_of_link: np.ndarray, nodes: int) -> Groups:
        return cls(offsets_of(np.bincount(node_of_link, minlength=nodes)), np.argsort(node_of_link, kind="stable"))

    @property
    def counts(self) -> np.ndarray:
        return np.diff(self.offsets)

    def at(self, node: int) -> np.ndarray:
        return self.links[self.offsets[node] : self.offsets[node + 1]]


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """Links and nodes are numbered by their places in `links` and `nodes`. Nobody writes to the arrays."""

    links: tuple[str, ...]
    nodes: tuple[str, ...]
    start: np.ndarray  # (links,) int64: the node at x = 0
    end: np.ndarray  # (links,) int64: the node at x = length
    length: np.ndarray  # (links,) positive and finite

    @classmethod
    def of(cls, links: Sequence[str], starts: Sequence[str], ends: Sequence[str], length: np.ndarray) -> Graph:
        """From each link's name, the names of its two nodes, and its length."""
        if not len(links):
            raise ProblemError("The network has no links. Give at least one.")
        if len(set(links)) < len(links):
            repeated = next(name for name, count in Counter(links).items() if count > 1)
            raise ProblemError(f"Two links are named {repeated!r:.80}. Give each link a name of its own.")
        wrong = ~(np.isfinite(length) & (length > 0))
        if wrong.any():
            link = int(wrong.argmax())
            others = f", like {wrong.sum() - 1:,} more" if wrong.sum() > 1 else ""
            raise ProblemError(
                f"Link {links[link]!r:.80} has the length {length[link]:g}{others}. Give a positive, finite length."
            )
        places: dict[str, int] = {}
        both = (places.setdefault(node, len(places)) for pair in zip(starts, ends, strict=True) for node in pair)
        start, end = np.fromiter(both, np.int64, 2 * len(links)).reshape(-1, 2).T.copy()
        _require_storable([*links, *places])
        return cls(tuple(links), tuple(places), start, end, length)

    @cached_property
    def arriving(self) -> Groups:
        return Groups.by(self.end, len(self.nodes))

    @cached_property
    def leaving(self) -> Groups:
        return Groups.by(self.start, len(self.nodes))

    @cached_property
    def link_places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.links)}

    @cached_property
    def node_places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.nodes)}

    def link(self, name: object, where: str) -> int:
        """The number of a link that a user named in the argument `where`."""
        if (place := self.link_places.get(name_of(name))) is None:
            raise unknown("link", name_of(name), self.links, where)
        return place

    def node(self, name: object, where: str) -> int:
        """The same for a node."""
        if (place := self.node_places.get(name_of(name))) is None:
            raise unknown("node", name_of(name), self.nodes, where)
        return place

    def stored(self) -> dict[str, object]:
        """As plain values, for pickles, which name no private class."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @classmethod
    def restored(cls, stored: Mapping[str, object]) -> Graph:
        return cls(**stored)  # type: ignore[arg-type]


def _require_storable(names: list[str]) -> None:
    """Found now, and not when the result of a long run is saved."""
    if _NOT_TEXT.search("".join(names)):
        name = next(name for name in names if _NOT_TEXT.search(name))
        raise ProblemError(f"The name {name!r:.80} holds a character that no file can store. Rename it.")


def offsets_of(counts: np.ndarray) -> np.ndarray:
    """Where each of some runs begins, and where the last one ends."""
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64)))
