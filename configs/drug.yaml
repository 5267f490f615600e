# The same total of a drug, given daily or weekly for four weeks. Which properties of the drug and
# of the tumour decide how much better the daily arm does?
model: ../models/drug.xml
parameters:  # each within a factor of 2 of the model's value
  k_absorb: {distribution: loguniform, fold: 2}
  k_clear: {distribution: loguniform, fold: 2}
  k_grow: {distribution: loguniform, fold: 2}
  k_kill: {distribution: loguniform, fold: 2}
  half_effect: {distribution: loguniform, fold: 2}
conditions:
  daily:
    doses: {add: {gut: 100}, time: 0, every: 1, count: 28}
  weekly:
    doses: {add: {gut: 700}, time: 0, every: 7, count: 4}
output:
  - {name: size, species: tumour, time: 28, report: false}
  - {name: daily over weekly, derived: '"size (daily)" / "size (weekly)"'}
  - {name: highest level, species: plasma, statistic: max, time: 28}
simulator: ode  # the amounts are masses, so there is no molecular noise
scheme: polynomial
precision: 0.01
seed: 1
