# Three quantities in three units, in one packet. On ROS each robot publishes `median_vector`.
seed: 1
rounds: 300
robots: [station/north, station/east, station/south, station/west, station/roof]
network: {topology: ring, dropout: 0.2}
sensors:
  values:                   # a row for each robot; the medians are 21.1, 101325 and 0.45
    - [20.4, 101325, 0.44]
    - [21.1, 101290, 0.47]
    - [85.0, 101340, 0.45]  # a thermometer in the sun
    - [20.8, 101310, 0.99]  # a wet hygrometer
    - [21.6, 101360, 0.41]
estimator:
  rule: tracking
  sensor_field: [temperature, pressure, humidity]
