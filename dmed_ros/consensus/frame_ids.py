"""The warning for neighbors that give their positions in different coordinate frames."""

from collections.abc import Sequence

from dmed_ros.errors import some


def frame_problems(own: str, others: Sequence[str]) -> dict[str, str]:
    """`others` describes each neighbor whose frame is known to differ from `own`."""
    if not (own and others):
        return {}
    return {
        "frames": "Positions have different frame_ids, so their median is no place: this robot's "
        f"are in '{own}', unlike those of {some(others, 4)}. Transform them into one frame."
    }
