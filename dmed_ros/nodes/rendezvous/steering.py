"""How a differential-drive robot gets to a point, and stops short of the others."""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass

from dmed_ros.settings.parameters import Checked, number, parameter

_TURN_GAIN = 2.0  # rad/s for each radian off course
_BRAKING_SECONDS = 1.0
_SLOWEST = 0.2  # of the full speed, so that the robot arrives rather than creeps
_AHEAD = math.radians(70)


@dataclass(frozen=True)
class Steering(Checked):
    speed: float = parameter(0.5, number(above=0), "At most, in m/s.", live=True)
    turn_rate: float = parameter(1.5, number(above=0), "At most, in rad/s.", live=True)
    stop_meters: float = parameter(0.8, number(0), "Stop this near the meeting point.", live=True)
    clearance_meters: float = parameter(
        0.6, number(0), "Stop this far, center to center, behind another robot.", live=True
    )
    farthest_meters: float = parameter(
        50.0,
        number(above=0),
        "A robot that is farther from the meeting point distrusts its position, and stays.",
        live=True,
    )

    def command(
        self, here: complex, yaw: float, goal: complex, others: Iterable[complex]
    ) -> tuple[float, float, str]:
        """Return the speed, the turn rate, and what the robot is doing. Points are x + iy."""
        distance = abs(goal - here)
        if distance > self.farthest_meters:
            return 0.0, 0.0, "Staying: so far from the others, its own position must be wrong"
        if distance <= self.stop_meters:
            return 0.0, 0.0, "Arrived"
        for other in others:
            near, bearing = cmath.polar((other - here) / (goal - here) * distance)
            # Only the one that is farther from the goal yields, so two never wait for each other.
            if (
                near < self.clearance_meters
                and abs(bearing) < _AHEAD
                and abs(goal - other) < distance
            ):
                return 0.0, 0.0, "Stopped short of another robot"
        off_course = cmath.phase((goal - here) / cmath.rect(1, yaw))
        braking = max((distance - self.stop_meters) / _BRAKING_SECONDS, _SLOWEST * self.speed)
        speed = min(self.speed, braking) * max(0.0, math.cos(off_course)) ** 4
        return speed, max(-self.turn_rate, min(self.turn_rate, _TURN_GAIN * off_course)), "Driving"
