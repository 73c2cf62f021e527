"""Decoding a topic's messages, but never so many that a node has no time left for its rounds."""

import time
from collections.abc import Callable
from typing import Any

from dmed_ros.nodes.toolkit.ticker import Job, Ticker
from dmed_ros.nodes.toolkit.wire import decoded

_SHARE = 0.5  # of the time, that decoding may take
_BURST_SECONDS = 0.05  # of decoding in one go


class Decoder:
    """A callback for a raw subscription. Short of time, it keeps only the newest message."""

    def __init__(self, message_type: Any, callback: Callable[[Any], None], ticker: Ticker) -> None:
        self.skipped = 0
        self.is_failing = False  # whether the last message was not of its type
        self.message_type, self.callback, self._ticker = message_type, callback, ticker
        self._newest = b""
        self._retry: Job | None = None  # while that one is waiting
        self._spare_seconds, self._counted_at = _BURST_SECONDS, time.monotonic()

    def receive(self, data: bytes) -> None:
        self.skipped += self._retry is not None
        self._newest = data
        self._decode_if_there_is_time()

    def discard(self) -> None:
        """Forget the message that is waiting."""
        if self._retry:
            self._retry.cancel()
        self._newest, self._retry = b"", None

    def _decode_if_there_is_time(self) -> None:
        now = time.monotonic()
        gained = _SHARE * (now - self._counted_at)
        self._spare_seconds, self._counted_at = (
            min(self._spare_seconds + gained, _BURST_SECONDS),
            now,
        )
        if self._spare_seconds < 0:
            self._retry = self._retry or self._ticker.every(0, self._decode_if_there_is_time)
            return
        data = self._newest
        self.discard()
        began = time.thread_time()  # not the wall's, or a busy machine would cost small messages
        message = decoded(data, self.message_type)
        self._spare_seconds -= time.thread_time() - began
        self.is_failing = message is None
        if message is not None:
            self.callback(message)
