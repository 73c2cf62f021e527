"""The rules and the packet. No ROS, clock, file or random numbers."""
