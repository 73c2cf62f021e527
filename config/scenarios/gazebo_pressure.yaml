# Nine robots agree on the air pressure, 101325 Pa, although one barometer is stuck.
robots: 9               # on a grid of 2 m
seed: 1
rounds: 200
network: {range_meters: 3, dropout: 0.3}
estimator: {rule: tracking}
gazebo:
  pressure_noise: 5     # Pa
  faults:
    robot_5: {pressure_stuck: 90000}
