"""What every radio does: it never keeps its caller waiting, and says what went wrong."""

import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable

RETRY_SECONDS = 1.0  # between two attempts to open

_REMEMBERED = 16  # messages, any of which may come back as an echo
_CLOSING_SECONDS = 1.0


class Radio(ABC):
    """`on_message` is called in the radio's own thread, for all that it has not sent itself."""

    kind: str

    def __init__(self, on_message: Callable[[bytes], None]) -> None:
        self.sent_bytes = self.received_bytes = 0
        self.unsent = 0  # messages
        self.last_error = ""
        self.why_closed = ""  # empty while it listens
        self.why_mute = ""  # empty unless the last message reached nobody
        self._on_message = on_message
        self._sent = deque[bytes](maxlen=_REMEMBERED)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_open, name=self.kind, daemon=True)

    def start(self) -> None:
        self._thread.start()

    @abstractmethod
    def send(self, message: bytes) -> None:
        """It arrives whole or not at all, though a serial radio may garble it."""

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_CLOSING_SECONDS)

    @abstractmethod
    def advice(self) -> str:
        """What to check if nobody answers."""

    @abstractmethod
    def _listen(self) -> None:
        """Open the port and serve it, until it has to be opened anew. OSError says why."""

    def _keep_open(self) -> None:
        while not self._closing.is_set():
            try:
                self._listen()
            except OSError as error:
                self.why_closed = self.last_error = cause_of(error)
                self._closing.wait(RETRY_SECONDS)

    def _is_echo(self, message: bytes) -> bool:
        return message in self._sent.copy()  # the other thread may add to it


def cause_of(error: OSError) -> str:
    return error.strerror or str(error)
