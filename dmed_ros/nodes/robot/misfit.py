"""Watching a robot's readings for signs that they need a `space`."""

from collections.abc import Sequence

from dmed_ros.consensus import Link
from dmed_ros.consensus.spaces import LINE, Space
from dmed_ros.nodes.toolkit.diagnostics import Problem
from dmed_ros.sensing.misfits import (
    is_about_a_turn,
    is_near_a_seam,
    quaternion_warning,
    seam_warning,
)

_LASTING_READINGS = 300  # away from the seam, after which the warning ends


class MisfitWatch:
    """An angle gives itself away when it wraps, or when a neighbor starts across the seam."""

    def __init__(self) -> None:
        self._last: Sequence[float] = ()
        self._warning = ""
        self._readings_away = 0

    def see(self, reading: Sequence[float], links: Sequence[Link]) -> None:
        last, self._last = self._last or reading, reading
        self._readings_away += 1
        for field, (now, before) in enumerate(zip(reading, last, strict=False)):
            if is_near_a_seam(now) or is_near_a_seam(before):
                self._readings_away = 0
                others = {before, *(link.packet.estimates[field] for link in links)}
                far = (other for other in others if is_about_a_turn(abs(other - now)))
                warnings = filter(None, (seam_warning([now, other]) for other in far))
                self._warning = self._warning or next(warnings, "")
        if self._readings_away > _LASTING_READINGS:
            self._warning = ""

    def problems(self, space: Space, fields: Sequence[str]) -> list[Problem]:
        if space is not LINE:
            return []
        text = quaternion_warning(fields, [self._last]) or self._warning
        return [Problem("space", f"{text[0].upper()}{text[1:]}.")] if text else []
