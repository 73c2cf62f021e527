"""Serial frames, and the packets in them, after any noise."""

import tracemalloc

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from dmed_ros.radios.framing import MOST_FRAME_BYTES, FrameReader, framed, framing_bytes

RUNS = st.one_of(st.binary(max_size=8), st.integers(250, 260).map(lambda count: b"x" * count))
MESSAGES = st.lists(RUNS, max_size=4).map(b"".join)


@pytest.mark.parametrize(
    ("message", "frame"),
    [
        ("00", "00 0101 00"),
        ("11220033", "00 031122 0233 00"),
        ("11000000", "00 0211 010101 00"),
        ("07" * 255, f"00 ff{'07' * 254} 0207 00"),
    ],
    ids=range(4),
)
def test_a_frame_is_cobs_between_two_zeros(message, frame):
    assert framed(bytes.fromhex(message)) == bytes.fromhex(frame)


@given(st.lists(MESSAGES, max_size=4), st.integers(1, 300))
@example([b"x" * 254, b"x" * 254 + b"\0", b"\0" + b"x" * 508], 7)
def test_messages_come_out_whole_however_the_stream_is_cut(messages, size):
    stream, reader = b"".join(map(framed, messages)), FrameReader()
    pieces = [stream[at : at + size] for at in range(0, len(stream), size)]
    assert [message for piece in pieces for message in reader.feed(piece)] == messages
    assert len(stream) <= sum(len(each) + framing_bytes(len(each)) for each in messages)


@given(st.binary(max_size=600), MESSAGES, st.integers(0, 600), MESSAGES)
def test_the_first_frame_after_noise_or_half_a_frame_is_found(noise, lost, cut, message):
    reader = FrameReader()
    reader.feed(noise + framed(lost)[:cut])
    assert reader.feed(framed(message))[-1] == message


@pytest.mark.parametrize("byte", [b"\x01", b"\xff"])
def test_a_line_that_never_has_a_zero_takes_no_more_memory_than_a_frame(byte):
    reader = FrameReader()
    tracemalloc.start()
    try:
        for _ in range(1000):
            reader.feed(byte * 4096)
        assert tracemalloc.get_traced_memory()[1] < 3 * MOST_FRAME_BYTES
    finally:
        tracemalloc.stop()
    assert reader.feed(framed(b"next"))[-1] == b"next"
