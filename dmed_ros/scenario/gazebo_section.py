"""A scenario's `gazebo`: where the robots spawn, and what they sense."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dmed_ros.errors import SettingsError
from dmed_ros.parameter import Checked, list_of, number, parameter


@dataclass(frozen=True)
class GazeboSection(Checked):
    spawn: tuple[tuple[float, ...], ...] = parameter(
        (), list_of(list_of(number())), "Each robot's [x, y] or [x, y, yaw], in meters and radians."
    )

    def places(self, robots: Sequence[str]) -> NDArray[np.float64]:
        """Each robot's x and y at the start."""
        if len(self.spawn) != len(robots):
            raise SettingsError(f"spawn: found {len(self.spawn)} poses for {len(robots)} robots")
        return np.array([pose[:2] for pose in self.spawn])
