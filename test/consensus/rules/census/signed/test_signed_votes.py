"""What a robot with keys believes, and what it costs a liar's neighbors."""

import numpy as np
import pytest
from consensus.group import line
from consensus.signed_group import SignedGroup, key_of

from dmed_ros.consensus import Robot, Settings
from dmed_ros.consensus.rules.census.report import State
from dmed_ros.consensus.rules.census.vote import HAS_READ, SURPRISED, VOTES
from dmed_ros.errors import SettingsError
from dmed_ros.gossip.trust import MOST_CHECKS, RECENT_RECORDS
from dmed_ros.wire.keys import VOTE
from dmed_ros.wire.signatures import Keyring, Signer


def five(**options):
    return SignedGroup([1, 2, 3, 4, 5], others=["liar"], **options)


def states(robot):
    return {member.name: member.state for member in robot.rule.report().members}


def test_a_whole_roster_is_exact_in_three_rounds_and_settled_soon_after():
    group = SignedGroup([1, 2, 3, 4, 85])
    assert group.run(3).estimates() == [3] * 5
    assert not any(group.settled())
    group.rounds_until(lambda g: all(g.settled()), 11)
    assert group.run(10)[0].rule.outliers == ["4"]


def checks(robot):
    return robot.rule.details()["signature_checks"]


def test_each_record_is_checked_once_however_often_it_comes():
    group = SignedGroup(list(range(7))).run(25)
    gossips = [robot.exchange.gossip for robot in group.robots.values()]
    written = sum(held.record.version for each in gossips[1:] for held in each.own.held.values())
    assert checks(group[0]) == written


@pytest.mark.parametrize(
    ("lie", "cause"),
    [
        (lambda g, n: g.says("stranger", n, 9), "has no key on the roster"),
        (lambda g, n: g.packet(g.vote("liar", n, 9)[:-1] + b"?"), "fails its check"),
        (lambda g, n: g.packet(g.vote("liar", n, 9, channel="wind")), "fails its check"),
        (lambda g, n: g.says("liar", 1, float("nan")), "not finite"),
        (lambda g, n: g.packet(g.record("liar", VOTE, n, b"\1")), "does not match its contents"),
        (lambda g, n: g.packet(g.vote("liar", n, 9)[:70]), "does not match its contents"),
    ],
)
def test_what_is_not_genuine_is_dropped_and_counted(lie, cause):
    group = five()
    for number in range(1, 41):
        group.tell(lie(group, number)).run(1)
    assert (group.estimates(), group.voters(), group.settled()) == ([3] * 5, [5] * 5, [True] * 5)
    assert group[0].dropped_packets == 40
    assert cause in group[0].last_drop[1]


def test_a_robot_without_keys_names_the_cause():
    robot = Robot("plain", 77, Settings(rule="census"))
    robot.receive(five().run(1).sent[0][-1])
    assert robot.last_drop[1] == "0 has keys, and this robot none"


def test_the_largest_votes_that_count_do_not_spoil_a_packet_that_passes_them_on():
    liars = [f"liar{n}" for n in range(2)]
    group = SignedGroup([1, 2, 3], line(range(3)), others=liars)
    for number in range(1, 11):
        for liar in liars:
            group.tell(group.says(liar, number, 1e102), 0)
        group.run(1)
    assert (group.voters(), group[2].dropped_packets) == ([5] * 3, 0)


def test_two_votes_with_one_version_are_named_by_all_and_count_for_none():
    group = five(edges=line(range(5)))
    for number in range(1, 41):
        for name, value in ((0, 1e6), (1, -1e6)):
            group.tell(group.says("liar", number, value), name)
        group.run(1)
    assert (group.estimates(), group.settled()) == ([3] * 5, [True] * 5)
    for robot in group.robots.values():
        assert "signed by liar." in robot.talk.problems()["two votes"]
        assert states(robot)["liar"] is State.TWO_FACED

    for number in range(1, 21):
        group.tell(group.says("liar", number, 9, start=2)).run(1)
    assert (group.estimates(), group[4].rule.details()["two_faced"]) == ([3.5] * 5, "none")


def test_a_forged_rival_does_not_frame_a_sound_robot():
    group = five().run(3)
    genuine = group[1].exchange.gossip.own.held[VOTE].data
    for number in range(1, 21):
        rival = genuine[:14] + bytes([number]) + genuine[15:]
        group.tell(group.says("liar", number, 9, rival, genuine)).run(1)
    assert group[0].rule.details()["two_faced"] == "none"
    assert group[0].dropped_packets == 20


def test_a_restart_counts_at_once_and_the_earlier_start_stays_out():
    group = five().run(30)
    tape = [*group.sent[4], group[4].goodbye()]
    group.values[4] = -5
    assert group.start(4).run(2).estimates(0) == [2]
    group.run(20)  # in which the new start hears a second heartbeat of each
    for data in tape:
        assert group.tell(data).run(1).estimates() == [2] * 5


def test_a_goodbye_ends_a_vote_at_once_and_silence_after_the_timeout():
    group = five().run(30)
    assert group.shut_down(4).run(1).voters() == [4] * 4
    crossing = group[0].rule.details()["crossing_rounds"]
    assert group.stop(3).rounds_until(lambda g: g.voters() == [3] * 3, 53 + crossing) > 40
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
    assert [robot.rule.own_vote.knows_noise for robot in group.robots.values()] == [True] * 4 + [
        False
    ]


