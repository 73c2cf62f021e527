# Seven robots face west, give or take 12°, so their headings lie on both sides of ±180°. They turn
# to their median heading. The IMU of one is off by 100°: the group names it, and it stays.
robots: 7
seed: 1
rounds: 200
network: {range_meters: 3, dropout: 0.2}
estimator: {rule: census, space: rotation, min_voters: 7}
gazebo:
  controller: align
  spawn:                # x, y and yaw
    - [0, 0, 2.93]
    - [2, 0, -3.09]
    - [4, 0, 3.05]
    - [0, 2, -2.93]
    - [2, 2, 3.14]
    - [4, 2, -3.02]
    - [2, 4, 3.1]
  faults:
    robot_5: {heading_offset: 1.75}
