# Six robots on a bad radio, whose batteries run down and are charged again once a minute.
robots: [tb1, tb2, tb3, tb4, tb5, tb6]
network: {dropout: 0.3}
sensors:
  values: [0.5, 0.52, 0.54, 0.56, 0.58, 0.6]
  drift: {amplitude: -0.35, period_seconds: 60}
  noise: 0.002
estimator:
  # Real robots take these too, with `sensor_topic: battery_state` and `sensor_field: percentage`.
  rule: census
  fleet: [tb1, tb2, tb3, tb4, tb5, tb6]   # nothing is decided before four of them have voted
  decide_below: 0.3
  decide_above: 0.8
  valid_range: [0.0, 1.0]
