"""A solver's law at each set of parameter values."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import NamedTuple

from ..data.fields import Interval, interval
from ..formulas.trees import bind, names_in, subtrees, value_of
from ..law.admissible import Admissible, choose, nearest, survey
from ..law.compiled import Law
from ..law.derived import DerivedLaw
from ..law.relocation import Shape, Surveyed, anchor_of_end, shape_of, surveyed
from ..law.runnable import Compiled, Formulas, RunnableLaw

_REMEMBERED = 64  # sets of parameter values, and shapes
_WAVES = ("sin", "cos", "tan", "floor")  # they have no end of zeros, so only the search in Python follows them

Values = tuple[float, ...]


class _Stretches(NamedTuple):
    """What is known of the laws that have one list of flags."""

    ends: list[tuple[int, int]] | None  # the places at the ends of each stretch; None if they are not among them
    shapes: dict[int, Shape | None]


class Laws:
    def __init__(self, derived: DerivedLaw, states: Interval | None, compiled: Compiled) -> None:
        self.derived, self._states, self._compiled = derived, states, compiled
        parts = [part for tree in (derived.f, derived.b) for part in subtrees(tree)]
        self._oscillates = any(part.operation in _WAVES and names_in(part) for part in parts)
        self._exponents = [
            part.parts[1]
            for part in parts
            if part.operation == "pow" and names_in(part.parts[1], "par") and not names_in(part.parts[1])
        ]
        trees = [
            derived.f,
            derived.b,
            derived.entropy,
            *(end.tree for end in states or ()),
            *derived.constants,
            *derived.entropy_constants,
        ]
        self._used = sorted(set().union(*(names_in(tree, "par") for tree in trees)))
        self._searched: dict[Values, tuple[list[Admissible], dict[tuple[int, bool], Law]]] = {}
        self._known: dict[Hashable, _Stretches] = {}
        self._last: tuple[Hashable, RunnableLaw] | None = None

    def formulas(self, parameters: Mapping[str, float]) -> Formulas:
        return Formulas(self.derived, parameters, self._compiled)

    def searched(self, parameters: Mapping[str, float], state: float | None, with_z: bool = True) -> Law:
        """By the search in Python, on the stretch of u that holds `state`."""
        stretches, laws = self._stretches(parameters)
        key = choose(stretches, state), with_z
        if key not in laws:
            laws[key] = Law(self.formulas(dict(parameters)), stretches[key[0]], with_z)
        return laws[key]

    def for_run(self, parameters: Mapping[str, float], state: float, with_z: bool) -> RunnableLaw:
        """The same, but by the compiled survey wherever that will do. Which it is never depends on earlier calls."""
        with_z = with_z and self.derived.route != "none"
        if self._oscillates or (with_z and self.derived.route == "level"):
            return self.searched(parameters, state, with_z)
        key, last = (*[parameters[name] for name in self._used], state, with_z), self._last
        if last is None or last[0] != key:
            law = self._relocated(parameters, state, with_z) or self.searched(parameters, state, with_z)
            last = self._last = key, law
        return last[1]

    def _interval(self, parameters: Mapping[str, float]) -> tuple[float, float] | None:
        return None if self._states is None else interval(self._states, "states", parameters)

    def _stretches(self, parameters: Mapping[str, float]) -> tuple[list[Admissible], dict[tuple[int, bool], Law]]:
        key = tuple(parameters[name] for name in self._used)
        if (known := self._searched.get(key)) is None:
            f, b = bind(self.derived.f, parameters), bind(self.derived.b, parameters)
            known = survey(f, b, self._interval(parameters)), {}
            if len(self._searched) >= _REMEMBERED:
                self._searched.clear()
            self._searched[key] = known
        return known

    def _relocated(self, parameters: Mapping[str, float], state: float, with_z: bool) -> RunnableLaw | None:
        formulas, states = self.formulas(parameters), self._interval(parameters)
        if (found := surveyed(formulas, states, with_z)) is None:
            return None
        # Whether a power is real below 0 hangs on its exponent, which the compiled formulas do not show.
        exponents = [value_of(tree, parameters) for tree in self._exponents]
        key = found.flags, with_z, *((each.is_integer(), each >= 0) for each in exponents)
        if (known := self._known.get(key)) is None:
            if len(self._known) >= _REMEMBERED:
                self._known.clear()
            known = self._known[key] = _Stretches(self._ends(parameters, found), {})
        if known.ends is None:
            return None
        index = 0 if len(known.ends) == 1 else nearest([tuple(found.places[list(ends)]) for ends in known.ends], state)
        if index not in known.shapes:
            known.shapes[index] = shape_of(self.searched(parameters, state, with_z), found)
        shape = known.shapes[index]
        return None if shape is None else RunnableLaw(formulas, shape.at(found.places))

    def _ends(self, parameters: Mapping[str, float], found: Surveyed) -> list[tuple[int, int]] | None:
        ends = []
        for stretch in self._stretches(parameters)[0]:
            low, high = anchor_of_end(found.places, stretch.low), anchor_of_end(found.places, stretch.high)
            if low is None or high is None:
                return None
            ends.append((low, high))
        return ends
