"""The examples of docs/protocol.md are what robots write.

They are also the samples of version 2: never change them.
"""

import re
from pathlib import Path

from consensus.group import census
from consensus.signed_group import SignedGroup

from dmed_ros.consensus import Packet, Robot, Settings, decode, encode
from dmed_ros.consensus.rules.census.vote import HAS_READ, SURPRISED, VOTES, Vote, read_vote
from dmed_ros.consensus.spaces import LINE
from dmed_ros.fleet.agreement import Ballot, Stand
from dmed_ros.fleet.members import Status, read_members, read_status
from dmed_ros.wire.keys import VOTE

PAGE = (Path(__file__).parents[2] / "docs" / "protocol.md").read_text("utf-8")
COMMENT_COLUMN = 34


def example(name):
    lines = re.search(rf"```hex {name}\n(.*?)```", PAGE, re.DOTALL)[1].splitlines()
    return bytes.fromhex("".join(x if "  " not in x else x[:COMMENT_COLUMN] for x in lines))


def pair():
    return census({"tb1": 21.5, "tb2": 21.25})


def test_the_first_packet():
    assert pair().run(1).sent["tb1"] == [example("first packet")]
    robot = Robot("tb3", 3, Settings(rule="census"))
    robot.receive(example("first packet"))
    robot.step()
    assert robot.estimate == (21.5,)


def test_the_list_and_the_status():
    group = pair().run(40)
    group["tb1"].decide()
    members = group.run(5)["tb1"].exchange.fleet.members
    assert (members.packed, read_members(example("list"))) == (example("list"), members)
    status = Status(members.id, Stand(Ballot(2, 1), Ballot(1, 0), b"\x0a\x0b\x0c\x0d"), 0b10)
    assert (status.packed(), read_status(example("status"))) == (example("status"), status)


def test_the_vote():
    vote = Vote(VOTES | HAS_READ | SURPRISED, 0, (21.5,), (-127.0,), (0.25,), (0.0625,))
    assert (vote.packed(), read_vote(example("vote"), LINE, 1)) == (example("vote"), vote)


def test_the_signed_record():
    robot = SignedGroup({"tb1": 21.5}).run(1)["tb1"]
    assert robot.exchange.gossip.own.held[VOTE].data == example("signed record")


def test_the_frame():
    status = (300, 2, 0xAABBCCDD, False, 0, 5)
    packet = Packet(
        "dmed", "tb1", "", 0x11223344, 7, *status, (21.5,), (20.0,), (1, 2), (), (0.125,), 0.25
    )
    assert (encode(packet), decode(example("frame"))) == (example("frame"), packet)
