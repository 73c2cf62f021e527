<?xml version="1.0"?>
<package format="3">
  <name>dmed_wmsr</name>
  <version>0.1.0</version>
  <description>An example for dmed_ros: the rule wmsr, added from another package.</description>
  <maintainer email="dmed_ros@example.org">The dmed_ros project</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>dmed_ros</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
