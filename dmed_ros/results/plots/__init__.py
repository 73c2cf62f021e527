"""Pictures. Importing this loads matplotlib, so do it late. No display is needed."""

from dmed_ros.results.plots.curves import comparison_figure, error_figure, paper_figure
from dmed_ros.results.plots.estimates import estimates_figure
from dmed_ros.results.plots.network import network_figure
from dmed_ros.results.plots.saving import save_figure, save_pictures
from dmed_ros.results.plots.sweep import sweep_figure

__all__ = [
    "comparison_figure",
    "error_figure",
    "estimates_figure",
    "network_figure",
    "paper_figure",
    "save_figure",
    "save_pictures",
    "sweep_figure",
]
