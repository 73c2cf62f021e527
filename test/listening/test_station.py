"""Packets among junk, and what a radio's diagnostics say."""

import contextlib
import gc
import io
import random
import tracemalloc

import pytest
from consensus.group import Group, census
from consensus.signed_group import SignedGroup
from consensus.warehouse import Warehouse
from hypothesis import given
from hypothesis import strategies as st
from on_air import free_port, send_from, until
from rich.console import Console

from dmed_ros.cli.tables import drawn
from dmed_ros.consensus import Robot, Settings
from dmed_ros.limits import MAX_NEIGHBORS
from dmed_ros.listening.lines import Lines
from dmed_ros.listening.listener import Listener
from dmed_ros.listening.station import Station
from dmed_ros.radios.framing import FrameReader, framed
from dmed_ros.radios.udp import UdpRadio
from dmed_ros.settings.radio import RadioParameters
from dmed_ros.wire.envelope import unwrap, wrap
from dmed_ros.wire.packets import read_packet

SOUND = [
    data
    for group in (
        census([1, 2, 3], decide_below=3).run(40),
        Warehouse.stocked().run(40),
        SignedGroup([1, 2]).run(5),
        Group([1, 2], rule="dmed").run(5),
    )
    for data in group.sent[0]
    if data
]


@contextlib.contextmanager
def fed_station(peer="127.0.0.1", port=None, silent_seconds=0):
    """Gives a station, and the function by which its radio hands it a message."""
    settings, feeds = RadioParameters(udp_port=port or free_port(), udp_peers=[peer]), []

    def make_radio(settings, on_message):
        feeds.append(on_message)
        return UdpRadio(settings, on_message)

    station = Station(make_radio, settings, lambda: None, silent_seconds)
    with contextlib.closing(station.radio):
        yield station, feeds[0]


@pytest.fixture
def fed():
    with fed_station() as both:
        yield both


def damaged(draw):
    """A packet with changed bytes behind a checksum that is right, so that they are read."""
    version, kind, content = unwrap(draw.choice(SOUND))
    content = bytearray(content[: draw.choice([None, None, draw.randrange(len(content))])])
    for _ in range(draw.randrange(4) * bool(content)):
        content[draw.randrange(len(content))] = draw.choice([0, 255, draw.randrange(256)])
    kind = draw.choice([kind, kind, draw.randrange(256)])
    return wrap(kind, bytes(content), draw.choice([version] * 8 + [1, 3]))


@given(st.lists(st.binary() | st.integers().map(random.Random).map(damaged), max_size=12))
def test_no_bytes_raise_or_hide_the_next_packet(fed, messages):
    (station, feed), listener = fed, Listener()
    robots = Robot("a", 1, Settings(rule="census")), Warehouse.stocked()[2]
    lines = Lines(as_json=False), Lines(as_json=True)
    for message in [*messages, SOUND[0]]:
        feed(message)
    packets = station.take()
    assert packets[-1] == SOUND[0]
    for data in packets:
        for robot in robots:
            robot.receive([data])
            robot.step()
        listener.step([data])
        Console(file=io.StringIO()).print(drawn(listener.views()))
        assert all(each.of(read_packet(data)).isprintable() for each in lines)


@given(st.sampled_from(SOUND), st.integers(0, 10**6), st.integers(1, 255))
def test_a_garbled_byte_on_a_serial_line_costs_at_most_its_own_packet(fed, packet, at, bits):
    (station, feed), frame = fed, bytearray(framed(packet))
    frame[at % len(frame)] ^= bits
    for message in FrameReader().feed(frame + framed(SOUND[1])):
        feed(message)
    assert station.take() in ([SOUND[1]], [packet, SOUND[1]])


@pytest.mark.slow
def test_memory_stops_growing_under_junk_though_nobody_takes_the_packets(fed):
    (station, feed), draw, sizes = fed, random.Random(1), []
    tracemalloc.start()
    try:
        for _ in range(2):
            for _ in range(15_000):
                feed(draw.randbytes(80))
                feed(damaged(draw))
                feed(wrap(0x10, b"\0\0\1\0\0\x08" + draw.randbytes(6) + b"\1\1"))  # a new sender
            gc.collect()
            sizes.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert sizes[1] - sizes[0] < 300_000  # the second half has over 2 MB of messages
    assert station.junk > 30_000 and len(station.take()) == MAX_NEIGHBORS


@pytest.mark.parametrize("rule", ["census", "tracking"])
def test_the_loss_is_that_of_the_packets(fed, rule):
    (station, feed), group = fed, Group([1, 2], rule=rule).run(600)
    assert station.details()["udp.loss"] == "none"
    for sent in group.sent.values():
        for number, data in enumerate(filter(None, sent)):
            if number % 4 != 1:
                feed(data)
    assert station.details()["udp.loss"] == pytest.approx(0.25, abs=0.02)


def test_nobody_answers_is_told_from_nothing_can_be_sent():
    port = free_port()
    with fed_station(port=port) as (station, _):
        station.radio.send(SOUND[0])
        assert station.fault == "" and station.silence.startswith("Nobody answers on UDP port")
        until(lambda: station.junk, lambda: send_from("127.0.0.1", port, b"not for a robot"))
        assert station.silence.endswith("What comes is no packet: not a DMED packet.")
        until(
            lambda: "127.0.0.2 sends" in station.silence, lambda: send_from("127.0.0.2", port, b"x")
        )
        station.radio.send(bytes(70_000))
        assert station.silence == "" and station.fault.startswith("Nothing can be sent on UDP port")
        details = station.details()
        assert (details["udp.sent_bytes"], details["udp.unsent_packets"]) == (len(SOUND[0]), 1)
