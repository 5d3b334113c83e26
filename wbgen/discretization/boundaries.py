"""The kinds of end. Each is one class, which says how it is given, what it is like, and how the kernel closes it."""

from __future__ import annotations

from collections.abc import Mapping

from ..abi.constants import End as Closure
from ..data.conditions import Flux
from ..data.fields import EndDatum, Varying
from ..formulas.trees import Formula
from .signals import ZERO, Signal, Timing, signal_of
from .switches import Rate


class End:
    closure: Closure
    sets_flux = False  # so it can add states that the data do not hold
    imposes_state = False
    queues = False
    is_marked = False  # it has a queue or a rate, so the kernel takes it with the marks
    signal: Signal = ZERO
    rate: Rate | None = None  # a flux that depends on u, in place of the signal

    def states(self) -> tuple[float, ...]:
        """The least and the largest u that it imposes, if any."""
        return self.signal.extremes if self.imposes_state else ()


class Outflow(End):
    """It stands for "periodic" too: there the grid joins the ends, and the kernel never closes one."""

    closure = Closure.OUTFLOW


class Wall(End):
    closure, sets_flux = Closure.WALL, True


class GivenFlux(End):
    closure, sets_flux = Closure.FLUX, True

    def __init__(self, flux: Flux[Varying], name: str, timing: Timing, parameters: Mapping[str, float]) -> None:
        self.queues, name = flux.queue, f"the Flux at the {name} end"
        if isinstance(flux.q, Formula) and "u" in flux.q.variables:
            self.rate = Rate.of(flux.q.bind(parameters), name, timing)
        else:
            self.signal = signal_of(flux.q, name, timing, parameters)
        self.is_marked = self.queues or self.rate is not None


class GivenState(End):
    closure, imposes_state = Closure.VALUE, True

    def __init__(self, state: Varying, name: str, timing: Timing, parameters: Mapping[str, float]) -> None:
        self.signal = signal_of(state, name, timing, parameters)


_BY_WORD = {"outflow": Outflow(), "periodic": Outflow(), "wall": Wall()}


def read_end(datum: EndDatum, name: str, timing: Timing, parameters: Mapping[str, float]) -> End:
    if isinstance(datum, str):
        return _BY_WORD[datum]
    if isinstance(datum, Flux):
        return GivenFlux(datum, name, timing, parameters)
    return GivenState(datum, name, timing, parameters)
