"""A fit's runs on one interval."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..._warned import catching
from ...data.fields import interval, real
from ...data.placing import on_the_clock
from ...data.problem_data import REPLACEABLE
from ...data.restart import Restart
from ...discretization.grid import Grid, read_cells
from ...errors import ProblemError
from ...results.solution import Solution
from ...solver.solver import Solver
from ..cases import Case
from .measured import Measured
from .model import Model, Values, require_keywords
from .readings import faces_around, require_in_domain


class OnInterval(Model):
    def __init__(self, solver: Solver, measured: Sequence[Measured], arguments: Mapping[str, object]) -> None:
        for each in measured:
            if each.link is not None:
                raise ProblemError(f"The record of {each._label} names a link, but fit() has no network=. Give one.")
        require_keywords(arguments, solver.solve, solver._data.parameters)
        if "cells" not in arguments:
            raise ProblemError("fit() needs a grid. Give cells=, as to solve(), or network= and cell_size=.")
        self._cells = read_cells(arguments["cells"])
        given = {name: value for name, value in arguments.items() if name in REPLACEABLE}
        data = self._data = solver._replaced(given)
        with catching():  # the run itself will say it
            clock, placed, until, _ = on_the_clock(data, given, arguments.get("t_end"), None)
        start = placed.initial.time if isinstance(placed.initial, Restart) else 0.0
        end = solver._end(data.parameters) if until is None else real(until, "t_end")
        gates = dict(data.gates or ())
        driving = {**data.values(), **{f"the gate at x = {place.text}": most for place, most in gates.items()}}
        # The data are read once: parsing a formula takes longer than a small run.
        read = {name: gates if name == "gates" else getattr(data, name) for name in given}
        super().__init__(solver, {**arguments, **read}, data.parameters, measured, (clock, start, end), driving)

    def _edges(self, values: Values) -> np.ndarray:
        """The domain may hold a parameter."""
        numbers = {name: value for name, value in values.items() if isinstance(name, str) and isinstance(value, float)}
        ends = self._data.domain
        domain = None if ends is None else interval(ends, "domain", {**self._data.parameters, **numbers})
        return Grid(*self._cells, domain, periodic=False).edges

    def cell_count(self, refinement: float) -> int:
        return math.ceil(self._cells[0] * refinement)

    def trial(self, values: Values, refinement: float) -> Case:
        case, edges = self._for_a_trial(), self._edges(values)
        for record in self.records:
            require_in_domain(record, edges)
        if refinement != 1:
            count = self.cell_count(refinement)
            edges = np.interp(np.linspace(0, len(edges) - 1, count + 1), np.arange(len(edges)), edges)
            case["cells"] = count if self._cells[1] is None else edges
            if "dt" in case:
                case["dt"] = real(case["dt"], "dt") / refinement
        case.pop("gauges", None)
        if faces := faces_around(self.records, edges):
            case["gauges"] = faces
        return {**case, "parameters": values}

    def solve(self, values: Values) -> Solution:
        edges = self._edges(values)
        places = list(dict.fromkeys(record.position(edges) for record in self.records if record.sampled != "u"))
        arguments = {"gauges": places, **self._for_the_user()} if places else self._for_the_user()
        return self.solver.solve(**arguments, parameters=values)  # type: ignore[arg-type]
