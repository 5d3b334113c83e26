"""What the router found, in words: why a run on a network broke down, and what it warns of."""

from __future__ import annotations

import math

import numpy as np

from ..abi.constants import Status
from ..abi.network import Routing, Verdict
from ..errors import ProblemError, SolveError, WbgenError, _warn
from ..stepping import findings as on_interval
from .layout import Layout

_BLOWN_UP = 1e30


def breakdown(verdict: Verdict, routing: Routing, layout: Layout) -> BaseException:
    graph, link = layout.setting.graph, int(layout.order[routing.culprit])
    name = f"{graph.links[link]!r:.80}"
    if verdict == Verdict.BROKEN:
        return _of_detailed_link(layout, link, name)
    if verdict == Verdict.BACKWARDS:
        return _backwards(routing, layout, name)
    cause, remedy = _explained(verdict, layout, link, routing.culprit_size)
    if routing.t == routing.start and (routing.looking or not routing.tries) and verdict != Verdict.BEYOND_STATES:
        return ProblemError(f"The run cannot start, on link {name}: {cause}. {remedy}")
    return SolveError(f"The run broke down after t = {routing.t:.6g}, on link {name}: {cause}. {remedy}")


def _backwards(routing: Routing, layout: Layout, name: str) -> ProblemError:
    graph, own = layout.setting.graph, layout.links[routing.culprit]
    node = (graph.end if own["back_at_end"] > own["back_at_start"] else graph.start)[own["column"]]
    when = f"At t = {routing.t:.6g}" if routing.looking else f"Between t = {routing.t:.6g} and {routing.stop:.6g}"
    return ProblemError(
        f"{when}, the flux of link {name} runs backwards through node {graph.nodes[node]!r:.80}. A junction only "
        "passes a flow from the ends of links to the starts of others. Turn the link round, or keep u where f is "
        "positive and rises from the least state; states= can hold it there."
    )


def _of_detailed_link(layout: Layout, link: int, name: str) -> BaseException:
    detail = next(each for each in layout.details if each.link == link)
    run, status = detail.run, detail.record.status
    if status == Status.INTERRUPTED:
        return KeyboardInterrupt()
    error: WbgenError = run.breakdown(status)
    return type(error)(f"Link {name}: {error}")


def _explained(verdict: Verdict, layout: Layout, link: int, size: float) -> tuple[str, str]:
    u = layout.u[layout.links["first_cell"][layout.places[link]] :][: layout.setting.cells.counts[link]]
    states = f"u from {u.min():.6g} to {u.max():.6g}"
    if np.abs(u).max() > _BLOWN_UP or (verdict == Verdict.BEYOND_STATES and size > _BLOWN_UP):
        return f"u has grown to {max(np.abs(u).max(), size):.3g}", "The solution blows up: end the run earlier."
    if verdict == Verdict.BEYOND_STATES and layout.laws is not None:
        low, high = (
            end if abs(end) < _BLOWN_UP else end * math.inf for end in (layout.laws.first[link], layout.laws.last[link])
        )
        return (
            f"u is pushed out of the states ({low:g}, {high:g})",
            "A junction, a gate or a wall can only hold back a flow whose f falls that low within the states, and a "
            "link that nothing enters can only run empty if f falls to 0. Widen them.",
        )
    if verdict == Verdict.INFINITE_SPEED:
        return (
            f"f' is infinite at a state that the solution reaches, with {states}, so no time step is stable",
            "Keep the data away from it, or give f a finite slope there, as Min(v*u, f) does at u = 0.",
        )
    if verdict == Verdict.NOT_FINITE:
        return (
            f"u is no longer a finite number, after {states}",
            "A formula is not real at the states that come next, or is infinite there. Check the formulas, or give "
            "states= on which they are real.",
        )
    step = 1 / layout.paces["rate"][layout.places[link]]
    return (
        f"the time step is {step:.3g} with {states}, so the run would never end",
        "Check t_end, the link's parameters and the units. If the solution blows up, end the run earlier.",
    )


def warn_of_sources(layout: Layout) -> None:
    """Once for each kind of trouble, with the link that it was first or worst on."""
    graph, cut_by, fronts = (
        layout.setting.graph,
        layout.links["cut_by"][layout.places],
        layout.links["front"][layout.places],
    )
    for detail in layout.details:
        run = detail.run.record
        cut_by[detail.link], fronts[detail.link] = (
            run.findings.cut_by if run.findings.cut else math.nan,
            run.findings.front,
        )
    if count := int(np.isfinite(cut_by).sum()):
        link = int(np.nanargmin(cut_by))
        _warn(
            f"By t = {cut_by[link]:g} the source had pushed u to an end of the states on link {graph.links[link]!r:.80}"
            f"{f', and later on {count - 1:,} more' if count > 1 else ''}. u is held there, so the mass changes by "
            "less than the source's integral."
        )
    if (excess := fronts.max() / on_interval._RESOLVED) > 1:
        _warn(
            f"The cells do not resolve the source: on link {graph.links[fronts.argmax()]!r:.80} it acts {excess:.2g} "
            "times too fast for a front to cross a cell. Such a front can move at a wrong speed. Use a cell_size that "
            "many times smaller, and compare."
        )


def warn_of_lost_queues(layout: Layout) -> None:
    setting = layout.setting
    queued = {setting.graph.nodes[node] for node, end in layout.ends.given.items() if end.queues}
    for name, waiting in (setting.earlier.queue if setting.earlier is not None else {}).items():
        if waiting[-1] and name not in queued:
            _warn(
                f"In the run to continue, {waiting[-1]:g} still waits at node {name!r:.80}. This run has no queue "
                "there, so that is dropped. To let it in, give Flux(q, queue=True)."
            )
