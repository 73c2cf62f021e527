# A scenario as format 1 was released. Later releases must read it alike: never change it.
format: 1
robots: [base, fleet/tb1, 3, 4]
seed: 7
rounds: 40
rate: 5
network:
  edges: [[base, fleet/tb1], [fleet/tb1, 3], [3, 4]]
  dropout: 0.25
  burst_rounds: 3
  delay_rounds: 1
sensors:
  values: {first: 20, step: 5e-01}
  noise: 0.1
  noise_model: laplace
  bias: 1
  bias_decay: 2
estimator: {rule: tracking, memory_readings: 20}
overrides: {3: {rate: 2}}
events:
  - {round: 0, leave: [4]}
  - {round: 10, join: [4]}
  - {round: 20, stuck: {base: 122}}
