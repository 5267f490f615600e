# The error of the linear fit from mbmd.yaml. `make tables` writes that fit first.
model: ../models/mbmd.xml
parameters:
  C: {distribution: discrete_uniform, low: 5, high: 15}
  Kb1: {distribution: uniform, low: 0.1, high: 0.4}
  Kb2: {distribution: uniform, low: 0.1, high: 0.4}
  Kb3: {distribution: uniform, low: 0.1, high: 0.4}
  Kb4: {distribution: uniform, low: 0.1, high: 0.4}
  Kb5: {distribution: uniform, low: 0.1, high: 0.4}
  Kd1: {distribution: uniform, low: 0.01, high: 0.04}
  Kd2: {distribution: uniform, low: 0.01, high: 0.04}
  Kd3: {distribution: uniform, low: 0.01, high: 0.04}
  Kd4: {distribution: uniform, low: 0.01, high: 0.04}
  Kd5: {distribution: uniform, low: 0.01, high: 0.04}
output: {species: X, time: 5}
scheme: SErrVar
approximation: ../build/results/mbmd.json
simulator: rtc
steps: 10000000
seed: 1
