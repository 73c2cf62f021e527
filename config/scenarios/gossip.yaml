# The DMED paper's equations as they stand, on a network that is connected only on average.
# Made for the simulator: dmed simulate gossip --trials 20
seed: 1
rounds: 5000
network:
  topology: complete
  gossip: true       # one random link works in each round
sensors:
  values: [2, 40, 4, 3, 15]   # the median is 4, the mean 12.8
  noise: 2
estimator:
  rule: dmed
  literal: true      # no guards, and a start from 0
  beta0: 1           # a link that works so seldom has to weigh more
  gamma0: 5          # in the sensor's unit; `dmed check` says whether it fits
