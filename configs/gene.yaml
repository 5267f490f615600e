# Gene expression: which rates set the protein's level and its noise, and which reactions make it?
model: ../models/gene.xml
parameters:  # each from 2/3 to 3/2 of the model's value
  k_transcribe: {distribution: loguniform, fold: 1.5}
  k_translate: {distribution: loguniform, fold: 1.5}
  d_mRNA: {distribution: loguniform, fold: 1.5}
  d_protein: {distribution: loguniform, fold: 1.5}
output: {species: protein, time: 20}
scheme: polynomial  # the response is smooth, so this needs far fewer simulations than SVar
channels: true  # each reaction's part of the noise
pairs: true
steps: 100000
seed: 1
