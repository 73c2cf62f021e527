"""A scenario in Gazebo: its world, the bridge to ROS, and the processes that run them."""
