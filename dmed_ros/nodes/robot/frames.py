"""tf2: readings into one frame, and what is settled onto /tf. It loads only where it is used."""

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from itertools import takewhile
from typing import Any

from geometry_msgs.msg import Pose, TransformStamped
from rclpy.node import Node
from rclpy.time import Time

from dmed_ros.errors import SettingsError, some
from dmed_ros.nodes.toolkit.diagnostics import Problem
from dmed_ros.sensing.origin import are_coordinates
from dmed_ros.sensing.paths import ABSENT, follow, path_steps
from dmed_ros.sensing.poses import HALVES

WAIT_SECONDS = 3.0  # for a transform that is late
MOST_WAITING = 5000  # readings

_RECENT_SECONDS = 5.0  # for which diagnostics tell of a dropped one
_TURNED = ("Pose", "Transform", "Point", "Point32", "Quaternion")


class Tf:
    """One node's."""

    def __init__(self, node: Node, listens: bool, broadcasts: bool) -> None:
        try:
            import tf2_ros
            from tf2_geometry_msgs import do_transform_pose
        except ImportError as error:
            raise SettingsError(
                f"frame and publish_tf need tf2, and {error.name} is missing; install it by: sudo "
                "apt install ros-$ROS_DISTRO-tf2-ros-py ros-$ROS_DISTRO-tf2-geometry-msgs"
            ) from None
        self.turn, self.error = do_transform_pose, tf2_ros.TransformException
        self.buffer = tf2_ros.Buffer()
        self._listener = listens and tf2_ros.TransformListener(self.buffer, node)
        self.broadcaster: Any = broadcasts and tf2_ros.TransformBroadcaster(node)


def _halves(whole: Any) -> tuple[Any, Any]:
    """Its point and its quaternion. It may have only one."""
    kind = type(whole).__name__
    if kind in HALVES:
        return getattr(whole, HALVES[kind][0]), getattr(whole, HALVES[kind][1])
    return (None, whole) if kind == "Quaternion" else (whole, None)


def _copy(source: Any, target: Any, axes: str) -> None:
    if source is not None and target is not None:
        for axis in axes:
            setattr(target, axis, float(getattr(source, axis)))


