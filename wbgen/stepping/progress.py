"""A progress bar that costs nothing until it is shown."""

from __future__ import annotations

import sys
import warnings
from math import inf
from time import monotonic
from typing import Any

_PATIENCE = 1.0  # seconds that a run takes before it gets a bar nobody asked for
_LAYOUT = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}]"


class Progress:
    """How far a run has come from the time `start` to `end`, on standard error.

    `wanted` is True for a bar at once and False for none. With None, a bar appears on a terminal or in a
    notebook once the run has taken a second.
    """

    __slots__ = ("_bar", "_due", "_end", "_start", "_wanted")

    def __init__(self, wanted: bool | None, start: float, end: float) -> None:
        self._wanted, self._start, self._end = wanted, start, end
        self._bar: Any = None
        self._due = monotonic() + _PATIENCE if wanted is None else -inf if wanted else inf

    def update(self, t: float) -> None:
        """Report that the run has reached the time t."""
        span = self._end - self._start
        done = min(max((t - self._start) / span, 0.0), 1.0) if span > 0 else 1.0
        if self._bar is not None:
            self._bar.set_description_str(self._label(t), refresh=False)
            self._bar.update(done - self._bar.n)
        elif monotonic() >= self._due:
            self._due = inf
            if self._wanted or _in_notebook() or _on_terminal():
                self._bar = _open_bar(done, self._label(t))

    def close(self) -> None:
        """Leave the bar as it stands. Later updates do nothing."""
        self._due = inf
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _label(self, t: float) -> str:
        return f"t = {t:.4g} of {self._end:.4g}"


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _on_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # no stream, or a closed one
        return False


def _open_bar(done: float, label: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a notebook without widgets gets the text bar, and needs no advice
        from tqdm.auto import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # no watcher thread: it would outlive the run and make a later fork unsafe

    return Bar(total=1.0, initial=done, desc=label, bar_format=_LAYOUT, miniters=0, dynamic_ncols=True)
