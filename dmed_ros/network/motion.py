"""Robots that move where there is no Gazebo: the random waypoint model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dmed_ros.errors import SettingsError
from dmed_ros.network.draws import Draws, Stream
from dmed_ros.settings.parameters import Checked, number, parameter


@dataclass(frozen=True)
class Motion(Checked):
    area_meters: float = parameter(
        100.0, number(1e-3, 1e9), "The side of a square, with the origin at its center."
    )
    speed: float = parameter(
        1.0, number(0, 1e9), "Meters a second. With 0, the robots stay where they start."
    )

    def require_room(self, seconds_per_round: float) -> None:
        """Refuse robots that would pass several waypoints in a round."""
        if (step := self.speed * seconds_per_round) > self.area_meters:
            raise SettingsError(
                f"motion: speed: a robot would drive {step:g} m in a round; expected at most "
                f"area_meters, {self.area_meters:g}"
            )


class Waypoints:
    """Each robot drives straight to a random point of the square, and from there to the next.

    The seed fixes the paths, so every process finds the same places, in whatever order it asks.
    """

    def __init__(
        self, motion: Motion, robots: int, seed: int, start: NDArray[np.float64] | None = None
    ) -> None:
        self._motion, self._robots = motion, robots
        self._draws = Draws(seed, Stream.WAYPOINTS)
        # Robots × waypoints: each as x + iy, and the length of the path up to it.
        self._points = self._draw(1) if start is None else start[:, :1] + 1j * start[:, 1:2]
        self._meters = np.zeros((robots, 1))

    def at(self, seconds: float) -> NDArray[np.float64]:
        """Each robot's x and y."""
        driven = self._motion.speed * seconds
        while self._meters[:, -1].min() < driven:
            self._points = np.hstack([self._points, self._draw(self._points.shape[1])])
            self._meters = np.abs(np.diff(self._points, prepend=self._points[:, :1])).cumsum(axis=1)
        paths = zip(self._meters, self._points, strict=True)
        places = np.array([np.interp(driven, meters, points) for meters, points in paths])
        return np.column_stack([places.real, places.imag])

    def _draw(self, waypoints: int) -> NDArray[np.complex128]:
        x, y = (self._draws.uniform(waypoints, self._robots, 2)[..., 0] - 0.5).T
        return self._motion.area_meters * (x + 1j * y)
