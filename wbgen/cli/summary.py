"""The few lines that `wbgen run` prints."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..network.network import Network
from ..results.dates import span_of_dates
from ..results.gauges import Gauges
from ..results.networks.solution import NetworkSolution
from ..results.wording import parameters_text
from ..studies.cases import Result
from .budget import interval_budget, network_budget

_NEW_LINE = "\n" + 11 * " "  # within one fact
_MOST_LINES = 20  # of one fact; a network may have thousands of gauges


def summary(result: Result, network: Network | None, seconds: float, written: list[str], finished: bool) -> str:
    record, t = result._record, result.t
    options = record["options"]
    if isinstance(result, NetworkSolution):
        grid, by_link = f"{len(result.links):,} links, {len(result._z):,} cells", result._parameters
    else:
        grid, by_link = f"{len(result.z)} cells", {}
    outputs = f"{len(t)}, the last at t = {t[-1]:g}" if len(t) else "none"
    facts = {
        "problem": f"{record['name']}: {record['equation']}",
        "parameters": parameters_text(record, by_link),
        "scheme": f"{options.get('scheme', 'balanced')}, order {options['order']}, {grid}",
        "run": f"{result.steps} steps in {seconds:.3g} seconds",
        "outputs": outputs if finished else f"{outputs} (stopped early)",
        "dates": span_of_dates(record, t),
        **{name: _joined(lines) for name, lines in (_at_the_last_output(result, network) if len(t) else {}).items()},
        "wrote": ", ".join(written) or ("nothing; see --out and --plot" if finished else "nothing"),
    }
    return "\n".join(f"{name:<11}{fact}" for name, fact in facts.items() if fact)


def _joined(lines: list[str]) -> str:
    more = [f"and {len(lines) - _MOST_LINES:,} more; see --out"] if len(lines) > _MOST_LINES else []
    return _NEW_LINE.join(lines[:_MOST_LINES] + more)


def _at_the_last_output(result: Result, network: Network | None) -> dict[str, list[str]]:
    if isinstance(result, NetworkSolution):
        assert network is not None
        budget, gauges = network_budget(result, network), result._gauges
        queues = {f"node {node!r}": waiting for node, waiting in result.queue.items()}
        links = [f"{result.links[link]!r}, " for link in result._gauge_links]
    else:
        budget, gauges = interval_budget(result), result.gauges
        queues = dict(zip(("the left end", "the right end"), result.queue.T, strict=True))
        links = [] if gauges is None else [""] * len(gauges.x)
    signs = [" ", *"+" * (len(budget) - 2), "="]
    return {
        "mass": [f"{sign} {value + 0.0:<13.7g} {name}" for sign, (value, name) in zip(signs, budget, strict=True)],
        "queue": [_queue(place, waiting) for place, waiting in queues.items() if waiting.any()],
        "gauges": [] if gauges is None else _gauges(gauges, links),
    }


def _queue(place: str, waiting: np.ndarray) -> str:
    return f"{waiting[-1]:.7g} waits at {place}, outside that mass; the most at an output was {waiting.max():.7g}"


def _gauges(gauges: Gauges, links: Sequence[str]) -> list[str]:
    last = zip(links, gauges.x, gauges.u[-1], gauges.flux[-1], gauges.passed[-1], strict=True)
    return [
        f"{link}x = {x:g}: {passed:.7g} has passed; now u = {u:.7g} and the flux is {flux:.7g}"
        for link, x, u, flux, passed in last
    ]
