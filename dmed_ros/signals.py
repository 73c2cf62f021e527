"""Ctrl-C and SIGTERM as a flag to poll, so that they can never tear a start-up or a shutdown."""

import signal

ENDING = frozenset({signal.SIGINT, signal.SIGTERM})


def hold_signals() -> None:
    """Leave these signals pending. Call it before any thread starts; children inherit it."""
    signal.pthread_sigmask(signal.SIG_BLOCK, ENDING)


def interrupted() -> bool:
    return not ENDING.isdisjoint(signal.sigpending())
