"""Watching a robot's readings and its group's votes for signs that they need a `space`."""

import re
from collections import deque
from collections.abc import Sequence
from itertools import islice

from dmed_ros.consensus.quantity import Quantity
from dmed_ros.sensing.misfits import is_near_a_seam, quaternion_warning, seam_warning

_READINGS = 8  # the last ones, so that noise which hits both ends of a range is not enough
_NO_ANGLE = re.compile(
    r"(^|\.)(temperature|fluid_pressure|illuminance|relative_humidity|ranges?|voltage|current"
    r"|percentage|(point|position|translation|linear\w*|angular\w*)\.[xyz])(\[.*\])?$"
)


class MisfitWatch:
    """An angle gives itself away when it wraps, or when votes lie on both sides of the seam."""

    def __init__(self, fields: Sequence[str]) -> None:
        self.warning = ""
        self._named = quaternion_warning(fields)
        self._unknown = [place for place, name in enumerate(fields) if not _NO_ANGLE.search(name)]
        self._wrapped = dict.fromkeys(self._unknown, "")  # it lasts while readings stay at the seam
        self._is_near = False  # some of the last readings, to a seam
        self._votes: object = None  # those last seen, and their warning
        self._of_votes = ""

    def see(self, robot: Quantity, recent: deque[Sequence[float]]) -> None:
        """After each step, with the sensor's last readings."""
        self.warning = self._named
        if not self._unknown:
            return
        votes = robot.exchange.telling_votes()
        is_new = robot.voting and recent and any(map(is_near_a_seam, recent[-1]))
        if is_new or self._is_near or len(self._unknown) == 4:
            readings = list(islice(reversed(recent), _READINGS * robot.voting))
            self._see_readings(readings, robot.exchange.neighbors_estimates())
        if votes is not None and votes is not self._votes:
            found = (seam_warning(votes[:, field]) for field in self._unknown)
            self._votes, self._of_votes = votes, next(filter(None, found), "")
        self.warning = self.warning or self._of_votes

    def _see_readings(
        self, readings: Sequence[Sequence[float]], estimates: Sequence[Sequence[float]]
    ) -> None:
        self._is_near = False
        for field in self._unknown:
            own = [reading[field] for reading in readings]
            if not (near := sum(map(is_near_a_seam, own))):
                self._wrapped[field] = ""
                continue
            self._is_near = True
            others = [estimate[field] for estimate in estimates if 2 * near > len(own)]
            samples = [own, *([own[0], x] for x in others if abs(x) <= abs(own[0] - x))]
            warnings = filter(None, map(seam_warning, samples))
            self._wrapped[field] = self._wrapped[field] or next(warnings, "")
        found = (self.warning, quaternion_warning((), readings), *self._wrapped.values())
        self.warning = next(filter(None, found), "")