class Turner:
    """Turns the point or the pose in a message into `frame`, as soon as tf2 can. It never waits."""

    def __init__(self, tf: Tf, frame: str) -> None:
        self.frame, self.dropped = frame, 0
        self._tf, self._seconds = tf, 0.0
        self._waiting: deque[tuple[float, Any, Any, Callable[[], object]]] = deque()
        self._last: tuple[object, Any] = None, None  # the entries of a message share a transform
        self._why, self._dropped_at = "", -_RECENT_SECONDS
        self._getters: list[Callable[[Any], Any]] = []

    def aim(self, sample: Any, fields: Sequence[str]) -> None:
        """At the point or the pose that has these fields."""
        paths = zip(*[path_steps(field)[:-1] for field in fields], strict=False)
        shared = takewhile(lambda steps: len(set(steps)) == 1, paths)
        self._getters = [follow(steps[:1]) for steps in shared]
        self._waiting.clear()
        try:
            is_found = self._find(sample, None)[1] is not None
        except ABSENT:  # an empty list does not show its entries' fields
            is_found = True
        if not is_found:
            raise SettingsError(
                f"frame: expected the fields of one point or pose, found {some(fields) or 'none'}"
            )

    def _find(self, message: Any, header: Any) -> tuple[Any, Any]:
        """The last header on the way that names a frame, and what is to be turned."""
        for get in [*self._getters, None]:
            own = getattr(message, "header", None)
            header = own if own is not None and (own.frame_id or header is None) else header
            if type(message).__name__ in _TURNED:
                return header, message
            message = get and get(message)
        return header, None

    def offer(self, message: Any, then: Callable[[], object], header: Any = None) -> None:
        """Change `message`, but not its header, and call `then`. `header` is an entry's list's."""
        header, whole = self._find(message, header)
        if whole is None or header is None or not header.frame_id:
            self._drop("it names no frame_id")
        elif not self._turn(header, whole):
            then()
        elif len(self._waiting) < MOST_WAITING:
            self._waiting.append((self._seconds, header, whole, then))
        else:
            self._drop("too many wait for a transform")

    def advance(self, seconds: float) -> None:
        """Call once a round."""
        self._seconds, self._last = self._seconds + seconds, (None, None)
        for _ in range(len(self._waiting)):
            since, header, whole, then = waiting = self._waiting.popleft()
            if not (why := self._turn(header, whole)):
                then()
            elif self._seconds - since < WAIT_SECONDS:
                self._waiting.append(waiting)
            else:
                self._drop(why)

    def _drop(self, why: str) -> None:
        self.dropped, self._why, self._dropped_at = self.dropped + 1, why, self._seconds

    def _turn(self, header: Any, whole: Any) -> str:
        """Return why that cannot be done yet."""
        source = header.frame_id.lstrip("/")
        if source == self.frame:
            return ""
        if self._last[0] != (place := (source, header.stamp.sec, header.stamp.nanosec)):
            try:
                stamp = Time(seconds=max(place[1], 0), nanoseconds=place[2])
                self._last = place, self._tf.buffer.lookup_transform(self.frame, source, stamp)
            except self._tf.error as error:
                self._last = place, str(error).strip(" .")
        if isinstance(transform := self._last[1], str):
            return transform
        pose, (point, turn) = Pose(), _halves(whole)
        _copy(point, pose.position, "xyz")
        _copy(turn, pose.orientation, "xyzw")
        q = pose.orientation
        size = math.hypot(q.x, q.y, q.z, q.w)
        q.x, q.y, q.z, q.w = (
            [x / size for x in (q.x, q.y, q.z, q.w)] if size > 0 else [0.0] * 3 + [1.0]
        )
        pose = self._tf.turn(pose, transform)
        _copy(pose.position, point, "xyz")
        _copy(pose.orientation, turn, "xyzw")
        return ""

    def problems(self) -> list[Problem]:
        if self._seconds - self._dropped_at >= _RECENT_SECONDS:
            return []
        return [
            Problem("tf", f"Dropped a reading that cannot be put in '{self.frame}': {self._why}.")
        ]


class Broadcast:
    """Places, as transforms from their frames."""

    def __init__(self, tf: Tf) -> None:
        self._tf = tf
        self._axes = ""  # of the fields, or empty for a pose
        self._made: dict[str, tuple[object, Any]] = {}

    def aim(self, fields: Sequence[str], space: str) -> None:
        if space != "pose" and not (are_coordinates(fields) and len(fields) > 1):
            raise SettingsError(
                f"publish_tf: expected a pose, or a point's x and y; found {some(fields) or 'none'}"
            )
        self._axes, self._made = "" if space == "pose" else "".join(x[-1] for x in fields), {}

    def send(self, places: Mapping[str, tuple[str, Sequence[float]]], stamp: Any) -> None:
        """By the name of each child frame: its parent, and its values."""
        made = {}
        for child, place in places.items():
            if place[0]:
                last = self._made.get(child)
                made[child] = (
                    last if last and last[0] == place else (place, self._new(child, *place))
                )
                made[child][1].header.stamp = stamp
        self._made = made
        if made:
            self._tf.broadcaster.sendTransform([transform for _, transform in made.values()])

    def _new(self, child: str, parent: str, values: Sequence[float]) -> Any:
        message = TransformStamped(child_frame_id=child)
        message.header.frame_id, (point, turn) = parent, _halves(message.transform)
        for axis, value in zip(self._axes or "xyz", values, strict=False):
            setattr(point, axis, float(value))
        for axis, value in zip("xyzw", values[3:], strict=False):
            setattr(turn, axis, float(value))
        return message
