# Barometers along a tunnel. Each hears only the next, late, and links fail for a second at a time.
robots: 9
seed: 1
rounds: 600
network:
  topology: line
  dropout: 0.2       # the share of rounds in which a link is down
  burst_rounds: 10   # the mean length of an outage
  delay_rounds: 1
sensors:
  # In pascals, with one sensor that reads 0. The median is 101320.
  values: [101310, 101335, 101290, 0, 101320, 101350, 101325, 101300, 101340]
  noise: 5
estimator: {rule: tracking}   # it needs no setting for the unit or the graph
