"""Positions for the nodes of a network that comes with none: a schematic, which keeps lengths as far as it can."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from ...network.graph import Graph

_ASPECT = 0.6  # the most height that a tree takes, for a width of 1
_ROW = 0.14  # the most height for one of its rows
_PIVOTS = 30  # nodes from which distances are measured; more change the picture little
_MOST_RELAXED = 400  # nodes of a part whose distances are all fitted, at a cost of their square
_ROUNDS = 150
_SHORTEST = 0.25  # of the median length: shorter links are drawn that long, so that they can be seen


def schematic(graph: Graph) -> np.ndarray:
    """(nodes, 2). A tree runs from left to right, with its branches in rows. Other graphs are laid out as maps."""
    count = len(graph.nodes)
    low, high = np.minimum(graph.start, graph.end), np.maximum(graph.start, graph.end)
    _, links = np.unique(low * count + high, return_index=True)  # one for each pair of neighbours
    links = links[low[links] != high[links]]
    length = np.maximum(graph.length, _SHORTEST * np.median(graph.length))[links] / graph.length.max()
    onward = csr_array((length, (graph.start[links], graph.end[links])), shape=(count, count))
    parts, part_of = connected_components(onward, directed=False)
    if len(links) == count - parts:
        return _forest(onward, part_of)
    return _side_by_side(onward + onward.T, part_of)


def _walk(onward: csr_array, roots: np.ndarray) -> tuple[list[int], list[int]]:
    """The nodes from the roots outward, and each one's parent. That of the roots is one more than the last node."""
    count = onward.shape[0]
    start, end = onward.nonzero()
    pairs = np.append(start, np.full(len(roots), count)), np.append(end, roots)
    joined = csr_array((np.ones(len(pairs[0])), pairs), shape=(count + 1, count + 1))
    order, parents = breadth_first_order(joined, count, directed=False)
    return order[1:].tolist(), parents[:count].tolist()


def _forest(onward: csr_array, part_of: np.ndarray) -> np.ndarray:
    count = len(part_of)
    order, parents = _walk(onward, np.unique(part_of, return_index=True)[1])
    steps = (onward - onward.T)[np.minimum(parents, count - 1), np.arange(count)].tolist()
    along = [0.0] * (count + 1)
    for node in order:
        along[node] = along[parents[node]] + steps[node]
    x = np.array(along[:count])
    by_x = np.lexsort((-x, part_of))
    mouths = by_x[np.unique(part_of[by_x], return_index=True)[1]]
    x -= x[mouths][part_of]
    rows = _rows([*x.tolist(), 0.0], *_walk(onward, mouths))
    height = np.ptp(x) * min(_ROW, _ASPECT / max(np.ptp(rows), 1))
    return np.column_stack((x, rows * height))


@dataclass(slots=True)
class _Skyline:
    """How far the branches on one side of a stem stand out. They come from left to right, so the last is lowest."""

    rights: list[float] = field(default_factory=list)
    heights: list[int] = field(default_factory=list)

    def beyond(self, left: float) -> int:
        place = bisect_right(self.rights, left)
        return self.heights[place] if place < len(self.heights) else 0

    def add(self, right: float, height: int) -> None:
        right = max([right, *self.rights[-1:]])
        while self.heights and self.heights[-1] <= height:
            del self.rights[-1], self.heights[-1]
        self.rights.append(right)
        self.heights.append(height)


@dataclass(slots=True)
class _Branch:
    """A stem with all that joins it."""

    left: float
    right: float
    sides: dict[int, _Skyline] = field(default_factory=lambda: {1: _Skyline(), -1: _Skyline()})

    def reach(self, side: int) -> int:
        return self.sides[side].beyond(-np.inf)

    def join(self, other: _Branch, at: float) -> int:
        """Put a branch on the side where there is more room, and return its row from this stem."""
        left, right = min(other.left, at), max(other.right, at)
        side = min(self.sides, key=lambda side: self.sides[side].beyond(left - 1e-9))
        row = self.sides[side].beyond(left - 1e-9) + 1 + other.reach(-side)
        self.sides[side].add(right, row + other.reach(side))
        self.left, self.right = min(self.left, left), max(self.right, right)
        return side * row


