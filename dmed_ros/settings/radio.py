"""The parameters of a robot's own radios, which need no shared ROS domain."""

from dataclasses import dataclass

from dmed_ros.settings.parameters import Checked


@dataclass(frozen=True)
class RadioParameters(Checked):
    """UDP and a serial port. With neither, a robot has only its topics."""
