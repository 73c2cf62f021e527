"""The parameters that `dmed_node` has under every rule."""

import re
from dataclasses import dataclass

from dmed_ros.errors import SettingsError
from dmed_ros.limits import MAX_FIELDS, MAX_NEIGHBORS
from dmed_ros.settings.kinds import ROBOTS, ROS_NAME
from dmed_ros.settings.names import robot_name
from dmed_ros.settings.parameters import FLAG, TEXT, Kind, list_of, number, parameter
from dmed_ros.settings.radio import RadioParameters

RATE = number(0.001, 10_000)


def _message_type(value: object) -> str:
    text = TEXT.convert(value)
    if not text:
        return text
    parts = re.fullmatch(r"([a-z]\w*)/(?:msg/)?([A-Z]\w*)", text, re.ASCII)
    if parts is None:
        raise ValueError(text)
    return f"{parts[1]}/msg/{parts[2]}"


MESSAGE_TYPE = Kind("a message type, such as sensor_msgs/msg/Temperature", _message_type)


def _fields(value: object) -> str | tuple[str, ...]:
    if value is True:  # as ROS reads `y`
        return "y"
    return TEXT.convert(value) if isinstance(value, str) else list_of(TEXT).convert(value)


_FIELDS = Kind("a dotted path, or a list of them", _fields)


def _interval(value: object) -> tuple[float, ...]:
    ends: tuple[float, ...] = list_of(number()).convert(value)
    if ends and not (len(ends) == 2 and ends[0] <= ends[1]):
        raise ValueError(value)
    return ends


@dataclass(frozen=True)
class NodeParameters(RadioParameters):
    """How a node reaches its sensor and its neighbors."""

    rate: float = parameter(10.0, RATE, "Rounds a second, on the node's clock.", live=True)
    robot_name: str = parameter(
        "",
        Kind("a robot's name or number", lambda value: "" if value == "" else robot_name(value)),
        "Its name in packets. Default: the namespace, or in the root namespace the host's name.",
    )
    channel: str = parameter(
        "", ROS_NAME, "For a second quantity: `pressure` gives `pressure/median` and so on."
    )
    sensor_topic: str = parameter(
        "",
        ROS_NAME,
        "Where the readings are. Default: `reading`, under the channel if there is one.",
    )
    sensor_type: str = parameter("", MESSAGE_TYPE, "Default: found from the graph.")
    sensor_field: str | tuple[str, ...] = parameter(
        "", _FIELDS, "Default: the type's usual field. A list gives `median_vector`."
    )
    sensor_timeout_seconds: float | None = parameter(
        None,
        number(0),
        "Silence after which the robot stops voting. Default: 5 s, or three of the sensor's usual "
        "intervals if that is longer. 0, or a latched value: never.",
        live=True,
    )
    neighbors: tuple[str, ...] = parameter(
        (), ROBOTS, "Namespaces, from the root, whose outboxes this robot subscribes to."
    )
    shared_topic: str = parameter(
        "", ROS_NAME, "One topic, from the root, on which all robots publish and listen."
    )
    enabled: bool = parameter(
        True,
        FLAG,
        "While false, the robot is silent and deaf. It comes back with no memory.",
        live=True,
    )
    lockstep: bool = parameter(
        False, FLAG, "No timer: run a round for each pair of a reading and an inbox message."
    )
    valid_range: tuple[float, ...] = parameter(
        (),
        Kind("[low, high]", _interval),
        "A reading with a field outside it is dropped and counted, such as a driver's -127.",
    )
    roster_file: str = parameter(
        "", TEXT, "The `roster.yaml` of `dmed keys`. Only votes that its keys have signed count."
    )
    key_file: str = parameter("", TEXT, "This robot's private key, whose folder it can write in.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(set(self.fields)) < len(self.fields) or len(self.fields) > MAX_FIELDS:
            raise SettingsError(f"sensor_field: expected at most {MAX_FIELDS} different fields")
        if len(self.neighbors) > MAX_NEIGHBORS:
            raise SettingsError(
                f"neighbors: found {len(self.neighbors)}; the limit is {MAX_NEIGHBORS}"
            )
        if "PRIVATE KEY" in self.key_file + self.roster_file:
            raise SettingsError("key_file: expected the path of a key, found the key itself")
        if self.channel.startswith("/"):
            raise SettingsError(f"channel: expected no leading slash, found '{self.channel}'")

    @property
    def fields(self) -> tuple[str, ...]:
        """The fields that were named; none means the type's usual one."""
        if isinstance(self.sensor_field, str):
            return (self.sensor_field,) if self.sensor_field else ()
        return self.sensor_field

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels of `median_vector`; none if the node publishes a plain `median`."""
        return () if isinstance(self.sensor_field, str) else self.sensor_field

    def topic(self, name: str) -> str:
        """Where one of the node's topics is, relative to the robot's namespace."""
        if name == "reading" and self.sensor_topic:
            return self.sensor_topic
        if name == "median" and self.labels:
            name = "median_vector"
        return f"{self.channel}/{name}" if self.channel else name

    def node_name(self, executable: str) -> str:
        """A node name that no other channel uses."""
        return f"{executable}_{self.channel.replace('/', '_')}" if self.channel else executable
