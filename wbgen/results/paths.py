"""Paths and travel times of a solution's particles, and its characteristics."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from ..data.clock import Clock
from ..data.fields import real
from ..data.moments import Time
from ..errors import ProblemError, _did_you_mean
from ..formulas.quadrature import is_near
from .flow import Capacity, Flow, PathKind
from .outputs import Outputs
from .tracing import Tracer

Starts: TypeAlias = "Iterable[tuple[float, Time] | Sequence[float]] | np.ndarray"

_KINDS = ("particles", "characteristics")
_POINTS_A_TRACK = 2000  # more than a picture shows


def paths(solution: Outputs, starts: Starts, kind: PathKind, capacity: Capacity) -> np.ndarray:
    if not isinstance(kind, str) or kind not in _KINDS:
        raise ProblemError(
            f"There are no paths of kind {kind!r:.60}.{_did_you_mean(str(kind), _KINDS)} "
            'Use "particles" or "characteristics".'
        )
    flow = _flow(solution, capacity)
    x, t = _read_starts(solution, starts)
    positions = np.where(solution.t[:, None] == t, x, np.nan)
    tracer = Tracer(flow, kind, x, t)
    for leg in tracer.legs():
        positions[leg.k + 1, leg.paths] = np.where(leg.inside[-1], flow.wrapped(leg.x[-1]), np.nan)
    tracer.warn_if_in_doubt(tracer.lengths.max(initial=0.0))
    return positions.clip(flow.low, flow.high)


def travel_time(solution: Outputs, a: float, b: float, capacity: Capacity) -> np.ndarray:
    flow = _flow(solution, capacity)
    a, b = _position(solution, a, "a"), _position(solution, b, "b")
    if a == b:
        return np.zeros(len(solution.t))
    behind, ahead = (b, np.inf) if b < a else (-np.inf, b)
    if flow.periodic:  # b lies both ways
        gap = (b - a) % flow.length
        behind, ahead = a + gap - flow.length, a + (gap or flow.length)
    durations = np.full(len(solution.t), np.nan)
    tracer = Tracer(flow, "particles", np.full(len(solution.t), a), solution.t)
    for leg in tracer.legs():
        there = ((leg.x[1:] <= behind) | (leg.x[1:] >= ahead)) & leg.inside[:-1]
        columns = np.flatnonzero(there.any(axis=0))
        step = np.argmax(there[:, columns], axis=0)
        (x0, x1), (t0, t1) = leg.x[[step, step + 1], columns], leg.t[[step, step + 1], columns]
        arrived = leg.paths[columns]
        durations[arrived] = t0 - solution.t[arrived] + (t1 - t0) * (x1.clip(behind, ahead) - x0) / (x1 - x0)
        tracer.under_way[arrived] = False
    tracer.warn_if_in_doubt(min(a - behind, ahead - a))
    return durations


def tracks(
    solution: Outputs, starts: Starts | int, kind: PathKind, capacity: Capacity
) -> list[tuple[np.ndarray, np.ndarray]]:
    """x and t along each path, also between the outputs, for drawing. x is NaN where a path crosses a ring's seam."""
    flow = _flow(solution, capacity)
    x, t = _spread(flow, int(starts)) if isinstance(starts, int | np.integer) else _read_starts(solution, starts)
    pieces = [[np.array([[place], [time]])] for place, time in zip(x, t, strict=True)]
    tracer = Tracer(flow, kind, x, t)
    for leg in tracer.legs():
        steps = len(leg.t) - 1
        rows = np.arange(steps, 0, -(1 + steps * len(solution.t) // _POINTS_A_TRACK))[::-1]
        for column, path in enumerate(leg.paths):
            shown = rows[: leg.inside[rows, column].sum() + 1]  # one point beyond the end, so the line reaches it
            pieces[path].append(np.array([leg.x[shown, column], leg.t[shown, column]]))
    tracer.warn_if_in_doubt(tracer.lengths.max(initial=0.0))
    lines = []
    for places, times in (np.concatenate(each, axis=1) for each in pieces):
        wrapped = flow.wrapped(places)
        seams = np.flatnonzero(np.abs(np.diff(places - wrapped)) > flow.length / 2) + 1
        lines.append((np.insert(wrapped, seams, np.nan), np.insert(times, seams, times[seams])))
    return lines


def _flow(solution: Outputs, capacity: Capacity) -> Flow:
    if len(solution.t) < 2:
        raise ProblemError(
            f"Paths need two or more output times, and the solution has {len(solution.t)}. "
            "Ask for more, as with times=100."
        )
    return Flow(solution, capacity)


def _position(solution: Outputs, value: object, name: str) -> float:
    x, (low, high) = real(value, name), solution.edges[[0, -1]]
    slack = 1e-12 * (high - low)
    if not low - slack <= x <= high + slack:
        raise ProblemError(f"{name} = {x:g} lies outside the domain. Give a position from {low:g} to {high:g}.")
    return float(np.clip(x, low, high))


def _read_starts(solution: Outputs, starts: Starts) -> tuple[np.ndarray, np.ndarray]:
    try:
        pairs = [(x, t) for x, t in starts]
    except (TypeError, ValueError):
        raise ProblemError(f"starts must be a list of (x, t), such as [(0.5, 0)], not {starts!r:.60}.") from None
    clock, times = Clock.from_json(solution._record.get("clock")), solution.t
    x = np.array([_position(solution, place, "A start's x") for place, _ in pairs])
    t = np.array([real(clock.time(time, "A start's t"), "A start's t") for _, time in pairs])
    on_an_output, nearest = is_near(t, times)
    t = np.where(on_an_output, times[nearest], t)
    if np.any(outside := (t < times[0]) | (t > times[-1])):
        raise ProblemError(
            f"A start's t = {t[outside][0]:g} lies outside the outputs. Give a time from {times[0]:g} to {times[-1]:g}."
        )
    return x, t


def _spread(flow: Flow, count: int) -> tuple[np.ndarray, np.ndarray]:
    """`count` starts along the first output, and as many along each end. Those that head out leave at once."""
    if count < 1:
        raise ProblemError(f"{count} is no number of paths. Give 1 or more, or a list of (x, t).")
    shares, (first, last) = (np.arange(count) + 0.5) / count, flow.solution.t[[0, -1]]
    x, t = [flow.low + flow.length * shares], [np.full(count, first)]
    if not flow.periodic:
        for end in (flow.low, flow.high):
            if end not in flow.walls:
                x.append(np.full(count, end))
                t.append(first + (last - first) * shares)
    return np.concatenate(x), np.concatenate(t)
