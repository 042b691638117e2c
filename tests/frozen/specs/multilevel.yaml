# Multilevel Monte Carlo on a given grid.
option:
  - {label: heston, spot: 100, rate: 0.05, maturity: 1, strike: 100, model: {name: heston, v0: 0.04, kappa: 1.5, theta: 0.04, xi: 0.5, rho: -0.7}, substeps: 16}
  - {label: asian, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, type: asian, monitoring: continuous, steps: 4, substeps: 4}
estimator: multilevel
N: 256
m: 4
