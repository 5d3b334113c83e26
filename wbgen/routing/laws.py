"""Each link's law: its constants and its special states, as a table for the compiled code."""

from __future__ import annotations

import ctypes
import math
from typing import NamedTuple

import numpy as np

from ..abi.constants import GROUP
from ..abi.network import LinkLaws, Shape
from ..errors import ProblemError
from ..formulas.separation import with_amplitude
from ..formulas.trees import names_in
from ..law.runnable import PIECE_COLUMNS, Outline
from ..toolchain.binaries import NetworkKernel
from .parameters import LinkParameters
from .setting import Setting

_BESIDE_ZERO = 2.0**-109  # the search for special states comes this near to it
_CHUNK = 4096  # links that are turned from columns into rows at a time, within the cache
_LOW, _SIGN = PIECE_COLUMNS.index("low"), PIECE_COLUMNS.index("sign")


class _Special(NamedTuple):
    """The special states of some links, whose fluxes rise and fall in one pattern. Each has a row for each link, or
    one for all."""

    links: np.ndarray
    first_sign: int
    f_ends: tuple[float, float]  # infinite at an open end, else NaN
    ends: np.ndarray  # the states, and the part of them that was examined
    turns: np.ndarray
    inflections: np.ndarray
    peaks: np.ndarray
    singular: np.ndarray

    @classmethod
    def of(cls, links: np.ndarray, outline: Outline, values: np.ndarray) -> _Special:
        """`values` are rows that are laid out as the outline's."""
        pieces, zeros, rests, *counts = outline.counts
        signs = outline.values[4 + _SIGN :: len(PIECE_COLUMNS)][:pieces].tolist()
        turns = [4 + k * len(PIECE_COLUMNS) + _LOW for k in range(1, pieces) if signs[k] != signs[k - 1]]
        first = 4 + pieces * len(PIECE_COLUMNS) + zeros + rests
        second, third = first + counts[0], first + counts[0] + counts[1]
        peaks = second + np.argsort(-np.abs(outline.values[second:third]))  # those beside 0 come last
        lists = values[:, first:second], values[:, peaks], values[:, third:]
        return cls(links, int(signs[0]), outline.f_ends, values[:, :4], values[:, turns], *lists)


