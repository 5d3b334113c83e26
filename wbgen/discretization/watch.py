"""What a run must see of a medium's coefficients: their switches in time, and that grid and tables cover them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..data.curves import require_cover_of_run
from ..data.problem_data import ProblemData
from ..errors import _warn
from ..formulas.lifting import holds_u, with_parameters
from ..formulas.separation import with_amplitude
from ..formulas.trees import Tree, bind, fix, names_in
from .grid import Grid
from .resolution import require_smooth, unresolved_place
from .signals import Signal, Timing
from .switches import as_switch, watchers

_SOMEWHERE = 0.382  # of the domain: no node of a wave that fits it


class _Seen(NamedTuple):
    signals: list[Signal]
    drifts: bool  # some coefficient changes between its switches
    warnings: list[str]


class Watch:
    """It looks again only when a parameter changes that can move a feature, and not just scale it."""

    def __init__(
        self,
        data: ProblemData,
        factors: tuple[Tree, ...],
        fields: Mapping[str, Tree],
        grid: Grid,
        timing: Timing,
        order: int,
    ) -> None:
        self._grid, self._timing, self._order = grid, timing, order
        named = [("f", data.f.tree), ("the diffusivity", data.diffusivity.tree)]
        named += [("the states", end.tree) for end in data.states or ()]
        named += [("the source", tree) for tree in factors if names_in(tree, "par") & fields.keys()]
        trees = [(name, with_parameters(tree, fields)) for name, tree in named]
        self._with_tables = [(name, tree) for name, tree in trees if names_in(tree, "rows")]
        self._coefficients = list(dict.fromkeys((name, part) for name, tree in trees for part in _free_of_u(tree)))
        moving = [_moving_parameters(part) for _, part in self._coefficients]
        moving += [names_in(with_amplitude(part)[1], "par") for _, tree in self._coefficients for part in _in_t(tree)]
        self._parameters = sorted(set().union(*moving))
        self._last: tuple[list[float], _Seen] | None = None

    def at(self, parameters: Mapping[str, float]) -> tuple[list[Signal], bool]:
        """The signals that show when the medium changes, and whether it does so between their jumps too."""
        key, last = [parameters[name] for name in self._parameters], self._last
        if last is None or last[0] != key:
            last = self._last = key, self._look(parameters)
        for warning in last[1].warnings:
            _warn(warning)
        return last[1].signals, last[1].drifts

    def _look(self, parameters: Mapping[str, float]) -> _Seen:
        """A 0 that only scales a coefficient counts as 1, or it would hide what later runs have."""
        grid, timing = self._grid, self._timing
        values = {name: value if name in self._parameters else value or 1.0 for name, value in parameters.items()}
        for name, tree in self._with_tables:
            require_cover_of_run(bind(tree, values), name, grid.span, timing.span)
        signals, warnings = [], []
        for name, tree in self._coefficients:
            node = bind(tree, values)
            if self._order == 5:
                require_smooth(node, name, grid)
            if (place := unresolved_place(node, grid)) is not None:
                warnings.append(
                    f"The grid does not resolve {name}: near x = {place:.6g} it has a feature that lies between the "
                    "centres of two cells, so the run does not see it. Use more cells, or edges that give it its own."
                )
            shapes = [bind(with_amplitude(part)[1], values) for part in _in_t(tree)]
            own = [as_switch(signal) for signal in watchers(shapes, name, timing)]
            if "x" in names_in(tree) and any(map(_drifts, own)):  # a travelling wave shows only in the whole
                own += watchers([fix(node, x=grid.span[0] + _SOMEWHERE * (grid.span[1] - grid.span[0]))], name, timing)
            signals += own
        return _Seen(signals, any(map(_drifts, signals)), warnings)


def _free_of_u(tree: Tree) -> Iterator[Tree]:
    """The largest parts that hold x or t, but no u."""
    if not holds_u(tree):
        if names_in(tree):
            yield tree
        return
    for part in tree.parts:
        yield from _free_of_u(part)


def _in_t(tree: Tree) -> list[Tree]:
    """The largest parts in t alone."""
    return [tree] if names_in(tree) == {"t"} else [each for part in tree.parts for each in _in_t(part)]


def _moving_parameters(tree: Tree) -> set[str]:
    """Those in a condition or a function of x or t. The others only weigh the terms and the branches."""
    if not names_in(tree):
        return set()
    if tree.operation in ("add", "mul"):
        return set().union(*map(_moving_parameters, tree.parts))
    if tree.operation == "select":
        return names_in(tree.parts[0], "par").union(*map(_moving_parameters, tree.parts[1:]))
    return names_in(tree, "par")


def _drifts(signal: Signal) -> bool:
    return bool(signal.record.panels) and signal.record.terms > 1 and bool(signal.kept[1][:, 1:].any())
