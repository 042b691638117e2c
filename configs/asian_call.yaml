# An arithmetic Asian call: how construction and a control variate help each sampler.
option:
  type: asian
  spot: 100
  strike: 100
  rate: 0.0367
  volatility: 0.17801
  maturity: 1
  steps: 12
  exact: 5.2887918  # numerical
sampler: [mc, sobol]
construction: [sequential, bridge, pca]
estimator: [mean, control]
N: 16384
m: 32
seed: 1
