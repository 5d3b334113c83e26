"""The lower convex hull of a graph: the bowls that it touches, and the chords between them.

A bowl is a longest run of arcs on which f is convex; it may be a single state. Two bowls have one common tangent.
A bowl is on the hull if the tangent that reaches it is slower than the one that leaves it.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .graph import CONCAVE, STRAIGHT, Arc, Graph

_MOST_ROUNDS = 200  # Newton's iteration takes about six; this bounds the bisection that backs it


class Chord(NamedTuple):
    low: float
    high: float
    speed: float
    doubt: float  # the round-off of the speed


def hull(graph: Graph) -> tuple[list[list[Arc]], list[Chord]]:
    """The bowls on the hull, in order, and the chord from each to the next."""
    bowls = _bowls(graph.arcs)
    tangents = _Tangents(graph, bowls)
    kept = np.arange(len(bowls))
    chords = tangents.between(kept[:-1], kept[1:])
    while True:
        speeds, doubts = chords[:, 2], chords[:, 3]
        passed_over = speeds[:-1] + doubts[:-1] >= speeds[1:] - doubts[1:]
        if not passed_over.any():
            return [bowls[k] for k in kept], [Chord(*row) for row in chords.tolist()]
        places = np.flatnonzero(np.concatenate([[True], ~passed_over, [True]]))
        kept, chords, new = kept[places], chords[places[:-1]], np.diff(places) > 1
        chords[new] = tangents.between(kept[:-1][new], kept[1:][new])


def _bowls(arcs: list[Arc]) -> list[list[Arc]]:
    def point(v: float) -> list[Arc]:
        return [Arc(v, v, 0.0, 0.0, STRAIGHT, 0.0, 0.0)]

    bowls = [point(arcs[0].low) if arcs[0].shape == CONCAVE else [arcs[0]]]
    for before, arc in pairwise(arcs):
        doubt = before.doubt_high + arc.doubt_low
        if arc.shape == CONCAVE:
            if before.shape == CONCAVE and arc.speed_low > before.speed_high + doubt:
                bowls.append(point(arc.low))
        elif before.shape == CONCAVE or arc.speed_low < before.speed_high - doubt:
            bowls.append([arc])
        else:
            bowls[-1].append(arc)
    if arcs[-1].shape == CONCAVE:
        bowls.append(point(arcs[-1].high))
    return bowls


class _Tangents:
    """Common tangents, of many pairs of bowls at once. Bowls are given by their places in the list."""

    def __init__(self, graph: Graph, bowls: list[list[Arc]]) -> None:
        self._graph = graph
        sizes = np.array([len(bowl) for bowl in bowls])
        self._first, self._last = np.cumsum(sizes) - sizes, np.cumsum(sizes) - 1
        self._low, self._high, self._slow, self._fast = np.array([arc[:4] for bowl in bowls for arc in bowl]).T

    def between(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """A row with the fields of a Chord for each pair.

        Lines of slope s touch the bowls at a and b. The gap between these lines rises with s at the rate b - a, and
        Newton's step to close it is to take the slope of the chord from a to b.
        """
        chords = np.empty((len(left), 4))
        open_ = np.arange(len(left))
        speed, _ = self._graph.chord(self._low[self._first[left]], self._high[self._last[right]])
        too_slow, too_fast = np.full(len(left), -np.inf), np.full(len(left), np.inf)
        for _ in range(_MOST_ROUNDS):
            if not len(open_):
                break
            a, b = self._touching(left[open_], speed), self._touching(right[open_], speed)
            better, doubt = self._graph.chord(a, b)
            chords[open_] = np.column_stack([a, b, better, doubt])
            too_slow, too_fast = np.where(better > speed, speed, too_slow), np.where(better < speed, speed, too_fast)
            useful = (too_slow < better) & (better < too_fast)
            going = (better != speed) & (useful | (too_fast - too_slow > doubt))
            with np.errstate(invalid="ignore"):
                speed = np.where(useful, better, (too_slow + too_fast) / 2)
            going &= (too_slow < speed) & (speed < too_fast)
            open_, speed, too_slow, too_fast = (each[going] for each in (open_, speed, too_slow, too_fast))
        return chords

    def _touching(self, bowls: np.ndarray, speed: np.ndarray) -> np.ndarray:
        """Where a line of this slope touches each bowl from below."""
        arc, last = self._first[bowls], self._last[bowls]
        while np.any(arc < last):  # to the first arc that is fast enough, or the last
            middle = (arc + last) // 2
            onward = (self._fast[middle] < speed) & (arc < last)
            arc, last = np.where(onward, middle + 1, arc), np.where(onward, last, middle)
        v = np.where(speed <= self._slow[arc], self._low[arc], self._high[arc])
        inside = (self._slow[arc] < speed) & (speed < self._fast[arc])
        v[inside] = self._graph.state(speed[inside], self._low[arc[inside]], self._high[arc[inside]])
        return v
