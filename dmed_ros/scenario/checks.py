"""What a scenario's sections must have in common, once each has been read by itself."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from dmed_ros.consensus.rules.census.settings import CensusSettings
from dmed_ros.consensus.settings import NodeSettings
from dmed_ros.errors import SettingsError
from dmed_ros.settings.parameters import within
from dmed_ros.wire.frame import frame_bytes

if TYPE_CHECKING:
    from dmed_ros.scenario.model import Scenario

# A group cannot work, or cannot be watched, unless its robots share these.
_GROUP_WIDE = ("channel", "enabled", "lockstep")


def check_names(scenario: Scenario) -> None:
    with within("network: edges"):
        scenario.known(name for edge in scenario.file.network.edges or () for name in edge)
    with within("overrides"):
        scenario.known(scenario.file.overrides or ())
    with within("gazebo: faults"):
        scenario.known(scenario.file.gazebo.faults if scenario.file.gazebo else ())
    with within("events"):
        scenario.known(name for event in scenario.events for name in event.robots)


def check_override(scenario: Scenario, robot: str, common: Mapping[str, Any]) -> list[str]:
    """Against the `common` parameters of all robots. Return the warnings."""
    given = (scenario.file.overrides or {})[robot]
    settings = NodeSettings.read({**common, **given})
    for key in _GROUP_WIDE:
        if key in given:
            raise SettingsError(f"{key} cannot differ between the robots of a scenario")
    space, quantile = settings.of_rule.statistic()
    if space is not scenario.statistic.space:
        raise SettingsError(
            f"space: {space.name} differs from the estimator's, {scenario.statistic.space.name}; "
            "the robots of a group need the same"
        )
    if len(settings.labels) != len(scenario.estimator.labels):
        raise SettingsError("sensor_field must name as many fields as the estimator's")
    if quantile != scenario.statistic.quantile:
        return ["errors refer to the estimator's quantile, not to an override's"]
    return []


def check_keys_and_radios(scenario: Scenario) -> None:
    for settings in (
        scenario.estimator,
        *map(scenario.node_settings, scenario.file.overrides or ()),
    ):
        if settings.roster_file or settings.key_file:
            raise SettingsError("a scenario takes no roster_file or key_file; use signed: true")
        if settings.has_radio:
            raise SettingsError("a scenario takes no udp_port or serial_port; use network")
        if scenario.file.signed and settings.rule != "census":
            raise SettingsError(f"signed: true needs rule: census, found rule: {settings.rule}")


def check_askers(scenario: Scenario) -> None:
    for robot in (name for event in scenario.events for name in event.decide):
        if not (settings := scenario.settings_of(robot)).of_rule.gossips:
            raise SettingsError(
                f"events: decide needs rule: census, since {robot}'s rule {settings.rule} "
                "keeps no list of members who could agree"
            )


def check_packet_room(scenario: Scenario) -> None:
    for robot in (*(scenario.file.overrides or ()), max(scenario.robots, key=len)):
        settings = scenario.node_settings(robot)
        name = settings.robot_name or robot
        frame = frame_bytes(settings.rule, name, settings.channel, scenario.fields)
        with within(f"{scenario.source}: {robot}"):
            settings.of_rule.require_room(frame, scenario.fields)
            if scenario.file.signed and isinstance(settings.of_rule, CensusSettings):
                settings.of_rule.least_room(scenario.fields, signed=True)
