# Reisinger and Giles' five-asset basket. Their error bound is 3 se.
option:
  type: basket
  right: call
  assets: 5
  spot: 100
  strike: 100
  rate: 0.05
  volatility: 0.2
  correlation: 0.1
  maturity: 1
  exact: 7.022864  # numerical, good to about 1e-6
sampler: [mc, lhs, sobol]
construction: [cholesky, pca]
N: 32768
m: 32
seed: 1
