"""The table of a problem's fields.

A line of `ProblemData` says how an argument of `Problem` is read, stored and shown, whether `solve` may replace it, and
whether it shapes the generated code. The signatures name each field too, for editors; a test holds them to this table.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from functools import lru_cache
from typing import Literal, NamedTuple, TypeVar, cast

from ..formulas.point_sources import PointSource, split_point_sources
from ..formulas.trees import Formula, U, num, op
from . import fields as read
from .conditions import Flux
from .fields import EndDatum, Gates, InitialDatum, Interval, Profile, SourceDatum
from .moments import Moment

Value = TypeVar("Value")
Use = Literal["replaceable", "compiled", "both", "fixed"]

_ZERO, _ONE = Formula.of_number(0), Formula.of_number(1)
_SQUARE = Formula(op("mul", num("1/2"), op("pow", U, num(2))), "u**2/2")
_RATING = "a Flux that depends on u"


class Field(NamedTuple):
    read: Callable[[object, str, Collection[str]], object]  # from a user's value, its name and the parameters
    default: Formula | str | None
    replaceable: bool  # by an argument of `solve`
    compiled: bool  # it shapes the generated code
    symbol: str  # in LaTeX; without one, the name is shown


def _field(
    reader: Callable[[object, str, Collection[str]], Value], use: Use, default: Formula | str | None, symbol: str = ""
) -> Value:
    entry = Field(reader, default, use in ("replaceable", "both"), use in ("compiled", "both"), symbol)
    return cast(Value, field(default=default, metadata={"entry": entry}))


@dataclass(frozen=True, eq=False, kw_only=True)
class ProblemData:
    """A problem's fields, checked and in the run time's few types. None is a field that was not given."""

    parameters: Mapping[str, float]
    f: Formula = _field(read.in_u, "compiled", _ZERO, "f(u)")
    b: Formula = _field(read.in_u, "compiled", _ZERO, "b(u)")
    z: Profile = _field(read.profile, "replaceable", _ZERO, "z(x)")
    domain: Interval | None = _field(read.pair, "replaceable", None)
    initial: InitialDatum | None = _field(read.initial, "replaceable", None, "u(x, 0)")
    left: EndDatum | None = _field(read.end, "replaceable", None)
    right: EndDatum | None = _field(read.end, "replaceable", None)
    t_end: Formula | Moment | None = _field(read.end_time, "fixed", None)
    states: Interval | None = _field(read.states, "compiled", None)
    entropy: Formula = _field(read.in_u, "compiled", _SQUARE, r"\eta(u)")
    source: SourceDatum = _field(read.source, "both", _ZERO, "s(x, t, u)")
    capacity: Profile = _field(read.profile, "replaceable", _ONE, "c(x)")
    diffusivity: Formula = _field(read.in_x_and_u, "compiled", _ZERO, "d(x, u)")
    gates: Gates | None = _field(read.gates, "replaceable", None)
    start: datetime | None = _field(read.start, "replaceable", None)
    time_unit: str = _field(read.time_unit, "replaceable", "s")

    @classmethod
    def of(cls, parameters: Mapping[str, float], values: Mapping[str, object]) -> ProblemData:
        """From values that are in the run time's types already. A field that is left out has its default."""
        return cls(parameters=parameters, **values)  # type: ignore[arg-type]

    def values(self) -> dict[str, object]:
        """Every field but the parameters, by name."""
        return {name: getattr(self, name) for name in FIELDS}

    def with_given(self, given: Mapping[str, object]) -> ProblemData:
        """With a user's values read into their fields. None leaves a field as it is."""
        values = self.values()
        for name, value in given.items():
            if value is not None:
                values[name] = FIELDS[name].read(value, name, self.parameters)
        return ProblemData.of(self.parameters, values)

    def with_parameters(self, parameters: Mapping[str, float]) -> ProblemData:
        """As `dataclasses.replace`, in a tenth of its time: a fit does this for every solve."""
        copy = object.__new__(ProblemData)
        vars(copy).update(vars(self), parameters=parameters)
        return copy

    def split_source(self) -> tuple[SourceDatum, tuple[PointSource, ...]]:
        """The part of the source that is spread out, and the point sources."""
        if self.source is _ZERO or not isinstance(self.source, Formula):
            return self.source, ()
        return _split(self.source)

    def terms_at_faces(self) -> list[str]:
        """Those of the terms that act at single faces or cells which the problem has, in words."""
        found = ["gates"] if self.gates else []
        if self.split_source()[1]:
            found.append("a point source")
        for end in (self.left, self.right):
            if isinstance(end, Flux):
                if end.queue and "a queue" not in found:
                    found.append("a queue")
                if isinstance(end.q, Formula) and "u" in end.q.variables and _RATING not in found:
                    found.append(_RATING)
        return found

    def law_only(self) -> ProblemData:
        """What shapes the generated code, with defaults for the rest. Problems that agree in this share their code."""
        law = ProblemData.of({}, {name: getattr(self, name) for name in COMPILED})
        law = replace(law, source=law.split_source()[0])  # a point source is never compiled
        if not isinstance(law.source, Formula) or law.source.variables in ({"x"}, {"t"}, set()):
            law = replace(law, source=_ZERO)  # such a source is only data
        used: set[str] = set()
        for value in law.values().values():
            for each in value if isinstance(value, tuple) else [value]:
                if isinstance(each, Formula):
                    used |= each.parameters
        return replace(law, parameters={name: self.parameters[name] for name in sorted(used)})


@lru_cache(maxsize=64)
def _split(source: Formula) -> tuple[Formula, tuple[PointSource, ...]]:
    spread, points = split_point_sources(source.tree)
    return (Formula(spread, source.text) if points else source), points


FIELDS: dict[str, Field] = {each.name: each.metadata["entry"] for each in fields(ProblemData) if each.metadata}
REPLACEABLE = tuple(name for name, entry in FIELDS.items() if entry.replaceable)
COMPILED = tuple(name for name, entry in FIELDS.items() if entry.compiled)
