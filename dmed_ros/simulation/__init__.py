"""Many robots and trials, without ROS."""

from dmed_ros.simulation.api import simulate

__all__ = ["simulate"]
