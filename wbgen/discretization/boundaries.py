"""The kinds of end. Each is one class, which says how it is given, what it is like, and how the kernel closes it."""

from __future__ import annotations

from collections.abc import Mapping

from ..abi.constants import End as Closure
from ..data.conditions import Flux
from ..data.fields import EndDatum, Varying
from .signals import ZERO, Signal, Timing, signal_of


class End:
    closure: Closure
    sets_flux = False  # so it can add states that the data do not hold
    imposes_state = False
    signal: Signal = ZERO

    def states(self) -> tuple[float, ...]:
        """The least and the largest u that it imposes, if any."""
        return self.signal.extremes if self.imposes_state else ()


class Outflow(End):
    closure = Closure.OUTFLOW


class Periodic(End):
    """The grid joins the ends, so the kernel never closes one."""

    closure = Closure.OUTFLOW


class Wall(End):
    closure, sets_flux = Closure.WALL, True


class GivenFlux(End):
    closure, sets_flux = Closure.FLUX, True

    def __init__(self, flux: Varying, name: str, timing: Timing, parameters: Mapping[str, float]) -> None:
        self.signal = signal_of(flux, f"the Flux at the {name} end", timing, parameters)


class GivenState(End):
    closure, imposes_state = Closure.VALUE, True

    def __init__(self, state: Varying, name: str, timing: Timing, parameters: Mapping[str, float]) -> None:
        self.signal = signal_of(state, name, timing, parameters)


_BY_WORD = {"outflow": Outflow(), "periodic": Periodic(), "wall": Wall()}


def read_end(datum: EndDatum, name: str, timing: Timing, parameters: Mapping[str, float]) -> End:
    if isinstance(datum, str):
        return _BY_WORD[datum]
    if isinstance(datum, Flux):
        return GivenFlux(datum.q, name, timing, parameters)
    return GivenState(datum, name, timing, parameters)
