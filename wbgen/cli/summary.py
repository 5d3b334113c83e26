"""The few lines that `wbgen run` prints."""

from __future__ import annotations

from ..results.dates import span_of_dates
from ..results.solution import Solution

_NEW_LINE = "\n" + 11 * " "  # within one fact


def summary(solution: Solution, seconds: float, written: list[str], finished: bool) -> str:
    record, t = solution._record, solution.t
    options = record["options"]
    outputs = f"{len(t)}, the last at t = {t[-1]:g}" if len(t) else "none"
    facts = {
        "problem": f"{record['name']}: {record['equation']}",
        "parameters": ", ".join(f"{name} = {value:g}" for name, value in record["parameters"].items()),
        "scheme": f"{options['scheme']}, order {options['order']}, {len(solution.z)} cells",
        "run": f"{solution.steps} steps in {seconds:.3g} seconds",
        "outputs": outputs if finished else f"{outputs} (stopped early)",
        "dates": span_of_dates(record, t),
        "mass": _mass_budget(solution) if len(t) else "",
        "queue": _queue(solution),
        "gauges": _gauges(solution),
        "wrote": ", ".join(written) or ("nothing; see --out and --plot" if finished else "nothing"),
    }
    return "\n".join(f"{name:<11}{fact}" for name, fact in facts.items() if fact)


def _mass_budget(solution: Solution) -> str:
    start, end = solution._record["start"]["mass"], solution.mass[-1]
    left, right = solution.inflow[-1]
    terms = (
        (start, "at the start"),
        (left, "in by the left end"),
        (right, "in by the right end"),
        (end - start - left - right, "from z, the source and round-off"),
        (end, "at the last output"),
    )
    signs = (" ", "+", "+", "+", "=")
    lines = (f"{sign} {value + 0.0:<13.7g} {name}" for sign, (value, name) in zip(signs, terms, strict=True))
    return _NEW_LINE.join(lines)


def _queue(solution: Solution) -> str:
    ends = zip(("left", "right"), solution.queue.T, strict=True)
    return _NEW_LINE.join(
        f"{waiting[-1]:.7g} waits at the {name} end; the most at an output was {waiting.max():.7g}"
        for name, waiting in ends
        if waiting.any()
    )


def _gauges(solution: Solution) -> str:
    gauges = solution.gauges
    if gauges is None or not len(solution.t):
        return ""
    return _NEW_LINE.join(
        f"x = {x:g}: {passed:.7g} has passed; now u = {u:.7g} and the flux is {flux:.7g}"
        for x, u, flux, passed in zip(gauges.x, gauges.u[-1], gauges.flux[-1], gauges.passed[-1], strict=True)
    )
