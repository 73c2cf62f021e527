"""The packet's bytes."""

import math
import struct
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dmed_ros.consensus import Frame, Packet, Robot, Settings, decode, decode_all, encode
from dmed_ros.errors import PacketError
from dmed_ros.limits import MAX_FIELDS, MAX_NAME_BYTES, MAX_NEIGHBORS, MAX_PACKET_BYTES

DMED = Packet(
    rule="dmed",
    name="tb1",
    channel="",
    start_id=0x11223344,
    sequence=7,
    round=300,
    epoch=2,
    fingerprint=0xAABBCCDD,
    warming=False,
    hops_to_reading=0,
    calm_rounds=5,
    estimates=(21.5,),
    details=(20.0,),
    heard=(1, 2),
    pulls=(),
    noises=(0.125,),
    link_weight=0.25,
)
TRACKING = DMED._replace(
    rule="tracking",
    name="fleet/tb2",
    channel="air",
    fingerprint=0,
    warming=True,
    hops_to_reading=3,
    estimates=(1.0, -2.0),
    details=(0.5, 4.0),
    pulls=(1.0, -1.0, 0.5, 0.0),
    noises=(0.0, 0.25),
    link_weight=0.0,
)
# Version 1 as it was released. Users have recorded such packets: never change these.
RECORDED = {
    DMED: (
        "444d01005b0000004433221107000000000000002c0100000000000002000000ddccbbaa0000050103000200"
        "7462310100000002000000000000000000d03f00000000008035400000000000003440000000000000c03f79"
        "cc8517"
    ),
    TRACKING: (
        "444d01019c0000004433221107000000000000002c0100000000000002000000000000000103050209030200"
        "666c6565742f74623261697201000000020000000000000000000000000000000000f03f00000000000000c0"
        "000000000000e03f00000000000010400000000000000000000000000000d03f000000000000f03f00000000"
        "0000f0bf000000000000e03f00000000000000000cea73cf"
    ),
}
NAMED = Frame("wmsr", "tb1", "", 0x11223344, 7, 2, 0xAABBCCDD, (1, 2), (21.5,), b"\x05")
# A rule that goes by its name. Never change these either.
RECORDED[NAMED] = (
    "444d01ff49000000443322110700000000000000000000000000000002000000ddccbbaa0000000103000200"
    "746231010000000200000004776d7372000000000080354005eace801b"
)
SEEDED = settings(max_examples=200)


def patched(data, at, new):
    """Other bytes at one place, under a right checksum."""
    body = data[:at] + new + data[at + len(new) : -4]
    return body + struct.pack("<I", zlib.crc32(body))


@pytest.mark.parametrize("packet", RECORDED, ids=lambda packet: packet.rule)
def test_recorded_packets_keep_their_meaning(packet):
    old = packet._replace(version=1)
    assert decode(bytes.fromhex(RECORDED[packet])) == old
    assert encode(old) == bytes.fromhex(RECORDED[packet])
    assert decode(encode(packet)) == packet


def test_the_fingerprint_of_the_default_gains_is_the_documented_one():
    assert Settings().fingerprint() == 0xE7C8B8A3


def test_the_largest_packet_is_within_the_limit_and_comes_back():
    numbers = (0.1,) * MAX_FIELDS
    packet = TRACKING._replace(
        name="n" * MAX_NAME_BYTES,
        channel="c" * MAX_NAME_BYTES,
        estimates=numbers,
        details=numbers,
        noises=numbers,
        heard=tuple(range(MAX_NEIGHBORS)),
        pulls=numbers * MAX_NEIGHBORS,
    )
    assert list(decode_all(encode(packet))) == [packet]


def test_a_packet_cut_short_anywhere_is_refused():
    data = encode(TRACKING)
    for length in range(len(data)):
        with pytest.raises(PacketError, match="cut short"):
            decode(data[:length])


