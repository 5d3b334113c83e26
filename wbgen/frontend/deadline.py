"""A time limit that stops SymPy in any thread and any kind of process."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")
LIMIT = 4.0  # seconds. Routes are chosen by a formula's form, so that this is a last guard and never a choice.


class _Expired(BaseException):
    """Not an Exception, so that SymPy's own handlers let it through."""


def within(work: Callable[[], Result], seconds: float | None = None) -> Result | None:
    """The result of `work`, or None if it ran out of time.

    A watcher has the interpreter raise an exception in this thread, again and again until the work has let go.
    That needs no signal and no child process, so it works off the main thread and in a daemon worker too.
    """
    target, finished, lock = ctypes.c_ulong(threading.get_ident()), threading.Event(), threading.Lock()
    interrupt, running = ctypes.pythonapi.PyThreadState_SetAsyncExc, [True]

    def watch() -> None:
        wait = LIMIT if seconds is None else seconds
        while not finished.wait(wait):
            with lock:
                if running[0]:
                    interrupt(target, ctypes.py_object(_Expired))
            wait = 0.2

    watcher = threading.Thread(target=watch, daemon=True)
    result = None
    try:
        try:
            watcher.start()
            result = work()
        finally:
            running[0] = False
            with lock:  # one sent just now lands here, inside the outer try
                pass
    except _Expired:
        pass
    finally:
        finished.set()
        watcher.join()
    return result
