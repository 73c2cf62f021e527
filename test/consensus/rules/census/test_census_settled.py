"""When a census robot says that its answer is the group's."""

import statistics

import pytest
from consensus.group import Group, census, line


def silence(group, *names):
    for name in names:
        group.values[name] = None
        group[name].stop_voting()
    return group.run(3)


def test_a_sensor_that_is_left_alone_settles_nobody():
    group = census([85, 21, 22, 23, 24]).run(20)
    assert all(silence(group, 1, 2).settled())
    assert not any(silence(group, 3).settled())
    assert group[1].why_unsettled == "2 fresh vote(s), where 3 are needed"
    assert not any(silence(group, 4).run(200).settled())


def test_robots_that_restart_without_their_sensors_still_count_toward_the_quorum():
    group = silence(census([85, 86, 22, 23, 24]).run(20), 2, 3, 4)
    assert not group.start(2, 3, 4).run(100)[0].settled


def test_robots_that_never_had_a_sensor_do_not():
    assert all(census([21, 21.3, None, None, None]).run(70).settled())


def test_min_voters_keeps_a_small_part_unsettled_and_is_live():
    group = census([1, 2, 3, 4, 5], min_voters=3).run(20).split(3, 4).run(80)
    assert group.settled() == [True, True, True, False, False]
    group[3].retune(min_voters=2)
    assert group.run(1)[3].settled


def test_votes_that_are_overdue_unsettle_only_if_they_could_move_the_median():
    one, four = (census(range(11)).run(20).stop(*gone).run(30) for gone in ([10], range(7, 11)))
    assert all(one.settled())
    assert {robot.why_unsettled for robot in four.robots.values()} == {
        "overdue votes could move it"
    }
    assert all(four.run(40).settled())


def test_a_robot_that_joins_a_settled_group_does_not_wait():
    group = census([1, 2, 3, 4, 5]).run(30).start(0).run(3)
    assert all(group.settled())


def test_a_robot_that_keeps_leaving_and_coming_back_holds_nobody_up():
    group = census(range(9)).run(30)
    for _ in range(10):
        assert all(all(group.run(1).settled()[:8]) for _ in range(6))
        group.shut_down(8).run(3).start(8)


@pytest.mark.slow
@pytest.mark.parametrize("delay", [0, 5, 20])
def test_the_broken_end_of_a_line_is_never_settled_on_its_own_votes(delay):
    class Slow(Group):
        def _send(self, name, data):
            self.sent[name].append(data)
            for robot in self._hearers[name] * (len(self.sent[name]) > delay):
                robot.receive(self.sent[name][-1 - delay])

    group = Slow([85, 85, 85, 85, 21, 22, 23, 24, 25], line(range(9)), rule="census")
    for _ in range(60 + 40 * delay):
        assert all(r.estimate == (25,) for r in group.run(1).robots.values() if r.settled)
    assert all(group.settled())


def test_while_a_step_travels_along_a_line_nobody_is_settled_on_a_mix():
    group = census(range(9), line(range(9))).run(40)
    group.values = {name: value + 100 for name, value in group.values.items()}
    group.run(1)  # in which a robot has only its own reading to go by
    for _ in range(12):
        assert all(r.estimate == (104,) for r in group.run(1).robots.values() if r.settled)
    assert all(group.settled())


@pytest.mark.parametrize("step", [3, -3])
def test_slow_sensors_step_is_followed_as_by_a_plain_median_and_settled_once_confirmed(step):
    values = [85, 20.5, 21, 21, 21, 21.5, 21.5]
    group = census(values, every=10)
    for name in range(7):  # so that each reads at a moment of its own
        group.run(1).start(name)
    group.run(100)
    latest, lags = list(values), 0
    group.values = {name: value + step * (name > 0) for name, value in group.values.items()}
    for _ in range(35):
        for name, robot in group.run(1).robots.items():
            latest[name] = robot.rule.reading[0]
        lags += abs(statistics.median(latest) - group[0].estimate[0]) > 1
    assert lags <= 1
    assert all(group.settled())
    assert group.estimates() == [statistics.median(latest)] * 7
