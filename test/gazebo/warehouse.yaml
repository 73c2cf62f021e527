robots: [site/alpha, site/bravo, site/charlie]
network: {topology: line, dropout: 0.3}
sensors: {topic: baro}
estimator: {rule: tracking}
