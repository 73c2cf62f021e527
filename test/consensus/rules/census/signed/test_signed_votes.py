"""What a robot with keys believes, and what it costs a liar's neighbors."""

import pickle

import numpy as np
import pytest
from consensus.group import line
from consensus.signed_group import SignedGroup, key_of

from dmed_ros.consensus import Robot, Settings, decode
from dmed_ros.consensus.rules.census.message import GONE, HAS_READ, SURPRISED, VOTES
from dmed_ros.consensus.rules.census.report import State
from dmed_ros.consensus.rules.census.signed.rule import SignedCensus
from dmed_ros.consensus.signed_robot import SignedRobot
from dmed_ros.errors import SettingsError
from dmed_ros.wire.signatures import Keyring, Signer

RECORDED = (
    "444d01ff00010000010000000200000000000000000000000000000000000000000000000000000101000000610e"
    "63656e7375732b656432353531390000000000803540da548d8f0100000002000000000000000300000000000080"
    "3540000083dfd0724a65cb9bd2f58b2e35ea51e7180299e98d42c71beee601a8784b19c65dbb874b098a0b20bcfa"
    "e4dff004cc59e88de0e5e1d976b6bc665c6ef7fa9d0b61d76fd60200000001000000000000000300000000000000"
    "364000008e85efca5b6039014db9317781430890aeccf7d92d29fbb7d2d4b1c6bd4987a397098aa2cd99416230d1"
    "5c8f99866f3e29df02cff6c7d44d788923c7655ee50748337f3b"
)


def five(**options):
    return SignedGroup([1, 2, 3, 4, 5], others=["liar"], **options)


def states(robot):
    return {member.name: member.state for member in robot.rule.report().members}


def test_a_whole_roster_is_exact_in_three_rounds_and_settled_soon_after():
    group = SignedGroup([1, 2, 3, 4, 85])
    assert group.run(3).estimates() == [3] * 5
    assert group[0].why_unsettled == "votes are still arriving"
    assert group.rounds_until(lambda g: all(g.settled()), 20) == 11
    assert group.run(10)[0].rule.outliers == ["4"]


def test_the_recorded_packet_still_counts():
    group = SignedGroup({"a": 21.5, "b": 22.0}).run(2)
    assert group.sent["a"][-1].hex() == RECORDED
    assert SignedCensus.describe(decode(bytes.fromhex(RECORDED))._replace(
        message=group.last_votes("a")
    )) == "estimate 21.5  votes 21.5  start 1, passes on 1"  # fmt: skip


def test_each_vote_is_checked_once_however_often_it_comes():
    group = SignedGroup(list(range(7))).run(20)
    assert [robot.rule.checks for robot in group.robots.values()] == [6 * 19] * 7


@pytest.mark.parametrize(
    ("lie", "cause"),
    [
        (lambda g, n: g.packet("stranger", g.vote("stranger", n, 9)), "no key of the roster's"),
        (lambda g, n: g.packet("liar", g.vote("stranger", n, 9)), "no key of the roster's"),
        (lambda g, n: g.packet("twin", g.vote("liar", n, 9)), "no key of the roster's"),
        (lambda g, n: g.packet("liar", g.vote("liar", n, 9)[:-1] + b"?"), "fails its check"),
        (lambda g, n: g.packet("liar", g.vote("liar", n, 9, channel="wind")), "fails its check"),
        (lambda g, n: g.packet("liar", g.vote("liar", n, float("nan"))), "fails its check"),
        (lambda g, n: g.packet("liar", g.vote("liar", n, 9)[1:]), "does not match its contents"),
        (lambda g, n: g.packet("liar", g.vote("liar", n, 9), rule="census"), "runs rule census,"),
    ],
)
def test_what_is_not_genuine_is_dropped_and_counted(lie, cause):
    group = five()
    for number in range(1, 31):
        group.tell(lie(group, number)).run(1)
    assert (group.estimates(), group.voters(), group.settled()) == ([3] * 5, [5] * 5, [True] * 5)
    assert group[0].dropped_packets == 30
    assert cause in group[0].last_drop[1]


def test_a_robot_without_keys_names_the_cause():
    robot = Robot("plain", 77, Settings(rule="census"))
    robot.receive(five().run(1).sent[0][-1])
    assert robot.last_drop[1] == "0 runs rule census+ed25519, not census"


