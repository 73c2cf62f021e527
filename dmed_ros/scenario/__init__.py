"""The scenario file as typed, checked values."""

from dmed_ros.scenario.loading import Source, load_scenario, shipped
from dmed_ros.scenario.model import Scenario

__all__ = ["Scenario", "Source", "load_scenario", "shipped"]
