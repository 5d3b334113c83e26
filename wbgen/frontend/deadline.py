"""A limit on the processor time that SymPy may spend, in any thread and any kind of process."""

from __future__ import annotations

import ctypes
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

Result = TypeVar("Result")
_LOOK_EVERY = 0.1  # seconds


class _Expired(BaseException):
    """Not an Exception, so that SymPy's own handlers let it through."""


def _processor_clock() -> Callable[[], float]:
    """It stands still while the machine is busy with other work, or asleep."""
    if hasattr(time, "pthread_getcpuclockid"):
        return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))
    return time.process_time


def within(work: Callable[[], Result], seconds: float) -> Result | None:
    """The result of `work`, or None if it ran out of time.

    Whether that happens hangs on the machine. So a caller may report it, but must not store it or compile by it.

    A watcher has the interpreter raise an exception in this thread, again and again until the work has let go.
    That needs no signal and no child process, so it works off the main thread and in a daemon worker too.
    """
    target, finished, lock = ctypes.c_ulong(threading.get_ident()), threading.Event(), threading.Lock()
    interrupt, running = ctypes.pythonapi.PyThreadState_SetAsyncExc, [True]
    clock = _processor_clock()
    expiry = clock() + seconds

    def watch() -> None:
        while not finished.wait(_LOOK_EVERY):
            with lock:
                if running[0] and clock() > expiry:
                    interrupt(target, ctypes.py_object(_Expired))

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
