# A 64-step Asian call by the default method, and by the one that qmcx picks.
option:
  type: asian
  spot: 100
  strike: 100
  rate: 0.05
  volatility: 0.2
  maturity: 1
  steps: 64
method: [none, auto]
