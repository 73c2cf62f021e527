"""A node's one message to the conductor after a round in lockstep: its packet, and its answer."""

import struct

from dmed_ros.consensus import Decision, Robot
from dmed_ros.errors import PacketError
from dmed_ros.wire.envelope import each_packet
from dmed_ros.wire.frame import Frame, write_frame
from dmed_ros.wire.packets import read_packet

_RULE = "census"  # whose own packets have no estimate, so that a frame with none else follows them


def write_answer(robot: Robot) -> bytes:
    if robot.estimate is None or not robot.settings.of_rule.gossips:
        return robot.send()
    sender = robot.name, robot.channel, robot.start_id, robot.sequence
    number, value = robot.decision or (0, ())
    payload = struct.pack(f"<{1 + len(value)}d", number, *value) * bool(number)
    return robot.send() + write_frame(Frame(_RULE, *sender, 0, 0, (), robot.estimate, payload))


def read_decision(data: bytes) -> Decision | None:
    """The robot's last one, from bytes that `read_answer` has taken."""
    *_, last = None, *each_packet(data, read_packet)
    if not (isinstance(last, Frame) and last.rule == _RULE and len(last.payload) >= 16):
        return None
    number, *value = struct.unpack_from(f"<{len(last.payload) // 8}d", last.payload)
    return Decision(int(number), tuple(value)) if 1 <= number < 2**53 else None


def read_answer(data: bytes, fields: int) -> tuple[bytes, tuple[float, ...]]:
    """Return what the neighbors are to hear, and the estimate if any. Or raise PacketError."""
    *_, last = None, *each_packet(data, read_packet)
    if isinstance(last, PacketError):
        raise last
    if not isinstance(last, Frame):
        return data, ()
    if len(last.estimates) != fields:
        raise PacketError(f"{last.name} has {len(last.estimates)} fields, not {fields}")
    return data.removesuffix(write_frame(last)) if last.rule == _RULE else data, last.estimates
