"""DMED's search for a `gamma0` that fits the readings."""

import pickle

import pytest
from consensus.group import Group

from dmed_ros.consensus import Robot, Settings

# The first value, the spacing, and what a broken sensor reads.
UNITS = {"meters": (1.94, 0.01, 40.0), "pascals": (101_325, 100, 0), "teslas": (5e-5, 1e-7, 1.0)}
NEIGHBORS = [(n, (n + hop) % 21) for n in range(21) for hop in (1, 3, 8)]
RANGES = [2.0, 2.02, 2.04, 2.06, 8]


def dmed(values, edges=None, **options):
    return Group(values, edges, rule="dmed", **options)


def in_use(group):
    return {robot.rule.details()["gamma0"] for robot in group.robots.values()}


@pytest.mark.long
@pytest.mark.parametrize("edges", [None, NEIGHBORS], ids=["all hear all", "six neighbors"])
@pytest.mark.parametrize("unit", UNITS)
def test_the_median_is_found_in_any_unit(unit, edges):
    first, spacing, broken = UNITS[unit]
    values = [first + n * spacing for n in range(18)] + [broken] * 3
    group = dmed(values, edges, noise=spacing / 2, loss=0.3).run(1500)
    assert group.error(sorted(values)[10]) < spacing
    (gamma0,) = in_use(group)
    assert 2 * spacing < float(gamma0) < 20 * spacing


def test_each_field_gets_its_own():
    group = dmed([(x, 1e5 * x, 200 * x) for x in RANGES]).run(600)
    errors = [group.error(2.04 * unit, field=n) / unit for n, unit in enumerate((1, 1e5, 200))]
    assert max(errors) < 0.01
    small, large, default = map(float, in_use(group).pop().split())
    assert small < 0.1 and large > 1000 and default == 12


@pytest.mark.sampled(1)
@pytest.mark.parametrize("spacing", [0.5, 2, 7])
def test_where_12_fits_the_estimates_are_those_of_a_12_that_is_set(spacing):
    values, options = [n * spacing for n in range(9)], {"noise": spacing / 5, "loss": 0.3}
    unset, given = dmed(values, **options).run(300), dmed(values, gamma0=12, **options).run(300)
    assert in_use(unset) == {"12"}
    assert unset.estimates() == given.estimates()


@pytest.mark.parametrize(
    ("settings", "gamma0"),
    [({"gamma0": 12}, "12"), ({"gamma0": 3}, "3"), ({"literal": True}, "20")],
)
def test_one_that_is_set_stays_and_is_reported_if_it_does_not_fit(settings, gamma0):
    group = dmed(RANGES, **settings).run(300)
    assert in_use(group) == {gamma0}
    assert "too wide" in group[0].rule.problems()["gamma0"]


def test_one_robot_that_has_it_set_keeps_the_group_at_12_until_it_is_gone_and_a_reset():
    group = dmed(RANGES).run(300)
    assert in_use(group) != {"12"}
    group.robots[4] = Robot("4", 99, Settings(gamma0=12))
    assert in_use(group.run(20)) == {"12"}
    assert "but 4 or a robot beyond it has had it set" in group[0].rule.problems()["gamma0"]
    group.start(4).run(20)[0].reset()
    assert group.run(600).error(2.04) < 0.01


def test_setting_it_while_running_ends_the_search():
    group = dmed(RANGES).run(300)
    for robot in group.robots.values():
        robot.retune(gamma0=12)
    assert in_use(group.run(1)) == {"12"}


def test_a_robot_that_joins_takes_up_the_groups():
    group = dmed([*RANGES, 1.9, 2.1]).stop(5, 6).run(300)
    found = in_use(group)
    assert in_use(group.start(5, 6).run(300)) == found
    assert group.error(2.04) < 0.01


def test_copies_of_the_settings_know_whether_it_was_set():
    for given, finds in (({}, True), ({"gamma0": 12}, False)):
        robot = Robot("a", 1, pickle.loads(pickle.dumps(Settings(**given))))
        robot.retune(alpha0=0.5)
        assert robot.rule.is_searching == finds
