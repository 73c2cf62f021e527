"""The test kit, for launch_testing and for plain pytest (docs/testing.md).

Importing it confines this process, and all that it starts, to the loopback interface and to a ROS
domain of their own, or to `ROS_DOMAIN_ID` if that is set. Import it before `rclpy.init`.
"""

from dmed_ros.bringup.isolation import isolate_this_process

isolate_this_process()

from dmed_ros.testing.probe import SwarmProbe, running_swarm  # noqa: E402

__all__ = ["SwarmProbe", "running_swarm"]
