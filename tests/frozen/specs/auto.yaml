# Methods that qmcx chooses. The check repeats each stored choice.
integrand:
  - {label: smooth, expr: exp(x1 * x2)}
  - {label: rare, expr: x1 + x2 > 5, inputs: normal}
option:
  - {label: asian, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, type: asian, steps: 4}
  - {label: barrier, spot: 100, rate: 0.05, volatility: 0.25, maturity: 1, strike: 100, type: barrier, barrier: 85, knock: down_out, rebate: 1, steps: 4}
method: auto
N: 1024
m: 8
