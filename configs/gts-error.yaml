# The error of the linear fit from gts.yaml. `make tables` writes that fit first.
model: ../models/gts.xml
parameters:  # each within ±20% of the model's value
  alpha1: {distribution: uniform, spread: 0.2}  # 50, the most that U is made at
  alpha2: {distribution: uniform, spread: 0.2}  # 16, the most that V is made at
  beta: {distribution: uniform, spread: 0.2}  # 2.5, how steeply V represses U
  gamma: {distribution: uniform, spread: 0.2}  # 1, how steeply U represses V
output: {species: U, time: 10}
scheme: SErrVar
approximation: ../build/results/gts.json
simulator: rtc
steps: 2500000
seed: 1
