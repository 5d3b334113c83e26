"""A progress bar that costs nothing until it is shown."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextvars import ContextVar
from math import inf
from time import monotonic
from typing import TYPE_CHECKING, NoReturn

from .._warned import catching

if TYPE_CHECKING:
    from tqdm import tqdm

_PATIENCE = 1.0  # seconds that a run takes before it gets a bar nobody asked for
_LAYOUT = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}]"

# Called whenever a run reports its progress, with or without a bar. Ctrl-C reaches only the main thread of the
# user's own process, so a sweep stops its cases elsewhere by raising from here.
on_progress: ContextVar[Callable[[], None] | None] = ContextVar("on_progress", default=None)


class Progress:
    """How far a run has come from the time `start` to `end`, on standard error.

    `wanted` is True for a bar at once and False for none. With None, a bar appears on a terminal or in a
    notebook once the run has taken a second. `label` is formatted with the point reached and the end.
    """

    __slots__ = ("_bar", "_due", "_end", "_label", "_listener", "_start", "_wanted")

    def __init__(self, wanted: bool | None, start: float, end: float, label: str = "t = {:.4g} of {:.4g}") -> None:
        self._wanted, self._start, self._end, self._label = wanted, start, end, label
        self._listener = on_progress.get()
        self._bar: tqdm[NoReturn] | None = None
        if wanted is None:
            self._due = monotonic() + _PATIENCE
        else:
            self._due = -inf if wanted else inf

    def update(self, t: float) -> None:
        """Report that the run has reached the time t. A run calls this several times a second."""
        if self._listener is not None:
            self._listener()
        if self._bar is not None:
            self._bar.set_description_str(self._label.format(t, self._end), refresh=False)
            self._bar.update(self._share(t) - self._bar.n)
        elif monotonic() >= self._due:
            self._due = inf
            if self._wanted or _in_notebook() or _on_terminal():
                self._bar = _open_bar(self._share(t), self._label.format(t, self._end))

    def close(self) -> None:
        """Leave the bar as it stands. Later updates do not draw."""
        self._due = inf
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _share(self, t: float) -> float:
        span = self._end - self._start
        return min(max((t - self._start) / span, 0.0), 1.0) if span > 0 else 1.0


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _on_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # no stream, or a closed one
        return False


def _open_bar(done: float, label: str) -> tqdm[NoReturn]:
    with catching():  # a notebook without widgets gets the text bar, and needs no advice
        from tqdm.auto import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # no watcher thread, which would outlive the run

    return Bar(total=1.0, initial=done, desc=label, bar_format=_LAYOUT, miniters=0, dynamic_ncols=True)
