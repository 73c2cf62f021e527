"""Whether a scenario's rule runs as arrays or as real robots."""

from dmed_ros.scenario import Scenario
from dmed_ros.settings.node import NodeParameters
from dmed_ros.simulation.arrays import array_form
from dmed_ros.simulation.engine import RuleEngine
from dmed_ros.simulation.stepwise import StepwiseSwarm

# All robots step together, and the scenario gives them their readings and their links.
ROS_ONLY = NodeParameters.parameters().keys() - {"robot_name"}


def engine_type(scenario: Scenario, real_robots: bool = False) -> type[RuleEngine]:
    """Arrays where the rule has them and all robots share their settings, and else real robots."""
    real_robots = real_robots or scenario.has_liars or scenario.file.signed
    differ = any(given.keys() - ROS_ONLY for given in (scenario.file.overrides or {}).values())
    arrays = array_form(scenario.estimator)
    return StepwiseSwarm if real_robots or differ or arrays is None else arrays


def rule_engine(scenario: Scenario, trials: int) -> RuleEngine:
    return engine_type(scenario)(scenario, trials)
