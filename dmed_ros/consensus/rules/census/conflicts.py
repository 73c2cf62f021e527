"""Votes that must not be counted together: two under one name, or some in another frame.

Only the robots nearby can see that, but every median has those votes. So they warn the others.
"""

from collections.abc import Sequence

from dmed_ros.consensus.frame_ids import DIFFERENT_FRAMES, frame_problems
from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.rules.census.message import MOST_WARNING_HOPS
from dmed_ros.errors import some


class Conflicts:
    """A link's `state` is the last frame that it has named."""

    def __init__(self) -> None:
        self.why_unsettled = ""
        self.warning_hops = 0  # to pass on. They fall with each hop, so that a warning dies out
        self._frame_id, self._other_frames = "", list[str]()

    def judge(self, frame_id: str, links: Sequence[Link], namesakes: Sequence[str]) -> None:
        self._frame_id, self._other_frames = frame_id, []
        if len({frame_id, *[link.state for link in links]} - {"", None}) > 1:
            differing = (link for link in links if link.state not in (None, frame_id))
            self._other_frames = [f"{x.packet.name} in '{x.state}'" for x in differing]
        heard = max([link.packet.message.warning_hops for link in links], default=0)
        is_here = namesakes or self._other_frames
        self.warning_hops = MOST_WARNING_HOPS if is_here else max(heard - 1, 0)
        if namesakes:
            self.why_unsettled = f"two robots have the name {some(namesakes)}"
        elif self._other_frames:
            self.why_unsettled = DIFFERENT_FRAMES
        elif heard:
            self.why_unsettled = "another robot has found one name twice, or different frames"
        elif any([x.state is None and x.packet.message.has_frame for x in links]):  # noqa: C419
            self.why_unsettled = "a neighbor's frame is not yet known"
        else:
            self.why_unsettled = ""

    def problems(self) -> dict[str, str]:
        return frame_problems(self._frame_id, self._other_frames)
