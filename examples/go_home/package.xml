<?xml version="1.0"?>
<package format="3">
  <name>go_home</name>
  <version>0.1.0</version>
  <description>An example for dmed_ros: robots all go home together on a low battery.</description>
  <maintainer email="dmed_ros@example.org">The dmed_ros project</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>dmed_ros</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>std_msgs</exec_depend>

  <test_depend>launch_testing</test_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
