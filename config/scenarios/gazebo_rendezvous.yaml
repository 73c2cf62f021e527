# Nine robots decide on the median of their starting positions, and drive there. Two believe that
# they are 100 m away: that moves the median by 4 m, and puts the mean 21 m beyond it.
robots: 9
seed: 1
rounds: 550
network:
  range_meters: 9       # links come and go as the robots move
  dropout: 0.2
estimator:
  rule: census
  space: point          # the geometric median, which does not depend on the map's axes
  min_voters: 9         # a decision is for good, so wait for every robot's vote
  sensor_field: [point.x, point.y]   # of each robot's `start`; a list gives `median_vector`
gazebo:
  controller: rendezvous
  spawn:                # x, y and yaw
    - [-8, -1, 1.6]
    - [-5, 6, 0]
    - [-4, -7, 3.1]
    - [0.5, 8, -0.5]
    - [1.5, -8, 0]
    - [7, 5, 1]
    - [8, -3.5, -2]
    - [11, 1.5, 0]
    - [10.5, -1.5, 0]
  faults:
    robot_8: {position_offset: [100, 0]}
    robot_9: {position_offset: [100, 0]}
