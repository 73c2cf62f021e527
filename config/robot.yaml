# Parameters for real robots. One copy serves a whole fleet, under any namespace.
# docs/nodes.md has them all.
/**:
  ros__parameters:
    rule: census              # the same on every robot
    rate: 10.0                # rounds a second
    sensor_topic: reading     # relative to the robot's namespace; its type is found from the graph
    # sensor_field: pose.position.z    # for a type with no usual field; a list gives median_vector
    # space: degrees          # for angles, rotations and places; see docs/readings.md
    # valid_range: [-40.0, 85.0]       # drops a driver's error values, such as -127
    # fleet: [tb1, tb2, fleet/tb3]     # a cold start waits for more than half of these robots

    # udp_port: 7500          # multicast, which needs no shared ROS domain; see docs/robots.md

    # Within one ROS domain, everyone publishes and listens on one topic.
    shared_topic: /dmed/shared
    # Or remove that line and name whom to listen to. A robot skips its own name.
    # neighbors: [tb1, tb2, fleet/tb3]
