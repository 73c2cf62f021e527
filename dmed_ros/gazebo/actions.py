"""A scenario in Gazebo, as launch actions."""

from typing import Any

from dmed_ros.bringup.actions import plan_actions, scratch_folder
from dmed_ros.bringup.plan import plan_warnings, read_request
from dmed_ros.gazebo.plan import plan_gazebo
from dmed_ros.scenario import Source
from dmed_ros.settings.parameters import FLAG, within


def gazebo_actions(
    scenario: Source = "gazebo_rendezvous", gui: object = False, **overrides: Any
) -> list[Any]:
    """Gazebo, its bridge and the swarm. `overrides` are those of `swarm_actions`."""
    loaded, options = read_request(scenario, overrides)
    warnings = loaded.verify() + plan_warnings(loaded, options)
    with within("gui"):
        window = FLAG.read(gui)
    plan = plan_gazebo(loaded, options, scratch_folder(), window)
    return plan_actions(plan, warnings, options.shutdown_on_finish)
