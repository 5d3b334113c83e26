"""Averages over cells or time steps, by Gauss's rule on pieces that follow the data."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from .roots import Function, distinct

CHUNK = 16384  # cells at a time, so that set-up needs no memory that grows with the grid


def _gauss(offsets: list[float], weights: list[float]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes on (0, 1), weights, and the rows that give the two highest Legendre coefficients."""
    s, share = np.array(offsets), np.array(weights) / 2
    legendre = [1 + 0 * s, s, (3 * s**2 - 1) / 2, (5 * s**3 - 3 * s) / 2, (35 * s**4 - 30 * s**2 + 3) / 8]
    degrees = range(max(len(s) - 2, 1), len(s))
    return (1 + s) / 2, share, np.array([(2 * k + 1) * share * legendre[k] for k in degrees])


_near, _far = (math.sqrt(5 + sign * 2 * math.sqrt(10 / 7)) / 3 for sign in (-1, 1))
_heavy, _light = ((322 + sign * 13 * math.sqrt(70)) / 900 for sign in (1, -1))
GAUSS = {
    2: _gauss([-math.sqrt(1 / 3), math.sqrt(1 / 3)], [1, 1]),
    3: _gauss([-math.sqrt(0.6), 0, math.sqrt(0.6)], [5 / 9, 8 / 9, 5 / 9]),
    5: _gauss([-_far, -_near, 0, _near, _far], [_light, _heavy, 128 / 225, _heavy, _light]),
}
_STRICTNESS = np.array([[1 / 3e-5], [1 / 1e-6]])  # below these, Legendre's terms 3 and 4 leave no error


@cache
def chebyshev(terms: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Chebyshev's nodes, the map from values there to his series, and from the series to powers."""
    angles = np.pi * (np.arange(terms) + 0.5) / terms
    to_series = np.cos(np.outer(angles, np.arange(terms))) * 2 / terms
    to_series[:, 0] /= 2
    to_powers = np.eye(terms)
    for k in range(2, terms):
        to_powers[k] = 2 * np.roll(to_powers[k - 1], 1) - to_powers[k - 2]
    return np.cos(angles), to_series, to_powers


class Rule(NamedTuple):
    """Nodes, a column a piece, with a function's values there. `owner` is None where pieces are cells."""

    nodes: np.ndarray
    values: np.ndarray
    cells: int
    owner: np.ndarray | None = None
    shares: np.ndarray | None = None

    def mean(self, values: np.ndarray | None = None) -> np.ndarray:
        """Each cell's average. That of a constant is exact, and none depends on the cells around it."""
        values = self.values if values is None else values
        weights, total = GAUSS[len(values)][1], 0.0
        for weight, row in zip(weights[1:], values[1:], strict=True):
            total = total + weight * (row - values[0])
        means = values[0] + total
        if self.owner is None:
            return means
        base = self.largest(means)
        return base + np.bincount(self.owner, self.shares * (means - base[self.owner]), self.cells)

    def largest(self, values: np.ndarray) -> np.ndarray:
        """The largest in each cell of one value a piece."""
        if self.owner is None:
            return values
        result = np.full(self.cells, -np.inf)
        np.maximum.at(result, self.owner, values)
        return result

    def spread(self, values: np.ndarray) -> np.ndarray:
        return self.largest(values.max(axis=0)) + self.largest(-values.min(axis=0))

    def each(self, per_cell: np.ndarray) -> np.ndarray:
        """One value a cell, as one value a piece."""
        return per_cell if self.owner is None else per_cell[self.owner]


def is_near(points: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which points lie on an edge, but for round-off, and the index of the nearest edge."""
    after = np.minimum(np.maximum(np.searchsorted(edges, points), 1), len(edges) - 1)
    nearest = after - (points - edges[after - 1] < edges[after] - points)
    slack = 1e-13 * (edges[after] - edges[after - 1]) + 2e-15 * np.maximum(np.abs(points), abs(edges[0]))
    return np.abs(points - edges[nearest]) <= slack, nearest


def knots_within(edges: np.ndarray, breaks: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """The breaks inside cells, and points that close in on each mark."""
    knots = breaks[np.searchsorted(breaks, edges[0]) : np.searchsorted(breaks, edges[-1])]
    if len(marks):
        top = math.floor(math.log((edges[1:] - edges[:-1]).max(), 4))
        offsets = 4.0 ** np.arange(top - 18, top + 1)
        marks = marks[(edges[0] - offsets[-1] < marks) & (marks < edges[-1] + offsets[-1])]
        knots = distinct(knots, (marks[:, None] + np.concatenate([-offsets, [0.0], offsets])).ravel())
        knots = knots[(edges[0] < knots) & (knots < edges[-1])]
    return knots[~is_near(knots, edges)[0]] if len(knots) else knots


def coarse_rule(function: Function, edges: np.ndarray) -> Rule | None:
    """Two nodes a cell, if a smooth function changes so little in each that they are exact."""
    nodes = edges[:-1] + (edges[1:] - edges[:-1]) * GAUSS[2][0][:, None]
    values = function(nodes)
    fine = np.abs(values[1] - values[0]).max() <= 4e-4 * np.ptp(values)
    return Rule(nodes, values, len(edges) - 1) if fine else None


def adapt(function: Function, edges: np.ndarray, knots: np.ndarray, local: bool = False) -> Rule:
    """A rule split at the knots, and split further wherever the function is not resolved.

    With `local`, a cell's pieces depend on nothing outside it, so a time step gets the same average in any run.
    """
    offsets, _, nulls = GAUSS[5]
    count = len(edges) - 1
    ends = distinct(edges, knots) if len(knots) else edges
    low, width = ends[:-1], ends[1:] - ends[:-1]
    owner = np.searchsorted(edges, low, side="right") - 1 if len(knots) else np.arange(count)
    kept, floor, budget = [], 0.0, 16 * len(low) + 40_000
    for depth in range(24):
        nodes = low + width * offsets[:, None]
        values = function(nodes)
        misfit = np.abs(nulls @ (values - values[2]) * _STRICTNESS).max(axis=0)
        floor = floor if local else max(floor, values.max() - values.min())
        bad = misfit > floor
        if bad.any():
            size = np.abs(values).max(axis=0)
            bad &= misfit > np.minimum(size, 100 * np.ptp(values, axis=0)) + 1e-8 * size + 1e-280
            bad &= (width > 1e-14 * np.abs(low)) & (depth < 23) & (budget > 0)
        if not bad.any():
            break
        kept.append((nodes[:, ~bad], values[:, ~bad], owner[~bad], width[~bad]))
        low = (low[bad] + width[bad] * np.array([[0.0], [0.25], [0.5], [0.75]])).ravel()
        width, owner = np.tile(width[bad] / 4, 4), np.tile(owner[bad], 4)
        budget -= len(low)
    if not kept and not len(knots):
        return Rule(nodes, values, count)
    nodes, values, owner, width = (
        np.concatenate(part, axis=-1) for part in zip(*kept, (nodes, values, owner, width), strict=True)
    )
    return Rule(nodes, values, count, owner, width / (edges[1:] - edges[:-1])[owner])
