"""What a robot has reason to doubt keeps it from being settled."""

import pytest
from consensus.group import Group, census, line, ring
from consensus.signed_group import SignedGroup

from dmed_ros.consensus import Robot, Settings
from dmed_ros.consensus.rules.census.vote import AWAITED

GROUPS = pytest.mark.parametrize("make", [census, SignedGroup])


def never_settled(group, rounds, names=()):
    """Run on. Return whether none of these robots was settled in any round."""
    return not any(
        group[name].settled for _ in range(rounds) if group.run(1) for name in names or group.robots
    )


def all_settled(group):
    return all(group.settled())


@GROUPS
@pytest.mark.parametrize(
    ("values", "options", "settled"),
    [
        ([21, 21.3], {}, True),
        ([21, 85], {}, False),
        ([21, 22], {}, False),
        ([0, 0.7], {}, False),
        ([21, 85, None, None, None, None], {}, False),
        ([21, 85], {"min_voters": 2}, True),
        ([0, 1], {"noise": 1}, True),
        ([(21, 5), (21, 9)], {}, False),
        ([179, -179], {"space": "degrees"}, True),
        ([179, 170], {"space": "degrees"}, False),
        ([(48, 11), (48.00002, 11)], {"space": "earth"}, True),
        ([(48, 11), (48.0001, 11)], {"space": "earth"}, False),
    ],
)
def test_two_votes_have_to_agree(make, values, options, settled):
    group = make(values, **options).run(70)
    assert set(group.settled()) == {settled}
    assert settled or "two votes, and they disagree" in group[0].why_unsettled


@pytest.mark.slow
@GROUPS
def test_an_awaited_reading_that_could_move_the_median_holds_everyone_up(make):
    group = make([1, 1.1, 9, 9.5, None])
    group[4].rule.awaits_reading = True
    assert never_settled(group, 200)
    assert group[0].why_unsettled == "some votes are missing"
    assert group[0].rule.details()["awaited"] == "4"
    group.values[4] = 1.2
    group.rounds_until(all_settled, 30)
    assert group.estimates() == [1.2] * 5


@GROUPS
def test_one_that_could_not_holds_nobody_up(make):
    group = make([21, 21, 21, 21, None])
    group[4].rule.awaits_reading = True
    group.rounds_until(all_settled, 60)


@pytest.mark.sampled(1)
@GROUPS
@pytest.mark.parametrize("values", [[0] * 5, [21] * 5, [1, 1.1, 1.2, 9, 9.5]])
def test_the_first_noise_of_slow_sensors_is_no_step(make, values):
    group = make(values, noise=0.01, every=80).run(20)
    assert group.trust(500, sorted(values)[2], 0.03) == (1, 0)


@pytest.mark.sampled(1)
@pytest.mark.slow
@pytest.mark.parametrize(("period", "least"), [(10**6, 1), (100, 0.79), (2, 0.79)])
def test_a_liar_that_says_it_is_awaited_buys_30_s_and_then_a_fifth_of_the_time(period, least):
    group, settled = SignedGroup([1, 2, 3, 4], others=["liar"]), []
    for round_ in range(1400):
        flags = AWAITED if round_ % period < period / 2 else 0
        group.tell(group.says("liar", round_ + 1, 0, flags=flags))
        settled.append(group.run(1)[0].settled)
    assert settled.count(False) <= 320 + 1400 / 5
    assert sum(settled[900:]) >= least * 500


@pytest.mark.slow
@pytest.mark.parametrize("loss", [0, 0.3])
def test_another_frame_at_the_end_of_a_line_unsettles_all_until_it_is_mended(loss):
    group = census([1, 2, 3, 4, 5, 6, 7], line(range(7)), loss=loss)
    for name, robot in group.robots.items():
        robot.rule.frame_id = "odom" if name == 6 else "map"
    assert never_settled(group, 150)
    assert "in different frames" in group[0].why_unsettled
    group[6].rule.frame_id = "map"
    group.rounds_until(all_settled, 100)


@pytest.mark.parametrize("rule", ["census", "tracking"])
def test_a_robot_with_no_sensor_sees_that_its_neighbors_frames_differ(rule):
    group = Group([1, None, 1, 1], line(range(4)), rule=rule)
    for name, frame in {0: "odom", 2: "map", 3: "map"}.items():
        group[name].rule.frame_id = frame
    assert never_settled(group, 300)
    assert "different frame_ids" in group[1].rule.problems()["frames"]


def test_with_keys_only_a_frame_that_most_votes_have_is_settled():
    group = SignedGroup([1, 2, 3])
    for robot, frame in zip(group.robots.values(), ("map", "map", "odom"), strict=True):
        robot.rule.frame_id = frame
    assert group.run(60).settled() == [True, True, False]


class Twins(Group):
    """The last robot has the name of the first."""

    def _new_robot(self, name, start_id):
        return super()._new_robot(name % (len(self.values) - 1), start_id)


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["census", "tracking"])
def test_one_name_twice_unsettles_all(rule):
    group = Twins([20, 21, 22, 23, 24], rule=rule)
    assert never_settled(group, 400)
    assert group[2].why_unsettled == "two robots have the name 0"
    group.stop(4).rounds_until(all_settled, 600)


@pytest.mark.sampled(1)
@pytest.mark.parametrize("robots", [4, 5, 6, 9])
def test_also_when_the_two_are_far_apart(robots):
    assert never_settled(Twins(range(20, 20 + robots), line(range(robots)), rule="census"), 300)


@pytest.mark.slow
@pytest.mark.sampled(1)
@pytest.mark.parametrize("loss", [0, 0.5])
def test_a_restart_is_no_second_robot(loss):
    group = census(range(20, 32), ring(range(12)), loss=loss).run(60)
    for round_ in range(200):
        if round_ % 20 == 0:
            group.start(2)
        assert not any("name" in robot.why_unsettled for robot in group.run(1).robots.values())


def test_a_part_that_drops_the_packets_of_as_many_others_is_not_settled():
    group = census([21, 21, 21, 30, 30])
    for name in (3, 4):
        group.robots[name] = Robot(str(name), 9 + name, Settings(rule="census", space="degrees"))
    assert group.run(40).settled() == [True, True, True, False, False]
    assert group[3].why_unsettled == "at least half of the robots heard are no match: 0, 1, 2"


@pytest.mark.parametrize(
    ("changes", "robots", "reason"),
    [
        ({"alpha0": 1.1}, [1], "other settings on 1"),
        ({"tau2": 0.61}, range(5), "the theorem needs 0 < tau2 < tau1 < 1"),
    ],
)
def test_dmed_with_gains_that_it_warns_of(changes, robots, reason):
    group = Group([10, 20, 30, 40, 50], rule="dmed", gamma0=12)
    group.rounds_until(all_settled, 3000)
    for name in robots:
        group[name].retune(**changes)
    assert group.run(5)[0].why_unsettled.startswith(reason)


def test_dmed_with_a_gamma0_that_it_warns_of():
    group = Group([10, 20, 30, 40, 50], rule="dmed", gamma0=1)
    assert never_settled(group, 600)
    assert "too narrow" in group[0].rule.problems()["gamma0"]


@pytest.mark.parametrize("start", [1, 99])
def test_a_key_that_is_in_use_twice(start):
    group = SignedGroup([1, 2, 3, 4]).run(0)
    group.values[9], group.sent[9] = 50, []
    group.robots[9] = group._new_robot(0, start)
    group.links |= {pair for name in range(4) for pair in ((name, 9), (9, name))}
    assert group.run(200)[0].why_unsettled == "the others do not count this robot's vote"
    assert group[1].settled
