# Runs that double N until they meet a tolerance.
integrand:
  - exp
  - {label: line, expr: exp(-(x1 - 3)^2), bounds: [-inf, inf]}
option:
  - {label: asian, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, type: asian, steps: 4}
  - {label: call greeks, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, greeks: [delta]}
  - {label: heston greeks, spot: 100, rate: 0.05, maturity: 1, strike: 100, model: {name: heston, v0: 0.04, kappa: 1.5, theta: 0.04, xi: 0.5, rho: -0.7}, greeks: [delta]}
tolerance: {rel: 0.005}
interval: [student, robust]
m: 8
