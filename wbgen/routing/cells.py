"""The cells of a network's links."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._machine import usable_memory
from ..data.fields import real
from ..errors import ProblemError
from ..network.graph import Graph, offsets_of

_BYTES_A_LINK, _BYTES_A_CELL = 900, 48
_BYTES_A_DETAILED_LINK, _BYTES_A_DETAILED_CELL = 150_000, 200  # an interval pads each of its arrays

# The cost of a step, in updates of one cell: what a link's ends add, and what a level of steps costs by itself.
_ENDS, _LEVEL = 4, 40
_SHORT_WORK = 0.05  # of all work, for the short links. Their waves may be ten times as fast as the average.
_MOST_STRETCHED = 0.25  # of a typical cell


class Cells(NamedTuple):
    counts: np.ndarray  # (links,) int64
    offsets: np.ndarray  # (links + 1,) int64
    widths: np.ndarray  # (links,)
    stretch: np.ndarray  # (links,): a very short link stores this many times what its length holds

    @classmethod
    def of(cls, graph: Graph, cell_size: object, outputs: int) -> Cells:
        if (size := real(cell_size, "cell_size")) <= 0:
            raise ProblemError(f"cell_size = {size:g} is no length. Give a positive number.")
        with np.errstate(over="ignore"):
            wanted = np.maximum(np.ceil(graph.length / size * (1 - 1e-12)), 1)  # 0.3/0.1 is 3 cells, not 4
        require_memory(graph, wanted, outputs)
        counts = wanted.astype(np.int64)
        widths = graph.length / counts
        least, stretch = _least_width(widths, counts), np.ones(len(widths))
        if len(short := np.flatnonzero(widths < least)):  # those that touch share it, or a row of them would add up
            stretch[short] = np.maximum(least / _company(graph.start[short], graph.end[short]) / widths[short], 1.0)
        return cls(counts, offsets_of(counts), widths, stretch)

    def span(self, link: int) -> slice:
        return slice(self.offsets[link], self.offsets[link + 1])

    def edges(self, link: int, graph: Graph) -> np.ndarray:
        return np.linspace(0.0, graph.length[link], self.counts[link] + 1)


def _least_width(widths: np.ndarray, counts: np.ndarray) -> float:
    """The width to which shorter links are stretched: the least that keeps their steps from adding much work."""
    if widths.min() >= _MOST_STRETCHED * widths.max():
        return 0.0
    order = np.argsort(widths)
    cells = np.cumsum(counts[order])
    typical = float(widths[order[np.searchsorted(cells, cells[-1] / 2)]])  # of the median cell
    short, least = widths[widths < _MOST_STRETCHED * typical], _MOST_STRETCHED * typical
    allowed = _SHORT_WORK * (cells[-1] + _ENDS * len(counts))
    while len(short) and least > short.min():
        steps = typical / np.maximum(short, least / 2)
        if (1 + _ENDS) * steps.sum() + _LEVEL * steps.max() > allowed:
            break
        least /= 2
    return least


def _company(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """For each of some links, how many of them are connected with it, itself included."""
    nodes, numbers = np.unique(np.concatenate([start, end]), return_inverse=True)
    (start, end), roots = numbers.reshape(2, -1), np.arange(len(nodes))
    while (roots[start] != roots[end]).any():  # hang each tree on the least that it touches, and flatten them
        one, other = roots[start], roots[end]
        np.minimum.at(roots, np.maximum(one, other), np.minimum(one, other))
        while (roots[roots] != roots).any():
            roots = roots[roots]
    return np.bincount(roots[start])[roots[start]]


def require_memory(graph: Graph, counts: np.ndarray, outputs: int, detailed: np.ndarray | None = None) -> None:
    """`detailed` are the links that are stepped as intervals of their own."""
    links, cells = len(counts), float(counts.sum())
    needed = links * _BYTES_A_LINK + (cells + 8 * counts.max()) * _BYTES_A_CELL + outputs * 8 * (cells + 4 * links)
    if detailed is not None:
        needed += len(detailed) * _BYTES_A_DETAILED_LINK + float(counts[detailed].sum()) * _BYTES_A_DETAILED_CELL
    if needed <= 10**8 or needed <= usable_memory():
        return
    longest = int(counts.argmax())
    remedy = "Use a larger cell_size, or fewer times."
    if detailed is not None:
        remedy = f"{len(detailed):,} links have data that vary along them, and each such link takes 150 kB."
    raise ProblemError(
        f"The network's {links:,} links, with {cells:,.0f} cells and {outputs:,} outputs, need {needed / 1e9:,.1f} GB "
        f"of memory, and this process may use {usable_memory() / 1e9:.1f} GB. Link {graph.links[longest]!r} has the "
        f"most cells, {counts[longest]:,.0f}. {remedy}"
    )
