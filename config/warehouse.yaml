# Several quantities in one node on each robot; see docs/quantities.md.
/**:
  ros__parameters:
    shared_topic: /dmed/shared
    quantities: [air, battery, dock, tags]
    air:
      sensor_topic: temperature
    battery:
      sensor_topic: battery_state
      sensor_field: percentage
      quantile: 0.1
      decide_below: 0.3
    dock:
      sensor_topic: dock_pose
      frame: map
      stationary: true
      publish_tf: true
    tags:
      sensor_topic: markers
      each: markers
      key_field: id
      sensor_field: [pose.position.x, pose.position.y]
      frame: map
      stationary: true