def test_the_largest_votes_that_count_do_not_spoil_a_packet_that_passes_them_on():
    liars = [f"liar{n}" for n in range(2)]
    group = SignedGroup([1, 2, 3], line(range(3)), others=liars)
    for number in range(1, 11):
        for liar in liars:
            group.tell(group.packet(liar, group.vote(liar, number, 1e102)), 0)
        group.run(1)
    assert (group.voters(), group[2].dropped_packets) == ([5] * 3, 0)


def test_two_votes_with_one_number_are_named_by_all_and_count_for_none():
    group = five(edges=line(range(5)))
    for number in range(1, 41):
        for name, value in ((0, 1e6), (1, -1e6)):
            group.tell(group.packet("liar", group.vote("liar", number, value)), name)
        group.run(1)
    assert (group.estimates(), group.settled()) == ([3] * 5, [True] * 5)
    for robot in group.robots.values():
        assert "signed by liar." in robot.rule.problems()["two votes"]
        assert states(robot)["liar"] is State.TWO_FACED

    for number in range(1, 81):
        group.tell(group.packet("liar", group.vote("liar", number, 9, start=2))).run(1)
    assert (group.estimates(), group[4].rule.two_faced) == ([3.5] * 5, [])


def test_a_forged_rival_does_not_frame_a_sound_robot():
    group = five()
    for number in range(1, 21):
        genuine = group.run(1).last_votes(1)[0]
        rival = genuine[:20] + b"?" + genuine[21:]
        group.tell(group.packet("liar", group.vote("liar", number, 9), rival, genuine))
    assert group[0].rule.two_faced == []
    assert group[0].dropped_packets == 19


def test_a_restart_counts_at_once_and_the_earlier_start_stays_out():
    group = five().run(30)
    tape = [*group.sent[4], group[4].goodbye()]
    group.values[4] = -5
    assert group.start(4).run(2).estimates(0) == [2]
    for data in tape:
        assert group.tell(data).run(1).estimates() == [2] * 5


def test_a_start_with_a_lost_count_says_that_it_is_not_counted():
    group = five().run(20)
    group.robots[4] = SignedRobot(group.signer(4), 1, 99, group.settings)
    problem = group.run(5)[4].rule.problems()["later start"]
    assert "in start 5, and this is start 1" in problem


def test_a_goodbye_ends_a_vote_at_once_and_silence_after_the_timeout():
    group = five().run(30)
    assert group.shut_down(4).run(1).voters() == [4] * 4
    assert group.stop(3).rounds_until(lambda g: g.voters() == [3] * 3, 100) == 57
    assert states(group[0]) == {
        **dict.fromkeys("012", State.VOTES),
        "3": State.LOST,
        "liar": State.NOT_HEARD,
    }


def test_a_dead_robots_votes_cannot_be_replayed_to_one_that_has_restarted():
    group = five().run(100)
    tape = group.sent[4]
    group.stop(4).run(60).start(0)
    for data in tape[:90]:
        group.tell(data).run(1)
    assert group.voters() == [4] * 4


def test_a_reset_reaches_no_other_robot():
    group = five(noise=0.1).run(50)
    for _ in range(30):
        group[4].reset()
        assert all(group.run(1).settled())
    assert [robot.rule.ballot.knows_noise for robot in group.robots.values()] == [True] * 4 + [
        False
    ]


def test_liars_that_arrive_first_do_not_settle_a_robot():
    liars = ["x", "y"]
    group = SignedGroup([1, 2, 3], others=liars).split(0)
    for number in range(1, 12):
        for liar in liars:
            group.tell(group.packet(liar, group.vote(liar, number, 1e6)), 0)
        assert not group.run(1)[0].settled
    assert group.estimates(0) == [1e6]
    group.heal().rounds_until(lambda g: g[0].settled, 10)
    assert group.estimates(0) == [3]


def test_a_minority_of_the_roster_is_not_settled_unless_min_voters_allows_it():
    absent = ["c", "d", "e"]
    assert "2 fresh vote(s), where 3" in SignedGroup([1, 2], others=absent).run(50)[0].why_unsettled
    assert SignedGroup([1, 2], others=absent, min_voters=2).run(50)[0].settled
    assert SignedGroup([21, 21.3, None, None, None]).run(50).settled() == [True] * 5


@pytest.mark.slow
def test_a_robot_that_is_cut_off_is_unsettled_before_any_vote_is_overdue():
    group = five(crossing_rounds=500).run(20)
    group.tell(group.packet("liar", group.vote("liar", 1, 0, flags=GONE)))
    group.rounds_until(lambda g: all(g.settled()), 600)
    assert group.split(0).run(13)[0].why_unsettled == "alone"


