"""One link of a network's result, as the Solution of an interval."""

from __future__ import annotations

import math

import numpy as np

from ..gauges import Gauges
from ..records import Record
from ..solution import Solution
from .outputs import NetworkOutputs


def link_solution(result: NetworkOutputs, link: int) -> Solution:
    first, last = result._offsets[link : link + 2].tolist()
    return Solution(
        edges=np.linspace(0.0, result._graph.length[link], last - first + 1),
        z=result._z[first:last].copy(),
        t=result.t.copy(),
        u=result._u[:, first:last].copy(),
        mass=result.mass[:, link].copy(),
        inflow=np.column_stack((result._entered[:, link], 0.0 - result.passed[:, link])),
        steps=result.steps,
        entropy_residual=None,
        _record=_record(result, link),
        gauges=_gauges(result, link),
        queue=_queue(result, link),
    )


def _record(result: NetworkOutputs, link: int) -> Record:
    shared, own = result._record, result._link_records.get(link, Record())
    numbers = {name: float(column[link]) for name, column in result._parameters.items() if not math.isnan(column[link])}
    record = shared | own
    record["parameters"] = {**shared.get("parameters", {}), **numbers, **own.get("parameters", {})}
    if "problem" in record:
        record["problem"] = {**shared.get("problem", {}), **own.get("problem", {})}
    if "start" in shared:
        record["start"] = {"t": shared["start"]["t"], "mass": float(result._start_mass[link])}
    return record


def _gauges(result: NetworkOutputs, link: int) -> Gauges | None:
    every, here = result._gauges, result._gauge_links == link
    if every is None or not here.any():
        return None
    return Gauges(every.x[here], every.u[:, here], every.flux[:, here], every.passed[:, here])


def _queue(result: NetworkOutputs, link: int) -> np.ndarray:
    """What waits at the node where the link starts, or at the one where it ends if no link leaves that."""
    graph, queue = result._graph, np.zeros((len(result.t), 2))
    queue[:, 0] = result.queue.get(graph.nodes[graph.start[link]], 0.0)
    if (foot := graph.nodes[graph.end[link]]) in result.queue and not len(graph.leaving.at(graph.end[link])):
        queue[:, 1] = result.queue[foot]
    return queue
