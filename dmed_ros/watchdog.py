"""A way out of native code that spins for ever with the GIL held, where no Python thread runs."""

import contextlib
import ctypes
import sys
import time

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


def exit_if_spinning(cpu_seconds: int, status: int) -> None:
    """End the process with `status` once this thread has used that much more CPU time.

    A thread that merely waits its turn on a busy machine uses none.
    """
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    if sys.platform == "linux" and hasattr(_LIBC, "timer_create"):
        leave = ctypes.cast(_LIBC._exit, ctypes.c_void_p)
        event = _Event(argument=status, notify=_SIGEV_THREAD, function=leave)
        timer = ctypes.c_void_p()
        clock = time.CLOCK_THREAD_CPUTIME_ID
        if _LIBC.timer_create(clock, ctypes.byref(event), ctypes.byref(timer)) == 0:
            once = (ctypes.c_long * 4)(0, 0, cpu_seconds, 0)  # `struct itimerspec`
            _LIBC.timer_settime(timer, 0, once, None)
