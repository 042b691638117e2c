# Every construction and every way to make normals.
option:
  - {label: asian, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, type: asian, steps: 4}
  - {label: basket, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, assets: 2, correlation: 0.4, type: basket}
  - {label: heston, spot: 100, rate: 0.05, maturity: 1, model: {name: heston, v0: 0.04, kappa: 1.5, theta: 0.04, xi: 0.5, rho: -0.7}, substeps: 2, strike: 100, steps: 2}
construction: [sequential, bridge, pca, gradient]
normal: [inverse, moro]
N: 256
m: 4
