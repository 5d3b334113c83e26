"""Catching the warnings of one thread. `warnings.catch_warnings` would take those of all threads."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import NamedTuple, TextIO


class Warned(NamedTuple):
    category: type[Warning]
    text: str


_caught: ContextVar[list[Warned] | None] = ContextVar("caught", default=None)


class _WhileCatching(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _caught.get() is not None


class _EveryWarningHere(Warning, metaclass=_WhileCatching):
    """As a filter's category, this matches all warnings in a thread that is catching them, and none in others."""


_FILTER = ("always", None, _EveryWarningHere, None, 0)


class _Catcher:
    """Stands in for `warnings.showwarning` as long as any thread is catching."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._threads = 0
        self._usual = warnings.showwarning

    def __call__(
        self,
        message: Warning | str,
        category: type[Warning],
        filename: str,
        lineno: int,
        file: TextIO | None = None,
        line: str | None = None,
    ) -> None:
        caught = _caught.get()
        if caught is None:
            self._usual(message, category, filename, lineno, file, line)
        elif (warned := Warned(category, str(message))) not in caught:
            caught.append(warned)

    def install(self) -> None:
        with self._lock:
            self._threads += 1
            if warnings.showwarning is not self:
                self._usual, warnings.showwarning = warnings.showwarning, self
            if not warnings.filters or warnings.filters[0] != _FILTER:
                warnings.filters.insert(0, _FILTER)  # type: ignore[attr-defined]
            # This adds nothing, but makes Python forget which warnings it has already shown once.
            warnings.simplefilter("always", _EveryWarningHere, append=True)

    def remove(self) -> None:
        with self._lock:
            self._threads -= 1
            if not self._threads:
                if warnings.showwarning is self:
                    warnings.showwarning = self._usual
                with suppress(ValueError):  # the filters were reset meanwhile
                    warnings.filters.remove(_FILTER)  # type: ignore[attr-defined]


_CATCHER = _Catcher()


@contextmanager
def catching() -> Iterator[list[Warned]]:
    """Collect this thread's warnings, each once, whatever the filters say."""
    caught: list[Warned] = []
    _CATCHER.install()
    outer = _caught.set(caught)
    try:
        yield caught
    finally:
        _caught.reset(outer)
        _CATCHER.remove()
