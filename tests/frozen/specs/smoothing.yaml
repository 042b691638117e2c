# Each way to smooth a payoff, for a price and for its Greeks.
option:
  - {label: european, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, right: put}
  - {label: digital, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, type: digital}
  - {label: asian, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, type: asian, steps: 4}
  - {label: barrier, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, type: barrier, barrier: 85, knock: down_out, rebate: 1, steps: 4}
  - {label: double_barrier, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, type: double_barrier, lower: 80, upper: 140, knock: in, steps: 4}
  - {label: geometric_asian, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, type: asian, average: geometric, steps: 4}
  - {label: floating_asian, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, type: asian, steps: 4}
  - {label: basket, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, assets: 2, correlation: 0.4, type: basket}
  - {label: basket_digital, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, assets: 2, correlation: 0.4, type: digital}
  - {label: spread, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, assets: 2, correlation: 0.4, type: custom, payoff: 'max(S1[-1] - S2[-1] - 5, 0)'}
  - {label: digital greeks, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, type: digital, greeks: [delta, gamma]}
  - {label: asian greeks, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, type: asian, steps: 4, greeks: [delta, gamma]}
  - {label: barrier greeks, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, type: barrier, barrier: 85, knock: down_out, rebate: 1, steps: 4, greeks: [delta, gamma]}
  - {label: basket greeks, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, assets: 2, correlation: 0.4, type: basket, greeks: [delta, gamma]}
smoothing: conditional
estimator: [mean, control]
N: 256
m: 4
