"""Messages in a stream of bytes: each is stuffed by COBS, and has a zero before and after it.

COBS (Cheshire and Baker, 1999) replaces each zero by the distance to the next, so a zero always
marks a boundary. The first zero keeps noise from spoiling the frame that follows it. The library
`cobs` has no rosdep key.
"""

MOST_FRAME_BYTES = 66_000

_LONGEST_RUN = 254  # of bytes with no zero, which one code can cover


def framing_bytes(message_bytes: int) -> int:
    """The most that a frame adds."""
    return 3 + message_bytes // _LONGEST_RUN


def framed(message: bytes) -> bytes:
    frame = bytearray(1)
    for run in message.split(b"\0"):
        for start in range(0, len(run) + 1, _LONGEST_RUN):
            piece = run[start : start + _LONGEST_RUN]
            frame += bytes([len(piece) + 1]) + piece
    return bytes(frame) + b"\0"


class FrameReader:
    def __init__(self) -> None:
        self._open = bytearray()  # since the last zero

    def feed(self, data: bytes) -> list[bytes]:
        """The messages that these bytes complete. There is no checksum, so noise gives some too."""
        *ends, rest = data.split(b"\0")
        messages = []
        for end in ends:
            if frame := self._open + end:
                messages.append(_unstuffed(frame))
            self._open.clear()
        self._open += rest
        del self._open[MOST_FRAME_BYTES:]
        return messages


def _unstuffed(frame: bytearray) -> bytes:
    message, at = bytearray(), 0
    while at < len(frame):
        code = frame[at]
        message += frame[at + 1 : at + code]
        at += code
        if code <= _LONGEST_RUN and at < len(frame):
            message.append(0)
    return bytes(message)
