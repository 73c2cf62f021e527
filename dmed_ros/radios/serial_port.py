"""A transparent radio on a serial port, which keeps to its share of the air."""

import contextlib
import errno
import os
import termios
import time
from collections import deque
from collections.abc import Callable

import serial

from dmed_ros.radios.framing import FrameReader, framed
from dmed_ros.radios.radio import Radio
from dmed_ros.settings.radio import BITS_A_BYTE, RadioParameters

SAVED_SECONDS = 1.0  # of an unused share, which may be spent at once
MOST_WAITING = 4  # frames. The oldest gives way

_POLL_SECONDS = 0.02
_DRIVER_BYTES = 4096  # that Linux buffers for a port


class SerialRadio(Radio):
    """In any t seconds it writes at most its share of t + `SAVED_SECONDS`, and one frame more."""

    kind = "serial"

    def __init__(self, settings: RadioParameters, on_message: Callable[[bytes], None]) -> None:
        super().__init__(on_message)
        self._settings = settings
        self._waiting = deque[bytes](maxlen=MOST_WAITING)
        self._paid_at = 0.0  # when the share will have covered all that was written

    def __str__(self) -> str:
        return f"serial port {self._settings.serial_port}"

    def advice(self) -> str:
        return f"check the modules' settings, and serial_baud: {self._settings.serial_baud}"

    def send(self, message: bytes) -> None:
        self.unsent += bool(self.why_closed) or len(self._waiting) == MOST_WAITING
        if not self.why_closed:
            self._sent.append(message)
            self._waiting.append(framed(message))

    def _listen(self) -> None:
        path, baud = self._settings.serial_port, self._settings.serial_baud
        patience = 1 + _DRIVER_BYTES * BITS_A_BYTE / baud
        try:
            with serial.Serial(
                path, baud, timeout=_POLL_SECONDS, write_timeout=patience, exclusive=True
            ) as port:
                self._serve(port)
        except (OSError, termios.error, ValueError) as error:
            self._waiting.clear()  # they would be out of date
            raise OSError(_in_words(error)) from None

    def _serve(self, port: serial.Serial) -> None:
        reader, self.why_closed = FrameReader(), ""
        try:
            while not self._closing.is_set():
                while self._waiting and time.monotonic() >= self._paid_at:
                    self._write(port, self._waiting.popleft())
                data = port.read(port.in_waiting or 1)
                self.received_bytes += len(data)
                for message in reader.feed(data):
                    if not self._is_echo(message):
                        self._on_message(message)
            if self._waiting:  # the last words cannot wait for their turn
                self._write(port, self._waiting.pop())
        except serial.SerialTimeoutException:
            with contextlib.suppress(termios.error):
                port.reset_output_buffer()  # or closing would wait for it too
            raise

    def _write(self, port: serial.Serial, frame: bytes) -> None:
        began = max(self._paid_at, time.monotonic() - SAVED_SECONDS)
        self._paid_at = began + len(frame) / self._settings.serial_share
        port.write(frame)
        self.sent_bytes += len(frame)


def _in_words(error: Exception) -> str:
    """pyserial repeats the path and the number."""
    number = getattr(error, "errno", None)
    if number == errno.EWOULDBLOCK:
        return "another program has the port"
    if number == errno.EACCES:
        return "Permission denied; is this user in the group dialout?"
    return os.strerror(number) if number else str(error)
