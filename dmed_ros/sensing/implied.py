"""The fields and the space that go without saying: an orientation, a GPS fix, and a pose."""

from typing import Any

from dmed_ros.consensus.settings import NodeSettings, RobotSettings
from dmed_ros.errors import SettingsError
from dmed_ros.sensing.fields import WHOLE_READINGS


def may_imply(settings: NodeSettings) -> bool:
    return not settings.fields and "space" in settings.of_rule.parameters()


def implied_settings(settings: NodeSettings, type_name: str = "") -> dict[str, Any]:
    """`space` and `sensor_field`, where there is no field and the type or the space tells both."""
    if not may_imply(settings):
        return {}
    type_name, space = type_name or settings.sensor_type, settings.of_rule.statistic().space.name
    if space == "line" and not type_name and isinstance(settings, RobotSettings) and settings.frame:
        space = "pose"  # which a robot with no sensor has to guess
    for each_type, (each_space, fields) in WHOLE_READINGS.items():
        if type_name == each_type and space not in ("line", each_space):
            raise SettingsError(
                f"space: {space} does not fit {type_name}, whose usual reading is in "
                f"space: {each_space}; leave space out, or set sensor_field"
            )
        if type_name == each_type or (space == each_space and type_name not in WHOLE_READINGS):
            return {"space": each_space, "sensor_field": fields}
    return {}
