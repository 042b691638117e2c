# Longstaff and Schwartz's first put, with 50 exercise dates and with exercise at any time.
# Finite differences give 4.4778 and 4.4867. The report draws the exercise boundary.
option:
  right: put
  spot: 36
  strike: 40
  rate: 0.06
  volatility: 0.2
  maturity: 1
  steps: 50
  exercise: [bermudan, american]
  upper_bound: true
N: 4096
m: 32
seed: 1
