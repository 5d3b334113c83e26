"""The gates and the gauges of the links, placed on their faces."""

from __future__ import annotations

from typing import cast

import numpy as np

from ..abi.network import Meter
from ..data.fields import Gates, Varying, read_gauges, require_inside
from ..discretization.marks import gate_signal
from ..errors import ProblemError
from ..formulas.trees import Formula
from .fields import LinkField
from .profiles import finite_values
from .setting import Setting
from .signals import Signals


def nearest_faces(setting: Setting, links: np.ndarray, places: np.ndarray, name: str) -> np.ndarray:
    """Halfway between two faces it is the earlier one, as on an interval."""
    lengths = setting.graph.length[links]
    for k in np.flatnonzero((places < 0) | (places > lengths)):
        with setting.about_link(links[k]):
            require_inside(places[k], (0.0, lengths[k]), name)
    widths, counts = setting.cells.widths[links], setting.cells.counts[links]
    before = np.clip(places // widths, 0, counts - 1).astype(np.int64)
    return before + ((before + 1) * widths - places < places - before * widths)


class LinkGates:
    """A gate at an end of a link limits what its junction is offered. One inside makes the link a detailed one."""

    def __init__(self, setting: Setting) -> None:
        self._setting, self.given = setting, LinkField.named(setting, "gates")
        self.inner: list[np.ndarray] = []  # links
        self._at_ends: list[tuple[int, Varying, np.ndarray]] = []  # a side, a limit, and the links that have it there
        for gates, links in self.given.groups():
            taken = np.zeros((2, len(links)), dtype=bool)
            for position, most in cast(Gates, gates):
                faces = self._faces(position, links)
                at_ends = np.array([faces == 0, faces == setting.cells.counts[links]])
                for link in links[(at_ends & taken).any(axis=0)][:1]:
                    raise ProblemError(
                        f"Link {setting.graph.links[link]!r}: two gates fall on one of its ends. Use a smaller "
                        "cell_size, or give one gate the Min of their limits."
                    )
                taken |= at_ends
                self.inner.append(links[~at_ends.any(axis=0)])
                self._at_ends += [(side, most, links[here]) for side, here in enumerate(at_ends) if here.any()]

    def _faces(self, position: Formula, links: np.ndarray) -> np.ndarray:
        places = finite_values(self._setting, position, links, "A gate's position")
        return nearest_faces(self._setting, links, places, "The gate")

    def signal_numbers(self, signals: Signals) -> np.ndarray:
        """Of the gate at each link's start and at its end, or -1."""
        setting = self._setting
        numbers = np.full((2, len(setting.graph.links)), -1)
        made = {}  # all signals of a town may follow a few plans
        for side, most, links in self._at_ends:
            name = f"the gate at its {'end' if side else 'start'}"
            for group in setting.parameters.groups(sorted(getattr(most, "parameters", ())), links):
                parameters = setting.parameters.of(group[0])
                key = (most, *map(parameters.get, most.parameters)) if isinstance(most, Formula) else id(most)
                if key not in made:
                    with setting.about_link(group[0]):
                        made[key] = gate_signal(setting.on_the_clock(most, name), name, setting.timing, parameters)
                numbers[side, group] = signals.add(made[key], len(group)) + np.arange(len(group))
        return numbers

    def kept_by(self, link: int, joined: tuple[bool, bool]) -> dict[Formula, object]:
        """Those that a detailed link has itself: all but the ones at its `joined` ends."""
        left_out = [face for face, here in zip((0, self._setting.cells.counts[link]), joined, strict=True) if here]
        return {
            position: self._setting.on_the_clock(most, "a gate")
            for position, most in cast(Gates, self.given[link] or ())
            if self._faces(position, np.array([link]))[0] not in left_out
        }


class LinkGauges:
    """Those of all links side by side, link after link."""

    def __init__(self, setting: Setting) -> None:
        self.given: dict[int, tuple[float, ...]] = {}
        for link, places in sorted(setting.network._data.fields.get("gauges", {}).items()):
            with setting.about_link(link):
                self.given[link] = read_gauges(places)
        self.links = np.repeat(np.array(list(self.given), np.int64), [len(each) for each in self.given.values()])
        places_in_turn = np.array([place for each in self.given.values() for place in each], dtype=float)
        self.faces = nearest_faces(setting, self.links, places_in_turn, "The gauge")
        self.meters = np.zeros(len(self.faces), np.dtype(Meter))
        self.meters["face"] = self.faces
