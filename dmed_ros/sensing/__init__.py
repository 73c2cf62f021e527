"""From a ROS message to a reading."""
