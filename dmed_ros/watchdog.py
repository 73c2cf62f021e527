"""A way out of native code that hangs with the GIL held, where no Python thread runs."""

import contextlib
import ctypes
import sys
import time
from collections.abc import Callable

_LIBC = ctypes.CDLL(None)
_SIGEV_THREAD = 2


class _Event(ctypes.Structure):
    """Linux's `struct sigevent`, with room to spare."""

    _fields_ = (
        ("argument", ctypes.c_long),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("unused", ctypes.c_byte * 64),
    )


def exit_after(seconds: int, status: int) -> Callable[[], object]:
    """End the process with `status` in that time, unless the function returned is called first."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    if sys.platform == "linux" and hasattr(_LIBC, "timer_create"):
        leave = ctypes.cast(_LIBC._exit, ctypes.c_void_p)
        event = _Event(argument=status, notify=_SIGEV_THREAD, function=leave)
        timer = ctypes.c_void_p()
        if _LIBC.timer_create(time.CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)) == 0:
            once = (ctypes.c_long * 4)(0, 0, seconds, 0)  # `struct itimerspec`
            _LIBC.timer_settime(timer, 0, once, None)
            return lambda: _LIBC.timer_delete(timer)
    return lambda: None
