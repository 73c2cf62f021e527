# Five hundred real nodes on one computer. They share a few processes.
robots: 500
seed: 2
rounds: 600
network: {topology: geometric, degree: 12, dropout: 0.1}
sensors:
  values: {first: 1, step: 1}
  noise: 2
estimator: {rule: tracking}
