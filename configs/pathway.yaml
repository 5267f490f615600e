# A pathway at rest gets five times its ligand, responds, and adapts. Which rates set the size of the
# response, and which set how fast it fades?
model: ../models/pathway.xml
parameters:  # each within ±30% of the model's value
  k_activate: {distribution: uniform, spread: 0.3}
  k_inactivate: {distribution: uniform, spread: 0.3}
  k_induce: {distribution: uniform, spread: 0.3}
  d_phosphatase: {distribution: uniform, spread: 0.3}
conditions:
  step:
    before: {time: steady}
    set: {ligand: 5}
output:
  - {name: basal, species: active, time: 0, condition: step, report: false}
  - {name: peak, species: active, statistic: max, time: 20, condition: step, report: false}
  - {name: response, derived: (peak - basal) / basal}
  - name: half time  # until half of the rise is gone; the peak is over within two minutes
    formula: active <= (basal + peak) / 2
    statistic: first_time
    from: 2
    time: 60
    condition: step
scheme: polynomial
moments: mean
precision: 0.02
seed: 1
