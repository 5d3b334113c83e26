"""The run that is fitted, as cases for a sweep. `on_interval.py` and `on_network.py` hold the two kinds."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from ...data.clock import Clock, _tables
from ...data.conditions import Flux
from ...data.fields import parameter_values
from ...data.indexed import is_indexed
from ...data.table import Table
from ...errors import ProblemError, _did_you_mean
from ...results.solution import Solution
from ...solver.solver import Solver
from ..cases import Case, Result
from . import readings
from .box import Key
from .measured import Measured

Values: TypeAlias = Mapping[Key, object]  # of parameters: numbers, unless they are held


class Model(ABC):
    """`arguments` are the user's, for every run. A trial ends with the last measurement."""

    def __init__(
        self,
        solver: Solver,
        arguments: Mapping[str, object],
        defaults: Mapping[str, object],
        measured: Sequence[Measured],
        timing: tuple[Clock, float, float | None],
        driving: Mapping[str, object],
    ) -> None:
        """`timing` is the clock, the start, and the end unless only the records say. `driving` are the data by name."""
        self.solver, self.arguments, self._defaults = solver, arguments, defaults
        self.clock, start, self._end = timing
        over_time = {f"the record of {each._label}": each._table for each in measured if each.t is None}
        if any(table._in_seconds for table in over_time.values()):
            self.clock.warn_if_apart({**_tables_in(driving), **over_time})
        self.records = [readings.on_clock(each, self.clock) for each in measured]
        for record in self.records:
            readings.require_in_run(record, start, self._end, self.clock)
        self.times = readings.output_times(self.records, start, self._end)

    def parameter(self, given: object) -> tuple[Key, object]:
        """A key of the user's bounds, checked, and that parameter's default."""
        [name] = parameter_values({given: 0.0}, self._defaults)
        return name, self._defaults[name]

    @abstractmethod
    def cell_count(self, refinement: float) -> int:
        """Of the user's grid with about `refinement` times as many cells."""

    @abstractmethod
    def trial(self, values: Values, refinement: float) -> Case:
        """The run on that grid, with what the records need."""

    @abstractmethod
    def solve(self, values: Values) -> Result:
        """The run as the user asked for it."""

    def modelled(self, result: Result) -> np.ndarray:
        """For all values of all records."""
        if isinstance(result, Solution):
            return np.concatenate([record.modelled(result) for record in self.records])
        return np.concatenate([record.modelled(result[record.link]) for record in self.records])

    def _for_a_trial(self) -> dict[str, object]:
        return {**self.arguments, "times": self.times, "t_end": None, "progress": False}

    def _for_the_user(self) -> dict[str, object]:
        if self._end is not None:
            return {"times": self.times, "t_end": self._end, **self.arguments, "progress": False}
        end = None if np.iterable(self.arguments.get("times")) else self.times[-1]
        return {"times": self.times, "t_end": end, **self.arguments, "progress": False}


def _tables_in(data: Mapping[str, object]) -> dict[str, Table]:
    """By the name of the datum that is or holds each."""
    tables: dict[str, Table] = {}
    for name, datum in data.items():
        inner = datum.q if isinstance(datum, Flux) else datum
        found = [Table.of(inner)] if is_indexed(inner) else _tables(inner)  # type: ignore[arg-type]
        tables |= {name if len(found) == 1 else f"{name} (Table {k})": each for k, each in enumerate(found, 1)}
    return tables


def require_keywords(arguments: Collection[str], method: Callable[..., object], parameters: Collection[str]) -> None:
    known = [*inspect.signature(method).parameters, "executor"]
    for name in arguments:
        if name in parameters and name not in known:
            raise ProblemError(f"{name} is a parameter. To hold it at a value, put {name!r}: value among the bounds.")
        if name not in known:
            raise ProblemError(
                f"fit() has no argument {name!r} here.{_did_you_mean(name, known)} It takes {', '.join(known)}."
            )
