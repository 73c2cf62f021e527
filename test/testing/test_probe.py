"""The test kit in plain pytest."""

import sys
from types import SimpleNamespace

import pytest
from std_msgs.msg import Float64

from dmed_ros.consensus.spaces import SPACES
from dmed_ros.errors import RunError, SettingsError
from dmed_ros.testing import SwarmProbe, running_swarm
from dmed_ros.testing.agreement import Agreement

FIVE = {"rate": 50, "sensors": {"values": [1, 2, 3, 10, 20]}, "estimator": {"rule": "tracking"}}
SOON = {"tolerance": 0.1, "timeout": 120}


@pytest.fixture(scope="class")
def probe():
    with running_swarm(FIVE, processes=1, monitor=False), SwarmProbe() as probe:
        yield probe


def complaint(probe, value):
    """That of the first wait which is long enough, on this machine, to hear every robot."""
    for timeout in (1, 4, 16, 64):
        with pytest.raises(AssertionError) as failure:
            probe.wait_for_agreement(value, tolerance=1, timeout=timeout)
        if "no estimate from" not in str(failure.value):
            break
    return str(failure.value)


@pytest.mark.slow
def test_the_probe_hears_what_a_controller_is_told():
    with running_swarm(
        FIVE | {"estimator": {"rule": "census", "min_voters": 5}}, processes=1
    ) as probe:
        told = probe.settled_medians(1)
        assert set(probe.wait_for_settled(timeout=120).values()) == {3}
        probe.silence(5)
        probe.wait_for_agreement(2.5, **SOON)
        assert probe.wait_for_settled(False, timeout=120)["robot_1"] == 2.5
        assert set(told) == {3}


class TestOnOneSwarm:
    def test_a_partition_gives_two_medians_until_it_heals(self, probe):
        probe.partition([1, 2, 3])
        probe.wait_for_agreement(2, robots=[1, 2, 3], **SOON)
        probe.wait_for_agreement((10, 20), robots=["robot_4", "robot_5"], **SOON)
        probe.heal()
        assert len(probe.wait_for_agreement(3, **SOON)) == 5

    def test_a_new_reading_moves_the_median(self, probe):
        probe.set_reading(1, 100)
        probe.wait_for_agreement(10, **SOON)
        probe.set_reading("robot_1", 1.0)
        probe.wait_for_agreement(3, **SOON)
        assert probe.estimates() == pytest.approx({f"robot_{n}": 3 for n in range(1, 6)}, abs=0.5)

    def test_silenced_robots_drop_out_until_they_resume(self, probe):
        probe.silence(1)
        probe.silence(2)
        assert list(probe.wait_for_agreement(10, **SOON)) == ["robot_3", "robot_4", "robot_5"]
        probe.resume(1, 2)
        probe.wait_for_agreement(3, **SOON)

    def test_a_failed_wait_says_who_is_off_and_by_how_much(self, probe):
        for other in (1, 2, 3, 4):
            probe.cut(5, other)
        probe.wait_for_agreement(20, robots=[5], **SOON)
        probe.wait_for_agreement((2, 3), robots=[1, 2, 3, 4], **SOON)
        text = complaint(probe, (2, 3))
        assert "robot_5 is at 20, off by 17" in text and "robot_1" not in text
        assert "of each other\n  robot_5 is at 20" in complaint(probe, None)
        probe.heal()
        probe.wait_for_agreement(**SOON)

    @pytest.mark.parametrize(
        ("call", "words"),
        [
            (
                lambda probe: probe.silence("robot_55"),
                "no robot 'robot_55'; did you mean 'robot_5'",
            ),
            (lambda probe: probe.cut(1, 9), "no robot 'robot_9'"),
            (lambda probe: probe.set_reading("tb3-1", 0), "not a name that ROS allows"),
            (lambda probe: probe.set_reading(1, [1, 2]), "expected 1 number"),
            (lambda probe: probe.set_dropout(2), "at most 1"),
            (lambda probe: probe.partition([1, 2], [2]), "robot_2 cannot be in two groups"),
            (lambda probe: probe.wait_for_agreement(robots=[6], **SOON), "no robot 'robot_6'"),
            (lambda probe: probe.wait_for_agreement([1, 2, 3], **SOON), "a number or"),
        ],
    )
    def test_a_wrong_call_gets_a_clear_error(self, probe, call, words):
        with pytest.raises(SettingsError, match=words):
            call(probe)


