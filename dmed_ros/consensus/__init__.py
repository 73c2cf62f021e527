"""One robot, its rule and its packets. No ROS, clock, file or random numbers."""

from dmed_ros.consensus.multi_robot import MultiRobot
from dmed_ros.consensus.neighborhood import Link
from dmed_ros.consensus.packet import Packet, decode, decode_all, encode
from dmed_ros.consensus.robot import Robot
from dmed_ros.consensus.rule import Identity, Rule
from dmed_ros.consensus.rule_settings import Forecast, RuleSettings
from dmed_ros.consensus.rules.census.deciding import Decision
from dmed_ros.consensus.rules.registry import register_rule, rule_names
from dmed_ros.consensus.settings import Settings
from dmed_ros.wire.bulletin import Bulletin
from dmed_ros.wire.frame import Frame

__all__ = [
    "Bulletin",
    "Decision",
    "Forecast",
    "Frame",
    "Identity",
    "Link",
    "MultiRobot",
    "Packet",
    "Robot",
    "Rule",
    "RuleSettings",
    "Settings",
    "decode",
    "decode_all",
    "encode",
    "register_rule",
    "rule_names",
]
