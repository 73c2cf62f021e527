# Four of eleven robots begin to lie. With `signed: false`, the same four take over the group.
robots: 11
rounds: 300
signed: true
estimator: {rule: census}
network: {topology: complete, dropout: 0.2}
sensors:
  values: [20, 20.5, 21, 21.5, 22, 22.5, 23, 23.5, 24, 24.5, 25]
  noise: 0.2
events:
  - {round: 100, lie: {robot_2: extreme, robot_5: two_faced, robot_8: forge, robot_11: sybil}}