def _rows(x: list[float], order: list[int], parents: list[int]) -> np.ndarray:
    """At each node, the branch that reaches farthest upstream keeps the row."""
    top = len(parents)
    arrived: dict[int, list[tuple[int, _Branch]]] = {}
    rows = [0] * (top + 1)
    for node in (*reversed(order), top):
        branches = sorted(arrived.pop(node, []), key=lambda pair: pair[1].left)
        stem = branches[0][1] if branches else _Branch(x[node], x[node])
        stem.left, stem.right = min(stem.left, x[node]), max(stem.right, x[node])
        for child, branch in reversed(branches[1:]):
            rows[child] = stem.join(branch, x[node])
        if node != top:
            arrived.setdefault(parents[node], []).append((node, stem))
    for node in order:
        rows[node] += rows[parents[node]]
    return np.array(rows[:top])


def _side_by_side(distances: csr_array, part_of: np.ndarray) -> np.ndarray:
    """Each connected part by itself, and the parts on shelves, the tallest first."""
    nodes = np.argsort(part_of, kind="stable")
    distances, offsets = distances[nodes][:, nodes], np.append(0, np.cumsum(np.bincount(part_of)))
    spans = [slice(*pair) for pair in zip(offsets[:-1], offsets[1:], strict=True)]
    maps = [_map(distances[span, span]) for span in spans]
    sizes = np.array([np.ptp(each, axis=0) for each in maps]) + np.median(distances.data)
    width = max(sizes[:, 0].max(), np.sqrt(sizes.prod(axis=1).sum() / _ASPECT))
    positions, x, y, shelf = np.empty((len(nodes), 2)), 0.0, 0.0, 0.0
    for part in np.argsort(-sizes[:, 1], kind="stable"):
        if x + sizes[part, 0] > width:
            x, y, shelf = 0.0, y + shelf, 0.0
        positions[nodes[spans[part]]] = maps[part] - maps[part].min(axis=0) + (x, y)
        x, shelf = x + sizes[part, 0], max(shelf, sizes[part, 1])
    return positions


def _map(distances: csr_array) -> np.ndarray:
    """Classical scaling of the distances along the links from a few nodes that lie far apart."""
    count = distances.shape[0]
    if count < 3:
        return np.array([[0.0, 0.0], [distances.max(), 0.0]])[:count]
    far = [dijkstra(distances, indices=0)]
    nearest = far[0]
    for _ in range(min(_PIVOTS, count) - 1):
        far.append(dijkstra(distances, indices=int(nearest.argmax())))
        nearest = np.minimum(nearest, far[-1])
    squares = np.square(far).T
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    directions, weights, _ = np.linalg.svd(squares, full_matrices=False)
    positions = directions[:, :2] * np.sqrt(weights[:2])
    start, end = distances.nonzero()
    positions *= distances.sum() / np.hypot(*(positions[start] - positions[end]).T).sum()
    return _relaxed(positions, dijkstra(distances)) if count <= _MOST_RELAXED else positions


def _relaxed(positions: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Stress majorisation. It parts nodes that scaling puts on one spot, such as two exits from one junction."""
    positions = positions + 0.02 * np.median(wanted) * np.random.default_rng(0).standard_normal(positions.shape)
    weights = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(_ROUNDS):
        apart = np.hypot(*(positions.T[:, :, None] - positions.T[:, None, :]))
        pull = np.divide(weights * wanted, apart, out=np.zeros_like(apart), where=apart > 0)
        positions = inverse @ (pull.sum(axis=1)[:, None] * positions - pull @ positions)
    positions -= positions.mean(axis=0)
    return positions @ np.linalg.svd(positions, full_matrices=False)[2].T  # with its long axis across
