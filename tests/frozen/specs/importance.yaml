# Importance sampling of rare events and peaks.
integrand:
  - {label: rare, expr: x1 + x2 > 5, inputs: normal}
  - {label: peak, expr: exp(-200 * ((x1 - 0.3)^2 + (x2 - 0.6)^2))}
option:
  - {label: far call, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 250}
  - {label: far call greeks, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 250, greeks: [delta]}
  - {label: far heston, spot: 100, rate: 0.05, maturity: 1, model: {name: heston, v0: 0.04, kappa: 1.5, theta: 0.04, xi: 0.5, rho: -0.7}, substeps: 2, strike: 160, steps: 2}
importance: [shift, adaptive]
N: 1024
m: 4
