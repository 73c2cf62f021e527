# Parameters for real robots. One copy serves a whole fleet, under any namespace.
# docs/nodes.md has them all.
/**:
  ros__parameters:
    # For a new fleet pick census, here or with rule:=census. A fleet that is running stays on
    # tracking while its robots are updated, because robots of different rules ignore each other.
    rule: tracking
    rate: 10.0                # rounds, and so packets, a second
    sensor_topic: reading     # relative to the robot's namespace; its type is found from the graph
    # sensor_field: pose.position.z    # for a type with no usual field; a list gives median_vector
    # space: degrees          # census: for angles, rotations and places; see docs/spaces.md
    # valid_range: [-40.0, 85.0]       # drops a driver's error values, such as -127
    sensor_timeout_seconds: 5.0
    memory_readings: 100      # more is smoother, fewer follows faster
    min_neighbors: 1          # tracking: before `settled` can be true
    # min_voters: 4           # census: likewise. More than half of the fleet is safest

    # Everyone publishes and listens on one topic: the simplest way on Wi-Fi.
    shared_topic: /dmed/shared
    # Or remove that line and name whom to listen to. A robot skips its own name.
    # neighbors: [tb1, tb2, fleet/tb3]
