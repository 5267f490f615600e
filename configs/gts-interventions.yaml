# The toggle switch: how surely does raising one parameter move U the way that its slope says?
model: ../models/gts.xml
parameters:  # each within ±20% of the model's value
  alpha1: {distribution: uniform, spread: 0.2}  # 50, the most that U is made at
  alpha2: {distribution: uniform, spread: 0.2}  # 16, the most that V is made at
  beta: {distribution: uniform, spread: 0.2}  # 2.5, how steeply V represses U
  gamma: {distribution: uniform, spread: 0.2}  # 1, how steeply U represses V
output: {species: U, time: 10}
scheme: SVar
simulator: rtc
steps: 250000
seed: 1
interventions:
  - {name: alpha1 +20% from the lower half, shift: {alpha1: 20%}, from: {alpha1: [40, 50]}}
  - {name: alpha2 +20% from the lower half, shift: {alpha2: 20%}, from: {alpha2: [12.8, 16]}}
  - {name: beta +20% from the lower half, shift: {beta: 20%}, from: {beta: [2, 2.5]}}
  - {name: gamma +20% from the lower half, shift: {gamma: 20%}, from: {gamma: [0.8, 1]}}
  - {name: alpha1 +10% from anywhere, shift: {alpha1: 10%}}
  - {name: alpha2 +10% from anywhere, shift: {alpha2: 10%}}
  - {name: beta +10% from anywhere, shift: {beta: 10%}}
  - {name: gamma +10% from anywhere, shift: {gamma: 10%}}
