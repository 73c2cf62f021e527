"""The rules and the packet. No ROS, clock, file or random numbers."""

from dmed_ros.consensus.packet import Packet, decode, decode_all, encode
from dmed_ros.consensus.robot import Robot
from dmed_ros.consensus.settings import Settings

__all__ = ["Packet", "Robot", "Settings", "decode", "decode_all", "encode"]