class LawTable:
    """`seeds` has one of each link's states. It picks the stretch of u, where the law has several."""

    def __init__(self, setting: Setting, kernel: NetworkKernel, seeds: np.ndarray) -> None:
        self._setting, self._ask, self._count = setting, kernel.ask, len(seeds)
        derived, links = setting.solver._derived, np.arange(len(seeds))
        parameters = setting.parameters.without_fields(setting.solver._data.parameters)
        found = _special_states(setting, parameters, seeds)
        record = self.record = LinkLaws(row_stride=len(seeds), link_stride=1, factors=len(derived.factors))
        record.turn_count = max(1, *(each.turns.shape[1] for each in found))
        record.inflection_count = (
            max(each.inflections.shape[1] for each in found) if setting.method.order.number > 1 else 0
        )
        record.peak_count = max(each.peaks.shape[1] + each.singular.shape[1] for each in found)
        record.states = len(derived.constants)
        record.turns = record.states + 2
        record.inflections = record.turns + 2 * record.turn_count
        record.peaks = record.inflections + record.inflection_count
        record.ends = record.peaks + 2 * record.peak_count
        record.forwards = record.ends + 4
        self._rows = np.zeros((record.forwards + 1, len(seeds)))
        record.table = self._rows.ctypes.data
        for row, tree in zip(self._rows, derived.constants, strict=False):
            row[:] = parameters.values(tree, links, "The law")
        self.first, self.last = self._rows[record.states : record.states + 2]
        self.turn_counts, self.rises = np.zeros(len(seeds), dtype=np.int64), np.ones(len(seeds), dtype=bool)
        self._rows[record.inflections : record.peaks] = math.inf
        for each in found:
            self._put_states(each)
        self._put_values()
        self.is_hump = self.rises & (self.turn_counts <= 1)
        record.shape = Shape.ANY if not self.is_hump.all() else Shape.HUMP if self.turn_counts.any() else Shape.RISING
        self._has_kink_at_zero = any((np.abs(each.inflections) <= _BESIDE_ZERO).any() for each in found)

    def in_order(self, order: np.ndarray) -> LinkLaws:
        """The record for a run, which has the links in another order, and each one's entries side by side.

        Nothing more can be asked of this table then, but for the ends of the states.
        """
        record, rows = self.record, self._rows
        record.rows = len(rows)
        if record.shape != Shape.ANY:  # the kernel needs no rows after the peaks, and packs should be small
            record.peak_count -= self._idle_peaks()
            record.rows = record.peaks + 2 * record.peak_count
        self.first, self.last = self.first.copy(), self.last.copy()
        kept = record.forwards if record.shape == Shape.ANY else record.rows - 1
        self._rows = np.empty((len(order), kept + 1))
        for k in range(0, len(order), _CHUNK):
            self._rows[k : k + _CHUNK] = rows[: kept + 1].take(order[k : k + _CHUNK], axis=1).T
        record.table, record.row_stride, record.link_stride = self._rows.ctypes.data, 1, kept + 1
        return record

    def _idle_peaks(self) -> int:
        """How many of the last peaks stand beside u = 0 only because every law is examined there."""
        if self._has_kink_at_zero or not np.isfinite(self._at(np.zeros(self._count), True)).all():
            return 0
        states, speeds = (self._rows[self.record.peaks + k : self.record.ends : 2] for k in range(2))
        is_idle = ((np.abs(states) <= _BESIDE_ZERO) & np.isfinite(speeds)).all(axis=1)
        return int(np.cumprod(np.flip(is_idle)).sum())

    def _put_states(self, found: _Special) -> None:
        record, rows, links = self.record, self._rows, found.links
        low, high, first, last = found.ends.T
        rows[record.states, links], rows[record.states + 1, links] = first, last
        rows[record.ends, links], rows[record.ends + 2, links] = low, high
        rows[record.ends + 1, links], rows[record.ends + 3, links] = found.f_ends
        turns = list(found.turns.T)
        for k in range(record.turn_count):
            rows[record.turns + 2 * k, links] = turns[k] if k < len(turns) else high
        for k, states in enumerate(found.inflections.T[: record.inflection_count]):
            rows[record.inflections + k, links] = states
        for k, states in enumerate([*found.singular.T, *found.peaks.T]):
            rows[record.peaks + 2 * k, links] = states
            rows[record.peaks + 2 * k + 1, links] = math.inf if k < found.singular.shape[1] else math.nan
        rows[record.forwards, links] = -math.inf if found.first_sign > 0 else turns[0] if turns else math.inf
        self.turn_counts[links], self.rises[links] = len(turns), found.first_sign > 0

    def _put_values(self) -> None:
        """Of f and f' at the special states. Those that are still to be found are NaN."""
        record, rows = self.record, self._rows
        for row in (record.ends, record.ends + 2):
            np.copyto(rows[row + 1], self._at(rows[row]), where=np.isnan(rows[row + 1]))
        for k in range(record.turn_count):
            row = record.turns + 2 * k
            rows[row + 1] = np.where(k < self.turn_counts, self._at(rows[row]), rows[record.ends + 3])
        for row in range(record.peaks, record.ends, 2):
            np.copyto(rows[row + 1], np.fmax(np.abs(self._at(rows[row], True)), 0.0), where=np.isnan(rows[row + 1]))

    def _at(self, states: np.ndarray, derivative: bool = False) -> np.ndarray:
        """f, or f', at one state of each link."""
        values = np.zeros(self._count + GROUP)
        np.clip(states, self.first, self.last, out=values[: self._count])
        self._ask(ctypes.addressof(self.record), derivative, 0, self._count, values.ctypes.data)
        return values[: self._count]

    @property
    def last_flux(self) -> np.ndarray:
        """f at the largest state; infinite if the states are open there."""
        return self._rows[self.record.ends + 3]

    @property
    def forwards(self) -> np.ndarray:
        """The state below which waves carry u backwards."""
        return self._rows[self.record.forwards]

    def largest_flux(self) -> np.ndarray:
        record = self.record
        return np.maximum(self._rows[record.turns + 1 : record.inflections : 2].max(axis=0), self.last_flux)

    def usual_speed(self) -> np.ndarray:
        """The largest |f'| on the states that a run is likely to keep to; infinite if those have no end.

        It is only a guess at a step that will not have to be shortened. A hump whose states are open is taken to
        reach from 0 to twice its top.
        """
        record, rows = self.record, self._rows
        is_top = self.is_hump & (self.turn_counts == 1)
        low, high = rows[record.ends], rows[record.ends + 2]
        low = np.where(is_top & np.isinf(low), 0.0, low)
        high = np.where(is_top & np.isinf(high), 2 * rows[record.turns], high)
        speed = np.fmax(np.abs(self._at(low, True)), np.abs(self._at(high, True)))
        for row in range(record.peaks, record.ends, 2):
            speed = np.where((low <= rows[row]) & (rows[row] <= high), np.fmax(speed, rows[row + 1]), speed)
        return np.where(np.isfinite(high - low) & (speed >= 0), speed, math.inf)

    def require_within(self, links: np.ndarray, low: np.ndarray, high: np.ndarray, name: str) -> None:
        """Refuse data on some links that leave their states by more than round-off."""
        slack = 1e-14 * np.maximum(np.abs(low), np.abs(high))
        for k in np.flatnonzero((low < self.first[links] - slack) | (high > self.last[links] + slack))[:1]:
            link, setting = links[k], self._setting
            seed = 0.5 * (max(self.first[link], -1e30) + min(self.last[link], 1e30))
            with setting.about_link(link):
                setting.solver._laws.for_run(setting.parameters.of(link), seed, False).require_within(
                    low[k], high[k], name
                )


def _special_states(setting: Setting, parameters: LinkParameters, seeds: np.ndarray) -> list[_Special]:
    """Links whose fluxes differ only by a positive factor have the same ones, so those are found once for all."""
    solver, links = setting.solver, np.arange(len(seeds))
    amplitude, shape = with_amplitude(solver._derived.f)
    factors = parameters.values(amplitude, links, "f")
    for link in np.flatnonzero(~np.isfinite(factors))[:1]:
        with setting.about_link(link):
            raise ProblemError(f"f is not real and finite at the parameters {parameters.of(link)}. Change them.")
    shaping = names_in(shape, "par").union(*(end.parameters for end in setting.data.states or ()))
    found = []
    for group in parameters.groups(sorted(shaping), links, np.sign(factors)):
        with setting.about_link(group[0]):
            outline = solver._laws.for_run(parameters.of(group[0]), float(seeds[group[0]]), False).outline
        found.append(_Special.of(group, outline, outline.values[None]))
    return found
