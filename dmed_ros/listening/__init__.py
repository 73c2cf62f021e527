"""Packets from a radio, without ROS: for a node, and for a listener that is no member."""
