# Fifteen robots roam a field, and their links fade with distance. The day warms and cools, the
# thermometers read in half degrees, and one reading in fifty is a driver's error value.
robots: 15
seed: 1
rounds: 600
network:
  range_meters: 30   # where half of the packets arrive
  path_loss: {exponent: 2.5, sigma_db: 6}
  motion: {area_meters: 100, speed: 1.5}
sensors:
  values: {first: 20, step: 0.2}
  noise: 0.3
  drift: {amplitude: 3, period_seconds: 60}
  resolution: 0.5
  spikes: {chance: 0.02, value: -127}
estimator: {rule: census}
