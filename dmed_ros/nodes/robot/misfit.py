"""Watching a robot's readings and its group's votes for signs that they need a `space`."""

import re
from collections import deque
from collections.abc import Sequence
from itertools import islice

from dmed_ros.consensus import Robot
from dmed_ros.consensus.rules.census.tally import Tally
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

    def see(self, robot: Robot, recent: deque[Sequence[float]]) -> None:
        """After each step, with the sensor's last readings."""
        readings, rule = list(islice(reversed(recent), _READINGS * robot.voting)), robot.rule
        votes = rule.telling_votes() if isinstance(rule, Tally) and self._unknown else None
        self.warning = self._named
        if len(self._unknown) == 4:
            self.warning = self.warning or quaternion_warning((), readings)
        for field in self._unknown:
            own = [reading[field] for reading in readings]
            if not (near := sum(map(is_near_a_seam, own))):
                self._wrapped[field] = ""
            elif not self._wrapped[field]:
                links = robot.heard if votes is None and 2 * near > len(own) else ()
                pairs = ([own[0], link.packet.estimates[field]] for link in links)
                samples = [own, *(pair for pair in pairs if abs(pair[1]) <= abs(pair[0] - pair[1]))]
                self._wrapped[field] = next(filter(None, map(seam_warning, samples)), "")
            among_votes = "" if votes is None else seam_warning(votes[:, field])
            self.warning = self.warning or among_votes or self._wrapped[field]
