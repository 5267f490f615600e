# Simple birth: X starts at C, and is born at the rate K1 + K2 + K3.
model: ../models/sb.xml
parameters:
  C: {distribution: discrete_uniform, low: 30, high: 90}
  K1: {distribution: uniform, low: 0.3, high: 0.9}
  K2: {distribution: uniform, low: 0.85, high: 1.15}
  K3: {distribution: uniform, low: 0.07, high: 0.13}
output: {species: X, time: 100}
scheme: SVar
simulator: rtc
steps: 1000000
seed: 1
