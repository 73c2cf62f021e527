"""From a scenario to running processes: by `dmed swarm`, or as launch actions."""

from typing import Any

from dmed_ros.scenario import Source


def swarm_actions(scenario: Source = None, **overrides: Any) -> list[Any]:
    """Return the launch actions that run a scenario, given as a path or a mapping.

    `overrides` are the arguments of swarm.launch.py, `out`, and any key of the scenario (a dotted
    one as `**{"sensors.noise": 2}`). None leaves a key as it is; a launch substitution may stand
    for any value. The nodes inherit the launch's namespace, parameters and environment.
    """
    from dmed_ros.bringup.actions import swarm_actions as actions  # `launch` may be missing

    return actions(scenario, **overrides)


__all__ = ["swarm_actions"]
