# The experiment of the DMED paper on its sparser graph, with the guards for real robots on.
# `dmed swarm` and swarm.launch.py run this when no scenario is named. docs/scenarios.md has every key.
robots: 40              # robot_1 … robot_40
seed: 1                 # fixes the graph, the noise and the losses
rounds: 250             # left out, ROS runs until Ctrl-C
rate: 10                # rounds a second
network:
  topology: geometric   # robots hear those who are near
  connectivity: 1.8     # λ₂ of the graph: the larger, the faster they agree
  dropout: 0.1          # each link fails in one round of ten
sensors:
  values: {first: 1, step: 1}   # 1 … 40, so the median is anything from 20 to 21
  noise: 2              # standard deviation
  bias: 10              # in round 0; it fades like 1/(t+1)
estimator: {rule: dmed}
