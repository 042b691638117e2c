# Time steps that qmcx chooses for a tolerance, by pilots or by adding levels.
option:
  - {label: heston, spot: 100, rate: 0.05, maturity: 1, strike: 100, model: {name: heston, v0: 0.04, kappa: 1.5, theta: 0.04, xi: 0.5, rho: -0.7}}
  - {label: cev, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, model: {name: cev, beta: 0.7}}
estimator: [mean, multilevel]
tolerance: {abs: 0.05}
m: 8
