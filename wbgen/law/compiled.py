"""A law whose special states come from the thorough search in Python."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..abi.constants import Query
from ..formulas.roots import NONE, distinct
from ..formulas.trees import call, with_noise
from .admissible import Admissible
from .primitive import Tabulated, closed_form_holds
from .runnable import PIECE_COLUMNS, Formulas, Outline, RunnableLaw, degenerate
from .structure import LawStructure


class Law(RunnableLaw):
    """With `with_z`, it has the branches of D and the zeros of b. Over a flat z it needs neither."""

    def __init__(self, formulas: Formulas, stretch: Admissible, with_z: bool) -> None:
        self.formulas, self.derived, self.ask = formulas, formulas.derived, formulas.ask
        self.parameters, self.node, self.stretch = formulas.parameters, formulas.node, stretch
        self.structure = structure = LawStructure(self.node("df"), self.node("b"), stretch)
        self.intervals = structure.intervals()
        self.extras: dict[str, object] = {}  # integrals that only users ask for, made on first use
        feels_z = with_z and any(span.factor for span in structure.spans)
        self.dead_ends = structure.dead_ends() if feels_z else []
        route = self.derived.route if feels_z else "none"
        if route == "level" and self.intervals and not self.closed_D_holds:
            formulas.record.D = self.table.record
        super().__init__(formulas, self._outline(route))
        if route in ("affine", "conserved"):
            self._check_relation()

    def _outline(self, route: str) -> Outline:
        structure, stretch, signs = self.structure, self.stretch, self.structure.signs()
        pieces, has_rests = self._pieces(route), route in ("affine", "level")
        lists = [
            structure.zeros() if has_rests else NONE,
            structure.rests() if has_rests else NONE,
            distinct(structure.inflections, structure.kinks),
            structure.peaks,
            structure.infinite_speeds,
        ]
        ends = [stretch.low, stretch.high, structure.first, structure.last]
        zeros, rests, inflections, peaks, singular = map(len, lists)
        return Outline(
            values=np.concatenate([ends, pieces.ravel(), *lists]),
            counts=(len(pieces), zeros, rests, inflections, peaks, singular),
            f_ends=(
                -signs[0] * math.inf if stretch.open_low else math.nan,
                signs[-1] * math.inf if stretch.open_high else math.nan,
            ),
            feels_z=route != "none",
            resonant=route == "conserved" or (route == "level" and bool(structure.turning_points())),
            stops=any(map(math.isfinite, self.dead_ends)),
            onto=not self.dead_ends,
        )

    def _pieces(self, route: str) -> np.ndarray:
        """A row a piece. The driver fills in the values of f, and those of the invariant that are NaN here."""
        structure, stretch, signs = self.structure, self.stretch, self.structure.signs()
        spans, count = structure.spans, len(structure.spans)
        branches = {k: branch for branch in structure.branches() for k in branch}
        splits_at_b = route in ("affine", "level")
        cuts = [
            k
            for k in range(1, count)
            if signs[k] != signs[k - 1] or (splits_at_b and (structure.b_vanishes(k) or branches[k] != branches[k - 1]))
        ]
        invariant = math.nan if route == "conserved" or (route == "level" and self.intervals) else 0.0
        rows = []
        for first, last in zip([0, *cuts], [*cuts, count], strict=True):
            low, high = start, stop = structure.node(first), structure.node(last)
            if route == "level":
                ends = spans[branches[first][0]], spans[branches[first][-1]]
                start, stop = (ends[0].start, ends[1].stop) if ends[0].factor else (high, low)
            elif route != "conserved":
                start, stop = stretch.low, stretch.high
            low = stretch.low if first == 0 and stretch.open_low else low
            high = stretch.high if last == count and stretch.open_high else high
            piece = dict(low=low, high=high, sign=signs[first], start=start, stop=stop, at_start=invariant)
            rows.append([piece.get(name, 0.0) for name in PIECE_COLUMNS])
        return np.array(rows)

    def _check_relation(self) -> None:
        """What the route rests on, b = alpha f + beta or b = (alpha u + beta) f', at these parameters."""
        is_conserved = self.derived.route == "conserved"
        twin = call("add", call("mul", self.record.alpha, self.node("f") if is_conserved else "u"), self.record.beta)
        if not is_conserved:
            twin = call("mul", twin, self.node("df"))
        miss, noise = with_noise(call("add", self.node("b"), call("mul", -1.0, twin)), u=self.structure.grid[::8])
        if np.any(np.abs(miss) > 100 * noise + 1e-280):
            raise degenerate(self.parameters)

    @cached_property
    def special(self) -> np.ndarray:
        return distinct(
            np.array([span.low for span in self.structure.spans[1:]]), self.stretch.breakpoints, self.stretch.marks
        )

    @cached_property
    def table(self) -> Tabulated:
        ends = np.array([self.stretch.low, self.stretch.high])
        return Tabulated(self.node("dD"), self.intervals, distinct(self.special, ends[np.isfinite(ends)]))

    @cached_property
    def closed_D_holds(self) -> bool:
        compiled = (lambda u: self.ask(Query.INVARIANT, u)) if self.derived.route == "level" else None
        return self.derived.D is not None and closed_form_holds(
            self.node("D"), self.node("dD"), self.intervals, self.structure.grid, compiled
        )
