"""Ctrl-C and SIGTERM as a flag to poll, so that they can never tear a start-up or a shutdown."""

import contextlib
import ctypes
import os
import signal
import threading
from collections.abc import Iterator

ENDING = frozenset({signal.SIGINT, signal.SIGTERM})
LAUNCHER_VARIABLE = "DMED_ROS_LAUNCHER"  # the id of the `ros2 launch` process that started a node

_PR_SET_PDEATHSIG = 1
_LIBC = ctypes.CDLL(None)


def hold_signals() -> None:
    """Leave these signals pending. Call it before any thread starts; children inherit it."""
    signal.pthread_sigmask(signal.SIG_BLOCK, ENDING)


def end_at_hangup() -> None:
    """Take a terminal that closes for Ctrl-C, unless `nohup` says to go on."""

    def end(*_: object) -> None:
        for stream in (1, 2):  # writing to that terminal would now fail
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        os.kill(os.getpid(), signal.SIGTERM)

    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, end)


def interrupted() -> bool:
    return not ENDING.isdisjoint(signal.sigpending())


@contextlib.contextmanager
def exit_if_interrupted() -> Iterator[None]:
    """End the process as soon as a signal is pending: for slow work with nothing to clean up."""
    done = threading.Event()

    def watch() -> None:
        while not interrupted():
            if done.wait(0.05):
                return
        os._exit(0)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


def end_with(starter: int, ending: signal.Signals = signal.SIGTERM) -> None:
    """Have this process sent `ending` when its parent dies, or now if `starter` is gone already."""
    with contextlib.suppress(AttributeError):  # only Linux has prctl
        _LIBC.prctl(_PR_SET_PDEATHSIG, int(ending))
    try:
        os.kill(starter, 0)
    except ProcessLookupError:
        os.kill(os.getpid(), ending)


def tie_to_parent(parent: int, *, holds_signals: bool) -> None:
    """For a child, before it becomes its program. One of ours holds signals from the start."""
    signal.pthread_sigmask(signal.SIG_BLOCK if holds_signals else signal.SIG_UNBLOCK, ENDING)
    end_with(parent, signal.SIGTERM if holds_signals else signal.SIGKILL)