def test_liars_that_arrive_first_do_not_settle_a_robot():
    liars = ["x", "y"]
    group = SignedGroup([1, 2, 3], others=liars).split(0)
    for number in range(1, 12):
        for liar in liars:
            group.tell(group.says(liar, number, 1e6), 0)
        assert not group.run(1)[0].settled
    assert group.estimates(0) == [1e6]
    group.heal().rounds_until(lambda g: g[0].settled, 30)
    assert group.estimates(0) == [3]


def test_a_minority_of_the_roster_is_not_settled_unless_min_voters_allows_it():
    absent = ["c", "d", "e"]
    assert "3 of the fleet's 5" in SignedGroup([1, 2], others=absent).run(50)[0].why_unsettled
    assert SignedGroup([1, 2], others=absent, min_voters=2).run(50)[0].settled
    assert SignedGroup([21, 21.3, None, None, None]).run(50).settled() == [True] * 5


@pytest.mark.slow
def test_crossing_rounds_keep_no_robot_settled_that_is_cut_off():
    group = SignedGroup([1, 2, 3, 4, 5], crossing_rounds=500).run(20)
    assert all(group.settled())
    assert group.split(0, 1).run(50).settled() == [False] * 2 + [True] * 3


@pytest.mark.parametrize(("lapse", "waits_again"), [(3, False), (15, True)])
def test_only_a_long_lapse_of_the_quorum_restarts_the_wait_for_missing_votes(lapse, waits_again):
    group = SignedGroup([1, 2, 3], others=["absent"], crossing_rounds=60)
    group.rounds_until(lambda g: all(g.settled()), 100)
    group.split(0).rounds_until(lambda g: not g[0].settled, 50)
    rounds = group.run(lapse).heal().rounds_until(lambda g: g[0].settled, 100)
    assert (rounds > 60) == waits_again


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
            group.tell(group.says(liar, round_ + 1, 9, flags=VOTES | HAS_READ | SURPRISED))

    assert group.trust(300, 3, 0.5, before=act)[0] > 0.75


def test_a_flood_takes_bounded_checks_and_memory_and_loses_no_sound_packet():
    group = five().run(20)
    robot, gossip = group[0], group[0].exchange.gossip
    genuine = group.own_records(1)[0]
    for round_ in range(40):
        before = checks(robot)
        for n in range(30):
            count = (30 * round_ + n).to_bytes(2, "big")
            forged = [genuine[:6] + count + bytes([k]) + genuine[9:] for k in range(7)]
            own = group.vote("liar", 1, 9, start=1 + 30 * round_ + n)
            group.tell(group.packet(*[own, *forged][: 1 + 7 * (n % 2)]), 0)
        assert group.run(1)[0].settled
        assert checks(robot) - before <= MOST_CHECKS + 15 + 8
        assert len(gossip.roll.sources) <= 6 and len(gossip.outbox._news) <= 30
    assert max(map(len, gossip.trust._recent.values())) <= RECENT_RECORDS


def test_packets_beyond_the_limit_of_a_round_are_dropped():
    group = five()
    group.tell(group.says("liar", 1, 9) * 1500, 0)
    assert group[0].dropped_packets == 500


def test_any_number_of_unreadable_packets_hides_none_behind_them():
    group = five()
    bad = group.packet(b"too short") * 100
    for number in (1, 2):
        group.tell(bad + group.says("liar", number, 9)).run(1)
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
            error = group.random.choice([0, 1e-300, 1e300])
            group.tell(group.says(liar, number, point, error=error))
        rule = group.run(1)[0].rule
        assert np.isfinite(rule.covariance()).all()
        assert len(rule.report().members) == 5
        assert number < 3 or group[0].estimate == pytest.approx(value, abs=1e-4)


def test_positions_in_another_frame_are_reported():
    group = five()
    group[0].rule.frame_id, group[1].rule.frame_id, group[2].rule.frame_id = "map", "odom", "map"
    assert "unlike those of 1 in 'odom'." in group.run(3)[0].rule.problems()["frames"]


def test_what_cannot_sign_is_refused():
    signer = five().signer(0)
    with pytest.raises(SettingsError, match="keys need rule: census, found rule: dmed"):
        Robot("0", 1, Settings(), signer=signer)
    with pytest.raises(SettingsError, match=r"too small for signed votes.*at least 283"):
        Robot("0", 1, Settings(rule="census", packet_bytes=282), signer=signer)
    with pytest.raises(SettingsError, match="a and b have the same key"):
        Keyring(dict.fromkeys("ab", key_of("a").public_key()))
    assert "Ed25519" not in repr(Signer(key_of("a"), signer.keyring))


def test_neither_first_votes_nor_a_step_wait_behind_the_repeats_on_a_line():
    group = SignedGroup(range(15), line(range(15)))
    group.rounds_until(lambda group: set(group.estimates()) == {7}, 20)
    group.run(100).values = {name: name + 100 for name in range(15)}
    assert group.rounds_until(lambda group: set(group.estimates()) == {107}, 200) < 30
