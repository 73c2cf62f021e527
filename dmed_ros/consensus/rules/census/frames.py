"""Whether neighbors give their positions in the same coordinate frame."""

from collections.abc import Sequence

from dmed_ros.consensus.neighborhood import Link
from dmed_ros.errors import some

EVERY_ROUNDS = 7  # a packet has the frame's id in the place of a robot's name


def other_frames(own: str, links: Sequence[Link]) -> str:
    """A warning, or nothing. A link's `state` is its robot's frame id, once that is known."""
    others = [
        f"{link.packet.name} in '{link.state}'" for link in links if link.state not in (None, own)
    ]
    if not (own and others):
        return ""
    return (
        f"Positions have different frame_ids, so their median is no place: this robot's are in "
        f"'{own}', those of {some(others, 4)}. Transform them into one frame."
    )
