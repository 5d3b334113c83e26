"""A link and a junction, as a user states them. `Network` checks them, since it knows their names."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, TypeAlias

from .._public import public
from ..errors import ProblemError, _did_you_mean

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._inputs import FunctionLike, InitialLike, ParametersLike, ProfileLike, SourceLike
    from ..data.table import Table

Name: TypeAlias = Hashable  # text, or what stands for its text, such as a whole number

LINK_DATA = ("initial", "z", "capacity", "source", "gates", "gauges")


@public
@dataclass(frozen=True, slots=True, eq=False, repr=False, init=False)
class Link:
    """A road or a reach: an interval from x = 0 at one node to x = length at another.

    The keywords replace the problem's data on this link, and take what `Solver.solve` takes.

    Args:
        start, end: The names of its two nodes. The flux runs from `start` to `end`.
        length: A positive number.
        parameters: {name or symbol: value}, for those that differ on this link.
        initial: u at the start. Default: the problem's, else 0.
        z, capacity: A formula in x, a callable, a Table or an array of cell values.
        source: A formula in x and t, or a Table in t.
        gates: {position: most}. A gate at x = length is a signal.
        gauges: The positions at which to record u, the flux and what has passed.
    """

    start: Name
    end: Name
    length: float
    parameters: ParametersLike | None
    initial: InitialLike | None
    z: ProfileLike | None
    capacity: ProfileLike | None
    source: SourceLike | None
    gates: Mapping[float, FunctionLike] | None
    gauges: ArrayLike | None

    def __init__(
        self,
        start: Name,
        end: Name,
        length: float,
        *,
        parameters: ParametersLike | None = None,
        initial: InitialLike | None = None,
        z: ProfileLike | None = None,
        capacity: ProfileLike | None = None,
        source: SourceLike | None = None,
        gates: Mapping[float, FunctionLike] | None = None,
        gauges: ArrayLike | None = None,
    ) -> None:
        values = (start, end, length, parameters, initial, z, capacity, source, gates, gauges)
        for name, value in zip(self.__slots__, values, strict=True):
            object.__setattr__(self, name, value)

    if not TYPE_CHECKING:  # editors see only the signature above

        def __new__(cls, *arguments: object, **keywords: object) -> Link:
            for name in keywords:
                if name not in cls.__slots__:
                    raise _no_such_datum(name)
            return object.__new__(cls)

        __new__.__wrapped__ = __init__

    def __repr__(self) -> str:
        data = [(each.name, getattr(self, each.name)) for each in fields(self)[3:]]
        keywords = "".join(f", {name}={value!r}" for name, value in data if value is not None)
        return f"Link({self.start!r}, {self.end!r}, {self.length!r}{keywords})"

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__slots__}

    def __setstate__(self, stored: dict[str, object]) -> None:
        for name in self.__slots__:
            object.__setattr__(self, name, stored.get(name))


def _no_such_datum(name: str) -> ProblemError:
    known = ("parameters", *LINK_DATA)
    if name in ("left", "right"):
        return ProblemError(f"A Link has no {name} end of its own. Give it as Network(..., ends={{node: ...}}).")
    return ProblemError(
        f"Link has no argument {name!r}.{_did_you_mean(name, known)} It takes {', '.join(known)}. "
        f"Give a parameter as parameters={{{name!r}: ...}}."
    )


@public
@dataclass(frozen=True)
class Junction:
    """How the flow passes a node.

    Args:
        shares: `shares[incoming][outgoing]` is the part of one link's flow that turns into another: a number, or a
            Table in t. Those of each incoming link sum to 1. Where a `Flux` enters at a node that several links leave,
            the node's own name stands for `incoming`.
        priorities: `priorities[incoming]` is a positive weight, by which rivals share a link that is full.
            Default: that link's largest flux.
    """

    shares: Mapping[str, Mapping[str, float | Table]] | Mapping[int, Mapping[int, float | Table]] | None = None
    priorities: Mapping[str, float] | Mapping[int, float] | None = None
