"""Metrics, saving and plots."""

from dmed_ros.results.result import Result
from dmed_ros.results.storage import load_result, save_result

__all__ = ["Result", "load_result", "save_result"]
