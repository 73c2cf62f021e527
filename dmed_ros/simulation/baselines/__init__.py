"""Other ways to agree on a value, for `dmed compare` (docs/simulator.md)."""

from dmed_ros.simulation.baselines.baseline import Baseline, Tuning
from dmed_ros.simulation.baselines.central import Central
from dmed_ros.simulation.baselines.flooding import Flooding
from dmed_ros.simulation.baselines.local import Average, Sign, Subgradient

__all__ = ["Average", "Baseline", "Central", "Flooding", "Sign", "Subgradient", "Tuning"]
