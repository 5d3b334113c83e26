"""The two ends of the domain, for one run."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..abi import EndKind
from ..data.conditions import Flux
from ..data.curves import Curve
from .signals import Signal


class End(NamedTuple):
    kind: EndKind
    signal: Signal
    states: tuple[float, ...]  # the least and the largest u that it imposes, if any


def read_end(datum: Any, name: str, span: tuple[float, float], parameters: Mapping[str, float]) -> End:
    if isinstance(datum, str):
        kind = EndKind.WALL if datum == "wall" else EndKind.OUTFLOW
        return End(kind, Signal(Curve.of_node(0.0, name, "t", span)), ())
    if isinstance(datum, Flux):
        return End(EndKind.FLUX, Signal(Curve.of(datum.q, f"the Flux at the {name} end", "t", span, parameters)), ())
    curve = Curve.of(datum, name, "t", span, parameters)
    return End(EndKind.VALUE, Signal(curve, is_state=True), curve.extremes())