def test_any_flipped_bit_is_noticed():
    data = encode(DMED)
    for bit in range(8 * len(data)):
        with pytest.raises(PacketError):
            decode((int.from_bytes(data, "big") ^ 1 << bit).to_bytes(len(data), "big"))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (patched(encode(DMED), 2, b"\x03"), "version 3, where this robot speaks version 2"),
        (patched(encode(DMED._replace(version=1)), 3, b"\x07"), "unknown rule number 7"),
        (patched(encode(DMED._replace(version=1)), 3, b"\x01"), "does not match its contents"),
        (patched(encode(DMED._replace(version=1)), 44, b"\xff"), "not UTF-8"),
        (patched(encode(DMED), 3, b"\x07"), "unknown kind 7"),
        (patched(encode(DMED), 34, b"\xff"), "not UTF-8"),
        (patched(encode(DMED), 4, struct.pack("<I", MAX_PACKET_BYTES + 1)), "limit is 262144"),
        (encode(DMED._replace(heard=(1,) * (MAX_NEIGHBORS + 1))), "1001 neighbors are outside"),
        (encode(DMED._replace(estimates=(0,) * (MAX_FIELDS + 1))), "17 fields"),
        (encode(DMED._replace(round=2**63)), "absurd round number"),
        (encode(DMED._replace(estimates=(math.nan,))), "not finite"),
        (encode(DMED._replace(estimates=(1e300,))), "absurdly large"),
        (encode(TRACKING._replace(pulls=(math.inf, 0, 0, 0))), "not finite"),
        (encode(TRACKING._replace(details=(-1, 1))), "below 0"),
        (patched(encode(NAMED), 32, b"\xff"), "does not match its contents"),
        (encode(NAMED._replace(estimates=(math.inf,))), "not finite"),
        (encode(DMED) + b"\0", "after the end"),
        (b"a line of text", "not a DMED packet"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(data, cause):
    with pytest.raises(PacketError, match=cause):
        decode(data)


@pytest.mark.parametrize(
    "junk", [b"junk", b"DMDM", encode(DMED)[:30], patched(encode(DMED), 2, b"\x03")], ids=len
)
def test_junk_between_packets_hides_neither(junk):
    first, error, last = decode_all(encode(DMED) + junk + encode(TRACKING))
    assert (first, type(error), last) == (DMED, PacketError, TRACKING)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (encode(DMED)[:-1], "cut short"),
        (patched(encode(DMED), 2, b"\x03"), "version 3"),
        (encode(TRACKING._replace(channel="")), "fleet/tb2 runs rule tracking, not dmed"),
        (encode(TRACKING._replace(channel="", rule="dmed", pulls=())), "has 2 fields, not 1"),
    ],
    ids=["short", "version", "rule", "fields"],
)
def test_a_robot_drops_and_counts_what_it_cannot_use(data, cause):
    robot = Robot("me", 1, Settings())
    robot.receive(data)
    robot.step([3.0])
    assert (robot.dropped_packets, robot.exchange.heard, robot.estimate) == (1, [], (3.0,))
    assert cause in robot.last_drop[1]


def test_a_robot_skips_its_own_packets_and_other_channels_without_counting_them():
    robot = Robot("me", 1, Settings())
    robot.step([3.0])
    robot.receive(robot.send() + encode(DMED._replace(channel="pressure")))
    robot.step([3.0])
    assert (robot.dropped_packets, robot.exchange.heard, robot.exchange.mismatches.namesakes) == (
        0,
        [],
        [],
    )


@SEEDED
@given(st.binary(max_size=200) | st.binary(max_size=200).map(b"DM\x02".__add__))
def test_any_bytes_are_dropped_and_counted(data):
    robot = Robot("me", 1, Settings())
    robot.receive(data)
    robot.step([3.0])
    assert (robot.dropped_packets, robot.estimate) == (1 if data else 0, (3.0,))


@SEEDED
@given(st.sampled_from([DMED, TRACKING]), st.integers(0, 200), st.binary(min_size=1, max_size=8))
def test_damage_under_a_right_checksum_leaves_a_robot_working(packet, at, new):
    fields = len(packet.estimates)
    robot = Robot("me", 1, Settings(rule=packet.rule), fields=fields, channel=packet.channel)
    for sequence in range(20):
        data = encode(packet._replace(sequence=sequence, warming=False))
        robot.receive(patched(data, at % (len(data) - 4), new) if sequence >= 14 else data)
        robot.step([3.0] * fields)
        assert decode(robot.send()).estimates == robot.estimate
