"""A Riemann solution as text."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .solution import RiemannSolution

_MOST_LINES = 40  # a measured f may have a wave for each of its rows


def describe(exact: RiemannSolution) -> str:
    values = "".join(f", {name} = {_number(value)}" for name, value in exact.parameters.items())
    lines = [
        f"The exact solution of u_t + f(u)_x = 0 with f = {exact._given.text}{values},",
        f"from u = {_number(exact.left)} | {_number(exact.right)} at x = {_number(exact.at)}:",
    ]
    states, speeds = _closed_forms(exact)

    def state(value: float) -> str:
        return _both(states.get(value), value)

    for wave in exact.waves:
        slow, fast = (_both(speeds.get(speed), speed) for speed in wave.speeds)
        travel = f"at speeds {slow} to {fast}" if wave.kind == "fan" else f"at speed {slow}"
        lines.append(f"  {wave.kind:<8}from {state(wave.left)} to {state(wave.right)}, {travel}")
    if (hidden := len(exact.waves) - _MOST_LINES) > 1:
        lines[2 + _MOST_LINES // 2 : -_MOST_LINES // 2] = [f"  ... and {hidden:,} more, which are all in .waves"]
    if not exact.waves:
        lines.append("  no wave: u stays as it is")
    if exact._left_out:
        lines.append(f"Left out of the problem's law: {', '.join(exact._left_out)}.")
    if "capacity" in exact._left_out:
        lines.append("With a constant capacity c, the speeds are divided by c and the solution is exact(x, t/c).")
    return "\n".join(lines)


def _closed_forms(exact: RiemannSolution) -> tuple[dict[float, str], dict[float, str]]:
    """Only a shock beside a fan has a tangent point, so the others print without SymPy."""
    if len(exact.waves) > _MOST_LINES or not {"shock", "fan"} <= {wave.kind for wave in exact.waves}:
        return {}, {}
    from .closed_forms import closed_forms

    return closed_forms(exact._given.tree, exact.parameters, exact.waves)


def _number(value: float) -> str:
    return f"{value:.12g}"


def _both(closed_form: str | None, value: float) -> str:
    return _number(value) if closed_form in (None, _number(value)) else f"{closed_form} = {_number(value)}"
