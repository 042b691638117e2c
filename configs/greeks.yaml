# A call's price and Greeks against the spot, each with its exact value. The report plots them.
option:
  spot: [70, 80, 90, 100, 110, 120, 130]
  strike: 100
  rate: 5%
  dividend: 2%
  volatility: 25%
  maturity: 1
  greeks: [delta, gamma, vega, rho, theta]
sampler: [mc, sobol]
N: 4096
m: 32
seed: 1
