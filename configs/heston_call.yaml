# A call under Heston's stochastic variance, with the first parameters of Broadie and Kaya (2006).
# qmcx chooses the time steps, and the row states their bias.
option:
  model: {name: heston, v0: 0.010201, kappa: 6.21, theta: 0.019, xi: 0.61, rho: -0.7}
  spot: 100
  strike: 100
  rate: 0.0319
  maturity: 1
sampler: [mc, sobol]
construction: [sequential, bridge]
N: 4096
m: 32
seed: 1
