"""The signals of a run on a network, in one array."""

from __future__ import annotations

import numpy as np

from ..abi.run import Signal as SignalRecord
from ..discretization.signals import Signal

_RECORD = np.dtype(SignalRecord)


class Signals:
    def __init__(self) -> None:
        self._records: list[bytes] = []
        self._count = 0
        self._kept: list[object] = []  # what the records point to

    def add(self, signal: Signal, copies: int = 1) -> int:
        """Returns the number of the first copy. A record has cursors, so each junction needs its own."""
        self._records.append(bytes(signal.record) * copies)
        self._kept.append(signal.kept)
        self._count += copies
        return self._count - copies

    def add_lines(self, knots: np.ndarray, values: np.ndarray) -> int:
        """A signal for each column of `values`, which is linear between the knots. Returns the number of the first."""
        wide = np.diff(knots) > 0  # a knot that stands twice is a jump
        rows = np.empty((values.shape[1], int(wide.sum()), 2))
        rows[..., 0], rows[..., 1] = 0.5 * (values[1:] + values[:-1])[wide].T, 0.5 * np.diff(values, axis=0)[wide].T
        knots = np.append(knots[:-1][wide], knots[-1])
        records = np.zeros(len(rows), _RECORD)
        records["scale"], records["panels"], records["terms"], records["knots"] = (
            1.0,
            rows.shape[1],
            2,
            knots.ctypes.data,
        )
        records["rows"] = rows.ctypes.data + rows.strides[0] * np.arange(len(rows))
        self._records.append(records.tobytes())
        self._kept += [knots, rows]
        self._count += len(rows)
        return self._count - len(rows)

    def array(self) -> np.ndarray:
        """It is valid for as long as this object lives."""
        return np.frombuffer(bytearray().join(self._records), _RECORD)
