"""Many robots and trials, without ROS."""

from dmed_ros.simulation.api import simulate
from dmed_ros.simulation.sweeps.api import sweep

__all__ = ["simulate", "sweep"]
