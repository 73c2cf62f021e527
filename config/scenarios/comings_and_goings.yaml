# Thermometers that fail, leave and come back. The tracking rule follows the median through it all.
robots: 15
seed: 1
rounds: 800
network: {topology: geometric, connectivity: 1.5, dropout: 0.3}
sensors:
  values: {first: 18, step: 0.5}   # 18 … 25 °C, with the median at 21.5
  noise: 0.2
estimator: {rule: tracking}
events:                            # a bare number n is robot_n
  - {round: 200, stuck: {1: 122, 2: 122}}   # the mean leaps to 35; the median moves to 22.5
  - {round: 400, leave: [12, 13, 14, 15]}   # without notice: 21.5
  - {round: 600, join: [12, 13, 14, 15]}    # with no memory: 22.5 again