def test_two_robots_on_a_poor_link_stay_settled():
    assert SignedGroup([21, 21.5], loss=0.85).run(150).trust(300, 21.25, 0)[0] > 0.98


def test_a_step_is_not_settled_until_the_votes_have_followed():
    group = five(noise=0.1).run(100)
    group.values = {name: value + 50 for name, value in group.values.items()}
    share, wrong = group.run(1).trust(10, 53, 0.5)
    assert (share, wrong) == (0.8, 0)


def test_liars_cannot_draw_out_the_doubt_about_one_sensors_steps():
    liars = ["x", "y"]
    group = SignedGroup([1, 2, 3], others=liars, noise=0.01)

    def act(round_):
        group.values[0] = -100 * (round_ // 10 % 2)
        for liar in liars:
            vote = group.vote(liar, round_ + 1, 9, flags=VOTES | HAS_READ | SURPRISED)
            group.tell(group.packet(liar, vote))

    assert group.trust(300, 3, 0.5, before=act)[0] > 0.75


def test_a_flood_takes_bounded_checks_and_memory_and_loses_no_sound_packet():
    group = five().run(20)
    robot, sizes = group[0], []
    genuine = group.last_votes(1)[0]
    for round_ in range(40):
        for n in range(30):
            count = (30 * round_ + n).to_bytes(2, "big")
            forged = [genuine[:10] + count + bytes([k]) + genuine[13:] for k in range(1, 20)]
            own = group.vote("liar", 1, 9, start=1 + 30 * round_ + n)
            group.tell(
                group.packet("liar", *[own, *forged][: 1 + 19 * (n % 2)], start_id=n + 50), 0
            )
        checks = robot.rule.checks
        assert group.run(1)[0].settled
        assert robot.rule.checks - checks <= 5 + 15
        sizes.append(len(pickle.dumps([robot.rule.inbox.histories, robot.rule.table, robot.heard])))
    assert sizes[-1] < 1.02 * sizes[20]


def test_packets_beyond_the_limit_of_a_round_are_dropped():
    group = five()
    group.tell(group.packet("liar", group.vote("liar", 1, 9)) * 1500, 0)
    assert group[0].dropped_packets == 500


def test_any_number_of_unreadable_packets_hides_none_behind_them():
    group = five()
    bad = group.packet("liar", b"too short") * 100
    for number in (1, 2):
        group.tell(bad + group.packet("liar", group.vote("liar", number, 9))).run(1)
    assert states(group[0])["liar"] is State.VOTES


@pytest.mark.sampled(1)
@pytest.mark.parametrize(
    ("space", "value"),
    [("point", (1, 2)), ("degrees", (170,)), ("rotation", (0, 0, 0, 1)), ("earth", (48, 11, 500))],
)
def test_no_vote_that_a_liar_signs_breaks_a_robot_in_any_space(space, value):
    group = SignedGroup([value] * 3, others=["x", "y"], space=space, noise=1e-7)
    numbers = [0.0, 1e-300, 1e-5, 90.0, -90.0, 180.0, 1e7, 1e101, -1e101]
    for number in range(1, 61):
        for liar in "xy":
            point = tuple(group.random.choices(numbers, k=len(value)))
            vote = group.vote(liar, number, point, error=group.random.choice([0, 16, 2**16 - 1]))
            group.tell(group.packet(liar, vote))
        rule = group.run(1)[0].rule
        assert np.isfinite(rule.covariance()).all()
        assert len(rule.report().members) == 5
        assert number < 3 or group[0].estimate == pytest.approx(value, abs=1e-4)


def test_positions_in_another_frame_are_reported():
    group = five()
    group[0].rule.frame_id, group[1].rule.frame_id, group[2].rule.frame_id = "map", "odom", "map"
    assert "unlike those of 1." in group.run(3)[0].rule.problems()["frames"]


def test_what_cannot_sign_is_refused():
    signer = five().signer(0)
    with pytest.raises(SettingsError, match="keys need rule: census, found rule: dmed"):
        SignedRobot(signer, 1, 1, Settings())
    with pytest.raises(SettingsError, match=r"too small for three signed votes.*at least 348"):
        SignedRobot(signer, 1, 1, Settings(rule="census", packet_bytes=300))
    with pytest.raises(SettingsError, match="the keys of a and b begin alike"):
        Keyring(dict.fromkeys("ab", key_of("a").public_key()))
    assert "Ed25519" not in repr(Signer(key_of("a"), signer.keyring))
