# The error of the linear fit from sb.yaml. `make tables` writes that fit first.
model: ../models/sb.xml
parameters:
  C: {distribution: discrete_uniform, low: 30, high: 90}
  K1: {distribution: uniform, low: 0.3, high: 0.9}
  K2: {distribution: uniform, low: 0.85, high: 1.15}
  K3: {distribution: uniform, low: 0.07, high: 0.13}
output: {species: X, time: 100}
scheme: SErrVar
approximation: ../build/results/sb.json
simulator: rtc
steps: 10000000
seed: 1
