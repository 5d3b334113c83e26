"""The data in x on the cells of a network: z, the capacity and the initial state."""

from __future__ import annotations

from typing import cast

import numpy as np

from ..data.conditions import Steady
from ..data.curves import Curve
from ..data.fields import Varying, require_positive_capacity
from ..data.restart import Restart
from ..errors import ProblemError
from ..formulas.trees import Formula
from .fields import LinkField, is_uniform
from .setting import Setting


def uniform_values(setting: Setting, field: LinkField, name: str) -> np.ndarray:
    """Each link's one value; NaN where the datum varies along the link, or there is none."""
    values = np.full(len(setting.graph.links), np.nan)
    links, numbers = field.numbers()
    values[links] = numbers
    for datum, links in field.groups():
        links = links[~setting.parameters.has_fields[links]]
        datum = datum.u if isinstance(datum, Steady) else datum  # over a sloping z, its link finds it for itself
        if is_uniform(datum):
            values[links] = finite_values(setting, cast(Formula, datum), links, name)
    return values


def finite_values(setting: Setting, formula: Formula, links: np.ndarray, name: str) -> np.ndarray:
    """Of a formula in the parameters alone."""
    values = setting.parameters.values(formula.tree, links, name)
    if not np.isfinite(values).all():
        link = links[np.isfinite(values).argmin()]
        with setting.about_link(link):
            raise ProblemError(
                f"{name} is not a finite number at the parameters {setting.parameters.of(link)}. Change them."
            )
    return values


def capacities(setting: Setting, field: LinkField) -> np.ndarray:
    """Each link's one capacity, or NaN."""
    values = uniform_values(setting, field, "capacity")
    for link in np.flatnonzero(values <= 0)[:1]:
        with setting.about_link(link):
            require_positive_capacity(values[link])
    return values


def cell_averages(setting: Setting, field: LinkField, name: str) -> np.ndarray:
    """On all cells; 0 where there is no datum."""
    cells, graph = setting.cells, setting.graph
    uniform = np.nan_to_num(uniform_values(setting, field, name))
    values = np.repeat(uniform, cells.counts) if uniform.any() else np.zeros(cells.offsets[-1])
    arrays = dict(field.cell_values)
    for datum, links in field.groups():
        links = links[~setting.parameters.has_fields[links]]  # those find their own
        datum = datum.u if isinstance(datum, Restart) else datum
        if isinstance(datum, np.ndarray):
            arrays |= dict.fromkeys(links.tolist(), datum)
        elif not (is_uniform(datum) or isinstance(datum, Steady)):
            names = datum.parameters if isinstance(datum, Formula) else ()
            for group in setting.parameters.groups(names, links, graph.length[links]):
                edges, parameters = cells.edges(group[0], graph), setting.parameters.of(group[0])
                with setting.about_link(group[0]):
                    averages = Curve.of(cast(Varying, datum), name, "x", (0.0, edges[-1]), parameters).averages(edges)
                values[cells.offsets[group, None] + np.arange(len(averages))] = averages
    links = np.fromiter(arrays, np.int64)
    for (link, given), first, count in zip(
        arrays.items(), cells.offsets[links].tolist(), cells.counts[links].tolist(), strict=True
    ):
        if len(given) != count:
            raise ProblemError(
                f"Link {graph.links[link]!r}: {name} has {len(given)} values, but at cell_size = "
                f"{setting.cell_size:g} the link has {count} cells. Give one value a cell."
            )
        values[first : first + count] = given
    return values
