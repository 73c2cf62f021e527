"""Census packets of version 1 still decode and print, and no robot acts on one."""

import pytest

from dmed_ros.consensus import Robot, Settings, decode, encode
from dmed_ros.consensus.rules.census.descriptions import describe_version1

# Users have recorded such packets: never change these bytes.
PLAIN = bytes.fromhex(
    "444d01ff83000000010000000700000000000000000000000000000000000000000000000000000103000000"
    "7462310663656e73757300000000004035400200020000038110acaa01000700000000000013000000000080"
    "354000003b41a53302000600000001000003000000000000354000000000000000c05fc0746232fa3ae92e"
)
SIGNED = bytes.fromhex(
    "444d01ff00010000010000000200000000000000000000000000000000000000000000000000000101000000610e"
    "63656e7375732b656432353531390000000000803540da548d8f0100000002000000000000000300000000000080"
    "3540000083dfd0724a65cb9bd2f58b2e35ea51e7180299e98d42c71beee601a8784b19c65dbb874b098a0b20bcfa"
    "e4dff004cc59e88de0e5e1d976b6bc665c6ef7fa9d0b61d76fd60200000001000000000000000300000000000000"
    "364000008e85efca5b6039014db9317781430890aeccf7d92d29fbb7d2d4b1c6bd4987a397098aa2cd99416230d1"
    "5c8f99866f3e29df02cff6c7d44d788923c7655ee50748337f3b"
)
AWAITED = bytes.fromhex(
    "444d01ff79000000010000000800000000000000000000000000000000000000000000000000000101000000"
    "300663656e737573000000000000f03f02000200fe0321dfdbf4010007000000000000200000000000000000"
    "0000b7efdc8302000700000001000003000000000000f03f00006d6170c59346a7"
)


@pytest.mark.parametrize(
    ("data", "sender", "words"),
    [
        (PLAIN, ("tb1", "census"), "estimate 21.25  votes 21.5  knows 2, passes on 1"),
        (SIGNED, ("a", "census+ed25519"), "estimate 21.5  votes 21.5  start 1, passes on 1"),
        (AWAITED, ("0", "census"), "estimate 1  abstains  knows 2, passes on 1"),
    ],
    ids=["plain", "signed", "awaited"],
)
def test_a_recorded_packet_decodes_whole_and_prints(data, sender, words):
    packet = decode(data)
    assert (packet.name, packet.rule, packet.version) == (*sender, 1)
    assert (encode(packet), describe_version1(packet)) == (data, words)


@pytest.mark.parametrize("rule", ["census", "dmed", "tracking"])
def test_a_robot_drops_it_and_names_its_sender(rule):
    robot = Robot("tb3", 3, Settings(rule=rule))
    robot.receive(PLAIN)
    robot.step([5])
    assert (robot.estimate, robot.exchange.mismatches.outdated) == ((5,), ["tb1"])
    assert robot.last_drop[1] == "tb1 speaks version 1, and this robot version 2"
    for _ in range(60):
        robot.step([5])
    assert robot.exchange.mismatches.outdated == []
