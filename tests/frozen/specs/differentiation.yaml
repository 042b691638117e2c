# Greeks by each method, with and without a control variate.
option:
  - {label: call, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, greeks: [delta, vega, rho, theta]}
  - {label: asian, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, type: asian, steps: 4, greeks: [delta, vega, rho, theta]}
  - {label: basket, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, assets: 2, correlation: 0.4, type: basket, greeks: [delta, vega]}
differentiation: [pathwise, likelihood, bump]
estimator: [mean, control]
N: 256
m: 4
