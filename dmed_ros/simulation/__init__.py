"""Many robots and trials as arrays, without ROS."""

from dmed_ros.simulation.api import simulate

__all__ = ["simulate"]
