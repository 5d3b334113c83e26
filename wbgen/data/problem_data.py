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
from ..formulas.separation import separate
from ..formulas.tabular import tables_in, with_rows
from ..formulas.trees import Formula, Tree, U, names_in, num, op, subtrees
from . import fields as read
from .conditions import Flux
from .fields import EndDatum, Gates, InitialDatum, Interval, Profile, SourceDatum
from .moments import Moment

Value = TypeVar("Value")
Use = Literal["replaceable", "compiled", "both", "fixed"]

_ZERO, _ONE = Formula.of_number(0), Formula.of_number(1)
_SQUARE = Formula(op("mul", num("1/2"), op("pow", U, num(2))), "u**2/2")
_ANY_TABLE = Tree("rows", (), "data")  # one in a part of the source that is not compiled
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

    parameters: Mapping[str, float]  # NaN for those that are fields
    parameter_fields: Mapping[str, Profile] = field(default_factory=dict)
    f: Formula = _field(read.flux, "compiled", _ZERO, "f(u)")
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
        read = {
            name: FIELDS[name].read(each, name, self.parameters) for name, each in given.items() if each is not None
        }
        return self.with_values(read)

    def with_parameters(self, parameters: Mapping[str, float]) -> ProblemData:
        return self.with_values({"parameters": parameters})

    def with_values(self, values: Mapping[str, object]) -> ProblemData:
        """As `dataclasses.replace`, in a tenth of its time: a fit does this for every solve."""
        copy = object.__new__(ProblemData)
        vars(copy).update(vars(self))
        vars(copy).update(values)
        return copy

    @property
    def diffuses(self) -> bool:
        return not read.is_number(self.diffusivity, 0.0)

    def compiled_formulas(self) -> list[Tree]:
        """All that a kernel evaluates, or whose values shape it: f, b, the diffusivity, the states, and the parts of
        the source that hold u."""
        source = self.split_source()[0]
        factors = [term.factor for term in separate(source.tree) if term.factor] if isinstance(source, Formula) else []
        return [each.tree for each in (self.f, self.b, self.diffusivity, *(self.states or ()))] + factors

    def varies(self) -> bool:
        """Whether the law needs the kernel for a medium: it is not one formula in u for the whole run, reads a table,
        or diffuses."""
        if self.diffuses or self.f.variables - {"u"}:
            return True
        parts = [part for tree in self.compiled_formulas() for part in subtrees(tree)]
        has_field = any(part.operation == "par" and part.text in self.parameter_fields for part in parts)
        return has_field or any(part.operation == "table" and names_in(part) for part in parts)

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
        numbers = {name: 1.0 if name in self.parameter_fields else self.parameters[name] for name in sorted(used)}
        return replace(law, parameters=numbers)

    def tables_of_law(self) -> tuple[Tree, ...]:
        return tuple(dict.fromkeys(leaf for tree in self.compiled_formulas() for leaf in tables_in(tree)))

    def varying_law(self) -> ProblemData:
        """`law_only` for the kernel of a medium. Its tables are placeholders."""
        placeholders = {leaf: Tree("rows", (), str(k)) for k, leaf in enumerate(self.tables_of_law())}

        def blank(formula: Formula) -> Formula:
            return Formula(with_rows(formula.tree, lambda leaf: placeholders.get(leaf, _ANY_TABLE)), "")

        law = self.law_only()
        values = {name: blank(getattr(law, name)) for name in ("f", "b", "diffusivity", "source")}
        return law.with_values({**values, "entropy": _SQUARE, "states": law.states and tuple(map(blank, law.states))})


@lru_cache(maxsize=64)
def _split(source: Formula) -> tuple[Formula, tuple[PointSource, ...]]:
    spread, points = split_point_sources(source.tree)
    return (Formula(spread, source.text) if points else source), points


FIELDS: dict[str, Field] = {each.name: each.metadata["entry"] for each in fields(ProblemData) if each.metadata}
REPLACEABLE = tuple(name for name, entry in FIELDS.items() if entry.replaceable)
COMPILED = tuple(name for name, entry in FIELDS.items() if entry.compiled)