@pytest.mark.slow
def test_waiting_for_settled_and_asking_for_the_outliers():
    headings = {"rate": 50, "sensors": {"values": [178, 179, -179, -178, 10]}}
    with running_swarm(
        headings | {"estimator": {"rule": "census", "space": "degrees"}}, processes=1
    ) as swarm:
        swarm.wait_for_outliers(5, timeout=120)
        assert set(swarm.wait_for_settled(timeout=120).values()) == {179}
        assert swarm.outliers() == ["robot_5"]
        with pytest.raises(AssertionError, match="robot_5: outlier is "):
            swarm.wait_for_outliers([], timeout=1)
        swarm.set_reading(5, -177)
        swarm.wait_for_outliers([], timeout=120)
        assert swarm.outliers() == []
        swarm.wait_for_agreement(180, tolerance=1.1, timeout=120)  # they are at −179
        swarm.silence(1)
        swarm.wait_for_settled(False, robots=1, timeout=120)
        with pytest.raises(AssertionError, match="to be true\n  robot_1: settled is "):
            swarm.wait_for_settled(robots=1, timeout=1)


def test_a_failed_wait_until_says_what_it_last_saw():
    heard, wanted = [Float64(data=float(n)) for n in range(9)], SimpleNamespace(warm=21)
    with SwarmProbe(FIVE) as probe:
        with pytest.raises(AssertionError) as failure:
            probe.wait_until(lambda: heard[-1].data == wanted.warm, timeout=0.1, expected="warmth")
        with pytest.raises(SettingsError, match="outliers need rule: census"):
            probe.outliers()
    first, result, *variables = str(failure.value).split("\n  ")
    assert (first, result) == ("after 0.1 s, still waiting for warmth", "it last gave False")
    assert variables[0].startswith("heard = 9 items") and variables[0].endswith("(data=8.0)]")
    assert variables[-1] == "wanted.warm = 21"


def test_a_complaint_gives_meters_also_for_fixes_with_no_altitude():
    fixes = {name: [x, 0, float("nan")] for name, x in zip("abc", (0, 0, 0.001), strict=True)}
    text = Agreement(None, 1, ["lat", "lon", "alt"], SPACES["earth"]).complaint(fixes, [])
    assert "c is at 0.001, 0, nan, off by 111" in text


def test_with_no_swarm_the_probe_says_so():
    with SwarmProbe(timeout=0.5) as probe, pytest.raises(RunError, match="lossy_relay"):
        probe.heal()
    with SwarmProbe(FIVE) as probe, pytest.raises(AssertionError, match="no estimate from robot_1"):
        probe.wait_for_agreement(tolerance=1, timeout=0.2)


@pytest.mark.slow
def test_live_sensors_nested_namespaces_overrides_and_a_channel(lab):
    scenario = {
        "robots": ["fleet/a", "fleet/b", "c"],
        "rate": 50,
        "sensors": {"topic": "imu/temp"},
        "estimator": {"rule": "tracking", "channel": "heat"},
        "overrides": {"c": {"sensor_topic": "other", "rate": 20}},
    }
    for topic, value in {"/fleet/a/imu/temp": 1, "/fleet/b/imu/temp": 9, "/c/other": 4}.items():
        lab.publish(topic, Float64(data=float(value)))
    with running_swarm(scenario) as probe:
        lab.agree(["fleet/a/heat", "fleet/b/heat", "c/heat"], 4, 0.05)
        lab.until(lambda: lab.details("/swarm_monitor_heat").get("true_median") == "4")
        with pytest.raises(SettingsError, match="live sensor"):
            probe.set_reading("c", 1)


@pytest.mark.slow
def test_the_kit_takes_a_domain_of_its_own_unless_one_is_set(lab):
    hold = (
        "import os, signal, dmed_ros.testing;"
        "print(os.environ['ROS_DOMAIN_ID'], flush=True); signal.pause()"
    )
    runs = [
        lab.run(sys.executable, "-c", hold, environment={"ROS_DOMAIN_ID": domain})
        for domain in (None, None, "7")
    ]
    lab.until(lambda: all(run.out for run in runs))
    domains = [int(run.out) for run in runs]
    assert domains[2] == 7
    assert len({*domains, lab.node.context.get_domain_id()}) == 4
