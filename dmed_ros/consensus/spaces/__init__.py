"""What the fields of a reading mean together, and so what their median is (docs/readings.md)."""

import math
from typing import NamedTuple

from dmed_ros.consensus.spaces.angles import Angles
from dmed_ros.consensus.spaces.earth import Earth
from dmed_ros.consensus.spaces.line import Space
from dmed_ros.consensus.spaces.point import Point
from dmed_ros.consensus.spaces.pose import Pose
from dmed_ros.consensus.spaces.rotation import Rotation

LINE = Space()
# A packet gives its space by the place in this list, so add new ones at the end.
_ANGLES = Angles("radians", math.tau), Angles("degrees", 360.0)
_ALL = (LINE, *_ANGLES, Rotation(), Point(), Earth(), Pose())
SPACES = {space.name: space for space in _ALL}


class Statistic(NamedTuple):
    """What a group is after."""

    space: Space = LINE
    quantile: float = 0.5


MEDIAN = Statistic()
