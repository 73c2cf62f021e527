"""How large the packets would be, which the arrays never build."""

import numpy as np

from dmed_ros.consensus.packet import encoded_size
from dmed_ros.scenario import Scenario
from dmed_ros.simulation.segments import Floats


def label_bytes(scenario: Scenario) -> Floats:
    """Of each robot's name and the channel. Both are ASCII."""
    channel = scenario.estimator.channel
    return np.array([len(name + channel) for name in scenario.robots], float)


def packet_sizes(scenario: Scenario) -> tuple[Floats, float]:
    """The bytes of each robot's packet while it hears nobody, and those for each robot heard."""
    empty, with_one = (encoded_size(scenario.estimator.rule, 0, scenario.fields, n) for n in (0, 1))
    return empty + label_bytes(scenario), with_one - empty
