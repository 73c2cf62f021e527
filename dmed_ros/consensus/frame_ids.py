"""What robots say when their readings are not of one frame, or not of one entry of a list."""

import zlib
from collections.abc import Sequence

from dmed_ros.errors import some

DIFFERENT_FRAMES = "the readings are in different frames, or of different entries"


def frame_code(frame_id: str) -> int:
    """0 says nothing."""
    return 1 + zlib.crc32(frame_id.encode()) % 0xFFFF if frame_id else 0


def frame_problems(own: str, others: Sequence[str]) -> dict[str, str]:
    """`others` describes the robots whose frame is known to differ from someone's."""
    if not others:
        return {}
    whose = f"this robot's are in '{own}', unlike those of" if own else "see those of"
    return {
        "frames": "Readings have different frame_ids, or come from entries with different names: "
        f"{whose} {some(others, 4)}. Transform positions into one frame, and pick an entry by its "
        "name, as in sensor_field: position[name=lift]."
    }
