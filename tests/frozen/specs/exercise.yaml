# Bermudan and American options, with bounds and Greeks.
option:
  - {label: bermudan, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, right: put, exercise: bermudan, steps: 4, upper_bound: true}
  - {label: american, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, right: put, exercise: american, steps: 8, greeks: [delta, gamma, theta]}
  - {label: american call, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, exercise: american, steps: 4}
  - {label: exercised today, spot: 50, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, right: put, exercise: american, steps: 4, greeks: [delta]}
  - {label: american digital, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, type: digital, strike: 110, exercise: american, steps: 8}
  - {label: cash call, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, cash_dividends: {times: [0.4], amounts: [3]}, strike: 100, exercise: american, steps: 4}
  - {label: curves, spot: 100, rate: {times: [0.4, 1], zero: [0.03, 0.04]}, volatility: {times: [0.5, 1], implied: [0.3, 0.25]}, maturity: 1, dividend: 0.01, strike: 100, right: put, exercise: american, steps: 12}
  - {label: heston, spot: 100, rate: 0.05, maturity: 1, model: {name: heston, v0: 0.04, kappa: 1.5, theta: 0.04, xi: 0.5, rho: -0.7}, substeps: 2, strike: 100, right: put, exercise: bermudan, steps: 4, greeks: [delta]}
  - {label: merton, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, model: {name: merton, intensity: 0.5, jump_mean: -0.1, jump_sd: 0.15}, strike: 100, right: put, exercise: bermudan, steps: 4}
  - {label: best of, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, assets: 2, correlation: 0.4, type: basket, combine: max, dividend: 0.1, exercise: bermudan, steps: 3}
  - {label: basket, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, assets: 2, correlation: 0.4, type: basket, right: put, exercise: bermudan, steps: 3}
N: 256
m: 4
