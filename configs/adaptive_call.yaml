# Awalee's call: plain, proportional and adaptive stratified sampling, with beta swept.
option:
  type: european
  right: call
  spot: 50
  strike: 50
  rate: 0.05
  volatility: 0.1
  maturity: 1
sampler: mc
estimator:
  - mean
  - {name: stratified, strata: 10}
  - {name: adaptive, strata: 10, beta: [0.25, 0.5, 0.65, 0.78, 0.9]}
N: 100000
m: 1000
seed: 1
