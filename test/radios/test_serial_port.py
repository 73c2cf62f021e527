"""The serial radio, on pseudo-terminals."""

import time

import pytest
from on_air import until

from dmed_ros.radios.framing import FrameReader, framed
from dmed_ros.radios.serial_port import MOST_WAITING, SAVED_SECONDS, SerialRadio
from dmed_ros.settings.radio import RadioParameters


@pytest.fixture
def radio(air):
    """Gives a radio, and the list of what it hears."""
    radios = []

    def start(path, share=5000):
        heard, settings = [], RadioParameters(serial_port=path, serial_bytes_per_second=share)
        radios.append(SerialRadio(settings, heard.append))
        radios[-1].start()
        return radios[-1], heard

    yield start
    for each in radios:
        each.close()


def written(air, name):
    return FrameReader().feed(b"".join(data for _, data in air.bursts[name]))


def test_every_byte_gets_across_after_noise_and_an_echo_is_not_heard(air, radio):
    (a, at_a), (_, at_b), message = radio(air.plug("a")), radio(air.plug("b")), bytes(range(256))
    air.say(b"\xffnoise")
    until(lambda: message in at_b, lambda: a.send(message))
    air.say(framed(message) + framed(b"after the echo"))
    until(lambda: b"after the echo" in at_a)
    assert message not in at_a


def test_it_keeps_to_its_share_and_the_oldest_messages_give_way(air, radio):
    began, share, frame_bytes = time.monotonic(), 1000, len(framed(bytes(200)))
    (a, _), sent = radio(air.plug("a"), share), []

    def flood():
        for _ in range(10):
            sent.append(b"%200d" % len(sent))
            a.send(sent[-1])

    until(lambda: a.sent_bytes >= 1.5 * share, flood)
    assert a.sent_bytes <= share * (time.monotonic() - began + SAVED_SECONDS) + frame_bytes
    until(lambda: sent[-1] in written(air, "a"))
    assert written(air, "a")[-MOST_WAITING:] == sent[-MOST_WAITING:]
    assert a.unsent > len(sent) / 2


def test_the_last_message_goes_out_at_the_end_though_the_share_is_spent(air, radio):
    a, _ = radio(air.plug("a"), share=1)
    a.send(bytes(500))
    until(lambda: a.sent_bytes)
    a.send(b"goodbye")
    a.close()
    until(lambda: written(air, "a") == [bytes(500), b"goodbye"])


@pytest.mark.slow
def test_a_port_that_comes_late_or_is_unplugged_is_opened_again(air, radio, tmp_path):
    (a, at_a), (b, at_b) = radio(str(tmp_path / "a")), radio(air.plug("b"))
    for word in (b"late", b"again"):
        until(lambda: a.why_closed == "No such file or directory")
        a.send(b"out of date")
        air.plug("a")
        until(
            lambda word=word: word in at_b and word.upper() in at_a,
            lambda word=word: (a.send(word), b.send(word.upper())),
        )
        assert a.why_closed == ""
        air.unplug("a")
    assert b"out of date" not in at_b


def test_a_second_user_of_a_port_is_told_so(air, radio):
    first, _ = radio(path := air.plug("a"))
    until(lambda: first.sent_bytes, lambda: first.send(b"mine"))
    second, _ = radio(path)
    until(lambda: second.why_closed == "another program has the port")
