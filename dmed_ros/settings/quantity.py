"""The parameters for several quantities in one node, and for things that are seen."""

import re
from dataclasses import dataclass

from dmed_ros.errors import SettingsError
from dmed_ros.limits import MAX_QUANTITIES
from dmed_ros.settings.parameters import FLAG, TEXT, Checked, Kind, list_of, parameter

# Those that a quantity may have under its name. The others are the node's.
OWN_KEYS = (
    *("sensor_topic", "sensor_type", "sensor_field", "sensor_timeout_seconds", "valid_range"),
    *("space", "quantile", "min_voters", "memory_readings", "decide_below", "decide_above"),
    *("each", "key_field", "stationary", "frame", "publish_tf"),
)


def _name(value: object) -> str:
    if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9]){0,39}", text := TEXT.convert(value)):
        raise ValueError(text)
    return text


QUANTITY_NAME = Kind("a name of letters, digits and underscores", _name)


@dataclass(frozen=True)
class QuantityParameters(Checked):
    quantities: tuple[str, ...] = parameter(
        (),
        list_of(QUANTITY_NAME),
        "Each has its parameters, topics and services under its name.",
    )
    key_field: str = parameter(
        "", TEXT, "A median for each value of this field, which is a number or text."
    )
    each: str = parameter(
        "",
        TEXT,
        "The list whose entries have `key_field` and `sensor_field`. Default: the message is one.",
    )
    stationary: bool = parameter(
        False, FLAG, "The thing does not move. A robot's vote is the median of its sightings."
    )
    frame: str = parameter("", TEXT, "tf2 turns each reading into this frame, at its stamp.")
    publish_tf: bool = parameter(False, FLAG, "Broadcast what is settled, as `dock` or `tags/7`.")

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "frame", self.frame.lstrip("/"))
        if not len(self.quantities) == len(set(self.quantities)) <= MAX_QUANTITIES:
            raise SettingsError(f"quantities: expected at most {MAX_QUANTITIES} different names")
        if self.each and not self.key_field and not self.quantities:
            raise SettingsError("each: needs a key_field, which tells the entries apart")

    @property
    def has_things(self) -> bool:
        return self.stationary or bool(self.key_field)
