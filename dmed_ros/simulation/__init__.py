"""Many robots and trials as arrays, without ROS."""
