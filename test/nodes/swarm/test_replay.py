"""The simulator and real nodes make the same of a recording whose sensors end."""

from pathlib import Path

import numpy as np
import pytest
from nodes.robot.fleet import Fleet
from std_msgs.msg import Float64

from dmed_ros.nodes.swarm.host import SwarmHost
from dmed_ros.scenario import load_scenario
from dmed_ros.simulation import simulate

FOLDER = Path(__file__).parents[2] / "faults/sensor_ends"
MOMENTS = (2.8, 6.5, 9.5, 12.0)  # before and after the step, and after the timeout


def assert_as_simulated(lab, robots):
    simulated, start = simulate(FOLDER / "scenario.yaml", rounds=130), lab.seconds
    for robot in robots:
        lab.medians(robot), lab.settled(robot)
    for seconds in MOMENTS:
        lab.until(lambda at=start + seconds: lab.seconds >= at)
        row = round(10 * seconds)
        assert [*map(lab.median, robots)] == pytest.approx(simulated.history[row, :, 0], abs=1e-3)
        assert np.mean([*map(lab.settled, robots)]) == simulated.settled[row]
    assert simulated.settled[[28, 65, 95]].tolist() == [1, 1, 0]
    assert simulated.history[[28, 65, 95], 0, 0] == pytest.approx([20.2, 20.2, 30.35])


def test_with_drivers_that_send_each_sample_once(lab):
    fleet = Fleet(lab, 5)
    drivers = [lab.node.create_publisher(Float64, f"/{name}/reading", 10) for name in fleet.names]
    lab.until(lambda: all(driver.get_subscription_count() for driver in drivers))
    rows = iter(np.genfromtxt(FOLDER / "log.csv", delimiter=",", skip_header=1)[:, 1:].tolist())

    def send():
        for driver, value in zip(drivers, next(rows), strict=True):
            if not np.isnan(value):
                driver.publish(Float64(data=value))

    send()
    lab.every(1.0, send)
    assert_as_simulated(lab, fleet.names)


@pytest.mark.slow
def test_with_the_sensors_of_a_swarm(lab):
    scenario = load_scenario(FOLDER / "scenario.yaml", {"estimator.shared_topic": "/air"})
    lab.add(SwarmHost, scenario=scenario.as_text())
    assert_as_simulated(lab, scenario.robots)
